import itertools

import numpy as np
import pytest

import freqtrack as ft
from freqtrack._paper import descents as _descents
from helpers import PAPER, noise, random_walk, tone

GRID = ft.Interval(-2.5, 2.5, 128)
DIRECTIONS = ("gradient", "vignes", "bisector", "polak-ribiere")
DESCENTS = [
    *({"method": m, "line_search": s} for m in DIRECTIONS for s in ("dichotomy", "quadratic")),
    {"method": "coordinate"},
]


@pytest.fixture(scope="module")
def line():
    return ft.simulate().iq


@pytest.fixture(scope="module")
def descents(line):
    return [ft.fit(line, grid=GRID, **descent) for descent in DESCENTS]


def test_every_descent_reaches_the_quasi_newton_minimum(line, descents):
    best = ft.fit(line, grid=GRID, **PAPER)
    at_best = ft.likelihood(line, echo=best.echo, prior=best.prior, grid=GRID)
    assert best.neg_log_likelihood == pytest.approx(at_best.neg_log)
    for fit in descents:
        assert fit.converged
        assert fit.neg_log_likelihood == pytest.approx(best.neg_log_likelihood, abs=0.01)
        assert np.all(np.diff([step.neg_log_likelihood for step in fit.path]) <= 0)
        assert fit.path[0].echo.noise_power == pytest.approx(
            ft.empirical_start(line)[0].noise_power
        )


def test_the_nine_descents_are_distinct(descents):
    for a, b in itertools.combinations(descents, 2):
        assert a.path[2:] != b.path[2:]
    assert all(0 < fit.gradient_calls < fit.function_calls for fit in descents[:-1])
    assert descents[-1].gradient_calls == 0


def test_running_out_of_iterations_is_not_convergence(line, monkeypatch):
    monkeypatch.setattr(_descents, "_MOST_ITERATIONS", 2)
    with pytest.warns(ft.TrackWarning, match="no stopping rule"):
        assert not ft.fit(line, method="gradient").converged


@pytest.mark.parametrize("method", ["quasi-newton", "polak-ribiere"])
def test_a_fixed_part_stays_fixed(line, method):
    echo, prior = ft.Cisoid(8, 1.1), ft.Walk(1e-3)
    assert ft.fit(line, echo=echo, prior="walk", method=method).echo == echo
    assert ft.fit(line, echo="cisoid", prior=prior, method=method).prior == prior
    assert ft.fit(line, echo=echo, prior=prior, method=method).function_calls == 1


def test_a_descent_fits_the_spread_law_too(line):
    fit = ft.fit(line, echo="spread", method="polak-ribiere")
    assert 5 < fit.echo.snr < 30


@pytest.mark.parametrize("start", [(1e-2, 50, 0.09), (300, 1e-2, 1e-6)])
def test_a_poor_start_does_not_end_in_the_false_minimum(line, start):
    fit = ft.fit(line, start=(ft.Cisoid(*start[:2]), ft.Walk(start[2])), **PAPER)
    assert fit.neg_log_likelihood == pytest.approx(ft.fit(line, **PAPER).neg_log_likelihood, abs=1)


@pytest.mark.parametrize(
    ("snr_db", "pulses", "variance"), [(10, 4, 3e-3), (0, 8, 1e-3), (20, 16, 1e-5)]
)
def test_the_papers_parameters_are_recovered(rng, snr_db, pulses, variance):
    iq = ft.simulate(random_walk(rng, variance, 60, 128), pulses=pulses, snr_db=snr_db).iq
    fit = ft.fit(iq, **PAPER)
    found = fit.echo.signal_power, fit.echo.noise_power, fit.prior.variance
    np.testing.assert_allclose(found, (10 ** (snr_db / 10), 1, variance), rtol=0.15)


def test_width_and_noise_floor_are_recovered(rng):
    truth, snr = random_walk(rng, 1e-3, 30, 200), np.linspace(40, -5, 200)
    fit = ft.fit(ft.simulate(truth, pulses=8, snr_db=snr, width=0.07).iq)
    assert fit.echo.width == pytest.approx(0.07, rel=0.1)
    assert fit.echo.noise_power == pytest.approx(1, rel=0.35)
    assert fit.prior.variance == pytest.approx(1e-3, rel=0.25)


def test_auto_takes_the_prior_that_made_the_data(rng):
    def chosen(truth):
        return ft.fit(ft.simulate(truth, pulses=8, snr_db=15).iq).prior

    walk = random_walk(rng, 1e-3, 20, 200)
    assert isinstance(chosen(walk), ft.Walk)
    assert chosen(walk).tail < 0.1 < chosen(np.cumsum(0.02 * rng.standard_t(2, (20, 200)), 1)).tail
    smooth = chosen(np.cumsum(random_walk(rng, 2e-5, 20, 200), 1))
    assert (smooth.variance, smooth.jitter) == (pytest.approx(2e-5, rel=0.3), 0)


@pytest.mark.parametrize("oversampling", [1, 4, 9])
def test_oversampling_is_found_and_leaves_the_variance_right(rng, oversampling):
    truth = random_walk(rng, 4e-4, 60, 400)
    iq = ft.simulate(truth, snr_db=15, width=0.1, oversampling=oversampling).iq
    fit = ft.fit(iq, prior="walk")
    assert fit.echo.oversampling == pytest.approx(oversampling, rel=0.25)
    assert fit.prior.variance == pytest.approx(4e-4, rel=0.35)


def test_a_steady_carrier_is_not_taken_for_oversampling(rng):
    iq = tone(np.linspace(0, 1, 500), 8) + 0.2 * noise(rng, 6, 500, 8)
    assert ft.fit(iq).echo.oversampling == 1


def test_empirical_start_survives_a_moving_frequency():
    echo, prior = ft.empirical_start(ft.simulate(np.linspace(0, 4, 2000)).iq)
    assert echo.signal_power == pytest.approx(10, rel=0.1)
    assert 0.3 < echo.noise_power < 1.5
    assert prior.variance > (4 / 2000) ** 2


def test_a_large_batch_is_fitted_even_if_only_one_line_is_valid():
    iq = np.broadcast_to(ft.simulate().iq.astype("c8"), (9000, 128, 4))
    valid = (np.arange(9000) == 4001)[:, None]
    assert ft.fit(iq, valid=valid, **PAPER).echo == ft.fit(iq[0], **PAPER).echo


@pytest.mark.parametrize("variance", [2e-5, 3e-4, 4e-3])
def test_a_walk_is_fitted_closely_in_a_few_passes_however_little_its_steps_show(rng, variance):
    iq = ft.simulate(random_walk(rng, variance, 12, 200), pulses=8, width=0.05, snr_db=8).iq
    fit = ft.fit(iq, echo=ft.Spread(6, 0.05, 1), prior="walk")
    assert fit.gradient_calls <= 8
    for factor in (0.7, 1.4):
        other = ft.Walk(factor * fit.prior.variance)
        assert ft.likelihood(iq, echo=fit.echo, prior=other).neg_log > fit.neg_log_likelihood - 0.5
