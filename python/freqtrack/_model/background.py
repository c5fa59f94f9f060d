"""What a gate holds besides the echo and white noise."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from .. import _checks, _core


@dataclass(frozen=True, kw_only=True)
class Background:
    """The part of an echo's model that ``clutter="auto"`` learns. ``str`` gives it in words.

    Attributes
    ----------
    offset : complex
        The receiver's constant, which is subtracted from every sample.
    wall_filter : int or None
        The degree of the polynomial that an earlier wall filter removed.
    clutter_power : float
        Typical power of tissue or ground over the noise, linear; zero if there is none.
        Each gate's own is measured when it is tracked.
    clutter_frequency, clutter_motion : float
        Its typical frequency, and how far a gate's own may be from that, in cycles per pulse.
        No motion marks ground. Any marks tissue, which a field measures anew in each frame; with
        no power, a filter has removed it.
    clutter_width, clutter_skirt : float
        The standard deviation of its spectrum, and the share of its power that spreads wider.
    noise_colour : tuple of complex
        Reflection coefficients of the filter that noise and echo have passed; empty if white.
    noise_gain : tuple of float
        Noise power in dB over the echo's `noise_power`, at evenly spaced gates from 0 to
        `last_gate`; empty if it is even.
    """

    offset: complex = 0j
    wall_filter: int | None = None
    clutter_power: float = 0.0
    clutter_frequency: float = 0.0
    clutter_motion: float = 0.0
    clutter_width: float = 0.0
    clutter_skirt: float = 0.0
    noise_colour: tuple[complex, ...] = ()
    noise_gain: tuple[float, ...] = ()
    last_gate: float = 0.0

    def __post_init__(self) -> None:
        bounds = {
            "clutter_power": (0, math.inf),
            "clutter_frequency": (-0.25, 0.25),
            "clutter_motion": (0, 0.25),
            "clutter_width": (0, 0.25),
            "clutter_skirt": (0, 1),
            "last_gate": (0, math.inf),
        }
        values: dict[str, object] = {
            name: _checks.number(name, getattr(self, name), *limits)
            for name, limits in bounds.items()
        }
        values["offset"] = _complex("offset", self.offset, math.inf)
        values["noise_colour"] = tuple(_complex("noise_colour", k, 1) for k in self.noise_colour)
        values["noise_gain"] = tuple(_checks.number("noise_gain", g) for g in self.noise_gain)
        if self.wall_filter is not None:
            most = _core.MAX_CLUTTER_DEGREE
            values["wall_filter"] = _checks.whole("wall_filter", self.wall_filter, 0, most)
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __str__(self) -> str:
        parts = []
        if self.clutter_power:
            parts.append(
                f"clutter {10 * math.log10(self.clutter_power):.0f} dB over the noise, "
                f"at {round(self.clutter_frequency, 3) + 0.0:.3f} cycles per pulse"
            )
        elif self.clutter_motion:
            parts.append("tissue that a filter has removed")
        if self.offset:
            parts.append(f"a receiver's offset of {self.offset:.4g}")
        if self.wall_filter is not None:
            parts.append(f"an earlier wall filter of degree {self.wall_filter}")
        if self.noise_colour:
            parts.append("noise coloured by an earlier filter")
        if self.noise_gain:
            span = max(self.noise_gain) - min(self.noise_gain)
            way = "grows" if self.noise_gain[-1] > self.noise_gain[0] else "varies"
            parts.append(f"noise that {way} by {span:.0f} dB along the gates")
        return "; ".join(parts) or "white noise"


def _complex(name: str, value: object, below: float) -> complex:
    try:
        result = complex(value)  # type: ignore[call-overload]
    except (TypeError, ValueError):
        raise TypeError(f"{name} is {value!r}; give a complex number") from None
    if not (cmath.isfinite(result) and abs(result) < below):
        raise ValueError(f"{name} is {result}; give a finite number of modulus under {below:g}")
    return complex(result)
