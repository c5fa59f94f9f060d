"""The paper's descents: four directions by two line searches, and one coordinate at a time."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Protocol, TypeAlias

import numpy as np

from .._arguments.samples import Floats
from .line_searches import LINE_SEARCHES, Function, golden_section

Step: TypeAlias = tuple[Floats, float]
# From the gradient, the last gradient and the last direction.
Direction: TypeAlias = Callable[[Floats, Floats, Floats], Floats]

_MOST_ITERATIONS = 500
_SMALL_GAIN = 1e-4  # Nats, over two iterations.
_FIRST_LENGTH = 0.5


class Differentiable(Protocol):
    def value(self, point: Floats) -> float: ...
    def gradient(self, point: Floats) -> Floats: ...


def _unit(vector: Floats) -> Floats:
    return vector / (np.linalg.norm(vector) or 1.0)


def _steepest(gradient: Floats, _last_gradient: Floats, _last_direction: Floats) -> Floats:
    return -gradient


def _vignes(gradient: Floats, last_gradient: Floats, _last_direction: Floats) -> Floats:
    """Where the gradient has turned by over 60 degrees, the mean of the two follows the valley."""
    zigzag = _unit(gradient) @ _unit(last_gradient) < 0.5
    return -(gradient + last_gradient) / 2 if zigzag else -gradient


def _bisector(gradient: Floats, _last_gradient: Floats, last_direction: Floats) -> Floats:
    """Halfway in angle between the way down and the way just taken."""
    return _unit(-gradient) + _unit(last_direction)


def _polak_ribiere(gradient: Floats, last_gradient: Floats, last_direction: Floats) -> Floats:
    memory = gradient @ (gradient - last_gradient) / (last_gradient @ last_gradient)
    return -gradient + max(float(memory), 0.0) * last_direction


DIRECTIONS: dict[str, Direction] = {
    "gradient": _steepest,
    "vignes": _vignes,
    "bisector": _bisector,
    "polak-ribiere": _polak_ribiere,
}


def _along(objective: Differentiable, point: Floats, direction: Floats) -> Function:
    return lambda length: objective.value(point + length * direction)


def _follow_gradient(
    objective: Differentiable, step: Step, method: str, search: str
) -> Iterator[Step]:
    (point, value), length = step, _FIRST_LENGTH
    memory: tuple[Floats, Floats] | None = None
    while True:
        gradient = objective.gradient(point)
        direction = DIRECTIONS[method](gradient, *memory) if memory else -gradient
        # A corrected direction that is nearly level would stall the descent.
        if _unit(direction) @ _unit(gradient) > -0.1:
            direction = -gradient
        line = _along(objective, point, _unit(direction))
        moved, lower = LINE_SEARCHES[search](line, value, length)
        # After a step that gained nothing the next is the steepest, so a stop is a real one.
        memory = (gradient, direction) if value - lower > _SMALL_GAIN else None
        point, value, length = point + moved * _unit(direction), lower, moved or length
        yield point, value


def _cycle_coordinates(objective: Differentiable, step: Step) -> Iterator[Step]:
    point, value = step
    lengths = np.full(len(point), _FIRST_LENGTH)
    while True:
        for i, axis in enumerate(np.eye(len(point))):
            moved, value = golden_section(_along(objective, point, axis), value, lengths[i])
            point, lengths[i] = point + moved * axis, max(abs(moved), lengths[i] / 8, 1e-4)
        yield point, value


def descend(
    objective: Differentiable, start: Floats, method: str, search: str
) -> tuple[list[Step], bool]:
    """The points visited, with their values, and whether the stopping rule was met."""
    path = [(start, objective.value(start))]
    if len(start) == 0:
        return path, True
    if method == "coordinate":
        steps = _cycle_coordinates(objective, path[0])
    else:
        steps = _follow_gradient(objective, path[0], method, search)
    for step in islice(steps, _MOST_ITERATIONS):
        path.append(step)
        if len(path) > 2 and path[-3][1] - step[1] < _SMALL_GAIN:
            return path, True
    return path, False
