"""The instrument's settings, found by name among a file's scalars."""

import re

import numpy as np

from ._variables import Variable

_NAMES = {
    "prf": ("prf", "pulserepetitionfrequency", "pulserate", "sweeprate"),
    "prt": ("prt", "pri", "pulserepetitiontime", "pulserepetitioninterval"),
    "center_frequency": (
        "fc",
        "f0",
        "centerfrequency",
        "centrefrequency",
        "centerfreq",
        "carrierfrequency",
    ),
    "sound_speed": ("c", "c0", "soundspeed", "speedofsound"),
    "wavelength": ("wavelength", "lambda"),
    "sample_rate": ("fs", "samplerate", "samplingrate", "samplingfrequency"),
    "gate_spacing": ("gatespacing", "rangespacing", "metersbetweengates", "dz", "dr"),
    "line_spacing": ("linespacing", "dx"),
}
_HERTZ = {"hz": 1, "s1": 1, "1s": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_METRES = {"m": 1, "meters": 1, "metres": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6}
_UNITS: dict[str, dict[str, float]] = {
    "prf": _HERTZ,
    "prt": {"s": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6},
    "center_frequency": _HERTZ,
    "sound_speed": {"ms": 1, "ms1": 1, "mps": 1},
    "wavelength": _METRES,
    "gate_spacing": _METRES,
    "line_spacing": _METRES,
    "sample_rate": _HERTZ,
}
_LEAST = {"center_frequency": 1e3, "sound_speed": 100}  # Below, the unit is not the SI one.
_MOST_REPEATS = 10_000  # CfRadial repeats a setting for each ray.


def _plain(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower().replace("\xb5", "u"))


def leaf(name: str) -> str:
    return _plain(re.split(r"[./@]", name)[-1])


def find_settings(variables: dict[str, Variable], notes: list[str]) -> dict[str, float]:
    """In SI units. A setting that is in doubt is left out, with a note."""
    settings = {}
    for setting, names in _NAMES.items():
        units = {"": 1.0, **_UNITS[setting]}
        spellings = {name + unit: unit for name in names for unit in units}
        values: dict[str, float] = {}
        for name, variable in variables.items():
            if leaf(name) not in spellings or variable.dtype.kind not in "iuf":
                continue
            if not 0 < variable.size <= _MOST_REPEATS:
                continue
            distinct = np.unique(variable.whole())
            scale = units.get(_plain(variable.units) or spellings[leaf(name)], np.nan)
            value = float(distinct[0]) * scale
            if len(distinct) == 1 and _LEAST.get(setting, 0) < value < np.inf:
                values[name] = value
            else:
                notes.append(f"{name} is not used: it is not one positive {setting} in known units")
        if len(set(values.values())) > 1:
            notes.append(f"{' and '.join(values)} disagree, so neither is used")
        elif values:
            settings[setting] = next(iter(values.values()))
    if prt := settings.pop("prt", None):
        settings.setdefault("prf", 1 / prt)
    return settings
