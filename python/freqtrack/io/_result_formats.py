"""Each format of a result, as a writer and a reader of arrays with a header."""

import csv
import itertools
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _extras
from .._cf import ATTRIBUTES, MOMENTS, velocity_attributes
from ._files import DeferringFile, damaged
from ._numpy import open_npz
from ._text_cells import decode, numbers_in, parse_table

Arrays: TypeAlias = dict[str, NDArray[Any]]
# format_version and converged are numbers; model (JSON), positive and dims (a comma list) are text.
# To be written, coordinates maps a name to its dimension, values and attributes.
Header: TypeAlias = dict[str, Any]

HEADER_NAMES = ("format_version", "converged", "model", "positive", "dims")
ARRAY_NAMES = (*ATTRIBUTES, "velocity")
_CSV_FLAGS = ("format_version", "converged", "positive_toward")
_CSV_RESERVED = (*ARRAY_NAMES, *_CSV_FLAGS)
_FROM_INPUT = "copied_from_input"
_SLAB = 2**18  # Values written at a time, so that arrays on disk are never loaded whole.


def _split(stored: dict[str, Any]) -> tuple[Arrays, Header]:
    header = {name: np.asarray(stored[name]).item() for name in HEADER_NAMES if name in stored}
    return {name: stored[name] for name in ARRAY_NAMES if name in stored}, header


def _flat(arrays: Arrays, header: Header) -> dict[str, Any]:
    stored: dict[str, Any] = arrays | header
    coordinates = stored.pop("coordinates", {})
    return stored | {f"input_{name}": values for name, (_, values, _) in coordinates.items()}


def _write_npz(path: Path, arrays: Arrays, header: Header) -> None:
    np.savez(path, **_flat(arrays, header))


def _read_npz(path: Path) -> tuple[Arrays, Header]:
    return _split({name: variable.whole() for name, variable in open_npz(path).variables.items()})


def _write_mat(path: Path, arrays: Arrays, header: Header) -> None:
    if arrays["frequency"].nbytes >= 2**31:
        raise ValueError("a .mat file holds arrays under 2 GB; write .nc or .npz")
    _extras.load("scipy.io", "io", "a MATLAB file").savemat(path, _flat(arrays, header))


def _read_mat(path: Path) -> tuple[Arrays, Header]:
    with open(path, "rb") as file:
        arrays, header = _split(_extras.load("scipy.io", "io", "a MATLAB file").loadmat(file))
    flat = "," not in header.get("dims", "")  # MATLAB has no arrays of one axis.
    return {n: a.ravel() if flat or n == "time" else a for n, a in arrays.items()}, header


def _write_netcdf(path: Path, arrays: Arrays, header: Header) -> None:
    dims = header["dims"].split(",")
    attributes = {
        **ATTRIBUTES,
        "velocity": velocity_attributes(header["positive"], header.get("angle", 0)),
    }
    h5netcdf = _extras.load("h5netcdf", "io", "a NetCDF file")
    header = dict(header)
    coordinates = header.pop("coordinates", {})
    with DeferringFile(path, "w+") as target, h5netcdf.File(target, "w") as file:
        file.attrs.update(header, Conventions="CF-1.8", title="Doppler frequency from freqtrack")
        file.dimensions = dict(zip(dims, arrays["frequency"].shape, strict=True))
        for name, (dim, values, own) in coordinates.items():
            variable = file.create_variable(name, (dim,), data=values)
            variable.attrs.update(
                {_FROM_INPUT: 1} | {key: text for key, text in own.items() if text}
            )
        auxiliary = " ".join(name for name in coordinates if name not in dims)
        for name, array in arrays.items():
            fill = np.nan if name not in ("region", "time") else None
            variable = file.create_variable(name, dims[-array.ndim :], array.dtype, fillvalue=fill)
            variable.attrs.update(
                attributes[name] | ({"coordinates": auxiliary} if auxiliary else {})
            )
            rows = max(1, _SLAB * len(array) // max(array.size, 1))
            for first in range(0, len(array) if array.size else 0, rows):
                variable[first : first + rows] = array[first : first + rows]


def _read_netcdf(path: Path) -> tuple[Arrays, Header]:
    with _extras.load("h5netcdf", "io", "a NetCDF file").File(path, "r") as file:
        stored = [name for name in ARRAY_NAMES if name in file.variables]
        arrays = {name: file[name][...] for name in stored if _FROM_INPUT not in file[name].attrs}
        return _split({**arrays, **file.attrs})


def _write_csv(path: Path, arrays: Arrays, header: Header) -> None:
    """One row a gate. The header's values are columns too, filled in the first row only."""
    shape = arrays["frequency"].shape
    if 0 in shape:
        raise ValueError("a .csv file cannot hold an empty result; write .npz")
    once = {"format_version": header["format_version"], "converged": header["converged"]}
    once["positive_toward"] = int(header["positive"] == "toward")
    for role, part in json.loads(header["model"]).items():
        if isinstance(part, dict):
            once |= {f"{role}.{part['kind']}.{k}": v for k, v in part.items() if k != "kind"}
    # An axis may share its name with another column, as time does.
    dims = header["dims"].split(",")
    axes = [f"{dim}_index" if dim.lower() in _CSV_RESERVED else dim for dim in dims]
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*axes, *arrays, *once])
        tail = list(once.values())
        for first in range(0, math.prod(shape), _SLAB):
            index = np.unravel_index(np.arange(first, min(first + _SLAB, math.prod(shape))), shape)
            columns = [*index, *(array[index[-array.ndim :]] for array in arrays.values())]
            for row in zip(*(column.tolist() for column in columns), strict=True):
                writer.writerow([*row, *tail])
                tail = [""] * len(once)


def _read_csv(path: Path) -> tuple[Arrays, Header]:
    table = parse_table(decode(path.read_bytes()), None)
    # Version 1 had no moments, and an axis may bear the name of one. Axes come first.
    leading = {*itertools.takewhile("frequency".__ne__, map(str.lower, table.header))}
    stored = [name for name in ARRAY_NAMES if not (name in MOMENTS and name in leading)]
    known = (*stored, *_CSV_FLAGS)
    names = [n.lower() if n.lower() in known or "." in n else n for n in table.header]
    if "frequency" not in names or "format_version" not in names:
        return {}, {}

    def column(name: str) -> NDArray[np.float64]:
        return numbers_in(table, [names.index(name)]).real.ravel()

    axes = [
        n
        for n in names
        if n not in known and "." not in n and isinstance(table.rows[0][names.index(n)], float)
    ]
    index = [column(axis).astype(int) for axis in axes]
    shape = tuple(int(places.max()) + 1 for places in index)
    if not axes or math.prod(shape) != len(table.rows):
        raise damaged(f"{len(table.rows)} rows do not fill shape {shape}")
    order = np.lexsort(index[::-1])
    arrays: Arrays = {n: column(n)[order].reshape(shape) for n in names if n in stored}
    if "time" in arrays:
        arrays["time"] = arrays["time"].reshape(-1, shape[-1])[0]
    if "region" in arrays:
        arrays["region"] = arrays["region"].astype(np.int32)
    values = {n: float(column(n)[order[0]]) for n in names if n in _CSV_FLAGS or "." in n}
    model: dict[str, Any] = {"format_version": values["format_version"]}
    for key, value in values.items():
        if key.count(".") == 2:
            role, kind, name = key.split(".")
            model.setdefault(role, {"kind": kind})[name] = value
    dims = [n.removesuffix("_index") if n[:-6].lower() in _CSV_RESERVED else n for n in axes]
    positive = "toward" if values["positive_toward"] else "away"
    return arrays, {
        **values,
        "model": json.dumps(model),
        "positive": positive,
        "dims": ",".join(dims),
    }


class Format(NamedTuple):
    write: Callable[[Path, Arrays, Header], None]
    read: Callable[[Path], tuple[Arrays, Header]]
    needs: str | None = None


FORMATS = {
    ".npz": Format(_write_npz, _read_npz),
    ".nc": Format(_write_netcdf, _read_netcdf, "h5netcdf"),
    ".mat": Format(_write_mat, _read_mat, "scipy.io"),
    ".csv": Format(_write_csv, _read_csv),
}
