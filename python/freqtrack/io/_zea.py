"""zea's HDF5 files. Beamformed data is (frames, z, x, channels), and each frame is one pulse."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments.samples import Floats
from ._candidates import from_last_axis, one_of
from ._files import FileProblem
from ._grid import is_grid, placed
from ._rf import not_beamformed
from ._variables import Contents, Index, Layout, Variable, in_memory, number_in, under

_JITTER = 0.02  # Times are kept in single precision.


def as_zea(contents: Contents, asked: str | None) -> Contents | None:
    variables = contents.variables
    pattern = r"((?:.*/)?data/beamformed_data)(/values)?"
    names = [match[1] for name in variables if (match := re.fullmatch(pattern, name))]
    for key in () if names or asked else variables:
        track = re.fullmatch(r"(.*/|)data/(raw_data|aligned_data(/values)?)", key)
        if track and f"{track[1]}scan/t0_delays" in variables:
            raise not_beamformed(f"it is a zea file, and {key} is not beamformed")
    if not (name := one_of(names, asked)):
        return None
    own = under(variables, name) or {"values": variables[name]}
    scan = under(variables, name.removesuffix("data/beamformed_data") + "scan")
    iq = _samples(own["values"])
    notes: list[str] = []
    intervals = _intervals(own, scan, iq.shape[0])
    pulses, prf, frame_rate = _timing(intervals, iq.shape[0], notes)
    if pulses < iq.shape[0]:
        iq = _in_ensembles(iq, pulses)
    settings = {
        "prf": prf,
        "frame_rate": frame_rate,
        # They differ in harmonic imaging, where the echo is at the first.
        "center_frequency": number_in(scan, "demodulation_frequency")
        or number_in(scan, "center_frequency"),
        "sound_speed": number_in(scan, "sound_speed"),
    }
    last = len(iq.shape) - 1
    layout = Layout({"pulse": last - 2, "gate": last - 1, "line": last})
    if (grid := _grid(own.get("coordinates"), iq.shape[-2:])) is not None:
        layout = placed(grid, (last - 1, last), last - 2)
    found = {key: in_memory(value) for key, value in settings.items() if value}
    return Contents({name: iq} | found, notes, contents.files, chosen=True, layout=layout)


def _samples(values: Variable) -> Variable:
    """As (frames, z, x): I/Q, or RF."""
    iq = from_last_axis(values) or values
    if any(size > 1 for size in iq.shape[3:]) or len(iq.shape) < 3:
        raise FileProblem(
            f"its beamformed data has shape {values.shape}; save (frames, z, x, channels)"
        )
    ones = len(iq.shape) - 3

    def load(index: Index) -> NDArray[Any]:
        values = iq.load((*index, *[slice(None)] * ones))
        return values.reshape(values.shape[:3])

    return Variable(iq.shape[:3], iq.dtype, load)


def _grid(coordinates: Variable | None, sides: tuple[int, ...]) -> Floats | None:
    if coordinates is None or len(coordinates.shape) < 3 or coordinates.shape[-1] != 3:
        return None
    by_frame = coordinates.shape[:2] != sides or coordinates.size != 3 * sides[0] * sides[1]
    rest = [slice(None)] * (len(coordinates.shape) - 1)
    points = coordinates.load((slice(0, 1) if by_frame else slice(None), *rest))
    if points.size != 3 * sides[0] * sides[1]:
        return None
    grid = points.reshape(*sides, 3)[..., ::2].astype(float)
    return grid if is_grid(grid) else None


def _intervals(own: dict[str, Variable], scan: dict[str, Variable], frames: int) -> Floats:
    """From each frame to the next. All of a frame's transmits make one pulse."""
    if "timestamps" in own and own["timestamps"].shape == (frames,):
        return np.diff(own["timestamps"].whole().astype(float))
    waits = np.asarray(scan.get("time_to_next_transmit", in_memory([])).whole(), float).ravel()
    transmits = -(-len(waits) // max(frames, 1))
    if not transmits or transmits * frames - len(waits) > 1:
        return np.empty(0)
    return np.asarray(waits[: transmits * (frames - 1)].reshape(-1, transmits).sum(1))


def _timing(
    intervals: Floats, frames: int, notes: list[str]
) -> tuple[int, float | None, float | None]:
    """The pulses an ensemble, the PRF and the rate of ensembles, which regular pauses part."""
    if not intervals.size or not (intervals > 0).all():
        return frames, None, None
    usual = abs(intervals / intervals[0] - 1) < _JITTER
    prf = float(f"{1 / intervals[usual].mean():.6g}")
    if usual.all():
        return frames, prf, None
    pulses = int(usual.argmin()) + 1
    if frames % pulses or (usual == (np.arange(1, frames) % pulses == 0)).any():
        notes.append("its frames are not evenly spaced in time, so they give no PRF")
        return frames, None, None
    notes.append(f"pauses part its frames into ensembles of {pulses} pulses")
    return pulses, prf, float((frames // pulses - 1) / intervals[: frames - pulses].sum())


def _in_ensembles(iq: Variable, pulses: int) -> Variable:
    def load(index: Index) -> NDArray[Any]:
        starts = range(0, iq.shape[0], pulses)[index[0]]
        return np.stack([iq.load((slice(i, i + pulses), *index[2:]))[index[1]] for i in starts])

    return Variable((iq.shape[0] // pulses, pulses, *iq.shape[1:]), iq.dtype, load)
