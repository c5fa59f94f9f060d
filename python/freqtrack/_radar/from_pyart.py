"""A Py-ART radar as sweeps, and the result as Py-ART fields."""

import dataclasses
from typing import Any

import numpy as np

from .._arguments.samples import Floats
from .names import floats, no_velocity, velocity_name
from .nyquist import without_codes
from .reference import nearest_gates
from .sweeps import attributes_of, dealias_sweeps
from .table import Table, sweeps_of, warn_of
from .volume import Sweep

FILL = -9999.0


def find_velocity(radar: Any, asked: str | None) -> str:
    name = velocity_name(radar.fields, asked)
    if name is None:
        raise no_velocity(radar.fields, asked)
    return str(name)


def table_of(radar: Any) -> Table:
    """Py-ART's wrapper of an xradar tree hides each sweep's packing, which is found in the tree."""
    nodes = [radar.xradar[name] for name in getattr(radar, "sweep_group_names", ())]
    packings = {
        name: [
            {**node.encoding, **node[name].encoding, **node[name].attrs}
            for node in nodes
            if name in node
        ]
        for name in radar.fields
    }

    def values(name: str, rays: slice) -> Floats:
        found = floats(radar.fields[name]["data"][rays])
        own = packings[name]
        if len(own) == len(nodes) > 0:
            own = [own[starts.index(rays.start)]]
        for packing in own:
            found = without_codes(found, packing)
        return found

    def setting(name: str) -> Any:
        found = (radar.instrument_parameters or {}).get(name) or getattr(radar, name, None)
        return found.get("data") if isinstance(found, dict) else None

    starts = [0, *np.asarray(radar.sweep_start_ray_index["data"]).tolist()[1:], radar.nrays]
    return Table(radar.fields, values, setting, starts, has_codes=bool(nodes))


def own_ranges(radar: Any, sweep: int) -> Floats | None:
    """Those that a file gave the sweep, if `read` had to put it on finer gates."""
    return getattr(radar, "ranges_by_sweep", {}).get(sweep)


def _on_gates(sweep: Sweep, ranges: Floats | None) -> Sweep:
    if ranges is None:
        return sweep
    gates, _ = nearest_gates(sweep.range, ranges)
    others = {name: values[:, gates] for name, values in sweep.gates.items()}
    return dataclasses.replace(sweep, velocity=sweep.velocity[:, gates], range=ranges, gates=others)


def spread_over(values: Any, ranges: Floats, finer: Floats) -> Any:
    """Each of the finer gates takes the value of the gate in which it lies."""
    if len(ranges) == len(finer) and np.allclose(ranges, finer, 0, 1):
        return values
    gates, within = nearest_gates(ranges, finer)
    return np.where(within, values[:, gates], np.float32("nan"))


def dealias_radar(
    radar: Any, vel_field: str | None, nyquist: Any, gatefilter: Any, reference: Any, **options: Any
) -> dict[str, dict[str, Any]]:
    name, table = find_velocity(radar, vel_field), table_of(radar)
    doubts: list[str] = []
    sweeps = sweeps_of(table, name, nyquist, reference, doubts)
    warn_of(doubts)
    if gatefilter:
        excluded = gatefilter.gate_excluded
        for sweep, rays in zip(sweeps, table.rays(), strict=True):
            sweep.gates["valid"] = ~excluded[rays]
    ranges = sweeps[0].range
    sweeps = [_on_gates(sweep, own_ranges(radar, i)) for i, sweep in enumerate(sweeps)]
    parts = dealias_sweeps(sweeps, **options)
    fields = {}
    for made in parts[0]:
        rows = [
            spread_over(part[made], sweep.range, ranges)
            for part, sweep in zip(parts, sweeps, strict=True)
        ]
        data = np.ma.masked_invalid(np.concatenate(rows, dtype="f4"))
        data.fill_value = FILL
        described = attributes_of(made, radar.fields[name], sweeps)
        place = {"coordinates": "elevation azimuth range", "_FillValue": FILL}
        fields[made] = {"data": data, **described, **place}
    return fields
