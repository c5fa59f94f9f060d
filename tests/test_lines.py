"""Physical behaviour along lines: the cases that trip other dealiasers."""

import numpy as np
import pytest

import freqtrack as ft
from helpers import CHOICES, KNOWN, best_kasai, echo_of, random_walk, rms, tone, worst, wrapped

each_choice = pytest.mark.parametrize("choice", CHOICES.values(), ids=CHOICES)
DEPTH = np.linspace(-1, 1, 200)


def echoes(truth, **options):
    return ft.simulate(truth, **{"lines": 8, "pulses": 8, "snr_db": 15, "width": 0.03} | options)


@each_choice
class TestAnchor:
    def test_first_center_and_number(self, choice):
        iq, truth = echoes(1.3 + 0.9 * DEPTH)
        assert worst(ft.track(iq, **choice), truth) < 0.2
        assert worst(ft.track(iq, anchor="center", **choice), truth - 1) < 0.2
        assert worst(ft.track(iq, anchor=-2.4, **choice), truth - 3) < 0.2

    def test_a_sparse_reference_beyond_nyquist(self, choice):
        iq, truth = echoes(3.2 + 0.9 * DEPTH)
        reference = np.where(np.arange(200) == 150, truth + 0.3, np.nan)
        assert worst(ft.track(iq, anchor=reference, **choice), truth) < 0.2

    def test_a_constant_field_and_a_single_valid_gate_follow_the_reference(self, choice):
        iq, valid = tone(np.full(30, 2.3), 4), np.arange(30) == 17
        for anchor in (2.0, np.full(30, 2.0), np.where(np.arange(30) == 3, 2.0, np.nan)):
            assert worst(ft.track(iq, anchor=anchor, **choice), 2.3) < 1e-3
            assert worst(ft.track(iq, anchor=anchor, valid=valid, **choice), 2.3, valid) < 1e-3

    def test_two_layers_with_noise_between_follow_their_own_references(self, choice):
        layers = abs(DEPTH) > 0.3
        iq, truth = echoes(
            0.3 * DEPTH + np.where(DEPTH > 0, 2.3, 1), snr_db=np.where(layers, 15, -np.inf)
        )
        reference = np.where(abs(DEPTH) > 0.7, truth - 0.2, np.nan)
        assert worst(ft.track(iq, anchor=reference, **choice), truth, abs(DEPTH) > 0.34) < 0.2

    def test_edge_finds_the_slow_flow_at_the_walls(self, choice):
        inside = abs(DEPTH) < 0.6
        iq, truth = echoes(1.4 * (1 - (DEPTH / 0.6) ** 2), snr_db=np.where(inside, 15, -np.inf))
        assert worst(ft.track(iq, anchor="edge", valid=inside, **choice), truth, inside) < 0.15
        assert worst(ft.track(iq, anchor="edge", **choice), truth, abs(DEPTH) < 0.5) < 0.15


def test_a_line_without_a_reference_is_not_passed_over_in_silence():
    iq, truth = echoes(DEPTH / 4)
    with pytest.warns(ft.TrackWarning, match="on 1 lines"):
        result = ft.track(iq, anchor=np.where(np.arange(8)[:, None] == 2, np.nan, truth + 1))
    np.testing.assert_array_equal(np.round(result.frequency - truth)[:, 0], np.arange(8) != 2)


def test_snr_fading_with_depth():
    iq, truth = echoes(1.5 * np.sin(np.pi * (DEPTH + 1) / 2), snr_db=np.linspace(55, -3, 200))
    assert worst(ft.track(iq), truth) < 0.15


def test_gain_that_varies_by_60_db_from_gate_to_gate(rng):
    iq, truth = echoes(1 - DEPTH**2)
    scaled = ft.track(iq * 10 ** rng.uniform(0, 3, (8, 200, 1)))
    assert rms(scaled.frequency - truth) < 1.2 * rms(ft.track(iq).frequency - truth)


def test_strong_outliers_at_other_frequencies(rng):
    iq, truth = echoes(1 - DEPTH**2)
    hit = rng.random(truth.shape) < 0.02
    iq[hit] = 100 * tone(rng.random(hit.sum()), 8)
    assert worst(ft.track(iq), truth, ~hit) < 0.15


def test_many_noise_seeds_give_the_same_folds():
    for seed in range(25):
        iq, truth = ft.simulate(snr_db=5, width=0.05, seed=seed)
        assert worst(ft.track(iq), truth) < 0.25


@pytest.mark.parametrize("prior", ["auto", "smooth"])
@pytest.mark.parametrize(
    "feature",
    [0.4 * (DEPTH > 0.1), 0.8 * np.exp(-((DEPTH / 0.03) ** 2) / 2), 0.55 * np.tanh(DEPTH / 0.03)],
    ids=["step", "jet", "shear"],
)
@pytest.mark.parametrize("lines_with_it", [1, 40])
def test_sharp_features_survive(feature, lines_with_it, prior):
    truth = np.tile(0.8 * np.sin(2 * DEPTH), (40, 1))
    truth[:lines_with_it] += feature
    result = ft.track(echoes(truth, lines=None, snr_db=20).iq, prior=prior, anchor=truth)
    assert np.quantile(abs(result.frequency - truth)[:lines_with_it].max(1), 0.9) < 0.16
    assert worst(result, truth) < 0.5


def test_turbulence_about_a_trend_slips_less_than_the_shorter_way_does(rng):
    truth = 0.5 * DEPTH + 0.16 * rng.standard_normal((200, 200)) * (abs(DEPTH) < 0.2)
    result = ft.track(echoes(truth, lines=None, snr_db=25).iq, anchor=truth[0, 0])
    slips = np.mean(abs(result.frequency - truth)[:, -1] > 0.5)
    shorter_way = np.mean(abs(np.unwrap(truth, period=1) - truth)[:, -1] > 0.5)
    assert slips < shorter_way / 2


@pytest.mark.parametrize("echo", ["spread", "cisoid"])
def test_a_track_crosses_the_blind_zones_of_the_clutter(echo):
    iq, truth = echoes(1.4 * (1 - DEPTH**2), clutter_db=45)
    result = ft.track(iq, echo=echo, clutter=1, anchor=truth)
    assert worst(result, truth) < 0.2
    assert rms(result.frequency - truth) < 0.03


@pytest.mark.parametrize("shape", ["walk", "smooth"])
@pytest.mark.parametrize(
    "options",
    [{"width": 0.18, "snr_db": 12, "oversampling": 5}, {"width": 0.08, "snr_db": 0, "pulses": 8}],
    ids=["broad and oversampled", "0 dB"],
)
def test_no_worse_than_the_best_tuned_autocorrelator(rng, options, shape):
    truth = random_walk(rng, 4e-4, 60, 200) if shape == "walk" else np.tile(0.7 * DEPTH**2, (60, 1))
    iq = ft.simulate(truth, **options).iq
    assert rms(wrapped(ft.track(iq).frequency - truth)) < best_kasai(iq, truth)


def test_the_smooth_prior_slips_less_and_errs_less_than_the_walk():
    iq, truth = ft.simulate(lines=100, snr_db=-3)
    walk, smooth = (
        ft.track(iq, echo="cisoid", prior=p).frequency - truth for p in ("walk", "auto")
    )
    assert np.mean(abs(smooth).max(1) > 0.5) < np.mean(abs(walk).max(1) > 0.5) / 3
    assert rms(wrapped(smooth)) < rms(wrapped(walk)) / 1.5


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("prior", [ft.Walk(2e-3), ft.Smooth(1e-5)])
def test_the_windows_of_a_long_line_leave_no_seam(prior, threads):
    iq = ft.simulate(3 * np.sin(np.arange(12_000) / 90)).iq
    options = {"echo": KNOWN["echo"], "prior": prior, "uncertainty": True, "threads": threads}
    whole, part = ft.track(iq, **options), ft.track(iq[3000:4500], **options)
    offset = np.round(whole.frequency[3000] - part.frequency[0])
    np.testing.assert_allclose(
        whole.frequency[3200:4300], part.frequency[200:1300] + offset, atol=1e-6
    )
    np.testing.assert_allclose(whole.std[3200:4300], part.std[200:1300], rtol=1e-4)
    assert worst(whole, 3 * np.sin(np.arange(12_000) / 90)) < 0.2
    assert whole.wrong_fold_probability.max() < 0.01


@pytest.mark.usefixtures("isa")
def test_a_steep_slope_that_meets_a_later_carrier_at_every_third_gate_lets_go():
    gate = np.arange(600)
    truth = np.where(gate < 200, gate / 3, 0)
    iq = echo_of(truth, 2, 8, 0.002)
    result = ft.track(iq, echo=ft.Spread(6, 0.002, 1), prior=ft.Smooth(1e-12), anchor="first")
    assert np.ptp(result.frequency[230:]) < 0.05


def test_a_weak_echo_is_followed_between_the_stretches_where_it_shows():
    truth = np.tile(1.5 * np.sin(np.linspace(0, np.pi, 400)), (40, 1))
    iq = ft.simulate(truth, snr_db=12, width=0.18, oversampling=5).iq.astype("c8")
    assert rms(wrapped(ft.track(iq).frequency - truth)) < 0.085
