"""Searches along one line. Each takes f, f(0) and a first length, and gives (length, value)."""

import math
from collections.abc import Callable
from typing import TypeAlias

Function: TypeAlias = Callable[[float], float]
Point: TypeAlias = tuple[float, float]
Bracket: TypeAlias = tuple[Point, Point, Point]

_SHORTEST = 1e-7
_GOLDEN = (3 - math.sqrt(5)) / 2


def _expand(f: Function, left: Point, middle: Point) -> Bracket:
    """Doubles a length that lowers f until f rises again."""
    while (right := (2 * middle[0], f(2 * middle[0])))[1] < middle[1]:
        left, middle = middle, right
    return left, middle, right


def _bracket(f: Function, start: float, length: float) -> Bracket | None:
    """Three lengths whose middle one is lowest, or None if no length lowers f."""
    trial = (length, f(length))
    if trial[1] < start:
        return _expand(f, (0, start), trial)
    while trial[0] > _SHORTEST:
        right, trial = trial, (trial[0] / 2, f(trial[0] / 2))
        if trial[1] < start:
            return (0, start), trial, right
    return None


def _narrow(f: Function, bracket: Bracket, share: float) -> Bracket:
    """Probes the longer side of the bracket, at this share of it from the middle."""
    left, middle, right = bracket
    if abs(left[0] - middle[0]) > abs(right[0] - middle[0]):
        left, right = right, left
    length = middle[0] + share * (right[0] - middle[0])
    probe = (length, f(length))
    return (middle, probe, right) if probe[1] < middle[1] else (left, middle, probe)


def dichotomy(f: Function, start: float, length: float) -> Point:
    """Halves each side of a bracket, with no interpolation."""
    bracket = _bracket(f, start, length)
    if bracket is None:
        return 0, start
    return _narrow(f, _narrow(f, bracket, 0.5), 0.5)[1]


def quadratic(f: Function, start: float, length: float) -> Point:
    """The vertex of the parabola through a bracket."""
    bracket = _bracket(f, start, length)
    if bracket is None:
        return 0, start
    (a, fa), (b, fb), (c, fc) = bracket
    if math.isinf(fc):
        return b, fb
    falling, rising = (fb - fa) / (b - a), (fc - fb) / (c - b)
    vertex = (a + b) / 2 - falling * (c - a) / (2 * (rising - falling))
    return min((vertex, f(vertex)), (b, fb), key=lambda point: point[1])


def golden_section(f: Function, start: float, length: float) -> Point:
    """In either direction, since no gradient says which way is down."""
    ahead = (length, f(length))
    if ahead[1] < start:
        bracket = _expand(f, (0, start), ahead)
    elif (behind := (-length, f(-length)))[1] < start:
        bracket = _expand(f, (0, start), behind)
    else:
        bracket = behind, (0, start), ahead
    while abs(bracket[2][0] - bracket[0][0]) > length / 4:
        bracket = _narrow(f, bracket, _GOLDEN)
    return bracket[1]


LINE_SEARCHES = {"quadratic": quadratic, "dichotomy": dichotomy}
