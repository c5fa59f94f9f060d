"""Several echoes in the same gates."""

import numpy as np
import pytest
import xarray as xr

import freqtrack as ft
from freqtrack._cli.main import main
from helpers import echo_of, noise, rms

GATE = np.linspace(0, 1, 160)
CROSSING = np.stack([0.25 - 0.5 * GATE, -0.3 + 1.2 * GATE])[:, None] * np.ones((8, 1))


def mixed(truth, decibels, pulses=12, seed=0):
    """Each echo is simulated far above its own noise, and scaled down."""
    echoes = [echo_of(t, 60, pulses, 0.01, seed + k) for k, t in enumerate(truth)]
    gains = [10 ** ((np.asarray(level)[..., None] - 60) / 20) for level in decibels]
    total = sum(gain * echo for gain, echo in zip(gains, echoes, strict=True))
    return total + noise(np.random.default_rng(seed + 9), *total.shape)


@pytest.mark.parametrize("call", [ft.track, ft.track_field])
def test_two_echoes_keep_their_places_through_a_crossing(call):
    result = call(mixed(CROSSING, (20, 13)), components=2)
    assert result.frequency.shape == CROSSING.shape
    assert np.mean(abs(result.frequency - CROSSING) > 0.05) < 0.03


def test_three_echoes_come_strongest_first():
    truth = np.array([0.3, -0.3, 0.0])[:, None, None] + 0.05 * np.sin(5 * GATE) * np.ones((4, 1))
    result = ft.track(mixed(truth, (14, 26, 20), 16), components=3, clutter=None, moments=True)
    assert rms(result.frequency - truth[[1, 2, 0]]) < 0.01
    np.testing.assert_allclose(10 * np.log10(result.power.mean((1, 2))), (26, 20, 14), atol=2)


def test_an_echo_may_start_and_stop():
    truth = np.stack([0.3 - 0.1 * GATE, -0.2 - 0.1 * GATE])[:, None] * np.ones((8, 1))
    present = abs(GATE - 0.5) < 0.2
    iq = mixed(truth, (20, np.where(present, 14, -99)))
    result = ft.track(iq, components=2, uncertainty=True)
    assert result.signal_probability[0].mean() > 0.97
    assert np.mean((result.signal_probability[1] > 0.5) == present) > 0.9
    assert rms((result.frequency - truth)[1][:, present]) < 0.01


def test_one_echo_asked_for_is_the_stronger_and_the_other_is_named():
    iq = mixed(CROSSING, (20, 13))
    with pytest.warns(ft.TrackWarning, match="components=2"):
        plain = ft.track(iq)
    assert rms(plain.frequency - CROSSING[0]) < 0.015
    again = ft.track(iq, echo=plain.echo, prior=plain.prior, components=1)
    np.testing.assert_array_equal(again.frequency, plain.frequency[None])


@pytest.mark.parametrize("suffix", [".npz", ".nc", ".mat", ".csv"])
def test_the_models_of_all_components_are_kept(tmp_path, suffix):
    iq = mixed(CROSSING[:, :2], (20, 13))
    first = ft.track(iq, components=2)
    ft.io.write(tmp_path / f"a{suffix}", first)
    stored = ft.io.read_result(tmp_path / f"a{suffix}")
    assert stored.dims == ("component", "line", "gate")
    assert stored.track.echo == first.echo
    model = {"echo": stored.track.echo, "prior": stored.track.prior}
    np.testing.assert_array_equal(ft.track(iq, components=2, **model).frequency, first.frequency)
    with pytest.raises(ValueError, match="fitted with 2 components"):
        ft.track(iq, components=3, **model)


def test_each_component_may_have_its_own_anchor():
    reference = CROSSING[:, :2] + np.array([1, -2])[:, None, None]
    result = ft.track(mixed(CROSSING[:, :2], (20, 13)), components=2, anchor=reference)
    assert np.median(abs(result.frequency - reference)) < 0.01


@pytest.mark.parametrize("hop", [None, 8])
def test_two_carriers_in_a_signal(rng, hop):
    truth = np.stack([np.linspace(0.3, 0.1, 6000), np.linspace(-0.2, -0.8, 6000)])
    x = [8, 3] @ np.exp(2j * np.pi * np.cumsum(truth, -1)) + noise(rng, 6000)
    result = ft.track_signal(x, block=16, hop=hop, components=2)
    assert rms(result.frequency - truth[:, result.time.astype(int)]) < 0.005


def test_the_command_and_xarray_agree_with_the_call(tmp_path):
    iq = mixed(CROSSING[:, :2], (20, 13))
    expected = ft.track(iq, components=2).frequency
    np.save(tmp_path / "a.npy", iq)
    files = [str(tmp_path / name) for name in ("a.npy", "b.nc", "c.png")]
    assert main(["track", files[0], "--components", "2", "-o", files[1], "--plot", files[2]]) == 0
    np.testing.assert_allclose(ft.io.read_result(files[1]).track.frequency, expected, atol=1e-3)
    array = xr.DataArray(iq, dims=("line", "gate", "pulse"))
    for given in (array, array.chunk(line=1)):
        found = ft.xarray.track(given, components=2).frequency
        assert found.dims == ("component", "line", "gate")
        np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(("count", "message"), [(3, "6 pulses"), (5, "components"), (0, "compo")])
def test_too_many_or_too_few_components_are_refused(count, message):
    with pytest.raises(ValueError, match=message):
        ft.track(ft.simulate(pulses=4).iq, components=count)


def test_invalid_gates_and_silence_are_nan_in_every_component():
    iq = mixed(CROSSING[:, :2], (20, 13))
    iq[:, 20:24], iq[:, 30:33] = np.nan, 0
    missing = np.isnan(ft.track(iq, components=2).frequency)
    assert (missing == np.isin(np.arange(160), [20, 21, 22, 23, 30, 31, 32])).all()
    with pytest.warns(ft.TrackWarning, match="no gate is valid"):
        assert np.isnan(ft.track(np.zeros_like(iq[0, :9]), components=2).frequency).all()
