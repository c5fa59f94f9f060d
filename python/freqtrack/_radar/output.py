"""Radar files out. Where the format stays, our fields are added to a copy of the input."""

import copy
import os
import shutil
import warnings
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from ..io._files import DeferringFile, PathLike, replacing
from . import odim_writer, packing
from .files import format_of, load_h5py, load_netcdf
from .from_pyart import FILL
from .names import word
from .scans import load_pyart, scans_of
from .sweeps import odim_name
from .table import PLATFORM

ODIM_SUFFIXES = (".h5", ".hdf", ".hdf5")
# Py-ART gives fields these whatever their values, and readers then mask or garble the values.
_LIMITING = (
    "valid_min",
    "valid_max",
    "valid_range",
    "scale_factor",
    "add_offset",
    "_Write_as_dtype",
    "missing_value",
    "_Unsigned",
    "_FillValue",
)
# To which our fields are rounded; the velocity in m/s.
_STEPS = {"corrected_velocity": 0.01, "velocity_is_noise": 1, "wrong_fold_probability": 1 / 250}


def _is_flat_cfradial(path: PathLike, radar: Any) -> bool:
    if format_of(path) != "cfradial1":
        return False
    with load_netcdf().Dataset(path) as file:
        sizes = {name: len(size) for name, size in file.dimensions.items()}
    return "n_points" not in sizes and (sizes.get("time"), sizes.get("range")) == (
        radar.nrays,
        radar.ngates,
    )


def _add_field(file: Any, name: str, field: dict[str, Any], step: float | None) -> None:
    """Without a `step` to round to, it is packed only as its radar had packed it."""
    values, present = np.ma.getdata(field["data"]), ~np.ma.getmaskarray(field["data"])
    attributes = {key: own for key, own in field.items() if key not in (*_LIMITING, "data")}
    dtype, ladder = values.dtype, None
    fill = field.get("_FillValue", load_netcdf().default_fillvals[dtype.str[1:]])
    if dtype.kind == "f":
        present &= np.isfinite(values)
        held, fill = values[present], FILL
        ladder = packing.rounding_ladder(held, step) if step else packing.own_ladder(held)
    if ladder:
        dtype = np.dtype(f"i{ladder.size}")
        fill = np.iinfo(dtype).min
        offset = ladder.lowest - (fill + 1) * ladder.step
        attributes |= {"scale_factor": np.float64(ladder.step), "add_offset": np.float64(offset)}
    layout = {"chunksizes": packing.chunk_of(values.shape), "zlib": True, "complevel": 2}
    variable = file.createVariable(name, dtype, ("time", "range"), fill_value=fill, **layout)
    variable.setncatts(attributes)
    variable.set_auto_maskandscale(False)
    for block in packing.filled_blocks(present):
        own = ladder.codes(values[block]) + (fill + 1) if ladder else values[block]
        variable[block] = np.where(present[block], own, fill).astype(dtype)


def _add_to_cfradial(path: Path, radar: Any, names: dict[str, str], history: str) -> None:
    with load_netcdf().Dataset(path, "a") as file:
        for made, name in names.items():
            _add_field(file, name, radar.fields[name], _STEPS[made])
        if "field_names" in file.ncattrs():
            file.field_names = ", ".join([file.field_names, *names.values()])
        file.history = f"{getattr(file, 'history', '')}\n{history}".strip()


def _write_cfradial(path: Path, radar: Any, names: dict[str, str], history: str) -> None:
    plain = copy.copy(radar)
    plain.metadata = radar.metadata | {
        "history": f"{word(radar.metadata.get('history'))}\n{history}".strip(),
        "field_names": ", ".join(radar.fields),
    }
    plain.fields = {}
    load_pyart().io.write_cfradial(os.fspath(path), plain)
    steps = {name: _STEPS[made] for made, name in names.items()}
    settings = radar.instrument_parameters or {}
    with load_netcdf().Dataset(path, "a") as file:
        for name, field in radar.fields.items():
            _add_field(file, name, field, steps.get(name))
        for name in settings.keys() & {*PLATFORM, "prf_flag"} - file.variables.keys():
            file.createVariable(name, "f4", ("time",))[:] = settings[name]["data"]


def _write_odim(
    path: Path,
    radar: Any,
    names: dict[str, str],
    source: str,
    history: str,
    original: PathLike | None,
) -> None:
    is_copy = original is not None and format_of(original) == "odim"
    if original is not None and is_copy:
        shutil.copyfile(original, path)
    given = scans_of(radar), names, odim_name(source), history
    with (
        DeferringFile(path, "r+" if is_copy else "w+") as target,
        load_h5py().File(target, "r+" if is_copy else "w") as file,
    ):
        if is_copy:
            odim_writer.add_to_copy(file, *given)
        else:
            site = word(radar.metadata.get("source")) or word(radar.metadata.get("instrument_name"))
            odim_writer.write_new(file, *given, site)


def write(
    path: PathLike, radar: Any, names: dict[str, str], source: str, original: PathLike | None
) -> None:
    """`names` says under which name the radar has each new field. They came of the field `source`,
    and the radar of the file `original`, if of a single one."""
    now = datetime.now(timezone.utc)
    history = f"{now:%Y-%m-%dT%H:%M:%SZ} freqtrack {_core.version()}: dealiased {source}"
    with replacing(path) as partial, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            if Path(path).suffix.lower() in ODIM_SUFFIXES:
                _write_odim(partial, radar, names, source, history, original)
            elif original is not None and _is_flat_cfradial(original, radar):
                shutil.copyfile(original, partial)
                _add_to_cfradial(partial, radar, names, history)
            else:
                _write_cfradial(partial, radar, names, history)
        except RuntimeError as error:  # As netCDF4 reports a full disk.
            raise OSError(str(error)) from error
