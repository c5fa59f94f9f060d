"""Recordings that come in runs, with lost samples between them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._files import FileProblem, damaged
from ._variables import Index, Variable

MOST_LOST_SHARE = 16  # Longer gaps part recordings, and would only fill memory.


def joined_runs(
    places: Sequence[int],
    lengths: Sequence[int],
    load_run: Callable[[int, int, int], NDArray[Any]],
    row: Variable,
    notes: list[str],
) -> Variable:
    """Time runs evenly along the first axis, and lost samples are NaN.

    `load_run(i, first, stop)` gives a part of the run that begins at sample `places[i]`. `row` has
    the type and the other axes.
    """
    starts = np.array(places, np.int64) - places[0]
    ends = starts + np.array(lengths, np.int64)
    count, present = int(ends[-1]), sum(lengths)
    if (starts[1:] < ends[:-1]).any() or min(lengths) < 0:
        raise damaged("its runs of samples overlap, or go back in time")
    if count - present > MOST_LOST_SHARE * present:
        raise FileProblem("its runs of samples are far apart in time; give each on its own")
    dtype = row.dtype
    if count > present:
        notes.append(f"{count - present} samples were lost, and are NaN")
        dtype = np.result_type(dtype, "f4")

    def load(index: Index) -> NDArray[Any]:
        first, stop, step = index[0].indices(count)
        values = np.full((stop - first, *row.shape[1:]), np.nan if count > present else 0, dtype)
        for i in range(np.searchsorted(ends, first, "right"), np.searchsorted(starts, stop)):
            low, high = max(first, starts[i]), min(stop, ends[i])
            values[low - first : high - first] = load_run(i, low - starts[i], high - starts[i])
        return values[(slice(None, None, step), *index[1:])]

    return Variable((count, *row.shape[1:]), dtype, load)
