"""Dealias a weather radar's velocities where they are: in a Py-ART or an xradar object."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._radar import from_pyart, from_xarray
from ._radar.files import read
from ._radar.reference import read_sounding
from ._radar.scans import load_pyart

__all__ = ["dealias", "dealias_fields", "read"]

# Of Py-ART's dealias_region_based: those that tune its own method, and those of its gate filter.
_WITHOUT_MEANING = {
    "interval_splits", "interval_limits", "skip_between_rays", "skip_along_ray", "centered",
    "check_nyquist_uniform", "rays_wrap_around",
}  # fmt: skip
_OF_FILTER = {
    "ncp_field", "rhv_field", "refl_field", "min_ncp", "min_rhv", "min_refl", "max_refl",
}  # fmt: skip


def _settled(reference: Any) -> Any:
    """A sounding's file as a sounding, and an earlier volume as its sweeps."""
    if isinstance(reference, os.PathLike):
        return read_sounding(reference)
    if hasattr(reference, "fields"):
        tables = [from_pyart.table_of(reference)]
    elif hasattr(reference, "data_vars") and not hasattr(reference, "u_wind"):
        tables = [table for _, table in from_xarray.tables_of(reference)]
    else:
        return reference
    if not (sweeps := [sweep for table in tables for sweep in table.dealiased_sweeps()]):
        raise ValueError("the reference has no corrected_velocity or VRADDH; dealias it first")
    return sweeps


def dealias(
    radar: Any,
    ref_vel_field: str | None = None,
    *,
    vel_field: str | None = None,
    nyquist_vel: ArrayLike | None = None,
    gatefilter: Any = None,
    reference: Any = None,
    uncertainty: bool = False,
    threads: int | None = None,
    keep_original: bool = False,
    set_limits: bool = False,
    corr_vel_field: str | None = None,
    **others: Any,
) -> Any:
    """Dealias all the sweeps of a radar together. The input is not changed.

    Any SNR, SQI and spectrum width that it has are used, and so are a dual-PRF scan's ratio and a
    moving platform's velocity. It takes every keyword of Py-ART's ``dealias_region_based``.

    Parameters
    ----------
    radar : pyart.core.Radar, xarray.DataTree or xarray.Dataset
    ref_vel_field : str, optional
        Py-ART's name for a field as `reference`.
    vel_field : str, optional
        By default the field with a usual name, such as velocity, VRADH or VEL.
    nyquist_vel : float or array, optional
        In m/s: one, or one for each sweep or ray. By default the radar's own.
    gatefilter : pyart.filters.GateFilter, optional
        Gates that it excludes are masked. Noise needs no filter, so unlike Py-ART, None makes one
        only if a threshold such as ``min_ncp`` is given too.
    reference : optional
        A rough wind: a field's name; the volume before, once dealiased; a sounding with `height`,
        `u_wind` and `v_wind`, such as Py-ART's ``HorizontalWindProfile``; or the `pathlib.Path`
        of a sounding's file. With a Py-ART radar, also a field or an array.
    uncertainty : bool
        Add ``wrong_fold_probability`` to an xarray result. For Py-ART, use `dealias_fields`.
    threads : int, optional
        By default every core.
    keep_original, set_limits : bool
        For Py-ART: gates that the filter excludes keep their measured value; the field gets a
        ``valid_min`` and a ``valid_max``.
    corr_vel_field : str, optional
        For Py-ART, the field whose usual attributes the result takes. Otherwise its name.
    **others
        ``interval_splits``, ``interval_limits``, ``skip_between_rays``, ``skip_along_ray``,
        ``centered``, ``check_nyquist_uniform`` and ``rays_wrap_around`` have no effect: gaps, the
        fold and the wrapping follow from the geometry, and each ray has its own Nyquist velocity.

    Returns
    -------
    dict, DataTree or Dataset
        For Py-ART, a field for ``radar.add_field``. Otherwise a copy of the input, with
        ``corrected_velocity`` and ``velocity_is_noise`` in each sweep that has a velocity. If that
        has an ODIM name, the result is there as ``VRADDH`` too.
    """
    if unknown := others.keys() - _WITHOUT_MEANING - _OF_FILTER:
        raise TypeError(f"dealias has no keyword {min(unknown)}; see help(freqtrack.radar.dealias)")
    if ref_vel_field is not None and reference is not None:
        raise ValueError("ref_vel_field and reference both give a rough wind; give one")
    reference = _settled(reference if ref_vel_field is None else ref_vel_field)
    thresholds = {name: others[name] for name in others.keys() & _OF_FILTER}
    if hasattr(radar, "fields"):
        if uncertainty:
            raise ValueError("one field cannot hold the uncertainty too; call dealias_fields")
        if gatefilter is None and thresholds:
            gatefilter = load_pyart().filters.moment_based_gate_filter(radar, **thresholds)
        given = radar, vel_field, nyquist_vel, gatefilter, reference
        (field,) = from_pyart.dealias_radar(
            *given, only="corrected_velocity", threads=threads
        ).values()
        if keep_original and gatefilter:
            measured = radar.fields[from_pyart.find_velocity(radar, vel_field)]["data"]
            field["data"][gatefilter.gate_excluded] = measured[gatefilter.gate_excluded]
        if corr_vel_field not in (None, "corrected_velocity"):
            usual = load_pyart().config.get_metadata(corr_vel_field)
            field |= {name: usual[name] for name in usual.keys() & {"long_name", "standard_name"}}
        if set_limits:
            fastest = float(np.ceil(abs(field["data"]).filled(0).max(initial=0)))
            field |= {"valid_min": -fastest, "valid_max": fastest}
        return field
    if not hasattr(radar, "data_vars"):
        raise TypeError(
            f"radar is a {type(radar).__name__}; give a Py-ART Radar, such as radar.read(path), "
            "or an xradar tree or sweep. freqtrack.dealias takes plain arrays"
        )
    if gatefilter or thresholds:
        raise ValueError("a gatefilter goes with a Py-ART radar; mask the velocity with .where")
    options = {"uncertainty": uncertainty, "threads": threads}
    name = corr_vel_field or "corrected_velocity"
    return from_xarray.dealias_xarray(radar, vel_field, nyquist_vel, reference, name, **options)


def dealias_fields(
    radar: Any,
    *,
    vel_field: str | None = None,
    nyquist_vel: ArrayLike | None = None,
    gatefilter: Any = None,
    reference: Any = None,
    uncertainty: bool = False,
    threads: int | None = None,
) -> dict[str, dict[str, Any]]:
    """As `dealias` for a Py-ART radar, but with every field that it makes, by name.

    They are ``corrected_velocity``, ``velocity_is_noise`` and, with ``uncertainty=True``,
    ``wrong_fold_probability``.
    """
    if not hasattr(radar, "fields"):
        raise TypeError(f"radar is a {type(radar).__name__}; give a Py-ART Radar, or call dealias")
    given = radar, vel_field, nyquist_vel, gatefilter, _settled(reference)
    return from_pyart.dealias_radar(*given, uncertainty=uncertainty, threads=threads)
