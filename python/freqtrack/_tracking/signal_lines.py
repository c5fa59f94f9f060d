"""A signal in long blocks: the core finds each channel's lines, and follows them."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from .. import _core
from .._arguments.options import Anchor, as_frequencies
from .._arguments.samples import Floats
from .._arguments.signal import Signal
from .._model import Echo, EchoChoice, Model, Prior, PriorChoice
from .._model.components import joined, parted
from .._model.record import from_core, kinds_to_fit, record_of_parts
from .._result import NO_VALID_GATE, Track, warn

# The command's progress bar. It is told a block's length, and the share of that pass that is done.
PROGRESS: ContextVar[Callable[[int, float], None] | None] = ContextVar("progress", default=None)


class Lines:
    """The channel with the clearest line decides the block, and gives the model."""

    def __init__(
        self,
        signal: Signal,
        block: int | None,
        hop: int | None,
        band: tuple[float, float] | None,
        components: int | None,
        options: _core.Options,
    ) -> None:
        self._signal, self._components, self._options = signal, components, options
        valid = signal.valid_samples(block, hop)
        self._channels = {}
        for index in np.ndindex(signal.values.shape[:-1]):
            row = signal.values[index]
            self._channels[index] = _core.Channel(
                row if row.strides[0] else row.copy(),
                None if valid is None else np.ascontiguousarray(valid[index]),
                block or 0,
                band,
                components or 1,
                options,
                PROGRESS.get(),
            )
        self._clearest = max(self._channels.values(), key=_core.Channel.snr, default=None)
        if self._clearest is None and (signal.is_real or band or (block or 0) > _core.MAX_PULSES):
            raise ValueError(f"x has shape {signal.values.shape}; give at least one channel")

    def suit_gates(self) -> bool:
        return self._clearest is None or self._clearest.suits_gates()

    def block(self, *, likeliest: bool) -> int:
        assert self._clearest is not None
        return (likeliest and self._clearest.likeliest_block()) or self._clearest.usual_block()

    def track(
        self,
        block: int,
        hop: int,
        echo: EchoChoice,
        prior: PriorChoice,
        anchor: Anchor,
        rate: float,
    ) -> Track:
        count = self._components or 1
        shape = (count, *self._signal.values.shape[:-1], (self._signal.size - block) // hop + 1)
        reference = _reference(anchor, shape)
        arrays: dict[str, Any] = {}
        models, found = [], []
        for k, choice in enumerate(parted(echo, prior, count) if count > 1 else [(echo, prior)]):
            asked = (*kinds_to_fit(*choice), record_of_parts(*choice))
            for index, channel in self._channels.items():
                known = None if reference is None else np.ascontiguousarray(reference[k][index])
                own, model, is_there = channel.track(k, block, hop, self._options, known, *asked)
                for name, values in own.items():
                    if name not in arrays:
                        arrays[name] = np.empty(shape)
                    arrays[name][k][index] = values
                if channel is self._clearest:
                    models.append(from_core(model))
                    found.append(is_there)
        self._warn(found, rate, any_valid=not np.isnan(arrays["frequency"]).all())
        fitted: Model = joined(models) if count > 1 else models[0]
        return Track(
            echo=echo if isinstance(echo, Echo) else fitted.echo,
            prior=prior if isinstance(prior, Prior) else fitted.prior,
            **{name: values if self._components else values[0] for name, values in arrays.items()},
        )

    def _warn(self, found: list[bool], rate: float, *, any_valid: bool) -> None:
        assert self._clearest is not None
        if not any_valid:
            warn(NO_VALID_GATE)
        elif not any(found):
            warn(
                "noise alone explains the data, so the track means nothing; "
                "check the band, and try without a block, or with a longer one"
            )
        elif not all(found):
            warn(f"only {sum(found)} of the {len(found)} components were found; ask for fewer")
        elif others := self._clearest.other_lines():
            listed = "; ".join(_line(*other, rate) for other in others)
            warn(
                f"another line could have been meant: {listed}. "
                "Pick a line with anchor= or band= (--anchor, --band), or follow several with "
                "components= (--components)"
            )


def _line(first: float, last: float, relative_power: float, rate: float) -> str:
    ends = dict.fromkeys(
        f"{end * rate:.4g}" if rate == 1 else f"{end * rate:.1f}" for end in (first, last)
    )
    decibels = 10 * np.log10(relative_power)
    unit = "cycles per sample" if rate == 1 else "Hz"
    strength = f"{abs(decibels):.0f} dB {'stronger' if decibels > 0 else 'weaker'}"
    return f"{' to '.join(ends)} {unit}, {strength}"


def _reference(anchor: Anchor, shape: tuple[int, ...]) -> Floats | None:
    if anchor is None or np.ndim(anchor) == 0:
        return None
    values = as_frequencies(anchor)
    if not np.isfinite(values).any():
        raise ValueError("anchor has no finite value; give at least one, or another anchor")
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(f"anchor has shape {values.shape}; give {shape[1:]}") from None
