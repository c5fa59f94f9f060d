"""A rough wind for a sweep: from a sounding, or from the volume before."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _extras
from .._arguments.samples import Floats
from ..io._files import FileProblem, PathLike, reading
from ..io._text_cells import content_lines, decimal_of, decode, parse_cell, split
from .names import floats, unit_of
from .volume import Sweep

_EFFECTIVE_EARTH_RADIUS = 8.49e6
_FARTHEST_RAY = np.radians(2)
_COLUMNS = {
    "height": "height hght alt altitude z geopotentialheight",
    "u": "u uwind uwnd eastwardwind",
    "v": "v vwind vwnd northwardwind",
    "direction": "direction drct dir deg wdir winddirection",
    "speed": "speed sped sknt spd wspd windspeed",
}
_WYOMING_WIDTH = 7  # Its columns are blank where a level has no value.


class Sounding(NamedTuple):
    """Heights are above the sea, in metres."""

    height: Floats
    u_wind: Floats
    v_wind: Floats


def _numbers(cells: list[str], decimal: str, line: int) -> list[float]:
    """A word is a missing value, but a spoilt number among sound ones is refused."""
    values = [parse_cell(cell, decimal) for cell in cells]
    spoilt = [value for value in values if isinstance(value, str) and re.search(r"\d", value)]
    if spoilt and sum(isinstance(value, float) for value in values) > len(values) / 2:
        raise FileProblem(f"line {line}: {spoilt[0]!r} is not a number; mend or remove it")
    return [value if isinstance(value, float) else np.nan for value in values]


def _role(heading: str) -> tuple[str | None, str]:
    """And the unit, as in "wind speed (m/s)", "speed_knots" or "SKNT"."""
    text = heading.strip().lower()
    for name, unit in (
        (text, ""),
        *re.findall(r"^(.+?) *[(\[](.+)[)\]]$", text),
        text.rpartition("_")[::2],
    ):
        plain = re.sub(r"[\W_]", "", name)
        for role, names in _COLUMNS.items():
            if plain in names.split():
                return role, "knots" if plain == "sknt" else unit
    return None, ""


def _text_columns(path: PathLike) -> dict[str, tuple[Floats, str]]:
    lines = list(content_lines(decode(Path(path).read_bytes())))
    for i, (_, line) in enumerate(lines):
        mark = next((mark for mark in ";\t|," if mark in line), " ")
        roles = [_role(heading) for heading in split(line.lstrip("#"), mark)]
        if "height" not in dict(roles) or len(dict(roles)) < 3:
            continue
        below = lines[i + 1 :]
        rows = [split(row, mark) for _, row in below]
        if mark == " " and "HGHT" in line:
            starts = range(0, _WYOMING_WIDTH * len(roles), _WYOMING_WIDTH)
            rows = [[row[at : at + _WYOMING_WIDTH] for at in starts] for _, row in below]
        decimal = decimal_of(below, mark)
        used = [column for column, (role, _) in enumerate(roles) if role]
        cells = {
            number: [row[column] for column in used]
            for (number, _), row in zip(below, rows, strict=True)
            if len(row) == len(roles)
        }
        table = np.array([_numbers(row, decimal, number) for number, row in cells.items()], ndmin=2)
        # Units may stand in a row of their own, under the names.
        first = next(iter(cells.values()), [])
        return {
            str(roles[column][0]): (values, roles[column][1] or unit.strip(" ()[]").lower())
            for column, values, unit in zip(used, table.T, first, strict=False)
        }
    return {}


def _netcdf_columns(path: PathLike) -> dict[str, tuple[Floats, str]]:
    with _extras.load("netCDF4", "radar", "a sounding in NetCDF").Dataset(path) as file:
        return {
            role: (floats(variable[:]), getattr(variable, "units", ""))
            for name, variable in file.variables.items()
            if variable.ndim == 1 and (role := _role(name)[0])
        }


def read_sounding(path: PathLike) -> Sounding:
    with reading(path):
        with open(path, "rb") as file:
            is_netcdf = file.read(4).startswith((b"CDF", b"\x89HDF"))
        found = _netcdf_columns(path) if is_netcdf else _text_columns(path)
        lengths = {"km": 1e3, "ft": 0.3048}
        columns = {
            role: np.where(values > -999, values, np.nan)
            * lengths.get(unit, unit_of({"units": unit}))
            for role, (values, unit) in found.items()
        }
        if {"height", "u", "v"} <= columns.keys():
            return Sounding(columns["height"], columns["u"], columns["v"])
        if {"height", "direction", "speed"} <= columns.keys():
            source, speed = np.radians(columns["direction"]), columns["speed"]
            return Sounding(columns["height"], -speed * np.sin(source), -speed * np.cos(source))
        raise FileProblem(
            "it is no sounding; name its columns height, and u and v or direction and speed"
        )


def radial_wind(sweep: Sweep, profile: Any, altitude: float) -> Floats:
    """Of anything that has the fields of a `Sounding`."""
    columns = np.array([floats(getattr(profile, name)) for name in Sounding._fields])
    columns = columns[:, np.isfinite(columns).all(0)]
    if not columns.size:
        raise ValueError("the sounding has no complete level; give another reference")
    heights, *winds = columns[:, columns[0].argsort()]
    to_east, to_north, up = sweep.directions().T[..., None]
    ground = sweep.range * np.hypot(to_east, to_north)
    height = altitude + sweep.range * up + ground**2 / (2 * _EFFECTIVE_EARTH_RADIUS)
    east, north = (np.interp(height, heights, wind, right=np.nan) for wind in winds)
    return np.asarray(east * to_east + north * to_north)


def nearest_gates(ranges: Floats, wanted: Floats) -> tuple[Any, Any]:
    """The index of each wanted range's gate, and whether it lies within that gate."""
    index = np.searchsorted((ranges[1:] + ranges[:-1]) / 2, wanted)
    half = np.diff(ranges).max(initial=0) / 2
    return index, abs(ranges[index] - wanted) <= 1.001 * half


def earlier_wind(sweep: Sweep, earlier: list[Sweep]) -> Floats:
    """Each gate's velocity on the nearest ray of those sweeps; NaN where none is near."""
    wind = np.full(sweep.velocity.shape, np.nan)
    closest = np.full(len(wind), np.cos(_FARTHEST_RAY))
    for old in (old for old in earlier if np.isfinite(old.velocity).any()):
        cosines = np.nan_to_num(sweep.directions() @ old.directions().T)
        rays = np.flatnonzero(cosines.max(1) > closest)
        gates, within = nearest_gates(old.range, sweep.range)
        wind[rays] = np.where(within, old.velocity[cosines[rays].argmax(1)][:, gates], np.nan)
        closest[rays] = cosines[rays].max(1)
    return wind
