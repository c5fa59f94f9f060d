"""ODIM_H5: the dealiased velocity is added to a copy of the input, or else to a new volume."""

from datetime import datetime, timezone
from typing import Any

import numpy as np

from .._arguments.samples import Floats
from . import packing
from .from_pyart import FILL
from .names import floats, sign_of, word
from .odim_reader import attributes_at, numbered, sweeps_in
from .scans import Scan

_QUANTITIES = {
    "reflectivity": "DBZH",
    "total_power": "TH",
    "velocity": "VRADH",
    "spectrum_width": "WRADH",
    "differential_reflectivity": "ZDR",
    "differential_phase": "PHIDP",
    "specific_differential_phase": "KDP",
    "cross_correlation_ratio": "RHOHV",
    "normalized_coherent_power": "SQIH",
    "signal_to_noise_ratio": "SNRH",
}


def _set(group: Any, kind: str, **values: Any) -> None:
    """ODIM's texts are of fixed length, and end in a null."""
    attributes = group.require_group(kind).attrs if kind else group.attrs
    for name, value in values.items():
        if isinstance(value, str):
            text = value.encode("latin-1", "replace")
            value = np.array(text, f"S{len(text) + 1}")
        attributes[name] = value


def _add_array(parent: Any, prefix: str, stored: Any, **what: Any) -> Any:
    taken = [int(group.name.rsplit(prefix, 1)[1]) for group in numbered(parent, prefix)]
    group = parent.create_group(f"{prefix}{max(taken, default=0) + 1}")
    layout = {"chunks": packing.chunk_of(stored.shape), "compression": 2, "shuffle": True}
    empty = stored.dtype.type(what["undetect"])
    data = group.create_dataset("data", stored.shape, stored.dtype, fillvalue=empty, **layout)
    for block in packing.filled_blocks(stored != empty):
        data[block] = stored[block]
    if stored.dtype == np.uint8:
        _set(data, "", CLASS="IMAGE", IMAGE_VERSION="1.2")
    _set(group, "what", **what)
    return group


def _packed(values: Floats, gain: float, offset: float, dtype: str) -> tuple[Any, dict[str, float]]:
    most = np.iinfo(dtype).max
    codes, present = np.zeros(values.shape, dtype), ~np.isnan(values)
    codes[present] = np.clip(np.rint((values[present].astype(float) - offset) / gain), 1, most - 1)
    return codes, {"gain": gain, "offset": offset, "nodata": float(most), "undetect": 0.0}


def _as_measured(values: Floats) -> tuple[Any, dict[str, float]]:
    """Packed as the radar had packed them, or else as floats."""
    if ladder := packing.own_ladder(values[~np.isnan(values)]):
        codes, what = _packed(values, ladder.step, ladder.lowest - ladder.step, f"u{ladder.size}")
        return codes, what | {"nodata": 0.0}  # Nothing says which of the two a gap was.
    what = {"gain": 1.0, "offset": 0.0, "nodata": FILL, "undetect": FILL}
    return np.nan_to_num(values, nan=FILL).astype("f4"), what


def _add_results(dataset: Any, scan: Scan, rays: Any, names: dict[str, str], quantity: str) -> None:
    """`names` are those of the new fields in the scan. The flags are the velocity's qualities."""
    gates = numbered(dataset, "data")[0]["data"].shape[1]
    values = {made: scan.fields[name][0][rays, :gates] for made, name in names.items()}
    velocity = values.pop("corrected_velocity") * sign_of(
        scan.fields[names["corrected_velocity"]][1]
    )
    if np.isnan(velocity).all():
        return
    while any(
        word(attributes_at(g, "what").get("quantity")) == quantity
        for g in numbered(dataset, "data")
    ):
        quantity += "_freqtrack"
    stored, what = _packed(velocity, 0.01, -327.68, "u2")
    group = _add_array(dataset, "data", stored, quantity=quantity, **what)
    _set(group, "how", dealiased="True", task="freqtrack.dealias")
    for made, own in values.items():
        stored, what = _packed(own, 0.004, -0.004, "u1")
        _set(_add_array(group, "quality", stored, **what), "how", task=f"freqtrack.{made}")


def _add_history(file: Any, line: str) -> None:
    earlier = word(attributes_at(file, "how").get("history"))
    _set(file, "how", history=f"{earlier}\n{line}".strip())


def add_to_copy(
    file: Any, scans: list[Scan], names: dict[str, str], quantity: str, history: str
) -> None:
    for dataset, scan in zip(sweeps_in(file), scans, strict=True):
        _add_results(dataset, scan, slice(None), names, quantity)
    _add_history(file, history)


def _stamp(seconds: float) -> tuple[str, str]:
    moment = datetime.fromtimestamp(seconds, timezone.utc)
    return f"{moment:%Y%m%d}", f"{moment:%H%M%S}"


def _add_sweep(dataset: Any, scan: Scan, rays: Any) -> None:
    steps = np.diff(scan.range)
    if (
        scan.mode == "rhi"
        or np.ptp(scan.elevation) > 5
        or not steps.size
        or np.ptp(steps) > 0.01 * steps[0]
    ):
        raise ValueError("only PPIs with evenly spaced gates are written as ODIM; write a .nc file")
    (start_date, start_time), (end_date, end_time) = (
        _stamp(np.nanmin(scan.time)),
        _stamp(np.nanmax(scan.time)),
    )
    _set(
        dataset,
        "what",
        product="SCAN",
        startdate=start_date,
        starttime=start_time,
        enddate=end_date,
        endtime=end_time,
    )
    _set(
        dataset,
        "where",
        elangle=scan.fixed_angle,
        nbins=len(scan.range),
        nrays=len(rays),
        rscale=steps.mean(),
        rstart=(scan.range[0] - steps.mean() / 2) / 1e3,
        a1gate=int(scan.time[rays].argmin()),
    )
    azimuth, time = scan.azimuth[rays] % 360, scan.time[rays]
    half = np.median(np.diff(azimuth)) / 2 if len(rays) > 1 else 0.5
    _set(
        dataset,
        "how",
        startazA=(azimuth - half) % 360,
        stopazA=(azimuth + half) % 360,
        startazT=time,
        stopazT=time,
        elangles=scan.elevation[rays],
    )
    if (nyquist := np.nanmax(floats(scan.settings.get("nyquist_velocity", 0)), initial=0)) > 0:
        _set(dataset, "how", NI=nyquist)


def write_new(
    file: Any, scans: list[Scan], names: dict[str, str], quantity: str, history: str, source: str
) -> None:
    """Version 2.3. The input's fields go under ODIM's names where it has any."""
    _set(file, "", Conventions="ODIM_H5/V2_3")
    date, time = _stamp(min(np.nanmin(scan.time) for scan in scans))
    source = source if ":" in source else f"CMT:{source or 'unknown'}"
    _set(file, "what", object="PVOL", version="H5rad 2.3", date=date, time=time, source=source)
    _set(file, "where", **dict(zip(("lat", "lon", "height"), scans[0].site, strict=True)))
    for number, scan in enumerate(scans, 1):
        dataset, rays = (
            file.create_group(f"dataset{number}"),
            np.argsort(scan.azimuth % 360, kind="stable"),
        )
        _add_sweep(dataset, scan, rays)
        for name, (values, described) in scan.fields.items():
            if name in names.values():
                continue
            own = _QUANTITIES.get(name, name)
            stored, codes = _as_measured(sign_of(described) * values[rays])
            _add_array(
                dataset, "data", stored, quantity=name if own in scan.fields else own, **codes
            )
        _add_results(dataset, scan, rays, names, quantity)
    _add_history(file, history)
