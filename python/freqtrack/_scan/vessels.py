"""`measure_vessels`, and the table that it returns."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _core
from .._arguments.samples import Floats
from .._result import Track
from .geometry import as_positions, gate_areas


@dataclass(frozen=True, eq=False)
class Vessels:
    """A row for each vessel and each frame in which it shows flow. ``str`` gives it as a table.

    Attributes
    ----------
    frame, vessel : ndarray of int
        A vessel keeps its number through a loop, and 0 is the largest.
    line, gate : ndarray of int
        Where the peak is.
    peak, mean, area : ndarray
        The fastest flow with its sign, the mean flow over the area, and that area in the picture.
    peak_std, mean_std, area_std : ndarray
        Their standard deviations.
    wrong_fold_probability : ndarray
        At the peak.
    velocity_unit, area_unit : str
        "m/s" or "cycles per pulse"; "mm2" or "gates".
    """

    frame: NDArray[np.int64]
    vessel: NDArray[np.int64]
    line: NDArray[np.int64]
    gate: NDArray[np.int64]
    peak: Floats
    peak_std: Floats
    mean: Floats
    mean_std: Floats
    area: Floats
    area_std: Floats
    wrong_fold_probability: Floats
    velocity_unit: str
    area_unit: str

    def __str__(self) -> str:
        if not self.frame.size:
            return "no vessel shows flow"
        speed = self.velocity_unit
        columns = {
            "vessel": [*map(str, self.vessel)],
            "frame": [*map(str, self.frame)],
            f"peak ({speed})": [*map(_with_doubt, self.peak, self.peak_std)],
            f"mean ({speed})": [*map(_with_doubt, self.mean, self.mean_std)],
            f"area ({self.area_unit})": [*map(_with_doubt, self.area, self.area_std)],
            "wrong fold": [f"{p:.0%}" for p in self.wrong_fold_probability],
        }
        cells = [
            [cell.rjust(max(map(len, [head, *rows]))) for cell in [head, *rows]]
            for head, rows in columns.items()
        ]
        return "\n".join("  ".join(row) for row in zip(*cells, strict=True))


def _with_doubt(value: float, std: float) -> str:
    digits = min(max(1 - math.floor(math.log10(std or abs(value) or 1)), 0), 6)
    return f"{value:.{digits}f} +- {std:.{digits}f}"


def measure_vessels(
    track: Track, *, scale: float | None = None, positions: ArrayLike | None = None
) -> Vessels:
    """The peak velocity, the mean velocity and the area of each vessel, frame by frame.

    A vessel is a connected area of flow. Noise does not inflate its peak, as it does a maximum.

    Parameters
    ----------
    track : Track
        With ``uncertainty=True``, shaped (lines, gates) or (frames, lines, gates).
    scale : float, optional
        Metres a second for one cycle a pulse, ``prf * wavelength / (2 cos(angle))``.
    positions : array, shape (lines, gates, 2), optional
        From `gate_positions` or a `Recording`, for areas in square millimetres.
    """
    shape = track.frequency.shape
    if len(shape) not in (2, 3):
        raise ValueError(f"the track has shape {shape}; give one frame, or (frames, lines, gates)")
    arrays: list[Any] = [track.std, track.wrong_fold_probability, track.signal_probability]
    if any(array is None for array in arrays):
        raise ValueError("the track has no outline; track with uncertainty=True")
    factor = 1.0 if scale is None else _checks.number("scale", scale)
    area = np.ones(shape[-2:])
    if positions is not None:
        area = 1e6 * gate_areas(as_positions(positions, shape[-2:]))
    frames = [
        np.ascontiguousarray(a if a.ndim == 3 else a[None]) for a in (track.frequency, *arrays)
    ]
    rows = np.reshape(_core.measure_vessels(frames, area), (-1, 11))
    rows[:, 4:8] *= [factor, abs(factor)] * 2
    columns: list[Any] = [*rows.T[:4].astype(np.int64), *rows.T[4:]]
    columns += ["cycles per pulse" if scale is None else "m/s"]
    columns += ["gates" if positions is None else "mm2"]
    return Vessels(*columns)
