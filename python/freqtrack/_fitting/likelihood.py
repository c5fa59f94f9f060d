"""What a given model says of the data."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from .. import _core
from .._arguments.options import AUTO, Clutter, Grid, make_options
from .._arguments.samples import Floats, Samples
from .._model import Echo, EchoChoice, Prior, PriorChoice
from .._model.record import to_core
from .fit import model_for


class Likelihood(NamedTuple):
    """A model's negative log-likelihood, and its gradient.

    Attributes
    ----------
    neg_log : float
        For a Cisoid, the paper's CLHL with its constants. For a Spread, that of the samples'
        directions, relative to noise alone.
    gradient : ndarray
        By the echo's parameters, then the prior's, in the order of their fields. It leaves out
        the oversampling factors, and a `noise_power`, `tail` or `jitter` of zero.
    """

    neg_log: float
    gradient: Floats


class Posterior(NamedTuple):
    """Each gate's marginal law.

    Attributes
    ----------
    marginals : ndarray, shape (..., gates, states)
        Probabilities that sum to one at each gate. An invalid gate has what its neighbours say.
    grid : ndarray, shape (states,)
        The states in cycles per pulse; on the circle, within (-0.5, 0.5].
    """

    marginals: Floats
    grid: Floats


def likelihood(
    iq: ArrayLike,
    *,
    echo: Echo,
    prior: Prior,
    grid: Grid = None,
    valid: ArrayLike | None = None,
    clutter: Clutter = AUTO,
    threads: int | None = None,
    gate_axis: int | None = None,
    pulse_axis: int | None = None,
    pulse_times: ArrayLike | None = None,
) -> Likelihood:
    """The likelihood of a fixed model for I/Q shaped (..., gates, pulses), over all the lines.

    Gates are taken as independent. The default grid depends on the model, so name one when
    comparing nearby models. Arguments are those of `track`.
    """
    options = make_options(clutter=clutter, grid=grid, threads=threads)
    samples = Samples(iq, valid, pulse_axis, gate_axis, times=pulse_times)
    return Likelihood(*_core.likelihood(samples.core, to_core(echo, prior), options, True))


def posterior(
    iq: ArrayLike,
    *,
    echo: EchoChoice = "spread",
    prior: PriorChoice = "auto",
    grid: Grid = None,
    valid: ArrayLike | None = None,
    clutter: Clutter = AUTO,
    threads: int | None = None,
    gate_axis: int | None = None,
    pulse_axis: int | None = None,
) -> Posterior:
    """The marginals of the frequency for I/Q shaped (..., gates, pulses), by forward-backward.

    Gates are taken as independent. Arguments are those of `track`.
    """
    options = make_options(clutter=clutter, grid=grid, threads=threads)
    samples = Samples(iq, valid, pulse_axis, gate_axis)
    model, _ = model_for(samples, echo, prior, options)
    states, marginals = _core.posterior(samples.core, to_core(*model), options)
    return Posterior(samples.restore(marginals, len(states)), states)
