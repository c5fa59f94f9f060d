"""What `read` returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._axes import from_data, order_of
from ._variables import in_memory


@dataclass(frozen=True, eq=False)
class Recording:
    """I/Q samples, and what their file says of them. Whatever it does not say is None.

    Attributes
    ----------
    iq : ndarray
        With the axes in the file's order; for MATLAB, in the order that MATLAB shows. It is
        complex, unless the file holds audio or another long real signal. RF is demodulated.
    name : str
        Of the array within the file.
    dims : tuple of str
        The axes' names; empty if the file has none.
    valid : ndarray of bool
    prf, sample_rate, center_frequency : float
        In Hz.
    wavelength, sound_speed : float
        In m and m/s.
    notes : tuple of str
        What the reader assumed.
    gate_spacing, line_spacing : float
        In m.
    one_way : bool
        It is a radio recording, which is taken to be of a moving source and not of an echo.
    frame_rate : float
        In Hz.
    positions : ndarray, shape (lines, gates, 2)
        The x and z of each gate in m, for pictures and areas.
    axes : dict
        The axis of "pulse", "gate" and "line", as far as the file tells.
    """

    iq: NDArray[Any]
    name: str
    dims: tuple[str, ...] = ()
    valid: NDArray[np.bool_] | None = None
    prf: float | None = None
    sample_rate: float | None = None
    center_frequency: float | None = None
    wavelength: float | None = None
    sound_speed: float | None = None
    notes: tuple[str, ...] = ()
    gate_spacing: float | None = None
    line_spacing: float | None = None
    one_way: bool = False
    frame_rate: float | None = None
    positions: NDArray[np.float64] | None = None
    axes: dict[str, int] = field(default_factory=dict)

    def arranged(self) -> NDArray[Any]:
        """A view of `iq` as (..., lines, gates, pulses), by `axes` or else by the samples."""
        roles = from_data(in_memory(self.iq), self.axes, [])
        return self.iq.transpose(order_of(self.iq.ndim, roles))
