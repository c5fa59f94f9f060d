"""What `dealias` needs of a Py-ART radar or an xradar sweep, found under its usual names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
_EFFECTIVE_EARTH_RADIUS = 8.49e6
_LARGEST_MULTIPLE = 8


def floats(values: Any) -> Floats:
    return np.asarray(np.ma.filled(np.ma.asarray(values, float), np.nan))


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


def no_nyquist() -> ValueError:
    return ValueError(
        "the radar gives no Nyquist velocity; give nyquist_vel= or --nyquist in m/s, "
        "which is wavelength * PRF / 4"
    )


def sign_of(attributes: Mapping[str, Any]) -> int:
    return -1 if "toward" in str(attributes.get("standard_name")) else 1


@dataclass
class Sweep:
    """Positive is away from the radar. `gates` holds other arguments shaped like the velocity."""

    velocity: Floats
    nyquist: Floats
    azimuth: Floats
    elevation: Floats
    range: Floats
    gates: dict[str, NDArray[Any]] = field(default_factory=dict)

    def split_prfs(self, mode: Any, ratio: Any, flag: Any) -> None:
        """Give each ray its own Nyquist velocity, if the file gives one for both of two PRFs."""
        ratios = np.empty(0) if ratio is None else floats(ratio).ravel()
        ratios = ratios[ratios > 0]
        known = self.nyquist[self.nyquist > 0]
        if "dual" not in _text(mode) or not ratios.size or not known.size:
            return
        excess = max(ratios[0], 1 / ratios[0]) - 1
        if not 1 / _LARGEST_MULTIPLE < excess < 1.1 or np.ptp(known) > 0.02 * known[0]:
            return
        multiple, extended = round(1 / excess), known[0]
        if np.nanmax(abs(self.velocity), initial=0) > 1.1 * extended:
            extended *= multiple  # The file gave that of the higher PRF.
        # The core checks this against the data, so a guess will do.
        high = np.arange(len(self.nyquist)) % 2 == 1
        if flag is not None and np.ptp(np.nan_to_num(floats(flag))):
            high = floats(flag) > 0
        self.nyquist = extended / np.where(high, multiple, multiple + 1)

    def radial_wind(self, profile: Any, altitude: float) -> Floats:
        """Of a sounding that has `height` above the sea, `u_wind` and `v_wind`."""
        columns = np.array([floats(getattr(profile, n)) for n in ("height", "u_wind", "v_wind")])
        columns = columns[:, np.isfinite(columns).all(0)]
        if not columns.size:
            raise ValueError("the sounding has no complete level; give another reference")
        heights, *winds = columns[:, columns[0].argsort()]
        azimuth, elevation = np.radians([self.azimuth, self.elevation])[..., None]
        ground = self.range * np.cos(elevation)
        height = (
            altitude + self.range * np.sin(elevation) + ground**2 / (2 * _EFFECTIVE_EARTH_RADIUS)
        )
        east, north = (np.interp(height, heights, wind, right=np.nan) for wind in winds)
        return np.asarray((east * np.sin(azimuth) + north * np.cos(azimuth)) * np.cos(elevation))


def _text(value: Any) -> str:
    """NetCDF may hold a word as an array of characters."""
    parts: list[Any] = np.ma.compressed(np.ma.asarray("" if value is None else value)).tolist()
    return "".join(p.decode(errors="ignore") if isinstance(p, bytes) else str(p) for p in parts)
