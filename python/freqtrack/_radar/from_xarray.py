"""An xradar tree, a sweep or a flat volume as sweeps, and the same kind of object back."""

from typing import Any

import numpy as np

from .._arguments.samples import Floats
from .names import floats, no_velocity, velocity_name
from .nyquist import without_codes
from .sweeps import attributes_of, dealias_sweeps, joined_field, odim_name
from .table import Table, sweeps_of, warn_of


def table_of(data: Any, parents: list[Any]) -> Table:
    """A setting that the sweep lacks is looked for in `parents`."""
    fields = {n: v for n, v in data.data_vars.items() if v.ndim == 2 and "range" in v.dims}
    attributes = {n: {**data.encoding, **v.encoding, **v.attrs} for n, v in fields.items()}

    def values(name: Any, rays: slice, gates: int | None) -> Floats:
        return without_codes(
            floats(fields[name].transpose(..., "range")[rays, :gates].values), attributes[name]
        )

    def setting(name: str) -> Any:
        for place in (data, *parents):
            if name in place.variables and (
                place is data or place[name].size == 1 or name == "altitude"
            ):
                return place[name].values
        return None

    rays = next((len(v.transpose(..., "range")) for v in fields.values()), 0)
    starts = floats(data.get("sweep_start_ray_index", 0)).ravel()
    return Table(
        attributes,
        values,
        lambda _name, _rays: None,
        setting,
        [0, *map(int, starts[1:]), rays],
        has_codes=True,
    )


def tables_of(radar: Any) -> list[tuple[Any, Table]]:
    """Each node that has fields, with them."""
    nodes = list(radar.subtree) if hasattr(radar, "subtree") else [radar]
    datasets = [node.to_dataset() if hasattr(node, "subtree") else node for node in nodes]
    tables = [table_of(data, datasets[:1]) for data in datasets]
    return [pair for pair in zip(nodes, tables, strict=True) if pair[1].attributes]


def dealias_xarray(
    radar: Any,
    vel_field: str | None,
    nyquist: Any,
    reference: Any,
    name_of_result: str,
    **options: Any,
) -> Any:
    result = radar.copy()
    everything = tables_of(result)
    names = [velocity_name(table.attributes, vel_field) for _, table in everything]
    used = [i for i, name in enumerate(names) if name is not None]
    if not used:
        raise no_velocity((name for _, table in everything for name in table.attributes), vel_field)
    if not (
        reference is None or isinstance(reference, (str, list)) or hasattr(reference, "u_wind")
    ):
        raise TypeError("reference must be a variable's name or a sounding; assign an array first")
    given = dict.fromkeys(used, nyquist)
    if hasattr(radar, "subtree") and np.ndim(nyquist) == 1:
        # One for each sweep, or for each that has a velocity.
        for counted in (used, range(len(everything))):
            given |= zip(counted, nyquist, strict=True) if len(counted) == len(nyquist) else {}
    doubts: list[str] = []
    sweeps = {i: sweeps_of(everything[i][1], names[i], given[i], reference, doubts) for i in used}
    warn_of(doubts)
    results = iter(dealias_sweeps([sweep for own in sweeps.values() for sweep in own], **options))
    for i, own in sweeps.items():
        node, parts = everything[i][0], [next(results) for _ in own]
        source = node[names[i]].transpose(..., "range")
        for made in parts[0]:
            values = joined_field(made, parts, source.shape[1])
            attributes = attributes_of(made, source.attrs, own)
            variable = type(source)(values, source.coords, source.dims, attrs=attributes)
            is_velocity = made == "corrected_velocity"
            node[name_of_result if is_velocity else made] = variable
            if is_velocity and str(names[i]).startswith("VRAD") and odim_name(names[i]) not in node:
                node[odim_name(names[i])] = variable
    return result
