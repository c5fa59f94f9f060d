"""The plan for fields, models as text, streams with errors, long ensembles and size limits."""

import subprocess
import sys

import numpy as np
import pytest

import freqtrack as ft
import oracle
from freqtrack import _core
from freqtrack._model.record import from_core, to_core
from helpers import echo_of, noise, parabola, rms


def vessel(peak, seed=0):
    truth = parabola(peak)
    return echo_of(truth, np.where(truth > 0, 12, -60), seed=seed), truth


@pytest.fixture(scope="module")
def model():
    first = ft.track_field(vessel(0.9)[0])
    return {"echo": first.echo, "prior": first.prior}


def test_a_plan_gives_what_one_call_on_the_sequence_does(model, rng):
    frames = np.stack([vessel(0.9)[0], noise(rng, 24, 128, 8), vessel(1.1, 1)[0]])
    expected = ft.track_field(frames, anchor="previous", uncertainty=True, **model)
    plan = ft.FieldPlan(**model, uncertainty=True, pulse_axis=0)
    for i, frame in enumerate(frames):
        found = plan.track(np.moveaxis(frame, -1, 0))
        np.testing.assert_array_equal(found.frequency, expected.frequency[i])
        np.testing.assert_array_equal(found.std, expected.std[i])
    with pytest.raises(ValueError, match="24 lines"):
        plan.track(np.ones((8, 3, 128), complex))


def test_a_frame_of_noise_has_no_region(model, rng):
    empty = ft.track_field(noise(rng, 24, 128, 8), uncertainty=True, **model)
    assert (empty.region == -1).all()
    assert empty.signal_probability.max() < 0.5
    assert np.isfinite(empty.frequency).all()


def test_a_refresh_follows_the_gain_but_not_an_empty_frame(model, rng):
    plan = ft.FieldPlan(**model)
    iq, truth = vessel(1.0, 2)
    assert not plan.refresh(noise(rng, *iq.shape))
    assert plan.model.echo == model["echo"]
    assert plan.refresh(30 * iq)
    assert plan.model.echo.noise_power / model["echo"].noise_power == pytest.approx(900, rel=0.5)
    assert plan.model.prior == model["prior"]
    assert rms((plan.track(30 * iq).frequency - truth)[truth > 0.2]) < 0.02


def test_the_core_and_python_read_each_other_s_models(tmp_path):
    background = ft.Background(
        offset=0.1 - 3j, clutter_power=1e4 / 3, noise_gain=(0.0, 1.7), last_gate=99
    )
    regimes = [ft.Regime(5, 0.01, ft.Smooth(1e-7)), ft.Regime(9, 0.1, ft.Walk(1e-3, 0.3))]
    prior = ft.Walk(1 / 3e4, across=ft.Smooth(2e-6, 1e-9), regimes=regimes, adaptive=True)
    full = ft.Model(ft.Spread(20, 0.03, 1e-21, background=background, local_width=True), prior)
    for model in (full, ft.Model(ft.Cisoid(3, 0.1), ft.Walk(1e-3))):
        path = tmp_path / "a.json"
        ft.io.save_model(path, model)
        assert from_core(_core.Model.from_json(path.read_text())) == model
        path.write_text(to_core(*model).to_json())
        assert ft.io.load_model(path) == model
    with pytest.raises(ValueError, match="upgrade"):
        _core.Model.from_json('{"format_version": 99}')


def test_a_stream_s_errors_are_honest_however_it_is_cut():
    truth = 0.8 * np.sin(np.arange(1200) / 90)
    present = abs(np.arange(1200) - 600) > 60
    iq = echo_of(truth, np.where(present, 10, -60))
    fitted = ft.fit(iq)

    def streamed(cuts):
        tracker = ft.Tracker(fitted.echo, fitted.prior, 8, 32, uncertainty=True)
        parts = [*map(tracker.push, np.array_split(iq, cuts)), tracker.flush()]
        names = "frequency", "std", "signal_probability"
        return [np.concatenate([getattr(part, name) for part in parts]) for name in names]

    frequency, std, probability = whole = streamed(1)
    np.testing.assert_array_equal(streamed(37), whole)
    assert np.mean((probability > 0.5) == present) > 0.97
    assert np.mean((abs(frequency - truth) < 1.96 * std)[:500]) > 0.88


@pytest.mark.parametrize(("snr", "width"), [(30, 0.04), (1000, 0.1), (2, 0.02), (300, 0.2)])
def test_a_long_ensemble_s_few_lags_give_the_dense_likelihood(snr, width):
    iq = echo_of(np.full(1, 0.2), 10 * np.log10(snr), 160, width)
    echo, prior = ft.Spread(snr, width), ft.Walk(1e-2)
    found = ft.likelihood(iq, echo=echo, prior=prior, grid=48).neg_log
    assert found == pytest.approx(oracle.enumerate_posterior(iq, echo, prior, 48)[0], abs=0.1)


def test_absurd_requests_are_refused_with_their_size():
    known = {"echo": ft.Cisoid(10, 1), "prior": ft.Walk(1e-2, 0.5)}
    iq = np.broadcast_to(ft.simulate(gates=1, pulses=1024).iq, (400, 1000, 1024))
    for call in (
        lambda: ft.track(iq, grid=16384, **known),
        lambda: ft.fit(iq, grid=16384),
        lambda: ft.track_field(np.broadcast_to(iq[0, 0], (9000, 9000, 1024)), **known),
        lambda: ft.Tracker(**known, pulses=1024, lag=65536),
    ):
        with pytest.raises(ValueError, match=r"would take .* over the limit"):
            call()


def test_a_long_lag_gives_the_batch_track_however_the_stream_ends(rng):
    truth = np.cumsum(0.03 * rng.standard_normal(3000))
    iq = echo_of(truth - truth[0], 8)
    model = ft.Spread(50, 0.04, 1), ft.Walk(1e-3)
    batch = ft.track(iq, echo=model[0], prior=model[1], anchor="first").frequency
    for lag in (700, 5000):
        tracker = ft.Tracker(*model, pulses=8, lag=lag, anchor="first")
        streamed = np.concatenate([tracker.push(iq).frequency, tracker.flush().frequency])
        assert abs(streamed - batch).max() < 1e-4


@pytest.mark.skipif(sys.platform != "linux", reason="it caps the address space as Linux does")
def test_a_frame_that_outgrows_memory_is_named():
    program = """
import resource, numpy as np, freqtrack as ft
iq = np.broadcast_to(ft.simulate(lines=1, gates=2000, pulses=16).iq, (2000, 2000, 16))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28,) * 2)
ft.track_field(iq, echo=ft.Spread(10, 0.05), prior=ft.Walk(1e-3), threads=1)
"""
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert "MemoryError: out of memory for a frame of 2000 lines by 2000 gates" in said


@pytest.mark.parametrize("clutter_db", [None, 30])
def test_the_outline_comes_without_the_rest_of_the_uncertainty(clutter_db, tmp_path):
    iq = ft.simulate(lines=24, pulses=8, clutter_db=clutter_db).iq
    valid = np.arange(iq.shape[1]) > np.arange(24)[:, None] // 4
    whole = ft.track_field(iq, valid=valid, uncertainty=True)
    plan = ft.FieldPlan(whole.echo, whole.prior, outline=True)
    for result in (ft.track_field(iq, valid=valid, outline=True), plan.track(iq, valid=valid)):
        assert result.std is result.wrong_fold_probability is None
        np.testing.assert_array_equal(result.signal_probability, whole.signal_probability)
        np.testing.assert_array_equal(result.frequency, whole.frequency)
    ft.io.write(tmp_path / "outline.npz", result)
    loaded = ft.io.read_result(tmp_path / "outline.npz").track
    np.testing.assert_array_equal(loaded.signal_probability, whole.signal_probability)
