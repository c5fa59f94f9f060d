"""A conventional wall filter, for pictures of the spectrum and of Kasai's estimate."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model import Echo


def without_background(iq: NDArray[Any], echo: Echo, degree: int | None = None) -> NDArray[Any]:
    """Less the offset, and less a polynomial where there is clutter, which would hide all else."""
    background, pulses = echo.background, iq.shape[-1]
    if background and background.offset:
        iq = iq - background.offset
    if degree is None and background and background.clutter_power:
        degree = 0 if pulses < 6 else min(1 + pulses // 12, 7)
    if degree is None:
        return iq
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, pulses), degree + 1))[0]
    with np.errstate(invalid="ignore"):
        return np.asarray(iq - iq @ basis @ basis.T)
