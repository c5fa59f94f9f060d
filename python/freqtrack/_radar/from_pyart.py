"""A Py-ART radar as sweeps, and the result as Py-ART fields."""

from typing import Any

import numpy as np

from .._arguments.samples import Floats
from .sweeps import attributes_of, dealias_sweeps
from .volume import (
    QUALITIES,
    Sweep,
    floats,
    no_nyquist,
    no_velocity,
    sign_of,
    usual_name,
    velocity_name,
)

_FILL = -9999.0


def find_velocity(radar: Any, asked: str | None) -> str:
    name = velocity_name(radar.fields, asked)
    if name is None:
        raise no_velocity(radar.fields, asked)
    return str(name)


def _parameter(radar: Any, name: str) -> Any:
    return (radar.instrument_parameters or {}).get(name, {}).get("data")


def _nyquist_by_ray(radar: Any, given: Any, counts: Any) -> Floats:
    found = _parameter(radar, "nyquist_velocity") if given is None else given
    if found is None or (given is None and not (floats(found) > 0).any()):
        raise no_nyquist()
    values = floats(found).ravel()
    if len(values) not in (1, len(counts), radar.nrays):
        raise ValueError(
            f"there are {len(values)} Nyquist velocities; give one, or one for each of the "
            f"{len(counts)} sweeps or the {radar.nrays} rays"
        )
    by_sweep = len(values) == len(counts) != radar.nrays
    return np.repeat(values, counts) if by_sweep else np.resize(values, radar.nrays)


def dealias_radar(
    radar: Any, vel_field: str | None, nyquist: Any, gatefilter: Any, reference: Any, **options: Any
) -> dict[str, dict[str, Any]]:
    source = radar.fields[find_velocity(radar, vel_field)]
    sign, shape = sign_of(source), (radar.nrays, radar.ngates)
    # Rays between two sweeps, while the antenna moves, go with the sweep before.
    ends = [0, *np.asarray(radar.sweep_start_ray_index["data"])[1:], radar.nrays]
    by_ray = _nyquist_by_ray(radar, nyquist, np.diff(ends))
    gates = {q: radar.fields[n]["data"] for q in QUALITIES if (n := usual_name(q, radar.fields))}
    if isinstance(reference, str):
        reference = radar.fields[find_velocity(radar, reference)]
    if reference is not None and not hasattr(reference, "u_wind"):
        values = floats(reference["data"] if isinstance(reference, dict) else reference)
        if values.shape not in ((), shape):
            raise ValueError(f"reference has shape {values.shape}; give the radar's, {shape}")
        gates["reference"] = np.broadcast_to(sign * values, shape)
    sweeps = []
    for i, rays in enumerate(map(slice, ends, ends[1:])):
        angles = (floats(angle["data"][rays]) for angle in (radar.azimuth, radar.elevation))
        velocity = sign * floats(source["data"][rays])
        sweep = Sweep(
            velocity, by_ray[rays], next(angles), next(angles), floats(radar.range["data"])
        )
        sweep.gates = {name: floats(values[rays]) for name, values in gates.items()}
        if gatefilter:
            sweep.gates["valid"] = ~gatefilter.gate_excluded[rays]
        if hasattr(reference, "u_wind"):
            sweep.gates["reference"] = sweep.radial_wind(
                reference, float(radar.altitude["data"][0])
            )
        if nyquist is None and (modes := _parameter(radar, "prt_mode")) is not None:
            ratio, flag = (_parameter(radar, name) for name in ("prt_ratio", "prf_flag"))
            own = (
                v[rays] if np.size(v) == radar.nrays and v is not None else v for v in (ratio, flag)
            )
            sweep.split_prfs(modes[min(i, len(modes) - 1)], *own)
        sweeps.append(sweep)
    parts = dealias_sweeps(sweeps, **options)
    fields = {}
    for name in parts[0]:
        factor = sign if name == "corrected_velocity" else 1
        data = np.ma.masked_invalid(factor * np.concatenate([p[name] for p in parts], dtype="f4"))
        data.fill_value = _FILL
        place = {"coordinates": "elevation azimuth range", "_FillValue": _FILL}
        fields[name] = {"data": data, **attributes_of(name, sign), **place}
    return fields
