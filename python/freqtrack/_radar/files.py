"""Radar files in: ODIM by our own reader, and the rest by Py-ART or xradar, whichever is right."""

import contextlib
import os
import struct
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import _extras
from ..io._files import FileProblem, PathLike, reading
from . import from_xarray, odim_reader
from .names import floats, usual_name
from .nyquist import packed_nyquist
from .scans import joined, load_pyart, radar_of, scans_in, scans_of
from .table import PLATFORM

_SIGNS_OF_DAMAGE = (EOFError, OSError, struct.error, zlib.error, MemoryError)
_FURUNO_SUFFIXES = {".scn", ".scnx", ".sppi", ".rhi", ".rhix"}
_GAMIC_RATIOS = (1, 3 / 2, 4 / 3, 5 / 4)  # By its "unfolding".


def load_h5py() -> Any:
    return _extras.load("h5py", "radar", "a radar file")


def load_netcdf() -> Any:
    return _extras.load("netCDF4", "radar", "a radar file")


def format_of(path: PathLike) -> str:
    """ "odim", "cfradial1" or "arm"; an engine of xradar; or "" for Py-ART to tell."""
    with open(path, "rb") as file:
        head = file.read(64)
    if head.lstrip().startswith(b"<volume"):
        return "rainbow"
    if _FURUNO_SUFFIXES & {suffix.lower() for suffix in Path(path).suffixes}:
        return "furuno"
    if load_h5py().is_hdf5(path):
        with load_h5py().File(path, "r") as file:
            if odim_reader.is_odim(file) or "scan0" in file:
                return "gamic" if "scan0" in file else "odim"
    elif not head.startswith(b"CDF"):
        return ""
    with load_netcdf().Dataset(path) as file:
        if "sweep_start_ray_index" in file.variables:
            return "cfradial1"
        if "sweep_group_name" in file.variables or "sweep_0" in file.groups:
            return "cfradial2"
        return "arm" if "base_time" in file.variables else ""


def _read_with_xradar(path: PathLike, engine: str) -> Any:
    xradar = _extras.load("xradar", "radar", "a radar file")
    scans = []
    with getattr(xradar.io, f"open_{engine}_datatree")(os.fspath(path)) as tree:
        for node, table in from_xarray.tables_of(tree):
            times = node["time"].values.astype("M8[us]").astype(float) / 1e6
            (scan,) = scans_in(table, np.resize(times, table.starts[-1]))
            own = table.attributes.get(usual_name("velocity", table.attributes), {})
            if (
                "scale_factor" in own
                and not (scan.settings.get("nyquist_velocity", np.zeros(1)) > 0).any()
            ):
                # These formats pack a velocity, of any width, over just the Nyquist interval.
                lowest = -(own["add_offset"] + own["scale_factor"])
                packed = packed_nyquist(own["scale_factor"], own["add_offset"], own["dtype"])
                scan.settings["nyquist_velocity"] = (
                    lowest if engine in ("gamic", "rainbow") else packed or 0
                )
            scans.append(scan)
    if engine == "gamic":
        with load_h5py().File(path, "r") as file:
            for scan, group in zip(scans, odim_reader.numbered(file, "scan"), strict=False):
                unfolding = int(np.ravel(group["how"].attrs.get("unfolding", 0))[0])
                if 0 < unfolding < len(_GAMIC_RATIOS):
                    scan.prt_mode, scan.settings["prt_ratio"] = "dual", _GAMIC_RATIOS[unfolding]
    return radar_of(scans, {"original_container": engine})


def _add_platform(radar: Any, path: PathLike) -> None:
    """Py-ART leaves a moving platform's velocity out."""
    with load_netcdf().Dataset(path) as file:
        found = {name: floats(file[name][:]) for name in PLATFORM if name in file.variables}
    if any(np.nan_to_num(values).any() for values in found.values()):
        settings = {name: {"data": values, "units": "m/s"} for name, values in found.items()}
        radar.instrument_parameters = (radar.instrument_parameters or {}) | settings


def _read_arm(path: PathLike) -> Any:
    aux_io = load_pyart().aux_io
    with contextlib.suppress(KeyError, AttributeError):
        return aux_io.read_kazr(os.fspath(path))
    return aux_io.read_mmcr(os.fspath(path))


def _read_one(path: PathLike) -> Any:
    kind = format_of(path)
    if kind == "odim":
        with load_h5py().File(path, "r") as file:
            return radar_of(*odim_reader.read_odim(file))
    if kind == "arm":
        return _read_arm(path)
    if kind not in ("", "cfradial1"):
        return _read_with_xradar(path, kind)
    radar = load_pyart().io.read(os.fspath(path))
    if kind:
        _add_platform(radar, path)
    return radar


def read(path: PathLike | Sequence[PathLike]) -> Any:
    """A Py-ART ``Radar`` from a file, or from a list of the files of one volume.

    It reads CfRadial, ODIM, NEXRAD Level II, Sigmet, GAMIC, Rainbow, ARM's profilers and whatever
    else Py-ART does. An ODIM file keeps all its fields under their own names. Sweeps whose gates
    differ are put on the finest ones, and are still dealiased on their own.
    """
    load_pyart()
    if not isinstance(path, (str, os.PathLike)):
        radars = [read(one) for one in path]
        if not radars:
            raise ValueError("the list of files is empty; give at least one")
        return radar_of(
            joined([scan for radar in radars for scan in scans_of(radar)]), radars[0].metadata
        )
    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Py-ART announces changes to its own modules.
        try:
            return _read_one(path)
        except (FileProblem, ImportError, *_SIGNS_OF_DAMAGE):
            raise
        except Exception as error:  # Its readers raise all manner of things at a form that is new.
            raise FileProblem(
                f"it is no radar file of a form that Py-ART or xradar reads ({error!r}); check "
                "that it is whole, convert it to CfRadial or ODIM, or for I/Q use freqtrack track"
            ) from error
