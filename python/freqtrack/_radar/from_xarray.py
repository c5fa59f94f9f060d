"""An xradar tree or sweep as sweeps, and the same kind of object back."""

from typing import Any

import numpy as np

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


def _fields(data: Any) -> dict[Any, Any]:
    return {n: v.attrs for n, v in data.data_vars.items() if v.ndim == 2 and "range" in v.dims}


def _values(variable: Any, dims: tuple[Any, ...]) -> Any:
    """ODIM marks a gate without an echo by a code that xarray does not mask."""
    values = floats(variable.transpose(*dims).values)
    if (code := variable.attrs.get("_Undetect")) is None:
        return values
    step, offset = variable.encoding.get("scale_factor", 1), variable.encoding.get("add_offset", 0)
    return np.where(abs(values - (code * step + offset)) < 1e-3 * abs(step), np.nan, values)


def _sweep_of(data: Any, name: Any, nyquist: Any, reference: Any, altitude: float) -> Sweep:
    variable = data[name].transpose(..., "range")
    dims, rays, sign = variable.dims, len(variable), sign_of(variable.attrs)
    found = nyquist if nyquist is not None else data.get("nyquist_velocity")
    if found is None or (nyquist is None and not (floats(found) > 0).any()):
        raise no_nyquist()
    if missing := [n for n in ("azimuth", "elevation", "range") if n not in data.variables]:
        raise ValueError(f"the sweep has no {missing[0]}; open it with xradar, or use ft.dealias")
    if np.size(found) not in (1, rays):
        raise ValueError(
            f"there are {np.size(found)} Nyquist velocities; give 1, or {rays} for the rays"
        )
    own, azimuth, elevation = (
        np.resize(floats(v), rays) for v in (found, data.azimuth, data.elevation)
    )
    sweep = Sweep(sign * _values(variable, dims), own, azimuth, elevation, floats(data["range"]))
    sweep.gates = {
        q: _values(data[n], dims) for q in QUALITIES if (n := usual_name(q, _fields(data)))
    }
    if isinstance(reference, str):
        if reference not in data:
            raise ValueError(
                f"there is no {reference}; give as reference one of {list(_fields(data))}"
            )
        sweep.gates["reference"] = sign * _values(data[reference], dims)
    elif hasattr(reference, "u_wind"):
        sweep.gates["reference"] = sweep.radial_wind(reference, altitude)
    elif reference is not None:
        raise TypeError("reference must be a variable's name or a sounding; assign an array first")
    if nyquist is None:
        names = ("prt_mode", "prt_ratio", "prf_flag")
        sweep.split_prfs(*(data[n].values if n in data else None for n in names))
    return sweep


def dealias_xarray(
    radar: Any, vel_field: str | None, nyquist: Any, reference: Any, **options: Any
) -> Any:
    is_tree = hasattr(radar, "subtree")
    result = radar.copy()
    nodes = list(result.subtree) if is_tree else [result]
    datasets = [node.to_dataset() if is_tree else node for node in nodes]
    names = [velocity_name(_fields(data), vel_field) for data in datasets]
    used = [i for i, name in enumerate(names) if name is not None]
    if not used:
        raise no_velocity((name for data in datasets for name in _fields(data)), vel_field)
    altitude = next(
        (float(floats(d["altitude"]).flat[0]) for d in datasets if "altitude" in d.variables), 0
    )
    by_sweep = is_tree and np.ndim(nyquist) == 1 and len(nyquist) == len(used)
    sweeps = [
        _sweep_of(datasets[i], names[i], nyquist[k] if by_sweep else nyquist, reference, altitude)
        for k, i in enumerate(used)
    ]
    for i, arrays in zip(used, dealias_sweeps(sweeps, **options), strict=True):
        source = datasets[i][names[i]].transpose(..., "range")
        sign = sign_of(source.attrs)
        for name, values in arrays.items():
            signed = (sign if name == "corrected_velocity" else 1) * values.astype("f4")
            nodes[i][name] = type(source)(
                signed, source.coords, source.dims, attrs=attributes_of(name, sign)
            )
    return result
