""".npy, .npz and raw binary. Nothing is ever unpickled."""

import functools
import math
import os
import struct
import zipfile
from collections.abc import Sequence
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy
from numpy.typing import DTypeLike, NDArray

from ._files import FileProblem, PathLike, damaged
from ._variables import MOST_COMPRESSION, Contents, Variable, on_disk

_PICKLED = "holds pickled Python objects, which are never loaded"
_CHECKSUMMED_BYTES = 2**26  # A larger member is mapped in parts, and so without its checksum.


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any], Literal["C", "F"]]:
    first = npy.read_magic(file) == (1, 0)
    shape, fortran, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
        file
    )
    return shape, dtype, "F" if fortran else "C"


def open_npy(path: PathLike) -> Contents:
    with open(path, "rb") as file:
        shape, dtype, order = _header(file)
        if dtype.hasobject:
            raise FileProblem(f"it {_PICKLED}; save the complex array itself with numpy.save")
        return Contents({"array": on_disk(path, file.tell(), dtype, shape, order)})


def open_npz(path: PathLike) -> Contents:
    contents = Contents({})
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            if name == member.filename or name.startswith("__MACOSX"):
                continue
            variable = _member(path, archive, member)
            if variable:
                contents.variables[name] = variable
            else:
                contents.notes.append(f"{name} {_PICKLED}")
    return contents


def _member(path: PathLike, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Variable | None:
    with archive.open(member) as file:
        shape, dtype, order = _header(file)
        header_bytes = file.tell()
    if dtype.hasobject:
        return None
    needed = math.prod(shape) * dtype.itemsize
    if needed > min(member.file_size - header_bytes, MOST_COMPRESSION * os.path.getsize(path)):
        raise damaged(f"{member.filename} claims shape {shape}, which the file cannot hold")
    if member.compress_type == zipfile.ZIP_STORED and needed > _CHECKSUMMED_BYTES:
        with open(path, "rb") as raw:
            raw.seek(member.header_offset + 26)  # The lengths of the local name and extra field.
            start = member.header_offset + 30 + sum(struct.unpack("<HH", raw.read(4)))
        return on_disk(path, start + header_bytes, dtype, shape, order)

    @functools.cache
    def array() -> NDArray[Any]:
        with zipfile.ZipFile(path) as reopened, reopened.open(member) as file:
            return npy.read_array(file, allow_pickle=False)

    return Variable(shape, dtype, lambda index: np.asarray(array()[index]))


def fitted_shape(shape: Sequence[int], count: int, what: str) -> tuple[int, ...]:
    """The shape with its -1 settled, if it holds exactly `count` samples."""
    known = math.prod(size for size in shape if size != -1)
    if list(shape).count(-1) > 1 or any(size < 1 and size != -1 for size in shape):
        raise FileProblem(
            f"shape {tuple(shape)} is no shape; give positive sizes and at most one -1"
        )
    settled = tuple(count // known if size == -1 else size for size in shape)
    if math.prod(settled) != count or not count:
        raise FileProblem(
            f"shape {tuple(shape)} does not fit its {count} I/Q samples; check {what}, "
            "and that the file is not truncated"
        )
    return settled


def open_raw(
    path: PathLike, dtype: DTypeLike, shape: Sequence[int] | None, offset: int, *, rf: bool
) -> Contents:
    """With `rf`, a real type is taken as it is, where that fills the shape exactly."""
    try:
        kind = np.dtype(dtype)
    except TypeError:
        kind = np.dtype(object)
    if kind.kind not in "iufc":
        raise FileProblem(f"dtype {dtype!r} is no number type; give one such as int16 or complex64")
    interleaved = kind.kind != "c"
    present = os.path.getsize(path) - offset
    if (
        rf
        and interleaved
        and shape
        and min(shape) > 0
        and math.prod(shape) * kind.itemsize == present
    ):
        return Contents({"samples": on_disk(path, offset, kind, tuple(shape))})
    count, spare = divmod(present, kind.itemsize * (2 if interleaved else 1))
    if offset < 0 or present <= 0 or spare:
        raise FileProblem(
            f"the {present} bytes after offset {offset} are no whole number of {kind} I/Q samples; "
            "check dtype and offset, and that the file is not truncated"
        )
    sizes = list(shape or [-1])
    # A last axis of two is the pair I, Q, unless the samples only fit with it as two pulses.
    if interleaved and len(sizes) > 1 and sizes[-1] == 2 and math.prod(sizes) != count:
        sizes.pop()
    settled = fitted_shape(sizes, count, "dtype, shape and offset")
    variable = on_disk(path, offset, kind, (*settled, 2) if interleaved else settled)
    return Contents({"samples": variable})
