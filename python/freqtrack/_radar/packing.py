"""A field as the small whole numbers that a file holds."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

CHUNK = 128, 256  # Rays and gates. A chunk without a value takes no room in a file.
_SAMPLE = 50_000
_MOST_CODES = 65_000
_SLACK = 4e-7  # Of the largest value: what single precision does to a ladder.


class Ladder(NamedTuple):
    """The values are ``lowest + step * code``, for codes from zero up to `top`."""

    lowest: float
    step: float
    top: int

    def codes(self, values: NDArray[Any]) -> NDArray[Any]:
        codes: NDArray[Any] = np.rint((values.astype(float) - self.lowest) / self.step)
        return codes

    @property
    def size(self) -> int:
        """In bytes, with two codes to spare for no value."""
        return 1 if self.top < 254 else 2


def own_ladder(values: NDArray[Any]) -> Ladder | None:
    """That on which a radar packed these values, which have no NaN. None if there is none."""
    if not values.size:
        return Ladder(0, 1, 0)
    lowest, span = float(values.min()), float(values.max()) - float(values.min())
    rungs = np.unique(values[:: 1 + values.size // _SAMPLE]).astype(float)
    if span == 0:
        return Ladder(lowest, 1, 0)
    step = np.diff(rungs).min(initial=span)
    if not span < _MOST_CODES * step:
        return None
    # One gap has the rounding of its two ends, and the whole sample that of only two as well.
    if steps := np.rint(np.diff(rungs) / step).sum():
        step = np.ptp(rungs) / steps
    top = round(span / step)
    ladder = Ladder(lowest, span / top, top)
    miss = abs(lowest + ladder.step * ladder.codes(values) - values).max()
    return ladder if miss <= _SLACK * (abs(lowest) + span) else None


def rounding_ladder(values: NDArray[Any], step: float) -> Ladder | None:
    """None if they span too many steps."""
    low, high = (float(end(initial=0)) / step for end in (values.min, values.max))
    top = int(np.ceil(high) - np.floor(low))
    return Ladder(step * np.floor(low), step, top) if top < _MOST_CODES else None


def filled_blocks(present: NDArray[np.bool_]) -> Iterator[tuple[slice, slice]]:
    """Rays and gates that cover all that is present."""
    for first in range(0, len(present), CHUNK[0]):
        rays = slice(first, min(first + CHUNK[0], len(present)))
        if (gates := np.flatnonzero(present[rays].any(0))).size:
            yield rays, slice(0, int(gates[-1]) + 1)


def chunk_of(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(max(min(pair), 1) for pair in zip(shape, CHUNK, strict=True))
