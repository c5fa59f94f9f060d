"""MATLAB files up to v7. Arrays inside structs and cells are named as MATLAB would name them."""

import os
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _extras
from ._files import PathLike, damaged
from ._variables import Contents, Variable, in_memory

_HEADER_BYTES = 128


def _check_lengths(path: PathLike) -> None:
    """SciPy allocates what a variable's tag claims before it reads, so the tags are tried first."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        header = file.read(_HEADER_BYTES)
        if not header.startswith(b"MATLAB"):  # Version 4 has no header.
            return
        if header.startswith(b"MATLAB 7.3") or len(header) < _HEADER_BYTES:
            raise damaged("it ends after its header")
        order = "<" if header[-2:] == b"IM" else ">"
        while len(tag := file.read(8)) == 8:
            claimed = struct.unpack(f"{order}II", tag)[1]
            if claimed > size - file.tell():
                raise damaged(f"a variable claims {claimed} bytes, and {size - file.tell()} remain")
            file.seek(claimed, os.SEEK_CUR)


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names:
        for i, record in enumerate(value.ravel("F"), 1):
            prefix = f"{name}({i})" if value.size > 1 else name
            for member in value.dtype.names:
                yield from _flattened(f"{prefix}.{member}", record[member])
    elif value.dtype.hasobject:
        for i, cell in enumerate(value.ravel("F"), 1):
            yield from _flattened(f"{name}{{{i}}}", cell)
    elif value.dtype.kind in "biufc":
        yield name, in_memory(value)


def open_matlab(path: PathLike) -> Contents:
    scipy_io = _extras.load("scipy.io", "io", "a MATLAB file")
    _check_lengths(path)
    with open(path, "rb") as file:
        stored = scipy_io.loadmat(file)
    named = (item for item in stored.items() if not item[0].startswith("__"))
    return Contents(dict(pair for name, value in named for pair in _flattened(name, value)))
