"""Which of an array's axes are pulses, gates and lines."""

import contextlib
import warnings
from typing import TypeAlias

import numpy as np

from .. import _core
from .._arguments.samples import as_complex
from .._cf import AXIS_NAMES
from .._scan.depth_axis import lines_look_like_depth
from .._tracking.gates import track_field
from ._variables import Variable

Roles: TypeAlias = dict[str, int]  # An axis for some of "pulse", "gate" and "line".


def with_hints(roles: Roles, hints: Roles) -> Roles:
    """A hint counts where both its role and its axis are still free."""
    return {role: axis for role, axis in hints.items() if axis not in roles.values()} | roles


def named_roles(dims: tuple[str, ...]) -> Roles:
    return {
        role: axis
        for role, names in AXIS_NAMES.items()
        for axis, dim in reversed([*enumerate(dims)])
        if dim.lower() in names
    }


def by_order(shape: tuple[int, ...], roles: Roles, count: int = 3) -> Roles:
    """From the innermost out. Axes of length one, as MATLAB buffers have, are taken last."""
    wanted = list(AXIS_NAMES)[: min(count, len(shape))]
    taken = {roles[role] for role in wanted if role in roles}
    free = sorted(set(range(len(shape))) - taken, key=lambda i: (shape[i] > 1, i))
    return {role: roles[role] if role in roles else free.pop() for role in wanted}


def order_of(ndim: int, roles: Roles) -> list[int]:
    """The axes as the tracker wants them: (..., lines, gates, pulses)."""
    inner = list(roles.values())[::-1]
    return [axis for axis in range(ndim) if axis not in inner] + inner


def _middle(iq: Variable, roles: Roles, most: tuple[int, ...]) -> np.ndarray:
    """In the tracker's order, with at most these sizes on its last axes, and without the others."""
    order = order_of(len(iq.shape), roles)
    limits = dict(zip(order[::-1], most[::-1], strict=False))
    sizes = [min(size, limits.get(axis, 1)) for axis, size in enumerate(iq.shape)]
    index = (slice((n - k) // 2, (n + k) // 2) for n, k in zip(iq.shape, sizes, strict=True))
    part = as_complex(iq.load(tuple(index))).transpose(order)
    return part.reshape((1,) * (len(most) - part.ndim) + part.shape[-len(most) :])


def _pulses_from_data(iq: Variable, known: Roles, notes: list[str]) -> Roles:
    usual = by_order(iq.shape, known)
    other = _core.likelier_pulse_axis(
        _core.Samples(_middle(iq, usual, (24, 64, 64, 32)), None, None)
    )
    axis = order_of(len(iq.shape), usual)[-1 - other]
    if not other or axis in known.values():
        return known
    notes.append(f"axis {axis} is taken as the pulses, since the echo keeps its power along it")
    found = known | {"pulse": axis}
    if axis == len(iq.shape) - 2 >= 2 and iq.shape[-1] < iq.shape[axis - 2]:
        # MATLAB's loops have their frames last.
        for role, before in (("gate", 1), ("gate", 2), ("line", 2), ("line", 1)):
            found = with_hints(found, {role: axis - before})
    return found


def _gates_from_data(iq: Variable, roles: Roles, notes: list[str]) -> Roles:
    # A shorter axis seldom wins, and then the tracker's own warning names it.
    surplus = iq.shape[roles["line"]] - iq.shape[roles["gate"]]
    if surplus < 0:
        return roles
    frame = _middle(iq, roles, (256, 256, 16))
    with warnings.catch_warnings(), contextlib.suppress(ValueError):
        warnings.simplefilter("ignore")
        # The walls give the fold, since the envelope's motion is what is in question.
        track = track_field(frame, anchor="edge", uncertainty=True)
        assert track.signal_probability is not None
        flow = np.where(track.signal_probability > 0.5, track.frequency, np.nan)
        if lines_look_like_depth(frame, flow, surplus)[1]:
            notes.append(f"axis {roles['line']} is taken as depth, since speckle moves along it")
            return roles | {"gate": roles["line"], "line": roles["gate"]}
    return roles


def from_data(iq: Variable, known: Roles, notes: list[str]) -> Roles:
    """All the roles. Those that are not known go by order, unless the samples plainly disagree."""
    if len(iq.shape) < 2 or not iq.size or iq.dtype.kind != "c":
        return by_order(iq.shape, known)
    found = known if "pulse" in known else _pulses_from_data(iq, known, notes)
    roles = by_order(iq.shape, found)
    is_open = "line" in roles and not known.keys() & {"gate", "line"}
    return _gates_from_data(iq, roles, notes) if is_open else roles
