"""The instrument's settings, found by name among a file's scalars."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ._packing import text_of
from ._units import plain_letters, si_factor
from ._variables import Variable, in_memory

_NAMES = {
    "prf": ("prf", "pulserepetitionfrequency", "pulserate", "sweeprate"),
    "prt": (
        "prt",
        "pri",
        "prp",
        "pulserepetitionperiod",
        "pulserepetitiontime",
        "pulserepetitioninterval",
    ),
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
    "frame_rate": ("framerate", "fps"),
}
_QUANTITIES = {
    "prf": "frequency",
    "prt": "time",
    "center_frequency": "frequency",
    "sound_speed": "speed",
    "wavelength": "length",
    "gate_spacing": "length",
    "line_spacing": "length",
    "sample_rate": "frequency",
    "frame_rate": "frequency",
}
_WITH_UNITS_ONLY = {"center_frequency": ("frequency",)}  # As in CfRadial; too common a name alone.
_AGREEMENT = 0.02  # Settings are often rounded to two or three digits.
_SPEEDS_OF_SOUND = (100, 1e4)
LIGHT = 299_792_458.0
_LEAST = {"center_frequency": 1e3, "sound_speed": 100}  # Below, the unit is not the SI one.
_MOST_REPEATS = 10_000  # CfRadial repeats a setting for each ray.


def usual_speed(center_frequency: float) -> float:
    """Of sound in tissue, or of light from 100 MHz on."""
    return LIGHT if center_frequency >= 1e8 else 1540.0


def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", plain_letters(text))


def leaf(name: str) -> str:
    return _plain(re.split(r"[./@]", name)[-1])


def units_in(attributes: Mapping[str, Any], prefix: str = "") -> str:
    names = [
        name for name in attributes if str(name).lower() in (f"{prefix}units", f"{prefix}unit")
    ]
    return text_of(attributes[names[0]]) if names else ""


def numeric_attributes(
    prefix: str, attributes: Mapping[str, Any]
) -> Iterator[tuple[str, Variable]]:
    for name, stored in attributes.items():
        if not (isinstance(name, str) and isinstance(stored, (int, float, np.generic, np.ndarray))):
            continue
        value = np.asarray(stored)
        if not name.startswith(("_", "MATLAB")) and value.size == 1 and value.dtype.kind in "iuf":
            units = units_in(attributes, f"{name.lower()}_")
            yield f"{prefix}@{name}", in_memory(value.reshape(()), units=units)


def _factor(name: str, variable: Variable, setting: str) -> float | None:
    """None if this variable is not the setting, and NaN if it is but its unit is unknown."""
    own, quantity = leaf(name), _QUANTITIES[setting]
    stated = (si_factor(variable.units, quantity) or np.nan) if variable.units.strip() else None
    if own in _NAMES[setting]:
        return stated or 1.0
    if own in _WITH_UNITS_ONLY.get(setting, ()):
        return stated if variable.size == 1 else None
    for known in _NAMES[setting]:
        in_name = own.startswith(known) and si_factor(own.removeprefix(known), quantity)
        # A lone letter and a unit are a word, as in "cm", unless something parts them.
        if in_name and (len(known) > 1 or re.search(rf"(^|[./@]){known}[\W_]", name.lower())):
            return stated or in_name
    return None


def _agree(one: float, other: float) -> bool:
    return abs(one / other - 1) < _AGREEMENT


def _drop_contradictions(settings: dict[str, float], notes: list[str]) -> None:
    prt = settings.pop("prt", None)
    if prt and not _agree(settings.setdefault("prf", 1 / prt), 1 / prt):
        notes.append("the PRF and the pulse interval disagree, so neither is used")
        del settings["prf"]
    if not {"wavelength", "center_frequency"} <= settings.keys():
        return
    speed = settings["wavelength"] * settings["center_frequency"]
    if "sound_speed" in settings:
        plausible = _agree(speed, settings["sound_speed"])
    else:
        plausible = _agree(speed, LIGHT) or _SPEEDS_OF_SOUND[0] < speed < _SPEEDS_OF_SOUND[1]
    if not plausible:
        notes.append(
            f"the wavelength, {settings.pop('wavelength'):g}, is not used: "
            "it disagrees with the centre frequency and the wave's speed"
        )


def find_settings(variables: dict[str, Variable], notes: list[str]) -> dict[str, float]:
    """In SI units. A setting that is in doubt is left out, with a note."""
    settings = {}
    numbers = {
        name: variable
        for name, variable in variables.items()
        if variable.dtype.kind in "iuf" and 0 < variable.size <= _MOST_REPEATS
    }
    for setting in _NAMES:
        values: dict[str, float] = {}
        for name, variable in numbers.items():
            if (factor := _factor(name, variable, setting)) is None:
                continue
            distinct = np.unique(variable.whole())
            value = float(distinct[0]) * factor
            if len(distinct) == 1 and _LEAST.get(setting, 0) < value < np.inf:
                values[name] = value
            else:
                notes.append(f"{name} is not used: it is not one positive {setting} in known units")
        if values and max(values.values()) > min(values.values()) * (1 + 1e-6):
            notes.append(f"{' and '.join(values)} disagree, so neither is used")
        elif values:
            settings[setting] = next(iter(values.values()))
    _drop_contradictions(settings, notes)
    return settings
