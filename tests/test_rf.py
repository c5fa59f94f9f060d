"""`demodulate`, against echoes whose envelope is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freqtrack as ft


def burst(cycles, depth):
    """The echo of a point this many cycles away, as an analytic signal."""
    return np.exp(-(((cycles - depth) / 4) ** 2) / 2 + 2j * np.pi * (cycles - depth))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from([0.8, 4 / 3, 3, 4, 5.7, 8, 12.5]), st.floats(30, 50), st.floats(-9, 9))
def test_it_gives_the_envelope_at_any_rate_and_drops_an_offset(rate, depth, offset):
    cycles = np.arange(int(80 * rate)) / rate
    rf = 7 * burst(cycles, depth).real + offset * (rate >= 4)
    iq, per_wavelength = ft.demodulate(rf, sample_rate=rate * 5e6, center_frequency=5e6, axis=0)
    assert min(2 * rate, 2) <= per_wavelength + 1e-9 < 4
    at = np.arange(len(iq)) * 2 / per_wavelength
    assert at[-1] > 78
    np.testing.assert_allclose(
        iq[8:-8], (7 * burst(at, depth) * np.exp(-2j * np.pi * at))[8:-8], atol=0.02
    )


def test_an_approaching_echo_advances_in_phase():
    rf = burst(np.arange(200)[:, None] / 4, 25 - 0.2 * np.arange(6)).real
    iq, _ = ft.demodulate(rf, sample_rate=4, center_frequency=1)
    assert ft.kasai(iq)[25] == pytest.approx(0.2, abs=1e-3)


@pytest.mark.parametrize("kind", ["i2", ">i2", "i4", "u2", "f4", "f8"])
def test_type_and_layout_do_not_matter(rng, kind):
    rf = rng.integers(0, 999, (2, 3, 101, 4))
    rates = {"sample_rate": 4, "center_frequency": 1}
    iq, _ = ft.demodulate(rf.astype("f4"), **rates)
    assert iq.shape == (2, 3, 26, 4)
    np.testing.assert_array_equal(ft.demodulate(rf.astype(kind).T, axis=1, **rates)[0].T, iq)


def test_a_masked_sample_spoils_only_its_own_neighbourhood(rng):
    rf = np.ma.masked_array(rng.normal(size=400), np.arange(400) == 200)
    iq, _ = ft.demodulate(rf, sample_rate=4, center_frequency=1, axis=0)
    assert np.flatnonzero(np.isnan(iq)).tolist() == list(range(44, 57))


@pytest.mark.parametrize(
    ("rf", "rate", "centre", "words"),
    [
        (np.ones((40, 2), complex), 4, 1, "needs no demodulation"),
        (np.ones(40), 4, 1, "no axis -2"),
        (np.ones((40, 2)), 2, 1, "mirror image"),
        (np.ones((40, 2)), 20, 5e6, "mirror image"),
        (np.ones((40, 2)), 20e6, 5, "both frequencies in Hz"),
        (np.ones((40, 2)), np.nan, 1, "sample_rate is nan"),
    ],
)
def test_bad_input_is_explained(rf, rate, centre, words):
    with pytest.raises((TypeError, ValueError), match=words):
        ft.demodulate(rf, sample_rate=rate, center_frequency=centre)
