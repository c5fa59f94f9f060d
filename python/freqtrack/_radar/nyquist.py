"""What a sweep's values say of its Nyquist velocity, and which of them are only codes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments.samples import Floats

_MOST_RAYS = 90  # Of a sweep, for these checks.
_SIGMET_NO_DATA = -327.68
_NEXRAD_PACKINGS = ((0.5, -64.5), (1.0, -129.0))  # Its codes 0 and 1 are no velocities.
_MOST_CODES = 3


def _some_rays(velocity: Floats) -> Floats:
    return velocity[:: 1 + len(velocity) // _MOST_RAYS]


def folding_speed(velocity: Floats) -> float | None:
    """The speed at which the values plainly fold: they jump from it to its negative."""
    values = _some_rays(velocity)
    fastest = float(np.nanmax(abs(values), initial=0))
    jumps = np.concatenate([abs(np.diff(values, axis=axis)).ravel() for axis in (0, 1)])
    whole = np.count_nonzero(jumps > 1.7 * fastest)
    # Noise alone jumps by between 1.1 and 1.4 of that three times as often.
    partial = np.count_nonzero((jumps > 1.1 * fastest) & (jumps < 1.4 * fastest))
    return fastest if whole > 10 + partial else None


def share_beyond(velocity: Floats, nyquist: float) -> float:
    values = _some_rays(velocity)
    beyond = np.count_nonzero(abs(values) > 1.05 * nyquist + 0.3)
    return int(beyond) / max(int(np.isfinite(values).sum()), 1)


def contradiction(velocity: Floats, nyquist: float) -> str | None:
    if share_beyond(velocity, nyquist) > 0.01:
        return (
            f"the velocity reaches {np.nanmax(abs(velocity)):.3g} m/s, beyond the Nyquist velocity "
            f"of {nyquist:.3g}, so either that is wrong or the field is dealiased already"
        )
    if (folding := folding_speed(velocity)) and folding < 0.9 * nyquist - 0.3:
        return f"the velocity folds at {folding:.3g} m/s, but the Nyquist velocity is {nyquist:.3g}"
    return None


def no_nyquist(velocity: Floats) -> ValueError:
    folding = folding_speed(velocity)
    seen = f"; the values fold at about {folding:.3g}" if folding else ""
    return ValueError(
        "the radar gives no Nyquist velocity; give nyquist_vel= or --nyquist in m/s, "
        f"which is wavelength * PRF / 4{seen}"
    )


def packed_nyquist(step: float, offset: float, dtype: Any) -> float | None:
    """Radars pack a velocity's one byte over just the Nyquist interval. None for any other span."""
    is_centred = step > 0 and abs(offset + 128 * step) < 1.1 * step
    # These two steps are general ones, and NEXRAD's.
    if np.dtype(dtype) != np.uint8 or step in (0.5, 1.0) or not is_centred:
        return None
    # The interval begins at code 0 if that is a round speed, and else at code 1.
    return -offset if abs(offset - round(offset, 1)) < 1e-4 else -offset - step


def without_codes(values: Floats, packing: Mapping[str, Any]) -> Floats:
    """xarray masks one code for no data, but formats have more. `packing` has attributes too."""
    step, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
    codes = [_SIGMET_NO_DATA]
    if (undetect := packing.get("_Undetect")) is not None:
        codes.append(undetect * step + offset)
    if (step, offset) in _NEXRAD_PACKINGS:
        codes += [offset, offset + step]
    if packing.get("engine") == "rainbow" and "scale_factor" in packing:
        codes.append(offset)
    for code in codes:
        values = np.where(abs(values - code) < 1e-3 * abs(step), np.nan, values)
    return values


def without_stray_codes(velocity: Floats, nyquist: float) -> Floats:
    """A few distinct values far outside the interval are codes, whose packing has been lost."""
    outside = abs(velocity) > 1.05 * nyquist + 1
    is_few = len(np.unique(velocity[outside])) <= _MOST_CODES < np.count_nonzero(outside) / 10
    return np.where(outside, np.nan, velocity) if is_few else velocity
