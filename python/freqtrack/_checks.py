"""Checks of single arguments. Each returns the value in its plain Python type."""

import math
import numbers
from collections.abc import Sequence

import numpy as np


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r}; give a number")
    result = float(value)
    if not (math.isfinite(result) and low <= result <= high):
        bounds = f" from {low:g} to {high:g}" if math.isfinite(low) else ""
        raise ValueError(f"{name} is {result:g}; give a finite number{bounds}")
    return result


def positive(name: str, value: object) -> float:
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} is {result:g}; give a positive number")
    return result


def whole(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} is {value!r}; give a whole number from {low} to {high}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} is {value}; give a whole number from {low} to {high}")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (int, np.bool_)) or value not in (0, 1):
        raise TypeError(f"{name} is {value!r}; give True or False")
    return bool(value)


def choice(name: str, value: object, choices: Sequence[str | None], otherwise: str = "") -> int:
    """The index of the value among the choices."""
    if (value is None or isinstance(value, str)) and value in choices:
        return choices.index(value)
    listed = ", ".join(map(repr, choices))
    raise ValueError(f"{name} is {value!r}; give one of {listed}{otherwise}")
