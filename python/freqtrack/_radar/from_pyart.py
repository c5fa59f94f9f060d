"""A Py-ART radar as sweeps, and the result as Py-ART fields."""

import dataclasses
from typing import Any

import numpy as np

from .._arguments.samples import Floats
from .names import floats, no_velocity, velocity_name
from .nyquist import without_codes
from .reference import nearest_gates
from .sweeps import attributes_of, dealias_sweeps, joined_field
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

    def values(name: str, rays: slice, gates: int | None) -> Floats:
        found = floats(radar.fields[name]["data"][rays, :gates])
        own = packings[name]
        if len(own) == len(nodes) > 0:
            own = [own[starts.index(rays.start)]]
        for packing in own:
            found = without_codes(found, packing)
        return found

    def reach(name: str, rays: slice) -> int:
        empty = np.ma.getmaskarray(radar.fields[name]["data"][rays]).all(0)
        # Two gates give the spacing.
        return int(np.flatnonzero(~empty).max(initial=1)) + 1

    def setting(name: str) -> Any:
        found = (radar.instrument_parameters or {}).get(name) or getattr(radar, name, None)
        return found.get("data") if isinstance(found, dict) else None

    starts = [0, *np.asarray(radar.sweep_start_ray_index["data"]).tolist()[1:], radar.nrays]
    return Table(radar.fields, values, reach, setting, starts, has_codes=bool(nodes))


def own_ranges(radar: Any, sweep: int) -> Floats | None:
    """Those that a file gave the sweep, if `read` had to put it on finer gates."""
    return getattr(radar, "ranges_by_sweep", {}).get(sweep)


def _on_gates(sweep: Sweep, ranges: Floats | None) -> Sweep:
    if ranges is None:
        return sweep
    gates, within = nearest_gates(sweep.range, ranges)
    end = np.flatnonzero(within).max(initial=1) + 1
    gates, ranges = gates[:end], ranges[:end]
    others = {name: values[:, gates] for name, values in sweep.gates.items()}
    return dataclasses.replace(sweep, velocity=sweep.velocity[:, gates], range=ranges, gates=others)


def spread_over(values: Any, ranges: Floats, finer: Floats) -> Any:
    """Each of the finer gates takes the value of the gate in which it lies."""
    if len(ranges) == len(finer) and np.allclose(ranges, finer, 0, 1):
        return values
    gates, within = nearest_gates(ranges, finer)
    return np.where(within, values[:, gates], np.float32("nan"))


def dealias_radar(
    radar: Any,
    vel_field: str | None,
    nyquist: Any,
    gatefilter: Any,
    reference: Any,
    *,
    only: str | None = None,
    **options: Any,
) -> dict[str, dict[str, Any]]:
    """The new fields, or the one that is asked for."""
    name, table = find_velocity(radar, vel_field), table_of(radar)
    doubts: list[str] = []
    sweeps = sweeps_of(table, name, nyquist, reference, doubts)
    warn_of(doubts)
    if gatefilter:
        excluded = gatefilter.gate_excluded
        for sweep, rays in zip(sweeps, table.rays(), strict=True):
            sweep.gates["valid"] = ~excluded[rays, : len(sweep.range)]
    ranges = floats(table.setting("range"))
    sweeps = [_on_gates(sweep, own_ranges(radar, i)) for i, sweep in enumerate(sweeps)]
    parts = dealias_sweeps(sweeps, **options)
    for i, (part, sweep) in enumerate(zip(parts, sweeps, strict=True)):
        sweep.velocity, sweep.gates = np.empty(0), {}  # Their room goes to the fields.
        if own_ranges(radar, i) is not None:
            part |= {made: spread_over(own, sweep.range, ranges) for made, own in part.items()}
    fields = {}
    for made in [only] if only else parts[0]:
        values = joined_field(made, parts, len(ranges))
        data = np.ma.MaskedArray(values, np.isnan(values), fill_value=FILL)
        described = attributes_of(made, radar.fields[name], sweeps)
        place = {"coordinates": "elevation azimuth range", "_FillValue": FILL}
        fields[made] = {"data": data, **described, **place}
    return fields
