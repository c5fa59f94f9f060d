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
from . import odim_writer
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
)


def _is_flat_cfradial(path: PathLike, radar: Any) -> bool:
    if format_of(path) != "cfradial1":
        return False
    with load_netcdf().Dataset(path) as file:
        sizes = {name: len(size) for name, size in file.dimensions.items()}
    return "n_points" not in sizes and (sizes.get("time"), sizes.get("range")) == (
        radar.nrays,
        radar.ngates,
    )


def _add_to_cfradial(path: Path, radar: Any, names: dict[str, str], history: str) -> None:
    with load_netcdf().Dataset(path, "a") as file:
        for name in names.values():
            own = dict(radar.fields[name])
            variable = file.createVariable(
                name,
                "f4",
                ("time", "range"),
                zlib=True,
                complevel=2,
                fill_value=own.pop("_FillValue"),
            )
            variable[:] = own.pop("data")
            variable.setncatts(own)
        if "field_names" in file.ncattrs():
            file.field_names = ", ".join([file.field_names, *names.values()])
        file.history = f"{getattr(file, 'history', '')}\n{history}".strip()


def _write_cfradial(path: Path, radar: Any, history: str) -> None:
    plain = copy.copy(radar)
    plain.metadata = radar.metadata | {
        "history": f"{word(radar.metadata.get('history'))}\n{history}".strip()
    }
    plain.metadata.pop("field_names", None)
    plain.fields = {}
    for name, field in radar.fields.items():
        own = plain.fields[name] = {
            key: value for key, value in field.items() if key not in _LIMITING
        }
        if own["data"].dtype.kind == "f":
            own |= {"data": np.ma.masked_invalid(own["data"]), "_FillValue": FILL}
    load_pyart().io.write_cfradial(os.fspath(path), plain)
    settings = radar.instrument_parameters or {}
    with load_netcdf().Dataset(path, "a") as file:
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
                _write_cfradial(partial, radar, history)
        except RuntimeError as error:  # As netCDF4 reports a full disk.
            raise OSError(str(error)) from error
