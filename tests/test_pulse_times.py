"""Staggered pulses, and a PRF that differs by line."""

import numpy as np
import pytest
import xarray as xr

import freqtrack as ft
from freqtrack._cli.main import main
from helpers import echo_of, noise, rms, worst

TIMES = np.cumsum([0] + [3, 4] * 4)
TRUTH = np.tile(0.3 + 0.12 * np.sin(np.linspace(0, 6, 120)), (8, 1))


def sampled(times, truth=TRUTH):
    whole = echo_of(truth, 12, int(np.max(times)) + 1, 0.01)
    return np.take_along_axis(whole, np.broadcast_to(times, (8, len(times.T)))[:, None], -1)


@pytest.mark.parametrize("call", [ft.track, ft.track_field])
def test_staggered_pulses_reach_the_nyquist_of_their_unit(call):
    result = call(sampled(TIMES), pulse_times=TIMES, uncertainty=True, moments=True)
    assert worst(result, TRUTH) < 0.02
    assert np.mean(abs(result.frequency - TRUTH) < 1.96 * result.std) > 0.85


def test_the_likelihood_is_that_of_dense_covariances(rng):
    times, iq, states = np.array([0, 2, 5, 7, 10]), 2 * noise(rng, 1, 5), 64
    grid = np.arange(states) / states
    steering = np.exp(2j * np.pi * grid[:, None] * times)

    def dense(width):
        lags = np.exp(-2 * (np.pi * width * (times[:, None] - times)) ** 2)
        covariance = np.eye(5) + 4 * lags * steering[:, :, None] * steering[:, None].conj()
        form = np.einsum("i,sij,j->s", iq[0].conj(), np.linalg.inv(covariance), iq[0]).real
        density = (form / np.sum(abs(iq) ** 2)) ** -5 / np.linalg.det(covariance).real
        return -np.log(density.mean())

    for width in (0.01, 0.05):
        model = {"echo": ft.Spread(4, width), "prior": ft.Walk(1e-2), "grid": states}
        found = ft.likelihood(iq, pulse_times=times, **model).neg_log
        assert found == pytest.approx(dense(width), abs=0.05)


def test_even_times_only_change_the_unit():
    iq = ft.simulate(lines=4, pulses=8).iq
    plain, timed = ft.track(iq), ft.track(iq, pulse_times=7 + 5 * np.arange(8))
    np.testing.assert_allclose(5 * timed.frequency, plain.frequency, atol=1e-6)


@pytest.mark.parametrize("call", [ft.track, ft.track_field])
def test_the_interval_may_differ_by_line(call):
    truth = np.tile(np.linspace(0, 0.25, 120), (8, 1))
    times = np.array([3, 4] * 4)[:, None] * np.arange(8)
    assert rms(call(sampled(times, truth), pulse_times=times).frequency - truth) < 0.005


def test_the_command_and_xarray_take_times(tmp_path):
    iq = sampled(TIMES)
    np.save(tmp_path / "a.npy", iq)
    files = [str(tmp_path / name) for name in ("a.npy", "b.npz", "c.png")]
    options = ["--pulse-times", ",".join(map(str, TIMES)), "-o", files[1], "--plot", files[2]]
    assert main(["track", files[0], *options]) == 0
    assert worst(ft.io.read_result(files[1]).track, TRUTH) < 0.02
    array = xr.DataArray(iq, dims=("line", "gate", "pulse"))
    by_line = xr.DataArray(np.tile(TIMES, (8, 1)).T, dims=("pulse", "line"))
    for given, times in ((array, TIMES), (array.chunk(line=3), by_line)):
        assert abs(ft.xarray.track(given, pulse_times=times).frequency - TRUTH).max() < 0.02


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0, 2, 1, 3], "sort"),
        ([0, 1, 1, 3], "sort"),
        ([0, 1.5, 2, 3], "whole"),
        ([0, 1, 2, np.nan], "whole"),
        ([0, 1, 2], "one for each pulse"),
        (np.ones((3, 4)).cumsum(1), "each line"),
        ([0, 1, 2, 5000], "coarser"),
    ],
)
def test_bad_times_are_refused(times, message):
    with pytest.raises(ValueError, match=message):
        ft.track(ft.simulate(lines=2, pulses=4).iq, pulse_times=times)


def test_velocity_takes_each_line_s_prf_and_one_way():
    track = ft.Track(np.ones((3, 5)), ft.Cisoid(1, 1), ft.Walk(1))
    expected = np.repeat([[1], [2], [3]], 5, 1)
    np.testing.assert_allclose(track.velocity([20, 40, 60], wavelength=0.1), expected)
    np.testing.assert_allclose(track.velocity(10, wavelength=0.1, one_way=True), 1)
    for rates, message in (([1, 2], "shape"), ([1, 0, 2], "positive")):
        with pytest.raises(ValueError, match=message):
            track.velocity(rates, wavelength=0.1)
