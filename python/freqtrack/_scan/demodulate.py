"""`demodulate`: from beamformed RF to I/Q."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _core
from .._arguments.options import make_options
from .._arguments.samples import is_masked_array


def demodulate(
    rf: ArrayLike, *, sample_rate: float, center_frequency: float, axis: int = -2
) -> tuple[NDArray[np.complex64], float]:
    """Turn beamformed real RF into I/Q, with fewer gates than it has samples.

    Parameters
    ----------
    rf : array of real numbers, shape (..., samples, pulses)
        A NaN or masked sample makes the six gates on each side of it NaN.
    sample_rate, center_frequency : float
        In Hz. The rate may be under twice the centre frequency, as in band-pass sampling.
    axis : int
        That of depth.

    Returns
    -------
    iq : ndarray of complex64
        With the axes of `rf`. The first gate lies at the first sample.
    gates_per_wavelength : float
        For `track` and `track_field`. It is from 2 to 4, unless the RF has under 2.
    """
    array = np.asanyarray(rf)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"rf has type {array.dtype}; give real samples. I/Q needs no demodulation")
    if is_masked_array(array):
        array = np.ma.filled(array.astype(np.float32), np.nan)
    if not array.ndim or not -array.ndim <= _checks.whole("axis", axis, -64, 63) < array.ndim:
        raise ValueError(f"rf has shape {array.shape}, and no axis {axis}; give that of depth")
    axis %= array.ndim
    before, after = array.shape[:axis], array.shape[axis + 1 :]
    kind = array.dtype if array.dtype in (np.int16, np.float64) else np.float32
    traces = np.ascontiguousarray(array, kind)
    iq, gates_per_wavelength = _core.demodulate(
        traces.reshape(math.prod(before), array.shape[axis], math.prod(after)),
        _checks.positive("sample_rate", sample_rate),
        _checks.positive("center_frequency", center_frequency),
        make_options(),
    )
    return iq.reshape(*before, iq.shape[1], *after), gates_per_wavelength
