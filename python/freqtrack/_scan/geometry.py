"""Where a frame's gates lie. Positions are (lines, gates, 2): x across the probe and z in depth."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arguments.samples import Floats


def gate_positions(
    lines: int,
    gates: int,
    *,
    gate_spacing: float,
    line_spacing: float | None = None,
    start_depth: float = 0.0,
    steer: float = 0.0,
    sector: float | None = None,
) -> Floats:
    """The x and z of each gate in metres, shape (lines, gates, 2), for pictures and areas.

    Parameters
    ----------
    gate_spacing : float
        Along the beam; negative if the gates run toward the probe.
    line_spacing : float, optional
        At the probe's face. A sector without it is a phased array's, and with it a curved array's.
    start_depth : float
        Along the beam, from the probe's face to the nearest gate.
    steer : float
        Degrees by which the middle line leans toward the last line.
    sector : float, optional
        Degrees from the first line to the last.
    """
    across = np.arange(_checks.whole("lines", lines, 1, 2**31))[:, None] - (lines - 1) / 2
    step = _checks.positive("gate_spacing", abs(_checks.number("gate_spacing", gate_spacing)))
    along = np.arange(_checks.whole("gates", gates, 1, 2**31))[:: 1 if gate_spacing > 0 else -1]
    depth = _checks.number("start_depth", start_depth, 0, 1e9) + step * along
    lean = np.radians(_checks.number("steer", steer, -89, 89))
    if line_spacing is None and sector is None:
        raise ValueError("the lines have no place; give line_spacing or sector")
    pitch = 0.0 if line_spacing is None else _checks.positive("line_spacing", line_spacing)
    # Places are z + ix, so that an angle from the z axis is a turn.
    if sector is None:
        places = 1j * pitch * across + depth * np.exp(1j * lean)
    else:
        width = _checks.number("sector", _checks.positive("sector", sector), 0, 360)
        turn = np.radians(width) / max(lines - 1, 1)
        radius, outward = pitch / turn, np.exp(1j * turn * across)
        places = radius * (outward - 1) + depth * outward * np.exp(1j * lean)
    return np.stack([places.imag, places.real], -1)


def as_positions(positions: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = np.asarray(positions, float)
    if array.shape != (*shape, 2) or min(shape) < 2 or not np.isfinite(array).all():
        raise ValueError(
            f"positions has shape {array.shape}; give a finite x and z for each gate, {(*shape, 2)}"
            ", of two lines and gates or more"
        )
    return array


def gate_areas(positions: Floats) -> Floats:
    across, along = (np.asarray(np.gradient(positions, axis=axis)) for axis in (0, 1))
    area = abs(across[..., 0] * along[..., 1] - across[..., 1] * along[..., 0])
    return np.asarray(np.maximum(area, 1e-6 * area.max()))  # A sector's apex has none.


def depth_axis_of(grid: Floats) -> int:
    """Of a grid (a, b, 2) in either order: the axis whose steps point most nearly along z."""
    steps = [np.diff(grid, axis=axis) for axis in (0, 1)]
    return int(np.argmax([abs(s[..., 1]).sum() / (np.hypot(*s.T).sum() + 1e-300) for s in steps]))


def gate_spacing_of(positions: Floats) -> float:
    steps = np.diff(positions, axis=1)
    return float(np.copysign(np.hypot(*steps.T).mean(), steps[..., 1].sum()))
