"""Rays by gates with their settings, as Py-ART and xarray both hold them, cut into sweeps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments.samples import Floats
from .._result import warn
from . import nyquist as limits
from .names import QUALITIES, floats, sign_of, unit_of, usual_name
from .reference import earlier_wind, radial_wind
from .volume import Sweep

_DEALIASED = ("corrected_velocity_freqtrack", "corrected_velocity", "VRADDH", "VRADDV")
_MOST_DOUBT = 0.1
PLATFORM = ("eastward_velocity", "northward_velocity", "vertical_velocity")


@dataclass
class Table:
    attributes: Mapping[Any, Mapping[str, Any]]  # Of each field, with its packing if that is known.
    # Of one field on these rays, up to this gate, with NaN for none.
    values: Callable[[Any, slice, int | None], Floats]
    reach: Callable[[Any, slice], int | None]  # Beyond which those have none, if it is known.
    setting: Callable[[str], Any]  # By its CfRadial name; None if there is none.
    starts: list[int]  # Of the sweeps, and then the number of rays.
    has_codes: bool  # Its reader may have left codes for no data among the values.

    def rays(self) -> list[slice]:
        """Rays between two sweeps, while the antenna moves, go with the sweep before."""
        return [*map(slice, self.starts, self.starts[1:])]

    def own(self, name: str, sweep: int) -> Any:
        """A setting's part for one sweep, if it is given by ray or by sweep."""
        values = self.setting(name)
        count = len(values) if np.ndim(values) else 0
        if count == self.starts[-1] and not name.endswith("mode"):
            return values[self.rays()[sweep]]
        return values[sweep] if count == len(self.starts) - 1 else values

    def plain_sweep(self, name: Any, i: int) -> Sweep:
        """With no Nyquist velocity yet, and perhaps without the gates beyond its last echo."""
        rays, sign = self.rays()[i], sign_of(self.attributes[name])
        count = rays.stop - rays.start
        if missing := [n for n in ("azimuth", "elevation", "range") if self.setting(n) is None]:
            raise ValueError(
                f"the sweep has no {missing[0]}; open it with xradar, or use ft.dealias"
            )
        azimuth, elevation = (
            np.resize(floats(self.own(n, i)), count) for n in ("azimuth", "elevation")
        )
        gates = self.reach(name, rays)
        values, ranges = self.values(name, rays, gates), floats(self.setting("range"))[:gates]
        velocity = values if sign > 0 else -values
        return Sweep(velocity, np.full(count, np.nan), azimuth, elevation, ranges, sign=sign)

    def dealiased_sweeps(self) -> list[Sweep]:
        """Less what is in doubt, as a reference for the next volume. Empty if there are none."""
        name = next((name for name in _DEALIASED if name in self.attributes), None)
        sweeps = [self.plain_sweep(name, i) for i in range(len(self.rays()))] if name else []
        for sweep, rays in zip(sweeps, self.rays(), strict=False):
            for doubt in {"velocity_is_noise", "wrong_fold_probability"} & self.attributes.keys():
                doubtful = self.values(doubt, rays, len(sweep.range)) > _MOST_DOUBT
                sweep.velocity = np.where(doubtful, np.nan, sweep.velocity)
        return sweeps


def _nyquist_by_ray(table: Table, name: Any, given: Any) -> Floats:
    found = table.setting("nyquist_velocity") if given is None else given
    values, counts = floats(np.nan if found is None else found).ravel(), np.diff(table.starts)
    own = table.attributes[name]
    if (
        given is None
        and not (values > 0).any()
        and {"scale_factor", "add_offset", "dtype"} <= own.keys()
    ):
        values = floats(
            [limits.packed_nyquist(own["scale_factor"], own["add_offset"], own["dtype"])]
        )
    if len(values) not in (1, len(counts), table.starts[-1]):
        raise ValueError(
            f"there are {len(values)} Nyquist velocities; give one, or one for each of the "
            f"{len(counts)} sweeps or the {table.starts[-1]} rays"
        )
    by_sweep = len(values) == len(counts) != table.starts[-1]
    return np.repeat(values, counts) if by_sweep else np.resize(values, table.starts[-1])


def _settle_nyquist(table: Table, name: Any, i: int, sweep: Sweep, *, given: bool) -> str | None:
    """Returns what speaks against it, if anything does."""
    stated = float(np.nanmax(sweep.nyquist, initial=0))
    if stated <= 0:
        if np.isfinite(sweep.velocity).any():
            raise limits.no_nyquist(sweep.velocity)
        return None
    doubt = None
    if sweep.unit != 1 and limits.share_beyond(sweep.velocity, stated):
        sweep.to_metres()
        stated_in = table.attributes[name]["units"]
        doubt = f"{name} is in {stated_in}; the Nyquist velocity is taken as m/s, as is the result"
    ratio = table.own("prt_ratio", i)
    is_single = given or ratio is None or not (abs(floats(ratio) - 1) > 0.02).any()
    if table.has_codes and is_single:
        sweep.velocity = limits.without_stray_codes(sweep.velocity, stated)
    if not given:
        sweep.split_prfs(table.own("prt_mode", i), ratio, table.own("prf_flag", i))
    return doubt or (limits.contradiction(sweep.velocity, stated) if is_single else None)


def _reference_for(table: Table, name: Any, i: int, sweep: Sweep, reference: Any) -> Floats:
    if hasattr(reference, "u_wind"):
        altitude = table.setting("altitude")
        return radial_wind(
            sweep, reference, 0 if altitude is None else float(floats(altitude).flat[0])
        )
    if isinstance(reference, list) and all(isinstance(old, Sweep) for old in reference):
        return earlier_wind(sweep, reference)
    rays, gates = table.rays()[i], len(sweep.range)
    shape = table.starts[-1], len(table.setting("range"))
    if isinstance(reference, str):
        if reference not in table.attributes:
            raise ValueError(
                f"there is no {reference}; give as reference one of {list(table.attributes)}"
            )
        own, values = table.attributes[reference], table.values(reference, rays, gates)
    else:
        own = reference if isinstance(reference, dict) else {"data": reference}
        if np.shape(own["data"]) not in ((), shape):
            raise ValueError(
                f"reference has shape {np.shape(own['data'])}; give the radar's, {shape}"
            )
        values = floats(
            np.ma.asarray(own["data"])[rays, :gates] if np.ndim(own["data"]) else own["data"]
        )
    # One that does not say is like the velocity.
    like = table.attributes[name]
    scale = sign_of(own, sign_of(like)) * unit_of(own if "units" in own else like)
    return np.broadcast_to(scale * values, sweep.velocity.shape)


def _is_over_ground(name: Any, attributes: Mapping[str, Any]) -> bool:
    said = f"{name} {attributes.get('long_name')} {attributes.get('standard_name')}".lower()
    return name == "VG" or ("corr" in said and "uncorr" not in said) or "ground" in said


def sweeps_of(
    table: Table, name: Any, nyquist: Any, reference: Any, doubts: list[str]
) -> list[Sweep]:
    by_ray, sweeps = _nyquist_by_ray(table, name, nyquist), []
    qualities = {q: own for q in QUALITIES if (own := usual_name(q, table.attributes))}
    for i, rays in enumerate(table.rays()):
        sweep = table.plain_sweep(name, i)
        sweep.nyquist, sweep.unit = by_ray[rays], unit_of(table.attributes[name])
        if doubt := _settle_nyquist(table, name, i, sweep, given=nyquist is not None):
            doubts.append(doubt)
        sweep.gates = {q: table.values(own, rays, len(sweep.range)) for q, own in qualities.items()}
        if reference is not None:
            sweep.gates["reference"] = _reference_for(table, name, i, sweep, reference) / sweep.unit
        platform = [table.own(setting, i) for setting in PLATFORM]
        if any(part is not None for part in platform) and not _is_over_ground(
            name, table.attributes[name]
        ):
            parts = [
                np.resize(floats(0 if p is None else p), len(sweep.velocity)) for p in platform
            ]
            sweep.add_motion(np.nan_to_num(np.stack(parts, 1)))
        sweeps.append(sweep)
    return sweeps


def warn_of(doubts: list[str]) -> None:
    if doubts:
        warn(f"{doubts[0]}; if that is wrong, give nyquist_vel= or --nyquist in m/s")
