"""HDF5, and the two formats built on it: NetCDF-4 and MATLAB v7.3. And classic NetCDF."""

import contextlib
import dataclasses
import functools
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _extras
from ._files import PathLike
from ._matlab import object_note
from ._packing import Packing, default_fill, text_of
from ._settings import numeric_attributes, units_in
from ._variables import MOST_COMPRESSION, Contents, Index, Variable, in_memory

_DEEPEST = 16  # Links and references can form loops.
_BLOSC = 32001  # The filter that zea writes with.
_NETCDF_MARKS = {"_NCProperties", "_Netcdf4Dimid", "_Netcdf4Coordinates"}


def _h5py() -> Any:
    return _extras.load("h5py", "io", "an HDF5, NetCDF-4 or MATLAB v7.3 file")


@functools.cache
def _register_blosc() -> None:
    """Even if it seems to be there: netCDF4 offers its own, which is built for another HDF5."""
    _extras.load("hdf5plugin", "io", "a file with Blosc's compression").register(
        "blosc", force=True
    )


def _attributes_of(node: Any) -> dict[str, Any]:
    """Those that can be read: an odd one does not spoil the file."""
    attributes = {}
    for name in node.attrs:
        if not name.startswith(("DIMENSION", "REFERENCE")):
            with contextlib.suppress(OSError, TypeError):
                attributes[name] = node.attrs[name]
    return attributes


def open_hdf5(path: PathLike) -> Contents:
    """The file is closed on return. Each load opens it for as long as it reads."""
    contents = Contents({})
    with _h5py().File(path, "r") as file:
        _visit("", file["/"], 0, set(), contents)
    return contents


def _visit(name: str, node: Any, depth: int, seen: set[Any], contents: Contents) -> None:
    h5py = _h5py()
    if node is None or isinstance(node, h5py.Datatype) or node.id in seen or depth > _DEEPEST:
        return
    seen.add(node.id)
    contents.files += [path for path in _files_behind(node) if path not in contents.files]
    attributes = _attributes_of(node)
    contents.variables.update(numeric_attributes(name, attributes))
    if "MATLAB_object_decode" in attributes and not isinstance(node, h5py.Group):
        contents.notes.append(object_note(name))
    elif isinstance(node, h5py.Group):
        prefix = name + ("." if "MATLAB_class" in attributes else "/") if name else ""
        for key in node:
            if not key.startswith("#"):
                _visit(prefix + key, node.get(key), depth + 1, seen, contents)
    elif h5py.check_ref_dtype(node.dtype) and _is_matlab(node):
        for i, reference in enumerate(node[()].ravel(), 1):
            _visit(f"{name}{{{i}}}", node.file[reference], depth + 1, seen, contents)
    elif _holds_numbers(node, attributes):
        claimed, stored = math.prod(node.shape) * node.dtype.itemsize, node.id.get_storage_size()
        most = max(2**28, MOST_COMPRESSION * stored) if stored else 0
        if claimed <= most or node.is_virtual:
            contents.variables[name] = _dataset(node, attributes)
        else:
            contents.notes.append(
                f"{name} is left out: it claims shape {node.shape}, and has {stored} bytes"
            )


def _files_behind(node: Any, depth: int = 0) -> list[PathLike]:
    """Those that hold it: through a link, as a virtual dataset's sources, or as raw storage."""
    h5py, own = _h5py(), Path(node.file.filename)
    if not isinstance(node, h5py.Dataset):
        return [own]
    sources = (
        {(s.file_name, s.dset_name) for s in node.virtual_sources()} if node.is_virtual else set()
    )
    names = {name for name, _ in sources} | {name for name, *_ in node.external or ()}
    # HDF5 looks beside the file, and in the working folder.
    files: list[PathLike] = [own, *(p for n in names - {"."} for p in (own.parent / n, Path(n)))]
    for name, inner in sources if depth < _DEEPEST else ():
        with (
            contextlib.suppress(OSError, KeyError),
            h5py.File(own if name == "." else own.parent / name) as file,
        ):
            files += _files_behind(file[inner], depth + 1)
    return files


def _is_matlab(dataset: Any) -> bool:
    return "MATLAB_class" in dataset.attrs or dataset.file.userblock_size == 512


def _holds_numbers(dataset: Any, attributes: dict[str, Any]) -> bool:
    placeholder = text_of(attributes.get("NAME", "")).startswith("This is a netCDF dimension")
    text = text_of(attributes.get("MATLAB_class", "")) == "char"
    empty = dataset.shape is None or "MATLAB_empty" in attributes
    return dataset.dtype.kind in "biufcV" and not (placeholder or text or empty)


def _packing_of(dataset: Any, attributes: dict[str, Any]) -> Packing | None:
    if dataset.dtype.kind not in "iuf":
        return None
    netcdf = _NETCDF_MARKS & {*attributes, *dataset.file.attrs}
    # HDF5's own fill value is zero unless the writer chose one.
    fill = default_fill(dataset.dtype) if netcdf else dataset.fillvalue or None
    return Packing(dataset.dtype, attributes, fill)


def _dataset(dataset: Any, attributes: dict[str, Any]) -> Variable:
    transposed = "MATLAB_class" in attributes
    packing = None if transposed else _packing_of(dataset, attributes)
    path, name = dataset.file.filename, dataset.name
    creation = dataset.id.get_create_plist()
    filters = [creation.get_filter(i)[0] for i in range(creation.get_nfilters())]

    def load(index: Index) -> NDArray[Any]:
        if _BLOSC in filters:
            _register_blosc()
        with _h5py().File(path, "r") as file:
            values = np.asarray(file[name][index[::-1] if transposed else index])
        return packing.decoded(values) if packing else values.T if transposed else values

    dims = tuple(
        axis.label or (axis[0].name.rsplit("/", 1)[-1] if len(axis) else "")
        for axis in dataset.dims
    )
    if dataset.is_scale and dataset.ndim == 1:
        dims = (name.rsplit("/", 1)[-1],)
    shape = dataset.shape[::-1] if transposed else dataset.shape
    dtype = packing.dtype if packing else dataset.dtype
    return Variable(
        shape,
        dtype,
        load,
        dims if all(dims) else (),
        units_in(attributes),
        calendar=text_of(attributes.get("calendar", "")),
    )


def open_classic_netcdf(path: PathLike) -> Contents:
    scipy_io = _extras.load("scipy.io", "io", "a classic NetCDF file")
    # Mapping first checks the header's sizes against the file without allocating them.
    with scipy_io.netcdf_file(path, mmap=True, maskandscale=False) as file:
        variables = dict(numeric_attributes("", file._attributes))
        for name in list(file.variables):
            variables.update(_classic_variable(name, file.variables[name]))
    return Contents(variables)


def _classic_variable(name: str, source: Any) -> dict[str, Variable]:
    attributes, values = source._attributes, np.array(source.data)
    own = in_memory(values, source.dimensions, units_in(attributes))
    if values.dtype.kind in "iuf":
        packing = Packing(values.dtype, attributes, default_fill(values.dtype))
        decoded = in_memory(packing.decoded(values))
        own = Variable(own.shape, packing.dtype, decoded.load, own.dims, own.units)
    own = dataclasses.replace(own, calendar=text_of(attributes.get("calendar", "")))
    return {name: own, **dict(numeric_attributes(name, attributes))}
