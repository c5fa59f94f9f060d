"""A signal cut into short blocks, which are tracked as gates."""

import dataclasses
import math
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .. import _core
from .._arguments.samples import Samples
from .._arguments.signal import Signal
from .._fitting.fit import model_by_component, model_for
from .._model import Echo, EchoChoice, Model, Prior, PriorChoice, Spread
from .._model.record import stretched

USUAL_BLOCK = _core.USUAL_BLOCK


def _blocks(values: NDArray[Any], block: int, hop: int) -> NDArray[Any]:
    return sliding_window_view(values, block, -1)[..., ::hop, :]


def likeliest_gate(signal: Signal, components: int | None) -> int:
    rows = np.atleast_2d(signal.values)
    usable = signal.valid
    if usable is not None:
        usable = np.ascontiguousarray(np.broadcast_to(usable, rows.shape))
    block = _core.choose_block(_core.Samples(rows[..., None], usable, None))
    # The choice is for one echo. Several have to be resolved from each other as well.
    least = USUAL_BLOCK * components if components and components > 1 else 2
    return max(min(max(block, least), signal.size), 2)


class Gates:
    """A signal as gates, without a copy."""

    def __init__(
        self, signal: Signal, block: int, hop: int, *, field: bool, components: int | None
    ) -> None:
        self.overlap = block / hop
        usable: Any = signal.valid
        if usable is not None and not signal.valid_by_block:
            usable = _blocks(usable, block, hop).all(-1)
        gates = _blocks(signal.values, block, hop)
        self.samples = Samples(gates, usable, field=field, components=components)
        self.samples.pulse_options = []

    def model(
        self, echo: EchoChoice, prior: PriorChoice, options: _core.Options
    ) -> tuple[Model, bool]:
        """As `model_for`."""
        fit_one = partial(_model_between_overlaps, options=options, overlap=self.overlap)
        return model_by_component(self.samples, echo, prior, options, fit_one)


def _model_between_overlaps(
    samples: Samples, echo: EchoChoice, prior: PriorChoice, options: _core.Options, overlap: float
) -> tuple[Model, bool]:
    """Overlapping blocks share their noise, so the fit sees only blocks that do not overlap."""
    step = math.ceil(overlap)
    if step == 1:
        return model_for(samples, echo, prior, options)
    valid = None if samples.valid is None else samples.valid[..., ::step]
    apart = Samples(samples.iq[..., ::step, :], valid, field=samples.field)
    apart.pulse_options = []
    asked = stretched(prior, step) if isinstance(prior, Prior) else prior
    given = _with_gain_stretched(echo, 1 / step) if isinstance(echo, Echo) else echo
    found, converged = model_for(apart, given, asked, options)
    fitted = echo if isinstance(echo, Echo) else _with_gain_stretched(found.echo, step)
    if isinstance(fitted, Spread) and isinstance(echo, str):
        oversampling = min(fitted.oversampling * overlap, _core.MAX_PULSES)
        fitted = dataclasses.replace(fitted, oversampling=oversampling)
    own = prior
    if not isinstance(own, Prior):
        # Depths are as far apart, whichever blocks are taken.
        own = dataclasses.replace(stretched(found.prior, 1 / step), across=found.prior.across)
    return Model(fitted, own), converged


def _with_gain_stretched(echo: Echo, factor: float) -> Echo:
    """The same noise gain over `factor` times as many blocks."""
    if echo.background is None:
        return echo
    background = dataclasses.replace(echo.background, last_gate=echo.background.last_gate * factor)
    return dataclasses.replace(echo, background=background)
