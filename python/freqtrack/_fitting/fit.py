"""`fit`: the core's quasi-Newton fit, or one of the paper's descents."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from .. import _checks, _core
from .._arguments.options import AUTO, Clutter, Grid, make_options
from .._arguments.samples import Samples
from .._model import Echo, EchoChoice, Model, Prior, PriorChoice
from .._model.components import joined, parted
from .._model.record import from_core, kinds_to_fit, record_of_parts, to_core
from .._paper import descents
from .._paper.line_searches import LINE_SEARCHES
from .._paper.objective import Objective
from .._paper.start import start_of
from .._result import NOTHING_TO_FIT, warn

METHODS = ("quasi-newton", *descents.DIRECTIONS, "coordinate")
_MISFITS = {
    _core.Misfit.second_echo: (
        "most gates hold a second echo, and the track follows the stronger; give components=2 "
        "(--components 2), or one more than you gave, to track the other too"
    ),
    _core.Misfit.alternating_pulses: (
        "odd and even pulses differ, as with a staggered PRF or two interleaved beams or gains; "
        "give pulse_times= if they are staggered, or track every second pulse, iq[..., ::2]"
    ),
    _core.Misfit.mirror_image: (
        "the spectrum has a mirror image, so I and Q differ in gain or phase, or one is missing; "
        "correct the receiver's I/Q balance first"
    ),
    _core.Misfit.bursts: (
        "single pulses are far stronger than the rest, which no echo's spectrum explains; "
        "if that is interference or a filter's transient, set those samples to NaN"
    ),
}


class FitStep(NamedTuple):
    """One point on a fit's path."""

    echo: Echo
    prior: Prior
    neg_log_likelihood: float


@dataclass(frozen=True)
class Fit:
    """A fitted model.

    Attributes
    ----------
    echo, prior
        To pass to `track`.
    neg_log_likelihood : float
        Of the gates that the fit used. The default method samples a large input.
    converged : bool
        A stopping rule was met.
    function_calls, gradient_calls : int
        Evaluations of the likelihood, and how many of them gave its gradient too.
    path : tuple of FitStep
        From the start to the result.
    """

    echo: Echo
    prior: Prior
    neg_log_likelihood: float
    converged: bool
    function_calls: int
    gradient_calls: int
    path: tuple[FitStep, ...]


def fit(
    iq: ArrayLike,
    *,
    echo: EchoChoice | None = None,
    prior: PriorChoice | None = None,
    grid: Grid = None,
    method: Literal[
        "quasi-newton", "gradient", "vignes", "bisector", "polak-ribiere", "coordinate"
    ] = "quasi-newton",
    line_search: Literal["dichotomy", "quadratic"] | None = None,
    start: Fit | tuple[Echo, Prior] | None = None,
    field: bool = False,
    valid: ArrayLike | None = None,
    clutter: Clutter = AUTO,
    pulse_times: ArrayLike | None = None,
    threads: int | None = None,
    line_axis: int | None = None,
    gate_axis: int | None = None,
    pulse_axis: int | None = None,
) -> Fit:
    """Fit one model to all the lines, by maximum likelihood.

    On a small, weak sample the defaults lean towards a usual echo.
    Arguments not listed here are those of `track` and `track_field`.

    Parameters
    ----------
    iq : array of complex, shape (..., gates, pulses)
    echo, prior : optional
        A name to fit, or an object to hold fixed. By default those of `track`; under one of the
        paper's descents, "cisoid" and "walk".
    method : str
        "quasi-newton", or one of the paper's descents: "gradient", "vignes", "bisector",
        "polak-ribiere" or "coordinate". These use every gate, and are slower.
    line_search : {"quadratic", "dichotomy"}, optional
        For the four descents that follow a gradient. By default "quadratic".
    start : Fit or (echo, prior), optional
        By default from moments of the data; for the paper's descents, `empirical_start`.
    field : bool
        Fit for `track_field`, so the prior across lines too.
    """
    quasi_newton = _checks.choice("method", method, METHODS) == 0
    _checks.choice("line_search", line_search, (None, *LINE_SEARCHES))
    if line_search and method not in descents.DIRECTIONS:
        raise ValueError(f"method {method!r} has its own line search; leave line_search out")
    if line_axis is not None and not field:
        raise ValueError("line_axis applies to a field only; give field=True, or leave it out")
    options = make_options(clutter=clutter, grid=grid, threads=threads)
    if pulse_times is not None and not quasi_newton:
        raise ValueError("the paper's descents take even pulses; leave out method or pulse_times")
    field = _checks.flag("field", field)
    samples = Samples(iq, valid, pulse_axis, gate_axis, line_axis, field=field, times=pulse_times)
    first = _as_model(start)
    if not quasi_newton:
        objective = Objective(samples, echo or "cisoid", prior or "walk", grid, clutter, threads)
        return _descend(objective, first or start_of(samples), method, line_search or "quadratic")
    found = _fit_in_core(samples, echo or "spread", prior or "auto", options, first)
    path = [FitStep(*from_core(step.model), step.neg_log_likelihood) for step in found.path]
    if not path:
        raise ValueError(NOTHING_TO_FIT)
    return Fit(
        *_keeping_fixed(from_core(found.model), echo, prior),
        found.neg_log_likelihood,
        found.converged,
        found.function_calls,
        found.gradient_calls,
        tuple(path),
    )


def model_for(
    samples: Samples,
    echo: EchoChoice,
    prior: PriorChoice,
    options: _core.Options,
    others: Iterable[Samples] = (),
) -> tuple[Model, bool]:
    """The model to track with, and whether its fit converged.

    If `samples` has no valid gate, the fit is on the first of `others` that has one.
    """

    def fit_one(part: Samples, echo: EchoChoice, prior: PriorChoice) -> tuple[Model, bool]:
        found = _fit_in_core(part, echo, prior, options, None, others if part is samples else ())
        return _keeping_fixed(from_core(found.model), echo, prior), found.converged

    return model_by_component(samples, echo, prior, options, fit_one)


def model_by_component(
    samples: Samples,
    echo: EchoChoice,
    prior: PriorChoice,
    options: _core.Options,
    fit_one: Callable[[Samples, EchoChoice, PriorChoice], tuple[Model, bool]],
) -> tuple[Model, bool]:
    """Calls `fit_one` on each component's samples, unless the whole model is given."""
    if isinstance(echo, Echo) and isinstance(prior, Prior):
        return Model(echo, prior), True
    if not samples.components or samples.components == 1:
        return fit_one(samples, echo, prior)
    asked = zip(samples.parts(options), parted(echo, prior, samples.components), strict=True)
    fits = [fit_one(part, *choice) for part, choice in asked]
    return joined([model for model, _ in fits]), all(converged for _, converged in fits)


def _as_model(start: object) -> Model | None:
    if start is None:
        return None
    pair = (start.echo, start.prior) if isinstance(start, (Fit, FitStep)) else start
    if not (isinstance(pair, (tuple, list)) and len(pair) == 2):
        raise TypeError(
            f"start is {start!r}; give a Fit, or a pair such as (Cisoid(...), Walk(...))"
        )
    to_core(*pair)
    return Model(*pair)


def _keeping_fixed(model: Model, echo: object, prior: object) -> Model:
    return Model(
        echo if isinstance(echo, Echo) else model.echo,
        prior if isinstance(prior, Prior) else model.prior,
    )


def _thinned_then_whole(candidates: Iterable[Samples]) -> Iterator[Samples]:
    """The few valid gates may lie between the lines that thinning keeps."""
    for samples in candidates:
        yield (thinned := samples.thinned())
        if thinned is not samples:
            yield samples


def _fit_in_core(
    samples: Samples,
    echo: EchoChoice,
    prior: PriorChoice,
    options: _core.Options,
    start: Model | None,
    others: Iterable[Samples] = (),
) -> _core.Fit:
    asked = (
        *kinds_to_fit(echo, prior),
        record_of_parts(echo, prior),
        to_core(*start) if start else None,
    )
    for part in _thinned_then_whole(itertools.chain([samples], others)):
        found = _core.fit(part.core, options, samples.field, *asked)
        if found.function_calls:
            break
    if 0 < found.likelier_pulse_axis <= len(samples.pulse_options):
        warn(
            "another axis looks far more like pulses than the one that was taken; "
            f"if it is the pulses, give {samples.pulse_options[found.likelier_pulse_axis - 1]}"
        )
    elif found.misfit in _MISFITS:
        warn(_MISFITS[found.misfit])
    if found.function_calls and not found.signal_found:
        warn(
            "noise alone explains the data, so the track means nothing; "
            "check the pulse axis, and pass valid= to single out the echo"
        )
    if not found.converged:
        warn("the fit met no stopping rule; give it a start, or pass a fixed echo and prior")
    return found


def _descend(objective: Objective, start: Model, method: str, line_search: str) -> Fit:
    path: list[FitStep] = []
    model, converged = objective.complete(start), True
    while objective.refine_grid(model):
        points, converged = descents.descend(
            objective, objective.encode(model), method, line_search
        )
        path += [FitStep(*objective.decode(point), value) for point, value in points]
        model = objective.decode(points[-1][0])
    if not converged:
        warn(f'the {method} descent met no stopping rule; use method="quasi-newton"')
    return Fit(
        *path[-1], converged, objective.function_calls, objective.gradient_calls, tuple(path)
    )
