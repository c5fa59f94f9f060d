"""ODIM_H5 of any version. Of an attribute that several levels have, the most local one holds."""

import re
from datetime import datetime, timezone
from typing import Any

import numpy as np

from .._arguments.samples import Floats
from ..io._files import FileProblem
from ..io._settings import LIGHT
from .names import floats, usual_name, word
from .nyquist import packed_nyquist
from .scans import Scan
from .volume import multiples_of

_LONGEST_IN_METRES = 0.2  # The wavelength is in cm, but some write metres. No radar's is 2 mm.


def numbered(group: Any, prefix: str) -> list[Any]:
    names = [name for name in group if re.fullmatch(rf"{prefix}\d+", name)]
    return [group[name] for name in sorted(names, key=lambda name: int(name[len(prefix) :]))]


def is_odim(file: Any) -> bool:
    return "what" in file and bool(numbered(file, "dataset"))


def attributes_at(group: Any, kind: str) -> dict[str, Any]:
    """`kind` is what, where or how."""
    above = attributes_at(group.parent, kind) if group.name != "/" else {}
    return above | (dict(group[kind].attrs) if kind in group else {})


def sweeps_in(file: Any) -> list[Any]:
    """Other datasets are products, such as images and profiles."""
    return [
        dataset
        for dataset in numbered(file, "dataset")
        if {"rscale", "range"} & attributes_at(dataset, "where").keys() and _moments(dataset)
    ]


def _moments(dataset: Any) -> dict[str, Any]:
    groups = [g for g in numbered(dataset, "data") + numbered(dataset, "quality") if "data" in g]
    # A quality field inherits no quantity.
    named = (
        g
        for g in groups
        if "/data" in g.name[1:] or "quantity" in getattr(g.get("what"), "attrs", ())
    )
    found = [
        (word(attributes_at(g, "what").get("quantity")), g) for g in named if g["data"].ndim == 2
    ]
    return {name: group for name, group in reversed(found) if name}


def _number(attributes: dict[str, Any], name: str, default: float = 0) -> float:
    try:
        return float(np.ravel(attributes.get(name, default))[0])
    except (ValueError, IndexError):
        return default


def _decoded(group: Any) -> Floats:
    what, stored = attributes_at(group, "what"), group["data"][()]
    values = stored * _number(what, "gain", 1) + _number(what, "offset")
    for code in ("nodata", "undetect"):
        values[
            stored
            == np.array(
                _number(what, code, np.nan), stored.dtype if stored.dtype.kind == "f" else float
            )
        ] = np.nan
    return np.asarray(values, "f4")


def _by_ray(attributes: dict[str, Any], start: str, stop: str, rays: int) -> Floats | None:
    """The middle between two lists of the rays' edges."""
    if any(np.size(attributes.get(name, ())) != rays for name in (start, stop)):
        return None
    first, last = floats(attributes[start]).ravel(), floats(attributes[stop]).ravel()
    return first + (last - first if start.endswith("T") else (last - first + 180) % 360 - 180) / 2


def _angles(where: dict[str, Any], how: dict[str, Any], rays: int) -> tuple[Floats, Floats]:
    azimuth = _by_ray(how, "startazA", "stopazA", rays)
    if azimuth is None and "az_angle" in where:
        azimuth = np.full(rays, _number(where, "az_angle"))
    if azimuth is None:
        first = _number(where, "startaz", _number(how, "astart"))
        span = (_number(where, "stopaz", first) - first) % 360 or 360
        azimuth = first + span * (np.arange(rays) + 0.5) / rays
    elevation = _by_ray(how, "startelA", "stopelA", rays)
    for listed in (how.get("elangles"), where.get("angles")):
        if elevation is None and listed is not None and np.size(listed) == rays:
            elevation = floats(listed).ravel()
    return azimuth % 360, np.full(
        rays, _number(where, "elangle")
    ) if elevation is None else elevation


def _ranges(file: Any, where: dict[str, Any], gates: int) -> Floats:
    if "rscale" not in where:
        return 1e3 * _number(where, "range") * (np.arange(gates) + 0.5) / gates
    stated = f"{word(file.attrs.get('Conventions'))} {word(file['what'].attrs.get('version'))}"
    version = re.search(r"(\d+)[._](\d+)", stated.replace("ODIM_H5", ""))
    in_metres = version and (int(version[1]), int(version[2])) >= (2, 4)
    start = _number(where, "rstart") * (1 if in_metres else 1e3)
    return floats(start + _number(where, "rscale") * (np.arange(gates) + 0.5))


def _times(what: dict[str, Any], where: dict[str, Any], how: dict[str, Any], rays: int) -> Floats:
    def moment(date: str, time: str) -> float | None:
        try:
            stamp = datetime.strptime(word(what.get(date)) + word(what.get(time)), "%Y%m%d%H%M%S")
        except ValueError:
            return None
        return stamp.replace(tzinfo=timezone.utc).timestamp()

    if (times := _by_ray(how, "startazT", "stopazT", rays)) is not None and (times > 0).all():
        return times
    start = moment("startdate", "starttime") or moment("date", "time") or 0
    return np.roll(
        np.linspace(start, moment("enddate", "endtime") or start, rays),
        int(_number(where, "a1gate")),
    )


def _add_prfs(scan: Scan, velocity: Any) -> None:
    how, what = attributes_at(velocity, "how"), attributes_at(velocity, "what")
    low, middle, high = (_number(how, f"{name}prf") for name in ("low", "mid", "high"))
    high = max(high, low) or _number(how, "prf")
    wavelength = _number(how, "wavelength")
    wavelength /= 1 if wavelength < _LONGEST_IN_METRES else 100
    if not wavelength and (frequency := _number(how, "frequency")) > 1e8:
        wavelength = LIGHT / frequency
    nyquist = wavelength * high / 4
    if high > low > 0:
        multiples = None if low < middle < high else multiples_of(high / low)
        scan.prt_mode = "dual" if multiples else "staggered"
        nyquist *= multiples[1] if multiples else 0
    packed = packed_nyquist(_number(what, "gain"), _number(what, "offset"), velocity["data"].dtype)
    scan.settings["nyquist_velocity"] = abs(_number(how, "NI")) or nyquist or packed or 0
    scan.settings["prt_ratio"] = high / low if high > low > 0 else 1


def read_odim(file: Any) -> tuple[list[Scan], dict[str, Any]]:
    if not (datasets := sweeps_in(file)):
        kind = word(file["what"].attrs.get("object"))
        raise FileProblem(
            f"it is an ODIM product ({kind}) with no sweeps; give a polar volume or scan"
        )
    site = attributes_at(file, "where")
    scans = []
    for dataset in datasets:
        moments = dict(reversed(_moments(dataset).items()))
        velocity = usual_name("velocity", moments)
        leading = moments[velocity] if velocity else next(iter(moments.values()))
        rays, gates = shape = leading["data"].shape
        what, where, how = (attributes_at(leading, kind) for kind in ("what", "where", "how"))
        scan = Scan(
            *_angles(where, how, rays),
            _ranges(file, where, gates),
            _times(what, where, how, rays),
            (_number(site, "lat"), _number(site, "lon"), _number(site, "height")),
            "rhi" if "az_angle" in where else "azimuth_surveillance",
        )
        scan.fields = {n: (_decoded(g), {}) for n, g in moments.items() if g["data"].shape == shape}
        if velocity:
            _add_prfs(scan, leading)
        scans.append(scan)
    what = attributes_at(file, "what")
    metadata = {name: word(what[name]) for name in ("source", "version") if name in what}
    return scans, metadata | {
        "original_container": "odim_h5",
        "odim_conventions": word(file.attrs.get("Conventions")),
    }
