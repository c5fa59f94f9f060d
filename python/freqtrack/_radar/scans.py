"""Sweeps as files hold them, each with its own gates and fields, and one Py-ART radar of them."""

import os
from dataclasses import dataclass, field
from datetime import datetime, timezone
from typing import Any

import numpy as np

from .. import _extras
from .._arguments.samples import Floats
from ..io._files import FileProblem
from .from_pyart import FILL, own_ranges, spread_over, table_of
from .names import floats, word
from .table import PLATFORM, Table

_BY_RAY = ("nyquist_velocity", "prt_ratio", "prf_flag", *PLATFORM)
_DESCRIBING = ("units", "long_name", "standard_name", "comment")
_MOST_FINER = 16  # Times as many gates as the longest sweep has.
SAME_SITE = 0.01  # Degrees.


def load_pyart() -> Any:
    os.environ.setdefault("PYART_QUIET", "1")
    return _extras.load("pyart", "radar", "a radar file")


@dataclass
class Scan:
    azimuth: Floats
    elevation: Floats
    range: Floats
    time: Floats  # Of each ray, in seconds since 1970.
    site: tuple[float, float, float]  # Latitude, longitude and altitude.
    mode: str = "azimuth_surveillance"
    prt_mode: str = "fixed"
    settings: dict[str, Any] = field(
        default_factory=dict
    )  # Of `_BY_RAY`: one, or one for each ray.
    fields: dict[str, tuple[Floats, dict[str, Any]]] = field(default_factory=dict)

    @property
    def fixed_angle(self) -> float:
        return float(np.nanmedian(self.azimuth if self.mode == "rhi" else self.elevation))


def scans_in(table: Table, times: Floats) -> list[Scan]:
    scans = []
    site = [float(floats(table.setting(n)).flat[0]) for n in ("latitude", "longitude", "altitude")]
    for i, rays in enumerate(table.rays()):
        place = table.plain_sweep(next(iter(table.attributes)), i)
        ranges, where = floats(table.setting("range")), (site[0], site[1], site[2])
        scan = Scan(place.azimuth, place.elevation, ranges, times[rays], where)
        scan.mode = word(table.own("sweep_mode", i)) or scan.mode
        scan.prt_mode = word(table.own("prt_mode", i)) or scan.prt_mode
        scan.settings = {n: floats(own) for n in _BY_RAY if (own := table.own(n, i)) is not None}
        for name, attributes in table.attributes.items():
            described = {key: attributes[key] for key in _DESCRIBING if key in attributes}
            scan.fields[str(name)] = table.values(name, rays, None).astype("f4"), described
        scans.append(scan)
    return scans


def ray_times(radar: Any) -> Floats:
    """In seconds since 1970."""
    first = load_pyart().util.datetime_from_radar(radar)
    start = datetime.fromisoformat(first.isoformat()).replace(tzinfo=timezone.utc).timestamp()
    times = floats(radar.time["data"])
    return np.asarray(start + times - times[0])


def scans_of(radar: Any) -> list[Scan]:
    scans = scans_in(table_of(radar), ray_times(radar))
    for i, scan in enumerate(scans):
        if (ranges := own_ranges(radar, i)) is not None:
            scan.fields = {
                name: (spread_over(values, scan.range, ranges), described)
                for name, (values, described) in scan.fields.items()
            }
            scan.range = ranges
    return scans


def joined(scans: list[Scan]) -> list[Scan]:
    """Some services write a file for each sweep, and some one for each of its fields too."""
    kept: list[Scan] = []
    for scan in scans:
        if (
            np.abs(np.subtract(scan.site, scans[0].site)[:2]).max() > SAME_SITE
            and PLATFORM[0] not in scan.settings
        ):
            raise ValueError("the files are of different radars; join only those of one volume")
        for other in kept:
            same_rays = all(
                np.array_equal(getattr(scan, n), getattr(other, n))
                for n in ("azimuth", "elevation", "range", "time")
            )
            if same_rays and not scan.fields.keys() & other.fields.keys():
                other.fields |= scan.fields
                other.settings |= scan.settings
                other.prt_mode = other.prt_mode if scan.prt_mode == "fixed" else scan.prt_mode
                break
        else:
            kept.append(scan)
    return kept


def _common_ranges(scans: list[Scan]) -> Floats:
    """The longest sweep's, if the others begin with the same. Else the finest, over them all."""
    longest = max((scan.range for scan in scans), key=len)
    if all(np.allclose(scan.range, longest[: len(scan.range)], 0, 1) for scan in scans):
        return longest
    steps = [
        float(np.median(np.diff(scan.range))) if len(scan.range) > 1 else np.inf for scan in scans
    ]
    first = min(
        scan.range[0] - step / 2 for scan, step in zip(scans, steps, strict=True) if step < np.inf
    )
    count = (
        max(
            scan.range[-1] + step / 2
            for scan, step in zip(scans, steps, strict=True)
            if step < np.inf
        )
        - first
    ) / min(steps)
    if not 0 < count <= _MOST_FINER * len(longest):
        raise FileProblem("its sweeps' gates are too unlike for one volume; open it with xradar")
    return np.asarray(first + min(steps) * (0.5 + np.arange(np.ceil(count - 1e-6))))


def radar_of(scans: list[Scan], metadata: dict[str, Any]) -> Any:
    pyart = load_pyart()
    if not scans:
        raise FileProblem("it holds no sweep; give a polar volume or scan")

    def variable(name: str, data: Any, **more: Any) -> dict[str, Any]:
        return {**pyart.config.get_metadata(name), "data": data, **more}

    def by_ray(name: str) -> Floats:
        return np.concatenate([getattr(scan, name) for scan in scans])

    ranges, counts = _common_ranges(scans), np.array([len(scan.time) for scan in scans])
    ends = np.cumsum(counts, dtype="i4")
    starts = (ends - counts).astype("i4")
    fields: dict[str, dict[str, Any]] = {}
    for scan, first, end in zip(scans, starts, ends, strict=True):
        for name, (values, described) in scan.fields.items():
            if name not in fields:
                empty = np.full((ends[-1], len(ranges)), np.nan, "f4")
                fields[name] = {"data": empty, "_FillValue": FILL, **described}
            fields[name]["data"][first:end] = spread_over(values, scan.range, ranges)
    for own in fields.values():
        own["data"] = np.ma.masked_invalid(own["data"], copy=False)
    settings = {"prt_mode": variable("prt_mode", np.array([scan.prt_mode for scan in scans], "S"))}
    for name in {name for scan in scans for name in scan.settings}:
        parts = [np.resize(floats(scan.settings.get(name, 0)), len(scan.time)) for scan in scans]
        settings[name] = variable(name, np.concatenate(parts))
    start = int(np.nanmin(by_ray("time")))
    units = datetime.fromtimestamp(start, timezone.utc).strftime("seconds since %Y-%m-%dT%H:%M:%SZ")
    spacing = float(ranges[1] - ranges[0]) if len(ranges) > 1 else 0.0
    radar = pyart.core.Radar(
        variable("time", by_ray("time") - start, units=units),
        variable(
            "range",
            ranges.astype("f4"),
            meters_to_center_of_first_gate=ranges[0],
            meters_between_gates=spacing,
        ),
        fields,
        pyart.config.get_metadata("metadata") | metadata,
        {"rhi": "rhi", "vertical_pointing": "vpt"}.get(scans[0].mode, "ppi"),
        *(
            variable(name, np.array([value]))
            for name, value in zip(
                ("latitude", "longitude", "altitude"), scans[0].site, strict=True
            )
        ),
        variable("sweep_number", np.arange(len(scans), dtype="i4")),
        variable("sweep_mode", np.array([scan.mode for scan in scans], "S")),
        variable("fixed_angle", np.array([scan.fixed_angle for scan in scans], "f4")),
        variable("sweep_start_ray_index", starts),
        variable("sweep_end_ray_index", ends - 1),
        variable("azimuth", by_ray("azimuth").astype("f4")),
        variable("elevation", by_ray("elevation").astype("f4")),
        instrument_parameters=settings,
    )
    radar.ranges_by_sweep = {
        i: scan.range
        for i, scan in enumerate(scans)
        if len(scan.range) > len(ranges)
        or not np.allclose(scan.range, ranges[: len(scan.range)], 0, 1)
    }
    return radar
