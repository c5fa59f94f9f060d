"""The estimates that know nothing of a prior."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _core
from .._arguments.options import make_options
from .._arguments.samples import Floats, Samples


def kasai(
    iq: ArrayLike,
    *,
    window: float = 0.0,
    unwrap: bool = False,
    valid: ArrayLike | None = None,
    gate_axis: int | None = None,
    pulse_axis: int | None = None,
) -> Floats:
    """Kasai's autocorrelator: the phase of the lag-one correlation.

    Arguments not listed here are those of `track`.

    Parameters
    ----------
    iq : array of complex, shape (..., gates, pulses)
    window : float
        Standard deviation, in gates, of a Gaussian that smooths the correlation along each line.
    unwrap : bool
        Take each step between valid gates the shorter way round.

    Returns
    -------
    ndarray, shape (..., gates)
        Cycles per pulse, within Nyquist unless unwrapped; NaN at invalid gates.
    """
    samples = Samples(iq, valid, pulse_axis, gate_axis)
    pulses, usable = samples.cleaned()
    lag = (pulses[..., 1:] * pulses[..., :-1].conj()).sum(-1)
    if _checks.number("window", window, 0, math.inf) > 0:
        lag = _smoothed(lag, window)
    frequency = np.angle(lag) / (2 * np.pi)
    if _checks.flag("unwrap", unwrap) and samples.size:
        # An invalid gate repeats its valid neighbour, and so adds no step.
        first = usable.argmax(-1)[..., None]
        latest = np.maximum.accumulate(np.where(usable, np.arange(usable.shape[-1]), first), -1)
        frequency = np.unwrap(np.take_along_axis(frequency, latest, -1), period=1)
    return samples.restore(np.where(usable, frequency, np.nan))


def _smoothed(lag: NDArray[np.complex128], window: float) -> NDArray[np.complex128]:
    total = lag.copy()
    for shift in range(1, min(math.ceil(4 * window) + 1, lag.shape[-1])):
        weight = math.exp(-(min(shift / window, 40) ** 2) / 2)
        total[..., shift:] += weight * lag[..., :-shift]
        total[..., :-shift] += weight * lag[..., shift:]
    return total


def periodogram_peak(
    iq: ArrayLike,
    *,
    valid: ArrayLike | None = None,
    threads: int | None = None,
    gate_axis: int | None = None,
    pulse_axis: int | None = None,
) -> Floats:
    """The frequency at which each gate's periodogram peaks: its maximum-likelihood estimate.

    It takes I/Q shaped (..., gates, pulses), and gives cycles per pulse within Nyquist, shaped
    (..., gates) and NaN at invalid gates. Arguments are those of `track`.
    """
    samples = Samples(iq, valid, pulse_axis, gate_axis)
    return samples.restore(_core.periodogram_peak(samples.core, make_options(threads=threads)))
