"""USTB's Ultrasound File Format, whose beamformed data is (pixel, channel, wave, frame).

MATLAB stores those axes in reverse, and pyuff-ustb as they are.
"""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments.samples import Floats
from ._candidates import from_two, one_of
from ._files import FileProblem, damaged
from ._grid import is_grid, placed
from ._rf import not_beamformed
from ._variables import Contents, Index, Variable, in_memory, number_in, under

_LEAST_PRF = 200  # In Hz. Below it, `frame_rate` is what the format means it for: a film's.
_LINEAR, _SECTOR, _LISTED = {"x_axis", "z_axis"}, {"azimuth_axis", "depth_axis"}, {"x", "z"}
Variables = dict[str, Variable]


def _groups_with(variables: Variables, member: str) -> list[str]:
    groups = [m[1] for name in variables if (m := re.fullmatch(r"(.+)/data(/real)?", name))]
    return [group for group in groups if under(variables, f"{group}/{member}")]


def as_uff(contents: Contents, asked: str | None) -> Contents | None:
    variables = contents.variables
    groups = [g for g in _groups_with(variables, "scan") if _is_scan(under(variables, f"{g}/scan"))]
    channels = [g for g in _groups_with(variables, "sequence") if f"{g}/initial_time" in variables]
    if channels and not groups:
        raise not_beamformed(f"it is a UFF file, and {channels[0]} is not beamformed")
    if not (name := one_of(groups, asked)):
        return None
    own, origin = under(variables, name), under(variables, channels[0]) if channels else {}
    data = own.get("data") or from_two(own["data/real"], own.get("data/imag", in_memory(0)))
    if data is None:
        raise damaged(f"{name} has no imaginary part to match its real one")
    notes: list[str] = []
    waves_differ = max(_count_waves(own), _count_waves(origin)) > 1
    iq, grid = _as_frames(data, under(own, "scan"), waves_differ, notes)
    by_frames = len(iq.shape) == 3 and (waves_differ or _waves_of(data, grid) == 1)
    settings = _settings(origin | own, _count_waves(origin) if by_frames else 1, by_frames, notes)
    last = len(iq.shape) - 1
    return Contents(
        {name: iq} | {key: in_memory(value) for key, value in settings.items() if value},
        notes,
        contents.files,
        chosen=True,
        layout=placed(grid, (last - 2, last - 1), last),
    )


def _is_scan(scan: Variables) -> bool:
    return any(pair <= scan.keys() for pair in (_LINEAR, _SECTOR, _LISTED))


def _count_waves(group: Variables) -> int:
    """Those that differ, as in a compounded sequence."""
    sources = {
        tuple(number_in(group, name.replace("azimuth", part)) for part in ("azimuth", "distance"))
        for name in group
        if re.fullmatch(r"sequence/.*(?<!apodization/)source/azimuth", name)
    }
    return max(len(sources), 1)


def _settings(
    own: Variables, waves: int, by_frames: bool, notes: list[str]
) -> dict[str, float | None]:
    frame_rate, prf = number_in(own, "frame_rate"), number_in(own, "PRF")
    if prf:
        prf /= waves
    elif by_frames and frame_rate and frame_rate >= _LEAST_PRF:
        notes.append("the frames are the pulses, so frame_rate is taken as the PRF")
        prf = frame_rate
    speeds = (number_in(own, name) for name in own if name.endswith("sound_speed"))
    return {
        "prf": prf,
        "frame_rate": None if by_frames or frame_rate == 1 else frame_rate,
        "center_frequency": number_in(own, "pulse/center_frequency")
        or number_in(own, "modulation_frequency"),
        "sound_speed": next(speeds, None),
    }


def _axis(scan: Variables, name: str) -> Floats:
    return np.asarray(scan[name].whole(), float).ravel()


def _grid_from_axes(scan: Variables) -> Floats | None:
    """(lines, gates, 2)."""
    if scan.keys() >= _LINEAR:
        places = _axis(scan, "z_axis") + 1j * _axis(scan, "x_axis")[:, None]
    elif scan.keys() >= _SECTOR:
        places = _axis(scan, "depth_axis") * np.exp(1j * _axis(scan, "azimuth_axis"))[:, None]
        origins = [
            (number_in(scan, name) or 0)
            * np.exp(1j * (number_in(scan, name.replace("distance", "azimuth")) or 0))
            for name in sorted(scan)
            if re.fullmatch(r"(origin|apex)/.*distance", name)
        ]
        if len(origins) in (1, len(places)):
            places = places + np.array(origins)[:, None]
    else:
        return None
    return np.stack([places.imag, places.real], -1)


def _grid_from_pixels(scan: Variables) -> Floats:
    """A row ends where the step from one pixel to the next turns back."""
    points = np.stack([_axis(scan, "x"), _axis(scan, "z")], -1)
    steps = np.diff(points, axis=0)
    turns = np.flatnonzero((steps[1:] * steps[:-1]).sum(-1) < 0)
    if not turns.size or len(points) % (turns[0] + 2):
        raise FileProblem("its pixels do not form a grid; beamform on a linear or a sector scan")
    return points.reshape(-1, turns[0] + 2, 2)


def _in_stored_order(grid: Floats, frame: NDArray[Any]) -> Floats:
    """USTB runs through depth first, and pyuff-ustb's sectors through azimuth. The wrong order
    makes neighbours of pixels that are far apart."""
    level = np.log(abs(np.nan_to_num(frame)) + 1e-30)

    def roughness(order: Floats) -> float:
        return float(abs(np.diff(level.reshape(order.shape[:2]), axis=0)).mean())

    return min((grid, grid.swapaxes(0, 1)), key=roughness)


def _pixels_first(data: Variable, pixels: int) -> bool:
    if pixels not in data.shape[:1] + data.shape[-1:] or len(data.shape) > 4:
        raise damaged(f"its data has shape {data.shape}, and its scan {pixels} pixels")
    return data.shape[0] == pixels


def _waves_of(data: Variable, grid: Floats) -> int:
    first = _pixels_first(data, math.prod(grid.shape[:2]))
    return (*data.shape[:: 1 if first else -1], 1, 1)[2]


def _as_frames(
    data: Variable, scan: Variables, waves_differ: bool, notes: list[str]
) -> tuple[Variable, Floats]:
    """The samples as (frames, a, b, pulses), less the frames if there is one; and their grid."""
    from_axes = _grid_from_axes(scan)
    grid = _grid_from_pixels(scan) if from_axes is None else from_axes
    if not is_grid(grid):
        raise FileProblem("its scan is not a plane of two lines or more; beamform a whole frame")
    way = 1 if _pixels_first(data, math.prod(grid.shape[:2])) else -1
    _, channels, waves, frames = (*data.shape[::way], 1, 1, 1)[:4]
    if channels > 1:
        raise not_beamformed(f"its {channels} channels are not summed")

    def pixels(wave: slice, frame: slice) -> NDArray[Any]:
        index = (slice(None), slice(None), wave, frame)[: len(data.shape)]
        values = data.load(index[::way])
        values = values if way > 0 else values.T
        return values.reshape((*values.shape, 1, 1, 1)[:4])[:, 0]

    if from_axes is not None:
        grid = _in_stored_order(grid, pixels(slice(0, 1), slice(0, 1)).ravel())
    sides = grid.shape[:2]
    if waves_differ and waves > 1:
        notes.append(f"its {waves} waves differ, so they are summed, and its frames are the pulses")
    by_frames = waves_differ or waves == 1

    def load(index: Index) -> NDArray[Any]:
        *frame, a, b, pulse = index
        if by_frames:
            values = pixels(slice(None), pulse).sum(1)
        else:
            values = np.moveaxis(pixels(pulse, frame[0] if frame else slice(None)), 2, 0)
        image = values.reshape(*(values.shape[:1] if frame else ()), *sides, values.shape[-1])
        return np.asarray(image[..., a, b, :])

    shape = (*sides, frames) if by_frames else (*[frames] * (frames > 1), *sides, waves)
    return Variable(shape, data.dtype, load), grid
