"""What the command makes of a file and the options: its axes, its mask and its units."""

import dataclasses
import functools
from argparse import Namespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arguments.samples import Samples
from .._cf import AXIS_NAMES
from .._result import warn
from ..io._axes import by_order, from_data, order_of, with_hints
from ..io._files import reading
from ..io._reading import given_roles, mask_of, open_source
from ..io._results import default_dims, is_axis_name
from ..io._variables import Index
from .units import Units


class Job:
    """`order` lists the file's axes as the tracker wants them: (..., lines, gates, pulses)."""

    def __init__(self, arguments: Namespace, *, of_frames: bool = False) -> None:
        """`of_frames` says that what is asked for needs whole frames."""
        a = arguments
        self.path = a.input
        self._axes = {role: getattr(a, f"{role}_axis") for role in AXIS_NAMES}
        rates = {"sample_rate": a.sample_rate, "center_frequency": a.center_frequency}
        self.source = open_source(
            a.input,
            a.variable,
            a.dtype,
            a.shape,
            a.offset,
            a.decimal,
            a.conjugate,
            rates,
            self._axes,
        )
        shape = self.source.iq.shape
        is_signal = len(shape) == 1 or a.block or a.band or self.source.time_axis is not None
        is_scan = (of_frames or self.source.is_scan) and len(shape) > 2
        self.mode: str = a.mode or ("signal" if is_signal else "field" if is_scan else "lines")
        # Depths by samples are a signal too, whose blocks are tracked as a field.
        self.field = self.mode == "field"
        if self.field and (a.block or a.hop or len(shape) == 2):
            self.mode = "signal"
        self.components: int | None = getattr(a, "components", None)
        self.pulse_times = a.pulse_times
        self._check_options(a)
        self.roles = self._settle_roles(a)
        self.order = order_of(len(shape), self.roles)
        self.shape = tuple(shape[axis] for axis in self.order)
        if 0 in shape:
            raise ValueError(f"{a.input}: its array has shape {shape}, and so no samples")
        # A result keeps the file's order of axes, less that of the pulses.
        self.kept = self.order if self.mode == "signal" else sorted(self.order[:-1])
        self._valid = None if a.ignore_valid else self.source.valid
        self._check_valid()
        self.units = Units(self.source, a, signal=self.mode == "signal")
        self.positions = None
        if self.mode != "signal" and len(shape) > 2:
            self.positions = self.units.positions(*self.shape[-3:-1])

    def _check_options(self, a: Namespace) -> None:
        applies = {
            "line_axis": ("field",),
            "wrap_lines": ("field",),
            "gate_axis": ("lines", "field"),
            "gate_spacing": ("lines", "field"),
            "pulse_times": ("lines", "field"),
            "sector": ("field", "lines"),
            "steer": ("field", "lines"),
            "start_depth": ("field", "lines"),
            "block": ("signal",),
            "hop": ("signal",),
            "band": ("signal",),
        }
        for name, modes in applies.items():
            value = getattr(a, name, None)
            if value is not None and value is not False and self.mode not in modes:
                option = "--" + name.replace("_", "-")
                raise ValueError(f"{option} does not apply to {self.mode}; give --mode {modes[0]}")

    def _settle_roles(self, a: Namespace) -> dict[str, int]:
        """From the innermost out. Options come first, then the file, its samples and the order."""
        shape = self.source.iq.shape
        count = {"signal": 1, "lines": 2, "field": 3}[self.mode]
        if len(shape) < max(count, 2 * self.field):
            raise ValueError(
                f"{self.path}: shape {shape} has too few axes for --mode {a.mode or self.mode}; "
                "give another mode, or --shape"
            )
        roles = given_roles(len(shape), self._axes)
        if self.mode == "signal" and self.source.time_axis is not None:
            roles.setdefault("pulse", self.source.time_axis)
        roles = with_hints(roles, self.source.roles())
        if self.mode != "signal" and not self.pulse_times:
            with reading(self.source.files[0]):
                roles = from_data(self.source.iq, roles, self.source.notes)
        return by_order(shape, roles, count)

    def check_pulses(self) -> None:
        if self.mode == "signal":
            return
        gates, pulses = self.shape[-2:]
        if not 2 <= pulses <= _core.MAX_PULSES:
            raise ValueError(
                f"{self.path}: axis {self.order[-1]} has {pulses} pulses, not 2 to "
                f"{_core.MAX_PULSES}; give --pulse-axis, or --mode signal for a long recording"
            )
        if (
            pulses > max(gates, 32)
            and not self.source.iq.dims
            and self.order[-1] == len(self.order) - 1
        ):
            warn(f"{pulses} pulses and only {gates} gates is unusual; check --pulse-axis")

    def _check_valid(self) -> None:
        valid, iq = self._valid, self.source.iq
        if valid is None:
            return
        wanted = tuple(iq.shape[axis] for axis in sorted(self.kept))
        names = tuple(iq.dims[axis] for axis in sorted(self.kept)) if iq.dims else ()
        if names and valid.dims != names and sorted(valid.dims) == sorted(names):
            turn = [valid.dims.index(name) for name in names]
            turned = valid.whole().transpose(turn)
            self._valid = dataclasses.replace(valid, shape=turned.shape, load=turned.__getitem__)
        elif valid.shape != wanted:
            try:
                repeated = np.broadcast_to(valid.whole(), wanted)
            except ValueError:
                raise ValueError(
                    f"{self.path}: valid has shape {valid.shape}, and the gates {wanted}; "
                    "check --pulse-axis, or give --ignore-valid"
                ) from None
            self._valid = dataclasses.replace(valid, shape=wanted, load=repeated.__getitem__)

    def load(self, index: Index) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
        """A part of the I/Q and of the mask. Both, and the index, are in the tracker's order."""
        by_axis = dict(zip(self.order, index, strict=False))
        stored = [by_axis.get(axis, slice(None)) for axis in range(len(self.order))]
        axes = sorted(self.kept)
        with reading(self.source.files[0]):
            iq = self.source.iq.load(tuple(stored)).transpose(self.order)
            if self._valid is None:
                return iq, None
            valid = mask_of(self._valid.load(tuple(stored[axis] for axis in axes)))
        return iq, valid.transpose([axes.index(axis) for axis in self.order if axis in axes])

    def samples(self, index: Index) -> Samples:
        samples = Samples(
            *self.load(index), field=self.field, times=self.pulse_times, components=self.components
        )
        samples.pulse_options = [f"--pulse-axis {axis}" for axis in self.order[-2::-1]]
        samples.line_axis = self.order[-3] if len(self.order) > 2 else None
        return samples

    def frame(self, index: tuple[int, ...]) -> NDArray[Any]:
        iq, _ = self.load(tuple(slice(i, i + 1) for i in index))
        return iq.reshape(iq.shape[len(index) :])

    @functools.cached_property
    def whole(self) -> Samples:
        """Kept, so that the fit and the tracking read it and part its echoes only once."""
        return self.samples(())

    def to_file_order(self, values: NDArray[Any]) -> NDArray[Any]:
        lead = [0] if self.components else []
        return values.transpose(lead + [len(lead) + self.order.index(axis) for axis in self.kept])

    def result_dims(self, *, moments: bool) -> list[str]:
        names = self._dims(moments=moments)
        return ["component", *names] if self.components else names

    def _dims(self, *, moments: bool) -> list[str]:
        named = [self.source.iq.dims[axis] for axis in self.kept] if self.source.iq.dims else []
        if (
            self.mode != "signal"
            and len(set(named)) == len(self.kept)
            and all(is_axis_name(name, moments=moments) for name in named)
        ):
            return named
        usual = default_dims(len(self.kept), "time" if self.mode == "signal" else "gate")
        return [usual[self.order.index(axis)] for axis in self.kept]

    def coordinates(self, *, moments: bool) -> dict[str, tuple[str, NDArray[Any], dict[str, str]]]:
        """Those of the file that lie along the result's axes."""
        if not self.source.iq.dims:
            return {}
        names = zip(self.kept, self._dims(moments=moments), strict=True)
        dims = {self.source.iq.dims[axis]: name for axis, name in names if axis != self.order[-1]}
        with reading(self.source.files[0]):
            return {
                name: (
                    dims[variable.dims[0]],
                    variable.whole(),
                    {"units": variable.units, "calendar": variable.calendar},
                )
                for name, variable in self.source.coordinates.items()
                if variable.dims[0] in dims
            }

    def describe(self) -> list[str]:
        iq = self.source.iq
        nouns = {axis: f"{role}s" for role, axis in self.roles.items()}
        if self.mode == "signal":
            nouns = {self.order[-1]: "samples"}
        other = {"signal": "channels", "lines": "lines", "field": "frames"}[self.mode]
        if self.mode == "signal" and self.field:
            nouns[self.order[-2]] = "depths"
        axes = [f"axis {i}: {size} {nouns.get(i, other)}" for i, size in enumerate(iq.shape)]
        mask = ["valid     from the file"] if self._valid else []
        return [
            f"array     {self.source.name} {iq.shape}, {iq.dtype.name}",
            f"axes      {', '.join(axes)}",
            f"mode      {self.mode}" + ", as a field" * (self.field and self.mode == "signal"),
            *mask,
            *(f"note      {note}" for note in self.source.notes),
        ]
