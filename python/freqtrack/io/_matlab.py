"""MATLAB files up to v7. Arrays inside structs and cells are named as MATLAB would name them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _extras
from ._files import PathLike
from ._matlab_limits import check_structure
from ._variables import Contents, Variable, in_memory


def object_note(name: str) -> str:
    return f"{name} is a MATLAB object, which cannot be read: save its array, or struct(object)"


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    if not isinstance(value, np.ndarray) or type(value).__name__ == "MatlabOpaque":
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
    has_objects = check_structure(path)
    with open(path, "rb") as file:
        stored = scipy_io.loadmat(file)
    named = (item for item in stored.items() if not item[0].startswith("__"))
    variables = dict(pair for name, value in named for pair in _flattened(name, value))
    return Contents(variables, [object_note("a variable")] * has_objects)
