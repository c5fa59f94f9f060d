"""Ways that skip work, against the ways that do not."""

import numpy as np
import pytest

import freqtrack as ft
from helpers import echo_of, parabola, rms

SMOOTH = {"echo": ft.Spread(30, 0.03, 1), "prior": ft.Smooth(2e-6)}
GATE = np.arange(203)
SWEEP = np.tile(1.4 * np.sin(GATE / 70) ** 2, (6, 1))


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("dtype", ["c8", "c16"])
@pytest.mark.parametrize(
    ("truth", "decibels"),
    [
        (SWEEP, 15),
        (SWEEP, -4),
        (SWEEP, np.where(abs(GATE - 90) < 12, -np.inf, 15)),
        (SWEEP + 0.3 * np.exp(-(((GATE - 100) / 3) ** 2)), 15),
        (SWEEP[:, :3], 15),
    ],
    ids=["clear", "weak", "gap", "jet", "short"],
)
def test_a_line_needs_no_lattice_only_where_that_changes_nothing(truth, decibels, dtype):
    iq = echo_of(truth, decibels, width=0.03).astype(dtype)
    through_lattice = ft.track(iq, grid=32, **SMOOTH).frequency
    assert abs(ft.track(iq, **SMOOTH).frequency - through_lattice).max() < 1e-3


def test_a_weak_thin_vessel_beside_a_strong_one_is_not_skipped():
    strong, weak = parabola(0.9, 60, 40, 320, 48), parabola(0.4, 240, 9, 320, 48)
    decibels = np.where(strong > 0, 12, np.where(weak > 0, 0, -np.inf))
    iq = echo_of(strong + weak, decibels, clutter_db=35).astype("c8")
    result = ft.track_field(iq, uncertainty=True)
    assert np.mean(result.signal_probability[weak > 0.2] > 0.5) > 0.9
    assert np.mean(result.signal_probability[:, 120:210] > 0.5) < 0.01
    assert rms((result.frequency - weak)[weak > 0.2]) < 0.03
