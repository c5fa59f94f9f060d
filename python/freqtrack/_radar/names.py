"""A radar's fields, found under their usual names, and what their attributes say."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._arguments.samples import Floats

# In order of preference, and in lower case.
_NAMES = {
    "velocity": "velocity vradh vrad vel vr v velocity_horizontal vel_h velh mean_doppler_velocity "
    "mean_doppler_velocity_copol radial_velocity doppler_velocity vradv velocity_vertical",
    "snr": "signal_to_noise_ratio snrh snr snrhc signal_to_noise_ratio_copolar_h "
    "signal_to_noise_ratio_copol",
    "sqi": "normalized_coherent_power sqih sqi ncp",
    "width": "spectrum_width wradh wrad width sw spectral_width spectral_width_copol",
}
QUALITIES = ("snr", "sqi", "width")
_METRES_A_SECOND = {
    **dict.fromkeys(("knots", "knot", "kt", "kts", "kn"), 1852 / 3600),
    **dict.fromkeys(("km/h", "kmh-1", "km/hr", "kph"), 1 / 3.6),
    **dict.fromkeys(("cm/s", "cms-1"), 0.01),
    "mph": 0.44704,
}


def floats(values: Any) -> Floats:
    return np.asarray(np.ma.filled(np.ma.asarray(values, float), np.nan))


def word(value: Any) -> str:
    """NetCDF may hold it as an array of characters, and older files in Latin-1."""
    parts: list[Any] = np.ma.compressed(np.ma.asarray("" if value is None else value)).tolist()
    return "".join(p.decode("latin-1") if isinstance(p, bytes) else str(p) for p in parts).strip(
        "\0 "
    )


def usual_name(role: str, names: Iterable[Any]) -> Any:
    by_case = {str(name).lower(): name for name in names}
    return next((by_case[name] for name in _NAMES[role].split() if name in by_case), None)


def velocity_name(attributes: Mapping[Any, Mapping[str, Any]], asked: str | None) -> Any:
    """`attributes` are those of each field. None if there is no such field."""
    if asked is not None:
        return asked if asked in attributes else None
    standard = (
        name
        for name, own in attributes.items()
        if str(own.get("standard_name")).startswith("radial_velocity_of_scatterers")
    )
    return usual_name("velocity", attributes) or next(standard, None)


def no_velocity(names: Iterable[Any], asked: str | None) -> ValueError:
    cause = "no field has a usual name for velocity" if asked is None else f"there is no {asked}"
    listed = ", ".join(sorted(map(str, set(names)))) or "none"
    return ValueError(f"{cause}; give vel_field= or --field, one of: {listed}")


def sign_of(attributes: Mapping[str, Any], otherwise: int = 1) -> int:
    """1 if motion away from the radar is positive."""
    name = str(attributes.get("standard_name"))
    return -1 if "toward" in name else 1 if "away" in name else otherwise


def unit_of(attributes: Mapping[str, Any]) -> float:
    """In m/s."""
    return _METRES_A_SECOND.get(word(attributes.get("units")).lower().replace(" ", ""), 1.0)
