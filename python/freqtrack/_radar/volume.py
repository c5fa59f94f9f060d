"""One sweep, as `dealias` takes it, whatever object or file it came from."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments.samples import Floats
from .names import floats, word

_LARGEST_MULTIPLE = 8
_RATIO_TOLERANCE = 0.015  # PRFs are often rounded to whole hertz, and their ratio to two digits.


def multiples_of(ratio: float) -> tuple[int, int] | None:
    """The whole numbers that two PRFs are in proportion to, the higher first; None if none are."""
    if not 0 < ratio < np.inf:
        return None
    ratio = max(ratio, 1 / ratio)
    for most in range(1, _LARGEST_MULTIPLE):
        near = Fraction(ratio).limit_denominator(most)
        if abs(near / ratio - 1) < _RATIO_TOLERANCE and 1 < near.numerator <= _LARGEST_MULTIPLE:
            return near.numerator, near.denominator
    return None


@dataclass
class Sweep:
    """Positive is away from the radar. `gates` holds arguments shaped like the velocity."""

    velocity: Floats
    nyquist: Floats
    azimuth: Floats
    elevation: Floats
    range: Floats
    gates: dict[str, NDArray[Any]] = field(default_factory=dict)
    sign: int = 1  # Of the field that it came from.
    unit: float = 1.0  # Of its velocities, in m/s.
    motion: Floats | float = 0.0  # Of the platform along each ray, which was added to the velocity.

    def to_metres(self) -> None:
        """For a field in another unit than its Nyquist velocity, which is then in m/s."""
        self.velocity = self.unit * self.velocity
        if "reference" in self.gates:
            self.gates["reference"] = self.unit * self.gates["reference"]
        self.unit = 1.0

    def directions(self) -> Floats:
        """East, north and up, shaped (rays, 3)."""
        azimuth, elevation = np.radians([self.azimuth, self.elevation])
        level = np.cos(elevation)
        return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)], 1)

    def split_prfs(self, mode: Any, ratio: Any, flag: Any) -> None:
        """Give each ray its own Nyquist velocity, if the file gives one for both of two PRFs."""
        ratios = np.empty(0) if ratio is None or "dual" not in word(mode) else floats(ratio).ravel()
        ratios = ratios[ratios > 0]
        known = self.nyquist[self.nyquist > 0]
        multiples = multiples_of(float(ratios[0])) if ratios.size else None
        if not multiples or not known.size or np.ptp(known) > 0.02 * known[0]:
            return
        (of_low, of_high), extended = multiples, known[0]
        if np.nanmax(abs(self.velocity), initial=0) > 1.1 * extended:
            extended *= of_high  # The file gave that of the higher PRF.
        # The core checks this against the data, so a guess will do.
        high = np.arange(len(self.nyquist)) % 2 == 1
        if np.size(flag) == len(high) and flag is not None and np.ptp(np.nan_to_num(floats(flag))):
            high = floats(flag) > 0
        self.nyquist = extended / np.where(high, of_high, of_low)

    def add_motion(self, platform: Floats) -> None:
        """Makes the velocity one over the ground. `platform` is as `directions`, in m/s."""
        self.motion = np.nan_to_num((platform * self.directions()).sum(1))[:, None]
        self.velocity = self.velocity + self.motion
