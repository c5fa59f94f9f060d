"""HDF5, and the two formats built on it: NetCDF-4 and MATLAB v7.3. And classic NetCDF."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _extras
from ._files import PathLike, damaged
from ._variables import MOST_COMPRESSION, Contents, Index, Variable, in_memory

_DEEPEST = 16  # Links and references can form loops.


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _numeric_attributes(
    prefix: str, attributes: Mapping[str, Any]
) -> Iterator[tuple[str, Variable]]:
    for name in attributes:
        if name.startswith(("_", "MATLAB", "DIMENSION", "REFERENCE")):
            continue
        value = np.asarray(attributes[name])
        if value.size == 1 and value.dtype.kind in "iuf":
            yield f"{prefix}@{name}", in_memory(value.reshape(()))


def _unpacked(values: NDArray[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    """NetCDF's fill values and packing."""
    fills = [attributes[name] for name in ("_FillValue", "missing_value") if name in attributes]
    packed = "scale_factor" in attributes or "add_offset" in attributes
    if values.dtype.kind not in "iuf" or not (fills or packed):
        return values
    real = values.astype(np.result_type(values.dtype, "f4"))
    for fill in fills:
        real[np.isin(values, fill)] = np.nan
    real *= np.ravel(attributes.get("scale_factor", 1))[0]
    real += np.ravel(attributes.get("add_offset", 0))[0]
    return real


def open_hdf5(path: PathLike) -> Contents:
    h5py = _extras.load("h5py", "io", "an HDF5, NetCDF-4 or MATLAB v7.3 file")
    # The file stays open for as long as a variable refers to it.
    file = h5py.File(path, "r")
    seen: set[Any] = set()

    def visit(name: str, node: Any, depth: int) -> Iterator[tuple[str, Variable]]:
        if node is None or isinstance(node, h5py.Datatype) or node.id in seen or depth > _DEEPEST:
            return
        seen.add(node.id)
        yield from _numeric_attributes(name, node.attrs)
        if isinstance(node, h5py.Group):
            separator = "." if "MATLAB_class" in node.attrs else "/"
            for key in node:
                if not key.startswith("#"):
                    yield from visit(
                        name + separator + key if name else key, node.get(key), depth + 1
                    )
        elif h5py.check_ref_dtype(node.dtype) and _is_matlab(node):
            for i, reference in enumerate(node[()].ravel(), 1):
                yield from visit(f"{name}{{{i}}}", file[reference], depth + 1)
        elif _holds_numbers(node):
            yield name, _dataset(name, node)

    return Contents(dict(visit("", file["/"], 0)))


def _is_matlab(dataset: Any) -> bool:
    return "MATLAB_class" in dataset.attrs or dataset.file.userblock_size == 512


def _holds_numbers(dataset: Any) -> bool:
    placeholder = _text(dataset.attrs.get("NAME", "")).startswith("This is a netCDF dimension")
    text = _text(dataset.attrs.get("MATLAB_class", "")) == "char"
    empty = dataset.shape is None or "MATLAB_empty" in dataset.attrs
    return dataset.dtype.kind in "biufcV" and not (placeholder or text or empty)


def _dataset(name: str, dataset: Any) -> Variable:
    transposed = "MATLAB_class" in dataset.attrs

    def load(index: Index) -> NDArray[Any]:
        if transposed:
            return np.asarray(dataset[index[::-1]]).T
        return _unpacked(np.asarray(dataset[index]), dataset.attrs)

    claimed = math.prod(dataset.shape) * dataset.dtype.itemsize
    stored = dataset.id.get_storage_size()
    if claimed > max(2**28, MOST_COMPRESSION * stored) and not dataset.is_virtual:
        raise damaged(f"{name} claims shape {dataset.shape}, and has {stored} bytes")
    dims = tuple(
        axis.label or (axis[0].name.rsplit("/", 1)[-1] if len(axis) else "")
        for axis in dataset.dims
    )
    shape = dataset.shape[::-1] if transposed else dataset.shape
    units = _text(dataset.attrs.get("units", ""))
    return Variable(shape, dataset.dtype, load, dims if all(dims) else (), units)


def open_classic_netcdf(path: PathLike) -> Contents:
    scipy_io = _extras.load("scipy.io", "io", "a classic NetCDF file")
    # Mapping first checks the header's sizes against the file without allocating them.
    with scipy_io.netcdf_file(path, mmap=True, maskandscale=False) as file:
        variables = dict(_numeric_attributes("", file._attributes))
        for name in list(file.variables):
            variables.update(_classic_variable(name, file.variables[name]))
    return Contents(variables)


def _classic_variable(name: str, source: Any) -> dict[str, Variable]:
    attributes = source._attributes
    values = _unpacked(np.array(source.data), attributes)
    own = in_memory(values, source.dimensions, _text(attributes.get("units", "")))
    return {name: own, **dict(_numeric_attributes(name, attributes))}
