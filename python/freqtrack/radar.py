"""Dealias a weather radar's velocities where they are: in a Py-ART or an xradar object."""

from typing import Any

from numpy.typing import ArrayLike

from ._radar.files import read
from ._radar.from_pyart import dealias_radar
from ._radar.from_xarray import dealias_xarray

__all__ = ["dealias", "dealias_fields", "read"]


def dealias(
    radar: Any,
    *,
    vel_field: str | None = None,
    nyquist_vel: ArrayLike | None = None,
    gatefilter: Any = None,
    reference: Any = None,
    uncertainty: bool = False,
    threads: int | None = None,
) -> Any:
    """Dealias all the sweeps of a radar together. The input is not changed.

    Any SNR, SQI and spectrum width that it has are used, and so is a dual-PRF scan's ratio.

    Parameters
    ----------
    radar : pyart.core.Radar, xarray.DataTree or xarray.Dataset
    vel_field : str, optional
        By default the field with a usual name, such as velocity, VRADH or VEL.
    nyquist_vel : float or array, optional
        In m/s: one, or one for each sweep or ray. By default the radar's own.
    gatefilter : pyart.filters.GateFilter, optional
        Gates that it excludes are masked. Noise needs no filter.
    reference : optional
        A rough wind: a field's name, or a sounding with `height`, `u_wind` and `v_wind`, such as
        Py-ART's ``HorizontalWindProfile``. With a Py-ART radar, also a field or an array.
    uncertainty : bool
        Add ``wrong_fold_probability`` to an xarray result. For Py-ART, use `dealias_fields`.
    threads : int, optional
        By default every core.

    Returns
    -------
    dict, DataTree or Dataset
        For Py-ART, a field for ``radar.add_field``. Otherwise a copy of the input, with
        ``corrected_velocity`` and ``velocity_is_noise`` in each sweep that has a velocity.
    """
    if hasattr(radar, "fields"):
        if uncertainty:
            raise ValueError("one field cannot hold the uncertainty too; call dealias_fields")
        given = radar, vel_field, nyquist_vel, gatefilter, reference
        return dealias_radar(*given, threads=threads)["corrected_velocity"]
    if not hasattr(radar, "data_vars"):
        raise TypeError(
            f"radar is a {type(radar).__name__}; give a Py-ART Radar, such as radar.read(path), "
            "or an xradar tree or sweep. freqtrack.dealias takes plain arrays"
        )
    if gatefilter:
        raise ValueError("a gatefilter goes with a Py-ART radar; mask the velocity with .where")
    options = {"uncertainty": uncertainty, "threads": threads}
    return dealias_xarray(radar, vel_field, nyquist_vel, reference, **options)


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
    given = radar, vel_field, nyquist_vel, gatefilter, reference
    return dealias_radar(*given, uncertainty=uncertainty, threads=threads)
