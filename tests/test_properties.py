"""Proposition 1, and what a track must not depend on."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import freqtrack as ft
from helpers import CHOICES, KNOWN, noise

seeds = st.integers(0, 2**32 - 1)
each_choice = pytest.mark.parametrize("choice", CHOICES)
each_call = pytest.mark.parametrize("call", [ft.track, ft.track_field])


def echoes(seed):
    return ft.simulate(gates=64, lines=5, snr_db=15, width=0.02, seed=seed).iq


@given(seeds, st.integers(2, 9), st.floats(-4, 1), st.sampled_from(["newton", "gradient", None]))
def test_no_step_of_the_map_exceeds_half_a_cycle(seed, pulses, log_variance, refine):
    iq = 3 * noise(np.random.default_rng(seed), 40, pulses)
    result = ft.track(iq, echo=ft.Cisoid(5, 1), prior=ft.Walk(10**log_variance), refine=refine)
    # The refinement is local, and may end a little past the point where the other way is shorter.
    assert abs(np.diff(result.frequency)).max() <= (0.5 + 1e-12 if refine is None else 0.52)
    assert -0.5 < result.frequency[0] <= 0.5


@given(seeds)
def test_the_circle_finds_the_path_of_an_interval_with_its_spacing(seed):
    iq = echoes(seed)[0]
    circle = ft.track(iq, grid=32, refine=None, **KNOWN).frequency
    interval = ft.track(iq, grid=ft.Interval(-3, 3, 193), refine=None, **KNOWN).frequency
    np.testing.assert_allclose(circle, interval, atol=1e-12)


@each_call
@each_choice
@given(seeds, st.floats(-100, 100))
def test_scale_changes_nothing(call, choice, seed, exponent):
    iq = echoes(seed)
    plain, scaled = (call(x, **CHOICES[choice]) for x in (iq, iq * 10**exponent))
    # On so few gates the fit is nearly flat in the SNR, where rounding moves it a little.
    np.testing.assert_allclose(scaled.frequency, plain.frequency, atol=1e-4)


@each_choice
@given(seeds)
def test_a_common_phase_changes_nothing(choice, seed):
    iq = echoes(seed)
    plain, turned = (ft.track(x, **CHOICES[choice]) for x in (iq, iq * np.exp(1j * seed)))
    np.testing.assert_allclose(turned.frequency, plain.frequency, atol=1e-6)


@pytest.mark.parametrize(
    "model", [KNOWN, {"echo": ft.Spread(30, 0.02, 1), "prior": ft.Smooth(1e-4)}]
)
@given(seeds)
def test_each_gates_own_phase_changes_nothing(model, seed):
    iq = echoes(seed)
    turned = iq * np.exp(2j * np.pi * np.random.default_rng(seed).random((5, 64, 1)))
    np.testing.assert_allclose(
        ft.track(turned, **model).frequency, ft.track(iq, **model).frequency, atol=1e-8
    )


@each_choice
@given(seeds, st.floats(-3, 3))
def test_a_shift_in_frequency_shifts_the_track(choice, seed, shift):
    iq = echoes(seed)
    plain = ft.track(iq, **CHOICES[choice])
    moved = ft.track(
        iq * np.exp(2j * np.pi * shift * np.arange(4)), anchor=shift, **CHOICES[choice]
    )
    # The grid does not move with the data, so fits differ a little, and a faded gate may too.
    difference = abs(moved.frequency - plain.frequency - shift)
    assert np.quantile(difference, 0.98) < 0.01
    assert difference.max() < 0.3


@each_call
@each_choice
@given(seeds)
def test_conjugation_negates_the_track(call, choice, seed):
    iq = echoes(seed)
    plain, mirrored = (call(x, anchor="first", **CHOICES[choice]) for x in (iq, iq.conj()))
    np.testing.assert_allclose(mirrored.frequency, -plain.frequency, atol=1e-5)


@each_call
@each_choice
def test_threads_change_no_bit(call, choice):
    iq = ft.simulate(lines=70, snr_db=3, width=0.05).iq.astype("c8")
    one, many = (call(iq, threads=n, uncertainty=True, **CHOICES[choice]) for n in (1, 5))
    assert (one.echo, one.prior) == (many.echo, many.prior)
    for name in ("frequency", "std", "wrong_fold_probability", "signal_probability"):
        np.testing.assert_array_equal(getattr(one, name), getattr(many, name))


@each_call
@each_choice
def test_instruction_set_and_precision_change_only_rounding(call, choice, isa, monkeypatch):
    iq = echoes(1)
    double, single = (call(x, **CHOICES[choice]) for x in (iq, iq.astype("c8")))
    monkeypatch.setenv("FREQTRACK_ISA", "baseline")
    baseline = call(iq, **CHOICES[choice])
    np.testing.assert_allclose(double.frequency, baseline.frequency, atol=1e-7)
    np.testing.assert_allclose(single.frequency, baseline.frequency, atol=2e-3)


@each_call
@each_choice
def test_the_fitted_model_gives_the_same_track_again(call, choice):
    first = call(echoes(2), **CHOICES[choice])
    again = call(echoes(2), echo=first.echo, prior=first.prior)
    np.testing.assert_array_equal(again.frequency, first.frequency)
