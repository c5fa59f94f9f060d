"""Units as people write them. One that is not known is never taken for the SI one."""

import re
import unicodedata

_PREFIXES = {"": 1.0, "n": 1e-9, "u": 1e-6, "m": 1e-3, "c": 1e-2, "k": 1e3, "g": 1e9}
_WORDS = {
    "nano": "n",
    "micro": "u",
    "milli": "m",
    "centi": "c",
    "kilo": "k",
    "mega": "m",
    "giga": "g",
    r"met(?:er|re)s?": "m",
    r"seconds?|secs?": "s",
    "hertz": "hz",
    r"(?:samples?|pulses?|cycles?)": "1",
    r"\bper\b": "/",
}


def plain_letters(text: str) -> str:
    """Lower case, with both kinds of mu as u, and raised digits and signs as plain ones."""
    return unicodedata.normalize("NFKC", text).lower().replace("\u03bc", "u").replace("\u2212", "-")


def _scale_of(unit: str, base: str) -> float | None:
    return _PREFIXES.get(unit[:-1]) if unit.endswith(base) else None


def si_factor(units: str, quantity: str) -> float | None:
    """`quantity` is "time", "length", "frequency" or "speed"."""
    text = plain_letters(units).replace("_", " ").strip(" []()")
    for word, symbol in _WORDS.items():
        text = re.sub(word, symbol, text)
    text = re.sub(r"[ .*\xb7]*\b([num]?s)(?:\^|\*\*)?\(?-1\)?$", r"/\1", text).replace(" ", "")
    if quantity in ("time", "length"):
        return _scale_of(text, "s" if quantity == "time" else "m")
    if quantity == "frequency":
        # No instrument counts in millihertz, so "mhz" is MHz in any letter case.
        match = re.fullmatch(r"([kmg]?)(?:hz|sps|sa?/s|1/s)", text)
        if match:
            return 1e6 if match[1] == "m" else _PREFIXES[match[1]]
        period = _scale_of(text.partition("/")[2], "s") if re.match(r"1?/", text) else None
        return 1 / period if period else None
    above, _, below = {"mps": "m/s", "/ms": "m/s", "ms": "m/s"}.get(text, text).partition("/")
    length, time = _scale_of(above, "m"), _scale_of(below, "s")
    return length / time if length and time else None
