"""Whether a frame's gates are on the axis that was taken for them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arguments.samples import Floats

_PLAIN = 6  # Standard errors. Neighbouring gates are alike, so chance alone reaches 3 or 4.


def lines_look_like_depth(iq: NDArray[Any], flow: Floats, surplus: int) -> tuple[bool, bool]:
    """Whether they could be depth, and whether they are likelier to be than the gates.

    In depth, speckle moves as its phase says. In an oblique vessel it may do so across the lines
    too, and then depth is the longer axis, as it is in most scans. `flow` is NaN outside the flow,
    and `surplus` is how many more lines than gates the whole frame has.
    """
    gates, lines = _core.motion_with_phase(
        _core.Samples(iq, None, None), np.ascontiguousarray(flow)
    )
    possible = lines > _PLAIN
    if abs(gates) < _PLAIN:
        return possible, possible
    return possible, possible and (surplus > 0 or (surplus == 0 and gates < 0))
