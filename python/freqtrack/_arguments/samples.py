"""From the caller's array, in any layout, to what the core reads; and back for results."""

import copy
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _core

Floats: TypeAlias = NDArray[np.float64]

_MOST_FITTED_GATES = 2**19


def as_complex(iq: ArrayLike, name: str = "iq") -> NDArray[Any]:
    """In native byte order, as complex64 or complex128. Such an array is not copied."""
    array = np.asarray(np.ma.getdata(iq) if is_masked_array(iq) else iq)
    if array.dtype.kind != "c":
        raise TypeError(
            f"{name} has type {array.dtype}, and must be complex: give I + 1j * Q. "
            "Real-valued RF goes through freqtrack.demodulate first"
        )
    return array.astype(np.complex64 if array.itemsize == 8 else np.complex128, copy=False)


def as_real(name: str, values: ArrayLike, wanted: str = "real numbers") -> Floats:
    """With NaN where it is masked."""
    array = np.asanyarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} has type {array.dtype}; give {wanted}")
    array = array.astype(float, copy=False)
    return np.asarray(np.ma.filled(array, np.nan) if is_masked_array(array) else array)


def is_masked_array(array: object) -> bool:
    # Asking numpy.ma itself would import it, which takes longer than tracking a line.
    return isinstance(array, np.ndarray) and hasattr(array, "mask")


def unmasked(array: Any) -> NDArray[np.bool_]:
    return ~np.ma.getmaskarray(array)


def with_nan_where_masked(samples: NDArray[Any], clear: NDArray[np.bool_]) -> NDArray[Any]:
    """A copy, in which the core knows a missing sample."""
    return np.where(clear, samples, samples.dtype.type(np.nan))


def as_mask(valid: ArrayLike) -> NDArray[np.bool_]:
    mask = np.asarray(np.ma.filled(valid, 0) if is_masked_array(valid) else valid)
    if mask.dtype != bool and (mask.dtype.kind not in "iuf" or not np.isin(mask, (0, 1)).all()):
        raise TypeError(f"valid has type {mask.dtype}; give True where a gate is to be used")
    return mask.astype(bool, copy=False)


def as_times(pulse_times: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.int64]:
    """For I/Q of this shape, (..., gates, pulses). Lines that are alike share one row."""
    times = np.asarray(pulse_times)
    if times.dtype.kind not in "iuf" or not (abs(times) < 1e15).all() or (times % 1).any():
        raise ValueError(
            "pulse_times must be whole numbers; divide them by a common unit, as in 0, 2, 5, 7 for "
            "intervals of 2 and 3"
        )
    wanted = (*shape[:-2], shape[-1])
    try:
        if times.shape[-1:] != shape[-1:]:
            raise ValueError
        every = np.broadcast_to(times, wanted)
    except ValueError:
        each = f", or {wanted} for each line's own" if len(wanted) > 1 else ""
        raise ValueError(
            f"pulse_times has shape {times.shape}; give {shape[-1:]}, one for each pulse{each}"
        ) from None
    whole = np.ascontiguousarray(times if times.ndim == 1 else every, np.int64)
    if (np.diff(whole) <= 0).any():
        raise ValueError("pulse_times do not rise from pulse to pulse; sort the pulses by time")
    return whole


def settle_axes(ndim: int, given: dict[str, int | None]) -> list[int]:
    """The axes, named from the innermost out. One not given is the last that is still free."""
    chosen = {
        name: _checks.whole(name, axis, -ndim, ndim - 1) % ndim
        for name, axis in given.items()
        if axis is not None
    }
    if len(set(chosen.values())) < len(chosen):
        raise ValueError(f"{' and '.join(chosen)} name one axis twice; give each its own")
    free = [axis for axis in range(ndim) if axis not in chosen.values()]
    return [chosen[name] if name in chosen else free.pop() for name in given]


def thinning(shape: Sequence[int], inner: int) -> tuple[slice, ...]:
    """The lines or frames from which a fit draws, as slices of the axes before the `inner` ones.

    It depends on the shape alone, so an array in chunks gets the model that it would in memory.
    """
    counts, steps = list(shape[:-inner]), [1] * (len(shape) - inner)
    unit = math.prod(shape[-inner:])
    while math.prod(counts) >= 8 and math.prod(counts) * unit > _MOST_FITTED_GATES:
        axis = counts.index(max(counts))
        counts[axis], steps[axis] = (counts[axis] + 1) // 2, 2 * steps[axis]
    return tuple(slice(None, None, step) for step in steps)


class Samples:
    """I/Q with its axes moved to (..., gates, pulses), without a copy."""

    def __init__(
        self,
        iq: ArrayLike,
        valid: ArrayLike | None = None,
        pulse_axis: int | None = None,
        gate_axis: int | None = None,
        line_axis: int | None = None,
        *,
        field: bool = False,
        times: ArrayLike | None = None,
        components: int | None = None,
    ) -> None:
        array = as_complex(iq)
        given = {"pulse_axis": pulse_axis, "gate_axis": gate_axis}
        if field:
            given["line_axis"] = line_axis
        if array.ndim < len(given):
            wanted = "(..., lines, gates, pulses)" if field else "(..., gates, pulses)"
            other = "track takes single lines" if field else "track_signal takes one recording"
            raise ValueError(f"iq has shape {array.shape}; give {wanted}. {other}")
        inner = settle_axes(array.ndim, given)[::-1]
        order = [axis for axis in range(array.ndim) if axis not in inner] + inner
        pulse_axis = inner[-1]
        self.field = field
        self.iq = array.transpose(order)
        self.shape = array.shape[:pulse_axis] + array.shape[pulse_axis + 1 :]
        self.size = math.prod(self.shape)
        self._order = [axis - (axis > pulse_axis) for axis in order[:-1]]
        # How the caller would make the gates, the lines or the frames the pulses.
        self.pulse_options = [f"pulse_axis={axis}" for axis in order[-2::-1]]
        self.line_axis = order[-3] if len(order) > 2 else None
        self._check_pulses()
        self.times = None if times is None else as_times(times, self.iq.shape)
        self.components = components
        if components is not None:
            self.components = _checks.whole("components", components, 1, _core.MAX_COMPONENTS)
        self._parts: list[Samples] = []

        self.valid = None if valid is None else self.arrange("valid", as_mask(valid))
        if is_masked_array(iq):
            clear = unmasked(iq)
            left = clear.any(pulse_axis)
            if (left != clear.all(pulse_axis)).any():
                self.iq = with_nan_where_masked(array, clear).transpose(order)
            left = self.arrange("the mask", left)
            self.valid = left if self.valid is None else self.valid & left
        lines = self.iq if self.iq.ndim > 2 else self.iq[None]
        self.core = _core.Samples(lines, self.valid, self.times)

    def _check_pulses(self) -> None:
        pulses = self.iq.shape[-1]
        if not 2 <= pulses <= _core.MAX_PULSES:
            raise ValueError(
                f"a gate needs from 2 to {_core.MAX_PULSES} pulses, and the pulse axis has "
                f"{pulses}; set pulse_axis, or give one long recording to track_signal"
            )

    def arrange(self, name: str, values: Any) -> NDArray[Any]:
        """One value a gate, from the caller's layout to the core's."""
        try:
            values = np.broadcast_to(values, self.shape)
        except ValueError:
            raise ValueError(
                f"{name} has shape {values.shape}; give {self.shape}, that of iq less its pulses"
            ) from None
        return np.ascontiguousarray(values.transpose(self._order))

    def restore(self, values: NDArray[Any], *trailing: int) -> NDArray[Any]:
        """The reverse of `arrange`, keeping any trailing axes."""
        values = values.reshape(*self.iq.shape[:-1], *trailing)
        back = sorted(range(len(self._order)), key=self._order.__getitem__)
        return values.transpose(*back, *range(len(back), values.ndim))

    def as_sequence(self) -> _core.Samples:
        """For the core, with lines that have no frames taken as a frame each."""
        if self.field or self.iq.ndim != 3:
            return self.core
        return _core.Samples(self.iq[:, None], self.valid, self.times)

    def without_components(self) -> "Samples":
        plain = copy.copy(self)
        plain.components, plain._parts = None, []
        return plain

    def parts(self, options: _core.Options) -> list["Samples"]:
        """One copy for each component, with the others taken out. They are made once."""
        if not self._parts and self.components:
            copies = _core.separate(self.core, self.components, options)
            for iq in copies.reshape(self.components, *self.iq.shape):
                part = self.without_components()
                part.iq, part.pulse_options = iq, []
                part.core = _core.Samples(iq if iq.ndim > 2 else iq[None], self.valid, self.times)
                self._parts.append(part)
        return self._parts

    def thinned(self) -> "Samples":
        kept = thinning(self.iq.shape[:-1], 2 if self.field else 1)
        if all(part.step == 1 for part in kept):
            return self
        valid = None if self.valid is None else self.valid[kept]
        times = self.times if self.times is None or self.times.ndim == 1 else self.times[kept]
        return Samples(self.iq[kept], valid, field=self.field, times=times)

    def cleaned(self) -> tuple[NDArray[np.complex128], NDArray[np.bool_]]:
        """A copy in double precision with invalid gates set to zero, and which gates are valid."""
        usable = np.isfinite(self.iq).all(-1) & self.iq.any(-1)
        if self.valid is not None:
            usable &= self.valid
        return np.where(usable[..., None], self.iq, 0).astype(np.complex128), usable
