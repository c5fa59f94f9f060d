"""A missing pulse costs that sample, and a fill value is no echo."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import freqtrack as ft
from helpers import CHOICES, echo_of, parabola, rms, tone, worst

TRUTH = parabola(0.9, half=64, lines=12)


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("choice", CHOICES.values(), ids=CHOICES)
def test_scattered_missing_pulses_cost_little(rng, choice):
    iq = echo_of(TRUTH, 12, 12, 0.01).astype("c8")
    holed = np.where(rng.random(iq.shape) < 0.08, np.nan, iq).astype("c8")
    whole, result = ft.track(iq, **choice), ft.track(holed, **choice)
    assert np.isfinite(result.frequency).all()
    assert rms(result.frequency - TRUTH) < 1.4 * rms(whole.frequency - TRUTH)


@pytest.mark.parametrize("clutter_db", [None, 35])
def test_rays_of_unequal_length(rng, clutter_db):
    iq = echo_of(TRUTH, 15, 24, clutter_db=clutter_db)
    masked = np.ma.array(
        iq, mask=np.broadcast_to(np.arange(24) >= rng.integers(18, 25, (12, 1, 1)), iq.shape)
    )
    result = ft.track_field(masked)
    assert np.isfinite(result.frequency).all()
    assert rms((result.frequency - TRUTH)[(TRUTH > 0.15) & (TRUTH < 0.85)]) < 0.012
    assert not np.isnan(masked.data).any()


@given(
    missing=st.sets(st.integers(0, 11), min_size=1, max_size=4),
    frequency=st.floats(-0.49, 0.49),
)
def test_a_tone_is_found_exactly_from_the_pulses_that_are_left(missing, frequency):
    gate = tone([frequency], 12)
    gate[0, sorted(missing)] = np.nan
    assert abs(ft.periodogram_peak(gate)[0] - frequency) < 1e-4


def test_too_few_samples_leave_a_gate_invalid():
    iq = echo_of(TRUTH, 12, 16)
    iq[0, 5, 3:], iq[0, 9, ::2], iq[0, 20, 4:] = np.nan, np.inf, np.nan
    assert np.flatnonzero(np.isnan(ft.track(iq).frequency)).tolist() == [5, 9]


@pytest.mark.parametrize("track", [ft.track, ft.track_field])
@pytest.mark.parametrize("fill", [-9999, 32767 + 32767j, 1e20])
def test_a_fill_value_is_no_echo(track, fill):
    iq, filled = echo_of(TRUTH, 12).astype("c8"), np.zeros(TRUTH.shape, bool)
    filled[3], filled[:, 60:66], filled[7, 100] = True, True, True
    iq[filled] = fill
    result = track(iq)
    np.testing.assert_array_equal(np.isnan(result.frequency), filled)
    assert worst(result, TRUTH, ~filled) < 0.1


def test_a_constant_with_nothing_else_is_a_carrier_at_zero():
    assert worst(ft.track_signal(np.full(400, 3 + 4j)), 0) < 1e-6
