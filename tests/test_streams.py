"""`Tracker` and `track_signal`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import freqtrack as ft
from helpers import KNOWN, noise, rms, tone, worst

IQ, TRUTH = ft.simulate(2 * np.sin(np.arange(400) / 40))
IQ[100:104] = np.nan
MODELS = {
    "paper": KNOWN,
    "walk": {"echo": ft.Spread(30, 0.02, 1), "prior": ft.Walk(2e-3, 0.1)},
    "smooth": {"echo": ft.Spread(30, 0.02, 1), "prior": ft.Smooth(1e-4)},
}


def streamed(tracker, pieces):
    return np.concatenate(
        [*(tracker.push(piece).frequency for piece in pieces), tracker.flush().frequency]
    )


@pytest.mark.parametrize("model", MODELS)
@given(st.lists(st.integers(0, 400), max_size=12), st.sampled_from([0, 1, 7, 16, 500]))
def test_output_does_not_depend_on_the_cuts(model, cuts, lag):
    tracker = ft.Tracker(pulses=4, lag=lag, **MODELS[model])
    whole = streamed(tracker, [IQ])
    tracker.reset()
    np.testing.assert_array_equal(streamed(tracker, np.split(IQ, sorted(cuts))), whole)


@pytest.mark.parametrize("dtype", ["c8", "c16"])
@pytest.mark.parametrize("model", MODELS)
def test_a_stream_nears_the_batch(model, dtype):
    found = streamed(ft.Tracker(pulses=4, lag=32, **MODELS[model]), [IQ.astype(dtype)])
    np.testing.assert_allclose(found, ft.track(IQ, **MODELS[model]).frequency, atol=0.01)


def test_the_lag_is_exact_and_a_flush_does_not_end_the_track():
    tracker = ft.Tracker(KNOWN["echo"], KNOWN["prior"], 4, 5, anchor=3)
    counts = [len(tracker.push(gate).frequency) for gate in IQ[:60]]
    assert counts == [0] * 5 + [1] * 55
    assert (len(tracker.flush().frequency), len(tracker.flush().frequency)) == (5, 0)
    assert np.nanmax(abs(streamed(tracker, [IQ[60:]]) - TRUTH[60:] - 3)) < 0.2


def test_a_dropout_longer_than_the_window_keeps_the_fold():
    valid = (np.arange(400) < 60) | (np.arange(400) > 310)
    tracker = ft.Tracker(pulses=4, **KNOWN)
    found = tracker.push(IQ, valid=valid).frequency
    np.testing.assert_array_equal(np.isfinite(found), valid[:384])
    assert np.nanmax(abs(found - TRUTH[:384])) < 0.2


def test_thousands_of_folds_cost_no_precision():
    cycle = tone(np.arange(1000) / 10, 4).astype("c8")
    tracker = ft.Tracker(ft.Cisoid(1, 1e-3), ft.Walk(0.01), 4, 8)
    for _ in range(200):
        last = tracker.push(cycle).frequency
    np.testing.assert_allclose(last, (np.arange(1000) + 199_000 - 8) / 10, rtol=0, atol=1e-5)


def test_bad_streams_name_the_cause():
    for options, message in (
        ({"lag": -1}, "from 0 to"),
        ({"anchor": "center"}, "first valid gate"),
    ):
        with pytest.raises(ValueError, match=message):
            ft.Tracker(pulses=4, **KNOWN, **options)
    with pytest.raises(TypeError, match="give a Cisoid"):
        ft.Tracker("spread", "auto", 4)
    with pytest.raises(ValueError, match=r"give \(gates, 4\)"):
        ft.Tracker(pulses=4, **KNOWN).push(IQ[:, :3])


def chirp(rng, samples=40_000):
    frequency = 0.1 + 3 * np.sin(np.arange(samples) / 5000)
    return np.exp(2j * np.pi * np.cumsum(frequency)) + 0.4 * noise(rng, samples), frequency


@pytest.mark.parametrize("hop", [None, 3, 40])
def test_a_signal_gives_times_and_hertz(rng, hop):
    x, frequency = chirp(rng)
    result = ft.track_signal(x, block=16, hop=hop, sample_rate=8000, uncertainty=True)
    starts = np.arange(0, len(x) - 15, hop or 16)
    np.testing.assert_allclose(result.time, (starts + 7.5) / 8000)
    np.testing.assert_allclose(result.hertz, result.frequency * 8000)
    error = result.frequency - frequency[starts + 8]
    assert rms(error) < 0.002
    assert np.mean(abs(error) < 1.96 * result.std) > 0.85


def test_channels_masks_and_a_reused_model(rng):
    x, frequency = chirp(rng, 4000)
    both = np.ma.array([x, x.conj()], mask=False)
    both[0, 801:808] = np.ma.masked
    result = ft.track_signal(both, block=8, valid=np.arange(4000) != 1600)
    assert [list(np.flatnonzero(np.isnan(row))) for row in result.frequency] == [[100, 200], [200]]
    truth = np.outer([1, -1], frequency[4::8])
    assert worst(result, truth, np.isfinite(result.frequency)) < 0.02
    first = ft.track_signal(x, hop=2)
    again = ft.track_signal(x, hop=2, echo=first.echo, prior=first.prior)
    np.testing.assert_array_equal(again.frequency, first.frequency)


def test_bad_signals_name_the_cause(rng):
    x = noise(rng, 100)
    for signal, options, message in (
        (x.astype(str), {}, "I/Q or real samples"),
        (x[:3], {}, "too short"),
        (x, {"block": 1}, "from 2 to"),
        (x, {"hop": 0}, "from 1 to"),
        (x, {"sample_rate": 0}, "positive"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            ft.track_signal(signal, **options)
