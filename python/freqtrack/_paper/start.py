"""The paper's empirical starting point."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments.options import make_options
from .._arguments.samples import Samples
from .._model import Cisoid, Model, Walk
from .._result import NOTHING_TO_FIT

_LEAST_SHARE = 1e-6  # Of the mean power, for either part of it.
_LEAST_VARIANCE = 1e-8
_VARIANCE_WITHOUT_STEPS = 1e-2


def empirical_start(
    iq: ArrayLike,
    *,
    valid: ArrayLike | None = None,
    gate_axis: int | None = None,
    pulse_axis: int | None = None,
) -> Model:
    """A first guess at the paper's model, from I/Q shaped (..., gates, pulses).

    The signal power is the mean modulus of each gate's lag-one correlation, and the noise power
    the rest. The variance is that of the steps between periodogram peaks, and is too large.
    Arguments are those of `track`.

    Returns
    -------
    Model
        The pair ``(Cisoid, Walk)``, which `fit` takes as `start`.
    """
    return start_of(Samples(iq, valid, pulse_axis, gate_axis))


def start_of(samples: Samples) -> Model:
    iq, usable = samples.cleaned()
    if not usable.any():
        raise ValueError(NOTHING_TO_FIT)
    gates = iq[usable]
    power = np.mean(abs(gates) ** 2)
    signal = np.mean(abs(np.mean(gates[:, 1:] * gates[:, :-1].conj(), -1)))
    least = _LEAST_SHARE * power

    peaks = _core.periodogram_peak(samples.core, make_options()).reshape(usable.shape)
    steps = np.diff(peaks)
    steps = steps[np.isfinite(steps)]
    variance = np.mean((steps - np.round(steps)) ** 2) if steps.size else _VARIANCE_WITHOUT_STEPS
    return Model(
        Cisoid(max(signal, least), max(power - signal, least)),
        Walk(max(float(variance), _LEAST_VARIANCE)),
    )
