"""A file's contents in one form, whatever its format: named arrays that load in parts."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._files import PathLike, damaged

Index: TypeAlias = tuple[slice, ...]

# No lossless codec reaches this on measured data, so a header that claims it is wrong.
MOST_COMPRESSION = 2000


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[Index], NDArray[Any]]  # One slice for each axis.
    dims: tuple[str, ...] = ()
    units: str = ""
    unsigned_bits: int = 0  # Of I and Q, if they are stored without a sign.
    calendar: str = ""  # Of times.

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def whole(self) -> NDArray[Any]:
        return self.load((slice(None),) * len(self.shape))


@dataclass(frozen=True)
class Layout:
    """What a file says of an ultrasound scan."""

    roles: dict[str, int]  # An axis for some of "pulse", "gate" and "line".
    positions: NDArray[np.float64] | None = None  # (lines, gates, 2), in metres.


@dataclass
class Contents:
    variables: dict[str, Variable]
    notes: list[str] = field(default_factory=list)
    files: list[PathLike] = field(default_factory=list)  # Beyond the one that was named.
    chosen: bool = False  # The reader has already applied the choice of variable.
    radio: bool = False
    signal: tuple[str, int] | None = None  # The array that is a long signal, and its axis of time.
    layout: Layout | None = None


def under(variables: dict[str, Variable], group: str) -> dict[str, Variable]:
    """A group's members, by their names within it."""
    start = f"{group}/"
    return {name[len(start) :]: v for name, v in variables.items() if name.startswith(start)}


def number_in(variables: dict[str, Variable], name: str) -> float | None:
    """None unless it is there, and is one real number, perhaps repeated."""
    if name not in variables or variables[name].dtype.kind not in "iuf":
        return None
    distinct = np.unique(variables[name].whole())
    return float(distinct[0]) if len(distinct) == 1 else None


def in_memory(values: Any, dims: tuple[str, ...] = (), units: str = "") -> Variable:
    array = np.asarray(values)
    return Variable(array.shape, array.dtype, lambda index: np.asarray(array[index]), dims, units)


def on_disk(
    path: PathLike,
    offset: int,
    dtype: np.dtype[Any],
    shape: tuple[int, ...],
    order: Literal["C", "F"] = "C",
) -> Variable:
    """An uncompressed array. Each load maps only the slab that it needs, and then lets it go."""
    needed, present = math.prod(shape) * dtype.itemsize, os.path.getsize(path) - offset
    if needed > present or min(shape, default=0) < 0:
        raise damaged(f"shape {shape} needs {needed} bytes, and {max(present, 0)} are there")
    stored = shape if order == "C" else shape[::-1]

    def load_stored(index: Index) -> NDArray[Any]:
        if not stored or not needed:
            return np.fromfile(path, dtype, math.prod(stored), offset=offset).reshape(stored)[index]
        rows = range(stored[0])[index[0]]
        row_bytes = needed // stored[0]
        if rows.step > 1 and row_bytes > 2**16:
            return np.concatenate([load_stored((slice(i, i + 1), *index[1:])) for i in rows])
        span = rows[-1] + 1 - rows[0]
        slab = np.memmap(path, dtype, "r", offset + rows[0] * row_bytes, (span, *stored[1:]))
        return np.array(slab[(slice(None, None, rows.step), *index[1:])])

    if order == "C":
        return Variable(shape, dtype, load_stored)
    return Variable(shape, dtype, lambda index: load_stored(index[::-1]).T)


def centred(iq: Variable, notes: list[str]) -> Variable:
    """Unsigned I/Q is offset binary. A converter may have fewer bits than its words."""
    if not iq.unsigned_bits or not iq.size:
        return iq
    middle = 2.0 ** (iq.unsigned_bits - 1)
    corner = iq.load((*[slice(0, 16)] * (len(iq.shape) - 1), slice(0, 4096)))
    seen = corner.real[corner.real > 0]
    if seen.size and seen.max() < middle / 2:
        middle = 2.0 ** round(math.log2(seen.mean(dtype=float)))
    notes.append(f"unsigned samples are taken as offset binary, with zero at {middle:.0f}")
    zero = iq.dtype.type(middle * (1 + 1j) if iq.dtype.kind == "c" else middle)
    return replace(iq, load=lambda index: iq.load(index) - zero, unsigned_bits=0)
