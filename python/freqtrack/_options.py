"""The options that the calls share, checked and converted for the core."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._model import Interval
from ._samples import Floats, Samples, is_masked_array

Grid: TypeAlias = Interval | int | None
Refine: TypeAlias = Literal["newton", "gradient"] | None
Anchor: TypeAlias = Literal["first", "center", "edge"] | ArrayLike | None

# In the order of the core's enumerations.
REFINEMENTS = ("newton", "gradient", None)
ANCHOR_NAMES = (None, "first", "center", "edge")
_FIRST, _REFERENCE = 1, 4
_MOST_THREADS = 1024


def _grid(grid: Grid) -> tuple[int, float, float]:
    if isinstance(grid, Interval):
        return grid.states, grid.low, grid.high
    if grid is None:
        return 0, 0, 0
    return _checks.whole("grid, the number of states,", grid, 2, _core.MAX_STATES), 0, 0


def _anchor(anchor: Anchor) -> tuple[int, float]:
    if anchor is None or isinstance(anchor, str):
        return _checks.choice("anchor", anchor, ANCHOR_NAMES, ", a number or an array"), 0
    if np.ndim(anchor) == 0:
        return _FIRST, _checks.number("anchor", anchor)
    return _REFERENCE, 0


def make_options(
    *,
    clutter: int | None = None,
    grid: Grid = None,
    refine: Refine = "newton",
    anchor: Anchor = None,
    uncertainty: bool = False,
    wrap_lines: bool = False,
    threads: int | None = None,
) -> _core.Options:
    return _core.Options(
        -1 if clutter is None else _checks.whole("clutter", clutter, 0, _core.MAX_CLUTTER_DEGREE),
        _grid(grid),
        _checks.choice("refine", refine, REFINEMENTS),
        *_anchor(anchor),
        _checks.flag("uncertainty", uncertainty),
        _checks.flag("wrap_lines", wrap_lines),
        0 if threads is None else _checks.whole("threads", threads, 1, _MOST_THREADS),
    )


def reference_of(anchor: Anchor, samples: Samples) -> Floats | None:
    """An array anchor in the core's layout."""
    if _anchor(anchor)[0] != _REFERENCE:
        return None
    values = np.asanyarray(anchor)
    if values.dtype.kind not in "iuf":
        raise TypeError(f"anchor has type {values.dtype}; give frequencies in cycles per pulse")
    values = values.astype(float, copy=False)
    return samples.arrange(
        "anchor", np.ma.filled(values, np.nan) if is_masked_array(values) else values
    )
