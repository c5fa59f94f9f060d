"""Awkward input that must work, and bad input that must be refused clearly."""

import os
import signal
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest

import freqtrack as ft
from helpers import CHOICES, KNOWN, PAPER, noise, tone, worst

each_choice = pytest.mark.parametrize("choice", CHOICES.values(), ids=CHOICES)
IQ, TRUTH = ft.simulate(lines=6, snr_db=15)


@each_choice
@pytest.mark.parametrize("dtype", ["c8", "c16"])
class TestAwkwardInput:
    def test_one_gate(self, choice, dtype):
        assert worst(ft.track(tone([0.3], 4).astype(dtype), **choice), 0.3) < 1e-3

    @pytest.mark.parametrize("shape", [(0, 9, 4), (3, 0, 4), (2, 0, 9, 4)])
    def test_empty_batch(self, choice, dtype, shape):
        result = ft.track(np.empty(shape, dtype), uncertainty=True, **choice)
        assert result.frequency.shape == result.std.shape == shape[:-1]

    def test_dead_lines_and_gates_are_nan_and_harm_no_other(self, choice, dtype):
        iq, valid = IQ.astype(dtype), np.ones(TRUTH.shape, bool)
        iq[0], iq[1, 30:33, 2:], iq[2, :2, :2], valid[3], valid[4, 60] = 0, np.nan, np.inf, 0, 0
        masked = np.ma.array(iq, mask=False)
        masked[5, 70, 1:] = np.ma.masked
        usable = valid & np.isfinite(iq).all(-1) & iq.any(-1) & ~masked.mask.any(-1)
        result = ft.track(masked, valid=valid, uncertainty=True, **choice)
        for array in (result.frequency, result.std, result.wrong_fold_probability):
            np.testing.assert_array_equal(np.isfinite(array), usable)
        assert worst(result, TRUTH, usable) < 0.15

    def test_noise_free_tone(self, choice, dtype):
        assert worst(ft.track(tone(np.full(50, 0.2137), 4).astype(dtype), **choice), 0.2137) < 1e-5
        assert worst(ft.track(tone(TRUTH[0], 4).astype(dtype), **choice), TRUTH[0]) < 2e-3

    @pytest.mark.parametrize("scale", [1e-25, 1e25])
    def test_extreme_scale(self, choice, dtype, scale):
        plain = ft.track(IQ.astype(dtype), **choice).frequency
        assert worst(ft.track((IQ * scale).astype(dtype), **choice), plain) < 1e-3

    @pytest.mark.parametrize("height", [1e4, 1e30])
    def test_one_huge_spike(self, choice, dtype, height):
        iq = IQ.astype(dtype)
        iq[2, 50, 1] = height
        assert worst(ft.track(iq, **choice), TRUTH) < 0.15

    def test_many_pulses_high_snr_slow_drift(self, choice, dtype):
        iq, truth = ft.simulate(np.linspace(0.45, 0.55, 150), pulses=64, snr_db=30)
        assert worst(ft.track(iq.astype(dtype), **choice), truth) < 1e-3

    def test_ramp_over_forty_cycles(self, choice, dtype):
        iq, truth = ft.simulate(np.linspace(0, 40, 600), snr_db=15)
        assert worst(ft.track(iq.astype(dtype), **choice), truth) < 0.2

    def test_pure_noise_warns_and_claims_no_echo(self, choice, dtype, rng):
        with pytest.warns(ft.TrackWarning, match="noise alone") as caught:
            result = ft.track(noise(rng, 8, 128, 4).astype(dtype), uncertainty=True, **choice)
        assert caught[0].filename == __file__
        assert result.signal_probability.mean() < 0.3


def test_nothing_valid_warns():
    with pytest.warns(ft.TrackWarning, match="no gate is valid"):
        assert np.isnan(ft.track(IQ, valid=False).frequency).all()
    with pytest.raises(ValueError, match="no gate is valid"):
        ft.fit(IQ * 0)


@pytest.mark.parametrize(
    "arrange",
    [
        lambda iq: iq.astype(">c16"),
        np.asfortranarray,
        lambda iq: np.repeat(iq, 2, 1)[:, ::2],
        lambda iq: iq[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1],
        lambda iq: np.frombuffer(b"\0" + iq.tobytes(), complex, offset=1).reshape(iq.shape),
        lambda iq: iq.astype(np.clongdouble),
        lambda iq: iq.tolist(),
    ],
)
def test_memory_layout_changes_nothing(arrange):
    np.testing.assert_array_equal(ft.track(arrange(IQ)).frequency, ft.track(IQ).frequency)


@pytest.mark.parametrize("order", [(3, 0, 1, 2), (2, 1, 0, 3), (0, 3, 2, 1), (1, 2, 3, 0)])
def test_axes_keep_their_places(order, rng):
    iq, valid = IQ.reshape(2, 3, 128, 4), rng.random((2, 3, 128)) > 0.05
    kept = [axis for axis in order if axis != 3]
    moved = {
        "valid": valid.transpose(kept),
        "gate_axis": order.index(2),
        "pulse_axis": order.index(3),
    }
    for call, more in ((ft.track, {}), (ft.track_field, {"line_axis": order.index(1)})):
        found = call(iq.transpose(order), **moved, **more, **KNOWN).frequency
        np.testing.assert_array_equal(
            found, call(iq, valid=valid, **KNOWN).frequency.transpose(kept)
        )
    for call in (ft.kasai, ft.periodogram_peak):
        np.testing.assert_array_equal(
            call(iq.transpose(order), **moved), call(iq, valid=valid).transpose(kept)
        )
    marginals = ft.posterior(iq.transpose(order), **moved, **KNOWN).marginals
    np.testing.assert_array_equal(
        marginals, ft.posterior(iq, valid=valid, **KNOWN)[0].transpose(*kept, 3)
    )


def test_input_is_neither_changed_nor_copied():
    iq = np.moveaxis(ft.simulate(lines=100, pulses=32).iq, -1, 0).copy()
    before = iq.copy()
    tracemalloc.start()
    ft.track(iq, pulse_axis=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < iq.nbytes / 10
    np.testing.assert_array_equal(iq, before)


@pytest.mark.parametrize(
    ("iq", "options", "message"),
    [
        (IQ.real, {}, "must be complex"),
        ("scan.npy", {}, "must be complex"),
        (IQ[..., :1], {}, "from 2 to 1024 pulses"),
        (np.broadcast_to(1j, (10**6, 10**6)), {}, "from 2 to 1024 pulses"),
        (IQ[0, 0], {}, "track_signal"),
        (IQ, {"echo": "gauss"}, "'spread', 'cisoid'"),
        (IQ, {"echo": ft.Walk(1)}, "'spread', 'cisoid'"),
        (IQ, {"prior": 0.1}, "'auto', 'walk', 'smooth'"),
        (IQ, {"refine": "hessian"}, "'newton'"),
        (IQ, {"anchor": "last"}, "a number or an array"),
        (IQ, {"anchor": np.nan}, "finite"),
        (IQ, {"anchor": np.zeros(5)}, r"give \(6, 128\)"),
        (IQ, {"anchor": TRUTH * np.nan}, "no finite value"),
        (IQ, {"valid": np.ones(5, bool)}, r"give \(6, 128\)"),
        (IQ, {"valid": TRUTH}, "give True where"),
        (IQ, {"grid": 10**9}, "from 2 to 16384"),
        (IQ, {"grid": 32.5}, "whole number"),
        (IQ, {"grid": ft.Interval(2, 3, 10)}, "no state in"),
        (IQ, {"grid": ft.Interval(-2, 2, 99), "prior": "smooth"}, "circle only"),
        (IQ, {"clutter": 2}, "at least 5 pulses"),
        (IQ, {"clutter": -1}, "from 0 to 7"),
        (IQ, {"clutter": True}, "whole number"),
        (IQ, {"threads": 0}, "from 1 to"),
        (IQ, {"uncertainty": "yes"}, "True or False"),
        (IQ, {"gate_axis": 2, "pulse_axis": -1}, "one axis twice"),
        (IQ, {"pulse_axis": 3}, "from -3 to 2"),
        (IQ, {"prio": "walk"}, "unexpected keyword"),
    ],
)
def test_bad_calls_name_the_cause(iq, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ft.track(iq, **options)


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, "1", None])
@pytest.mark.parametrize(
    "make",
    [
        ft.Walk,
        ft.Smooth,
        lambda v: ft.Cisoid(v, 1),
        lambda v: ft.Cisoid(1, v),
        lambda v: ft.Spread(v, 0.1),
    ],
)
def test_parameters_must_be_positive(make, value):
    with pytest.raises((ValueError, TypeError), match="give a"):
        make(value)


@pytest.mark.filterwarnings("ignore:the refinement met no stopping rule")
@pytest.mark.parametrize("call", [ft.track, ft.track_field])
@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_absurd_parameters_give_no_nan(call, size):
    echoes = [
        ft.Cisoid(size, 1),
        ft.Cisoid(1, size),
        ft.Spread(size, 0.05),
        ft.Spread(9, 0.05, size),
    ]
    models = [(echo, prior) for echo in echoes for prior in (ft.Walk(1e-3), ft.Smooth(1e-4))]
    models += [
        (ft.Cisoid(9, 1), prior) for prior in (ft.Walk(size), ft.Walk(size, 1), ft.Smooth(size))
    ]
    for echo, prior in models:
        result = call(IQ[:3, :20].astype("c8"), echo=echo, prior=prior, uncertainty=True)
        arrays = (
            result.frequency,
            result.std,
            result.wrong_fold_probability,
            result.signal_probability,
        )
        assert np.isfinite(arrays).all(), (echo, prior)


@pytest.mark.filterwarnings("ignore:the refinement met no stopping rule")
def test_a_curvature_that_overflows_gives_no_nan():
    iq = (1e12 * ft.simulate(lines=30, gates=3, pulses=8, snr_db=40).iq).astype("c8")
    result = ft.track(iq, echo=ft.Cisoid(1e9, 1), prior=ft.Walk(9), clutter=5, uncertainty=True)
    assert np.isfinite([result.frequency, result.std, result.wrong_fold_probability]).all()


def test_bad_fits_name_the_cause():
    for options, message in (
        ({"method": "simplex"}, "'quasi-newton'"),
        ({"line_search": "quadratic"}, "its own line search"),
        ({"method": "vignes", "prior": "auto"}, "one named prior"),
        ({"start": (1, 2, 3)}, "give a Fit"),
        ({"start": (ft.Cisoid(1, 1), ft.Walk(1))}, "not of the kind"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            ft.fit(IQ, **options)
    with pytest.raises(TypeError, match="give a Cisoid or a Spread"):
        ft.likelihood(IQ, **PAPER)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("FREQTRACK_ISA", "mmx")
    with pytest.raises(ValueError, match="unset it"):
        ft.track(IQ)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_long_call_which_has_released_the_gil(threads, request):
    # Left alone, this would run for many minutes; only another Python thread can interrupt it.
    iq = np.broadcast_to(IQ[0], (20_000, 128, 4))
    # A script's background job starts with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        ft.track(iq, echo=KNOWN["echo"], prior=ft.Walk(0.01, 0.5), grid=2048, threads=threads)


def test_import_loads_nothing_but_numpy():
    code = "import sys, freqtrack; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"scipy", "h5py", "matplotlib", "xarray", "dask", "freqtrack.io"}


def test_velocity():
    result = ft.Track(np.array([0.5, -1.0]), **KNOWN)
    np.testing.assert_allclose(result.velocity(prf=5e3, center_frequency=5e6), [0.385, -0.77])
    np.testing.assert_allclose(result.velocity(1e3, wavelength=0.05, positive="away"), [-12.5, 25])
    for options in ({}, {"wavelength": 1, "center_frequency": 1}, {"center_frequency": 5e9}):
        with pytest.raises(ValueError, match="wavelength"):
            result.velocity(prf=1e3, **options)


def test_kasai_unwraps_across_invalid_gates():
    truth = np.linspace(0.2, 2, 40)
    iq = tone(truth, 4)
    iq[[0, 9]] = np.nan
    np.testing.assert_allclose(
        ft.kasai(iq, unwrap=True), np.where(np.isnan(iq[:, 0]), np.nan, truth)
    )
    assert np.nanmax(abs(ft.kasai(iq, window=1))) <= 0.5


def test_simulate_is_seeded_and_has_the_power_and_width_asked_for():
    iq = ft.simulate(np.full(20_000, 0.1), snr_db=10, width=0.1, seed=3).iq
    np.testing.assert_array_equal(iq, ft.simulate(np.full(20_000, 0.1), width=0.1, seed=3).iq)
    assert np.mean(abs(iq) ** 2) == pytest.approx(11, rel=0.03)
    expected = 10 * np.exp(-2 * (0.1 * np.pi) ** 2 + 0.2j * np.pi)
    assert np.mean(iq[:, 1:] * iq[:, :-1].conj()) == pytest.approx(expected, rel=0.03)
