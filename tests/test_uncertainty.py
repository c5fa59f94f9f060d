import numpy as np
import pytest

import freqtrack as ft
import oracle
from helpers import CHOICES, PAPER, random_walk, wrapped

each_choice = pytest.mark.parametrize("choice", CHOICES.values(), ids=CHOICES)


def coverage(result, truth):
    return np.mean(abs(wrapped(result.frequency - truth)) < 1.96 * result.std)


@pytest.mark.parametrize(
    ("choice", "options"),
    [
        (PAPER, {"snr_db": 5}),
        (PAPER, {"snr_db": 35}),
        ({}, {"snr_db": 5, "width": 0.08, "pulses": 8}),
        ({}, {"snr_db": 15, "width": 0.1, "oversampling": 6}),
    ],
)
def test_intervals_cover_95_percent(rng, choice, options):
    iq, truth = ft.simulate(random_walk(rng, 5e-4, 50, 300), **options)
    # The default allows for detail that a measured flow has, and this walk has not.
    most = 0.975 if choice == PAPER else 0.985
    assert 0.925 < coverage(ft.track(iq, uncertainty=True, **choice), truth) < most


def test_intervals_cover_under_the_smooth_prior(rng):
    iq, truth = ft.simulate(np.cumsum(random_walk(rng, 1e-5, 60, 150), 1), width=0.04)
    assert coverage(ft.track(iq, uncertainty=True), truth) == pytest.approx(0.95, abs=0.025)


def test_wrong_folds_equal_the_marginals_on_a_long_interval(rng):
    iq = ft.simulate(random_walk(rng, 5e-3, 30), snr_db=np.r_[30, np.full(29, -5)]).iq
    echo, walk, grid = ft.Cisoid(0.4, 1), ft.Walk(5e-3), ft.Interval(-2.5, 2.5, 161)
    result = ft.track(iq, echo=echo, prior=walk, grid=32, uncertainty=True)
    marginals = oracle.dense_posterior(iq, echo, walk, grid)[1]
    wrong = abs(oracle.states_of(grid) - result.frequency[:, None]) >= 0.5
    assert result.wrong_fold_probability.max() > 0.05
    np.testing.assert_allclose(result.wrong_fold_probability, (marginals * wrong).sum(1), atol=1e-3)


def test_wrong_fold_probability_is_calibrated(rng):
    steps = random_walk(rng, 3e-3, 400, 128)
    iq, truth = ft.simulate(steps - steps[:, :1] + rng.uniform(-0.5, 0.5, (400, 1)), snr_db=-4)
    result = ft.track(iq, uncertainty=True, **PAPER)
    wrong, claimed = abs(result.frequency - truth) >= 0.5, result.wrong_fold_probability
    for low, high in ((0, 0.1), (0.1, 0.3), (0.3, 1)):
        chosen = (claimed >= low) & (claimed < high)
        assert wrong[chosen].mean() == pytest.approx(claimed[chosen].mean(), abs=0.1)


@each_choice
def test_wrong_fold_probability_rises_after_a_long_dropout_and_heeds_the_anchor(choice):
    gate = np.arange(700)
    iq, truth = ft.simulate(0.8 * np.sin(gate / 15), snr_db=15)
    options = {"valid": (gate < 200) | (gate >= 500), "uncertainty": True, **choice}
    wrong = ft.track(iq, **options).wrong_fold_probability
    assert wrong[:200].max() < 0.03
    assert wrong[500:].min() > 0.3
    late = ft.track(
        iq, anchor=np.where(gate == 600, truth, np.nan), **options
    ).wrong_fold_probability
    assert late[510:].max() < 0.02
    assert late[:200].min() > 0.3
    assert np.nanmax(ft.track(iq, anchor=truth, **options).wrong_fold_probability) < 0.02


def test_a_first_gate_at_nyquist_is_in_doubt():
    iq = ft.simulate(np.full(60, 0.5), lines=20).iq
    assert ft.track(iq, uncertainty=True).wrong_fold_probability.mean() > 0.1


@each_choice
def test_signal_probability_tells_echo_from_noise(choice):
    echo = abs(np.arange(300) - 150) > 60
    iq = ft.simulate(gates=300, lines=10, pulses=8, snr_db=np.where(echo, 8, -np.inf)).iq
    result = ft.track(iq, uncertainty=True, **choice)
    assert result.signal_probability[:, echo].mean() > 0.95
    assert result.signal_probability[:, ~echo].mean() < 0.08
    assert result.std[:, ~echo].mean() > 3 * result.std[:, echo].mean()


@each_choice
def test_asking_for_uncertainty_leaves_the_track_as_it_was(choice):
    iq = ft.simulate(lines=4, snr_db=3).iq
    plain = ft.track(iq, **choice)
    assert plain.std is plain.wrong_fold_probability is plain.signal_probability is None
    np.testing.assert_array_equal(
        ft.track(iq, uncertainty=True, **choice).frequency, plain.frequency
    )
