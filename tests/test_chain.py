"""Viterbi, the likelihood and the marginals against enumeration and dense recursions."""

import numpy as np
import pytest

import freqtrack as ft
import oracle
from helpers import noise, random_walk, tone, wrapped

pytestmark = pytest.mark.usefixtures("isa")

ECHOES = [ft.Cisoid(2, 0.7), ft.Spread(5, 0.08)]
TINY_GRIDS = [2, 5, 8, ft.Interval(-0.9, 1.2, 7)]


@pytest.mark.parametrize("grid", TINY_GRIDS, ids=str)
@pytest.mark.parametrize("walk", [ft.Walk(0.03), ft.Walk(0.01, 0.4)], ids=["gauss", "student"])
@pytest.mark.parametrize("echo", ECHOES, ids=["cisoid", "spread"])
def test_likelihood_and_marginals_equal_enumeration(rng, echo, walk, grid):
    iq = tone(random_walk(rng, 0.03, 4), 3) + noise(rng, 4, 3)
    iq[2] = np.nan
    neg_log, marginals = oracle.enumerate_posterior(iq, echo, walk, grid)
    model = {"echo": echo, "prior": walk, "grid": grid}
    assert ft.likelihood(iq, **model).neg_log == pytest.approx(neg_log, rel=1e-11)
    posterior = ft.posterior(iq, **model)
    np.testing.assert_allclose(posterior.grid, oracle.states_of(grid), atol=1e-14)
    np.testing.assert_allclose(posterior.marginals, marginals, atol=1e-11)


@pytest.mark.parametrize("grid", TINY_GRIDS, ids=str)
@pytest.mark.parametrize("gates", [1, 2, 4])
def test_viterbi_equals_enumeration(rng, grid, gates):
    iq, echo, walk = 2 * noise(rng, gates, 3), ECHOES[0], ft.Walk(0.05)
    paths, table = oracle.all_paths(gates, grid), oracle.emissions(iq, echo, grid)
    steps = np.diff(oracle.states_of(grid)[paths])
    steps = steps if isinstance(grid, ft.Interval) else wrapped(steps)
    scores = table[np.arange(gates), paths].sum(1) + oracle.step_score(steps, walk).sum(1)
    best = scores[np.isfinite(oracle.start(grid))[paths[:, 0]]].max()
    path = ft.track(iq, echo=echo, prior=walk, grid=grid, refine=None).frequency
    assert oracle.path_score(iq, path, echo, walk) == pytest.approx(best, abs=1e-10)


@pytest.mark.parametrize(
    "grid", [24, 32, 40, 48, 64, 50, 203, ft.Interval(-2.5, 2.5, 128)], ids=str
)
@pytest.mark.parametrize("walk", [ft.Walk(2e-4), ft.Walk(3e-3, 0.3)], ids=["gauss", "student"])
def test_banded_and_unrolled_kernels_equal_dense_recursions(rng, grid, walk):
    iq, echo = 2 * tone(0.4 + random_walk(rng, 2e-3, 23), 4) + noise(rng, 23, 4), ft.Cisoid(4, 1)
    model = {"echo": echo, "prior": walk, "grid": grid}
    neg_log, marginals = oracle.dense_posterior(iq, echo, walk, grid)
    for dtype, tolerance in (("c16", 1e-9), ("c8", 2e-4)):
        samples = iq.astype(dtype)
        assert ft.likelihood(samples, **model).neg_log == pytest.approx(neg_log, abs=10 * tolerance)
        np.testing.assert_allclose(ft.posterior(samples, **model)[0], marginals, atol=tolerance)
        path = ft.track(samples, refine=None, **model).frequency
        best = oracle.best_path_score(iq, echo, walk, grid)
        assert oracle.path_score(iq, path, echo, walk) == pytest.approx(best, abs=10 * tolerance)


@pytest.mark.parametrize("dtype", ["c8", "c16"])
@pytest.mark.parametrize("grid", [32, 160, ft.Interval(-1, 1, 96)], ids=str)
def test_a_strong_gate_far_from_its_neighbours_is_not_lost(rng, grid, dtype):
    truth = np.array([0, 0, 0, 0.4, 0, 0, 0.45, 0.45])
    iq, echo, walk = 60 * tone(truth, 4) + noise(rng, 8, 4), ft.Cisoid(3600, 1), ft.Walk(1e-4)
    model = {"echo": echo, "prior": walk, "grid": grid}
    neg_log, marginals = oracle.dense_posterior(iq, echo, walk, grid)
    iq = iq.astype(dtype)
    assert ft.likelihood(iq, **model).neg_log == pytest.approx(neg_log, rel=2e-5)
    np.testing.assert_allclose(ft.posterior(iq, **model).marginals, marginals, atol=2e-3)
    np.testing.assert_allclose(ft.track(iq, **model).frequency, truth, atol=0.04)


@pytest.mark.parametrize("clutter", [None, 0, 1, 3])
@pytest.mark.parametrize("pulses", [6, 7])
@pytest.mark.parametrize("echo", ECHOES, ids=["cisoid", "spread"])
def test_laws_equal_their_projected_covariances(rng, echo, pulses, clutter):
    iq = 2 * tone(random_walk(rng, 0.02, 11), pulses) + noise(rng, 11, pulses)
    iq += 0 if clutter is None else 100 * noise(rng, 11, 1)
    expected, _ = oracle.dense_posterior(iq, echo, ft.Walk(0.02), 12, clutter)
    found = ft.likelihood(iq, echo=echo, prior=ft.Walk(0.02), grid=12, clutter=clutter)
    assert found.neg_log == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("clutter", [None, 1])
def test_the_ladder_of_powers_is_near_each_gates_own_snr(clutter):
    iq = ft.simulate(gates=30, pulses=6, width=0.05, snr_db=np.linspace(-5, 40, 30)).iq
    model = {"echo": ft.Spread(500, 0.05, 1.2), "prior": ft.Walk(0.02), "grid": 16}
    expected, marginals = oracle.dense_posterior(iq, *model.values(), clutter)
    assert ft.likelihood(iq, clutter=clutter, **model).neg_log == pytest.approx(expected, abs=1)
    np.testing.assert_allclose(ft.posterior(iq, clutter=clutter, **model)[0], marginals, atol=0.02)


@pytest.mark.parametrize("grid", [7, 16, 32])
@pytest.mark.parametrize("smooth", [ft.Smooth(1e-4), ft.Smooth(3e-3), ft.Smooth(1e-4, 3e-3)])
def test_lattice_equals_its_dense_transition_matrix(rng, smooth, grid):
    iq = 1.5 * tone(0.02 * np.arange(9) ** 2, 4) + noise(rng, 9, 4)
    model = {"echo": ECHOES[0], "prior": smooth, "grid": grid}
    neg_log, marginals = oracle.dense_posterior(iq, *model.values())
    assert ft.likelihood(iq, **model).neg_log == pytest.approx(neg_log, abs=1e-4)
    np.testing.assert_allclose(ft.posterior(iq, **model).marginals, marginals, atol=1e-4)


def test_lines_add_their_likelihoods(rng):
    iq, model = noise(rng, 2, 3, 9, 4), {"echo": ECHOES[0], "prior": ft.Walk(0.01), "grid": 16}
    each = [ft.likelihood(line, **model).neg_log for line in iq.reshape(6, 9, 4)]
    assert ft.likelihood(iq, **model).neg_log == pytest.approx(sum(each))


def test_periodogram_peak_equals_a_fine_search(rng):
    iq = noise(rng, 300, 5)
    fine = abs(np.fft.fft(iq, 2**14)) ** 2
    at_peak = abs((iq * tone(ft.periodogram_peak(iq), 5).conj()).sum(-1)) ** 2
    assert np.all(at_peak > 0.995 * fine.max(-1))
    assert np.median(at_peak / fine.max(-1)) >= 1
