"""The options that the calls share, checked and converted for the core."""

import re
from typing import Any, Literal, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._model import Interval
from .samples import Floats, Samples, as_real

Grid: TypeAlias = Interval | int | None
Refine: TypeAlias = Literal["newton", "gradient"] | None
Anchor: TypeAlias = Literal["auto", "previous", "first", "center", "edge"] | ArrayLike | None
Clutter: TypeAlias = int | Literal["auto", "tissue"] | None

ANCHOR_NAMES = tuple(n for n in _core.Anchor.__members__ if n not in ("default", "reference"))
MEASURED_ANCHOR = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(k?Hz|m/s)", re.IGNORECASE)
_MOST_THREADS = 1024
_MOST_GATES_PER_WAVELENGTH = 1e3


class _Default(str):
    """Tells an "auto" that was left as it is from one that was asked for by name."""


# The paper's model is tracked as in the paper under this "auto", and not under any other.
AUTO = cast('Literal["auto"]', _Default("auto"))


def _clutter(clutter: Clutter) -> int:
    if clutter is None:
        return _core.NO_CLUTTER
    if not isinstance(clutter, str):
        return _checks.whole("clutter", clutter, 0, _core.MAX_CLUTTER_DEGREE)
    _checks.choice("clutter", clutter, ("auto", "tissue", None), " or a polynomial's degree")
    if clutter == "tissue":
        return _core.TISSUE_CLUTTER
    return _core.DEFAULT_CLUTTER if isinstance(clutter, _Default) else _core.AUTO_CLUTTER


def _grid(grid: Grid) -> tuple[int, float, float]:
    if isinstance(grid, Interval):
        return grid.states, grid.low, grid.high
    if grid is None:
        return 0, 0, 0
    return _checks.whole("grid, the number of states,", grid, 2, _core.MAX_STATES), 0, 0


def _refine(refine: Refine) -> _core.Refine:
    _checks.choice("refine", refine, ("newton", "gradient", None))
    return _core.Refine.__members__[refine or "none"]


def _anchor(anchor: Anchor) -> tuple[_core.Anchor, float]:
    if anchor is None or isinstance(anchor, _Default):
        return _core.Anchor.default, 0
    if isinstance(anchor, str):
        _checks.choice("anchor", anchor, ANCHOR_NAMES, ", a number or an array")
        return _core.Anchor.__members__[anchor], 0
    if np.ndim(anchor) == 0:
        return _core.Anchor.first, _checks.number("anchor", anchor)
    return _core.Anchor.reference, 0


def in_cycles(anchor: Any, rate: float | None, scale: float | None) -> Any:
    """An anchor such as "1.2 kHz" or "-3 m/s" as a number; any other as it is."""
    match = MEASURED_ANCHOR.fullmatch(anchor.strip()) if isinstance(anchor, str) else None
    if not match:
        return anchor
    unit = match[2].lower()
    known = scale if unit == "m/s" else rate
    if known is None:
        needed = "the wavelength and " if unit == "m/s" else ""
        raise ValueError(f"anchor is {anchor!r}; give {needed}the sample rate or the PRF too")
    return float(match[1]) * (1e3 if unit == "khz" else 1) / known


def _gates_per_wavelength(value: float | None) -> float | None:
    most = _MOST_GATES_PER_WAVELENGTH
    return None if value is None else _checks.number("gates_per_wavelength", value, -most, most)


def thread_count(threads: int | None) -> int:
    return 0 if threads is None else _checks.whole("threads", threads, 1, _MOST_THREADS)


def is_previous(anchor: Anchor) -> bool:
    return isinstance(anchor, str) and anchor == "previous"


def make_options(
    *,
    clutter: Clutter = AUTO,
    grid: Grid = None,
    refine: Refine = "newton",
    anchor: Anchor = None,
    has_reference: bool = False,
    uncertainty: bool = False,
    wrap_lines: bool = False,
    threads: int | None = None,
    moments: bool = False,
    gates_per_wavelength: float | None = None,
    outline: bool = False,
) -> _core.Options:
    """`has_reference` stands for an array as anchor, where that array is not at hand yet."""
    return _core.Options(
        _clutter(clutter),
        _grid(grid),
        _refine(refine),
        *((_core.Anchor.reference, 0.0) if has_reference else _anchor(anchor)),
        _checks.flag("uncertainty", uncertainty),
        _checks.flag("wrap_lines", wrap_lines),
        thread_count(threads),
        _checks.flag("moments", moments),
        _gates_per_wavelength(gates_per_wavelength),
        _checks.flag("outline", outline),
    )


def as_frequencies(anchor: Anchor) -> Floats:
    """An array anchor, with NaN where it is masked."""
    return as_real("anchor", np.asanyarray(anchor), "frequencies in cycles per pulse")


def reference_of(anchor: Anchor, samples: Samples) -> Floats | None:
    """An array anchor in the core's layout, with a leading axis if there are components."""
    if _anchor(anchor)[0] != _core.Anchor.reference:
        return None
    filled = as_frequencies(anchor)
    if not samples.components:
        return samples.arrange("anchor", filled)
    own = filled.ndim > len(samples.shape) and len(filled) == samples.components
    each = filled if own else [filled] * samples.components
    return np.stack([samples.arrange("anchor", one) for one in each])
