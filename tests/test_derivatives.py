"""Gradients by the parameters, and the refinement's optimum, against finite differences."""

import dataclasses

import numpy as np
import pytest

import freqtrack as ft
import oracle
from helpers import noise, tone

pytestmark = pytest.mark.usefixtures("isa")

ECHOES = {
    "cisoid": ft.Cisoid(6, 1.3),
    "blind": ft.Spread(8, 0.06),
    "floor": ft.Spread(30, 0.06, 1.5),
}
PRIORS = {
    "walk": ft.Walk(0.01),
    "student": ft.Walk(0.004, 0.3),
    "smooth": ft.Smooth(6e-4),
    "jitter": ft.Smooth(2e-4, 2e-3),
}


def numeric_gradient(iq, model, **options):
    def neg_log(role, name, factor):
        part = dataclasses.replace(model[role], **{name: getattr(model[role], name) * factor})
        return ft.likelihood(iq, **{**model, role: part}, **options).neg_log

    return [
        (neg_log(role, name, 1 + 1e-6) - neg_log(role, name, 1 - 1e-6)) / (2e-6 * value)
        for role, part in model.items()
        for name, value in vars(part).items()
        if value and "oversampling" not in name
    ]


@pytest.mark.parametrize("clutter", [None, 1])
@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("echo", ECHOES)
def test_likelihood_gradient(echo, prior, clutter):
    iq = ft.simulate(gates=37, lines=2, pulses=6, snr_db=6, width=0.05).iq
    iq[0, 5] = 0
    model = {"echo": ECHOES[echo], "prior": PRIORS[prior]}
    expected = numeric_gradient(iq, model, grid=32, clutter=clutter)
    found = ft.likelihood(iq, grid=32, clutter=clutter, **model).gradient
    np.testing.assert_allclose(found, expected, rtol=2e-4, atol=1e-6)
    single = ft.likelihood(iq.astype("c8"), grid=32, clutter=clutter, **model).gradient
    np.testing.assert_allclose(single, expected, rtol=0.06, atol=1e-3)


@pytest.mark.parametrize("grid", [ft.Interval(-0.7, 1.8, 45), 130], ids=str)
@pytest.mark.parametrize("amplitude", [2, 100], ids=["scaled", "in logarithms"])
def test_gradient_on_an_interval_and_past_underflow(rng, grid, amplitude):
    iq = amplitude * tone([0, 0.05, 0.45, 0.5, 0.1], 4) + noise(rng, 5, 4)
    model = {"echo": ft.Cisoid(amplitude**2, 1), "prior": ft.Walk(0.03 / amplitude**1.3)}
    found = ft.likelihood(iq, grid=grid, **model).gradient
    np.testing.assert_allclose(found, numeric_gradient(iq, model, grid=grid), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("clutter", [None, 1])
@pytest.mark.parametrize("refine", ["newton", "gradient"])
@pytest.mark.parametrize(
    ("echo", "prior"),
    [
        (ft.Cisoid(30, 1), ft.Walk(4e-3)),
        (ft.Cisoid(30, 1), ft.Smooth(3e-4)),
        (ft.Spread(30, 0.03), ft.Smooth(3e-4)),
    ],
)
def test_refinement_ends_at_a_maximum_with_its_curvature(echo, prior, refine, clutter):
    iq = ft.simulate(np.linspace(0.25, 0.7, 10), pulses=6, snr_db=15, width=0.02).iq
    result = ft.track(iq, echo=echo, prior=prior, refine=refine, clutter=clutter, uncertainty=True)

    def score(offset):
        return oracle.path_score(iq, result.frequency + offset, echo, prior, clutter)

    steps = 1e-4 * np.eye(10)
    slope = np.array([score(h) - score(-h) for h in steps]) / 2e-4
    assert abs(slope).max() < (0.02 if refine == "newton" else 0.2)
    if isinstance(prior, ft.Smooth) and refine == "newton":
        bend = [
            [score(a + b) - score(a - b) - score(b - a) + score(-a - b) for a in steps]
            for b in steps
        ]
        laplace = np.sqrt(np.diag(np.linalg.inv(-np.array(bend) / 4e-8)))
        np.testing.assert_allclose(result.std, laplace, rtol=1e-3)


def test_field_refinement_flattens_a_plane_to_its_own_optimum():
    truth = 0.1 + np.add.outer(0.03 * np.arange(9), 0.05 * np.arange(12))
    model = {"echo": ft.Cisoid(1, 1e-2), "prior": ft.Smooth(1e-5)}
    # With no noise, a plane is the exact optimum of any second-order penalty.
    result = ft.track_field(tone(truth, 4), anchor="first", **model)
    on_grid = ft.track_field(tone(truth, 4), anchor="first", refine=None, **model)
    assert abs(result.frequency - truth).max() < 2e-4 < abs(on_grid.frequency - truth).max()
