"""Radar files, which Py-ART reads and writes."""

import os
import warnings
from typing import Any

import numpy as np

from .. import _extras
from ..io._files import FileProblem, PathLike, reading, replacing


def _pyart() -> Any:
    os.environ.setdefault("PYART_QUIET", "1")
    return _extras.load("pyart", "radar", "a radar file")


def _odim_settings(path: PathLike) -> list[dict[str, Any]] | None:
    """The "how" attributes of each sweep, which Py-ART leaves out. None if it is not ODIM."""
    h5py = _extras.load("h5py", "radar", "a radar file")
    if not h5py.is_hdf5(path):
        return None
    with h5py.File(path, "r") as file:
        if "what" not in file or "dataset1" not in file:
            return None
        names = sorted((n for n in file if n.startswith("dataset")), key=lambda n: int(n[7:]))
        groups = [(file.get("how"), file[name].get("how")) for name in names]
        return [
            {k: v for g in pair if g is not None for k, v in g.attrs.items()} for pair in groups
        ]


def _add_odim_settings(radar: Any, settings: list[dict[str, Any]]) -> None:
    def number(how: dict[str, Any], name: str) -> float:
        return float(np.ravel(how.get(name, 0))[0])

    nyquists, ratios = [], []
    for how in settings:
        high, low = number(how, "highprf"), number(how, "lowprf")
        ratios.append(high / low if high > low > 0 else 1)
        single = number(how, "wavelength") / 100 * high / 4
        nyquists.append(
            number(how, "NI") or (single / (ratios[-1] - 1) if ratios[-1] > 1 else single)
        )
    rays = radar.rays_per_sweep["data"]
    modes = np.array(["dual" if ratio > 1 else "fixed" for ratio in ratios], "S")
    radar.instrument_parameters = (radar.instrument_parameters or {}) | {
        "nyquist_velocity": {"data": np.repeat(nyquists, rays), "units": "meters_per_second"},
        "prt_ratio": {"data": np.repeat(np.array(ratios, float), rays), "units": "unitless"},
        "prt_mode": {"data": modes, "units": "unitless"},
    }


def read(path: PathLike) -> Any:
    """A Py-ART ``Radar`` from CfRadial, ODIM, NEXRAD Level II, Sigmet or whatever else it reads.

    An ODIM file keeps all its fields, under their own names, with its Nyquist velocity and PRFs.
    """
    pyart = _pyart()
    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Py-ART announces changes to its own modules.
        if (settings := _odim_settings(path)) is not None:
            radar = pyart.aux_io.read_odim_h5(os.fspath(path), file_field_names=True)
            _add_odim_settings(radar, settings)
            return radar
        try:
            return pyart.io.read(os.fspath(path))
        except (TypeError, KeyError) as error:
            raise FileProblem(
                f"Py-ART does not read it as a radar's file ({error}); convert it to CfRadial, "
                "or for I/Q use freqtrack track"
            ) from None


def write(path: PathLike, radar: Any) -> None:
    pyart = _pyart()
    with replacing(path) as partial, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            pyart.io.write_cfradial(os.fspath(partial), radar)
        except RuntimeError as error:  # As netCDF4 reports a full disk.
            raise OSError(str(error)) from error
