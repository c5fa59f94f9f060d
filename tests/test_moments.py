"""Power, SNR and width for each gate, and the angle in a velocity."""

import numpy as np
import pytest

import freqtrack as ft
from helpers import echo_of

TRUTH = np.tile(0.3 + 0.1 * np.sin(np.arange(192) / 20), (24, 1))
HALVES = np.s_[:, :80], np.s_[:, 112:]


@pytest.mark.parametrize("track", [ft.track, ft.track_field])
@pytest.mark.parametrize(
    ("clutter_db", "clutter"),
    [(None, "auto"), (45, "auto"), (45, 1)],
    ids=["bare", "learnt", "degree"],
)
def test_moments_follow_the_echo(track, clutter_db, clutter):
    parts = [
        echo_of(TRUTH, snr, 16, width, clutter_db=clutter_db)
        for snr, width in ((20, 0.02), (10, 0.07))
    ]
    iq = 3 * np.where(np.arange(192)[:, None] < 96, *parts)
    result = track(iq, moments=True, clutter=clutter)
    for half, snr, width in zip(HALVES, (100, 10), (0.02, 0.07), strict=True):
        assert result.power[half].mean() == pytest.approx(9 * snr, rel=0.15)
        # With clutter and flow in every gate, the noise is known less well.
        decibels = 10 * np.log10(result.snr[half].mean() / snr)
        assert abs(decibels) < (3.5 if result.background else 1.5)
        assert np.median(result.width[half]) == pytest.approx(width, rel=0.2)


def test_moments_are_given_only_when_asked_and_change_nothing():
    iq = echo_of(TRUTH, 10)
    plain = ft.track(iq)
    assert plain.power is plain.snr is plain.width is None
    assert (ft.track(iq, moments=True).frequency == plain.frequency).all()


def test_a_long_signal_has_moments_in_every_block():
    signal = echo_of(np.full(3000, 0.2), 20, width=0).ravel()
    result = ft.track_signal(signal, moments=True)
    assert np.isfinite(result.power).all()
    assert result.power.mean() == pytest.approx(100, rel=0.1)
    assert np.median(result.width) < 0.01


def test_velocity_is_corrected_for_the_angle():
    result, settings = ft.track(echo_of(TRUTH[0], 10)), {"prf": 4e3, "wavelength": 3e-4}
    np.testing.assert_allclose(
        result.velocity(**settings, angle=60), 2 * result.velocity(**settings)
    )
    with pytest.raises(ValueError, match="across the beam"):
        result.velocity(**settings, angle=90)
