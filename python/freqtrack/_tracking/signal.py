"""`track_signal`: one long recording, cut into blocks that act as gates."""

import dataclasses
import math
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _core
from .._arguments.options import AUTO, Anchor, Clutter, Grid, Refine, in_cycles, make_options
from .._arguments.samples import (
    Samples,
    as_complex,
    as_mask,
    is_masked_array,
    unmasked,
    with_nan_where_masked,
)
from .._fitting.fit import model_by_component, model_for
from .._model import Echo, EchoChoice, Model, Prior, PriorChoice, Spread
from .._model.record import stretched
from .._result import Track, velocity_scale
from .gates import fit_and_track

DEFAULT_BLOCK = 8


def track_signal(
    x: ArrayLike,
    *,
    block: int | Literal["auto"] = DEFAULT_BLOCK,
    hop: int | None = None,
    sample_rate: float = 1.0,
    echo: EchoChoice = "spread",
    prior: PriorChoice = "auto",
    valid: ArrayLike | None = None,
    anchor: Anchor = AUTO,
    clutter: Clutter = AUTO,
    grid: Grid = None,
    refine: Refine = "newton",
    uncertainty: bool = False,
    moments: bool = False,
    components: int | None = None,
    field: bool = False,
    wavelength: float | None = None,
    one_way: bool = False,
    threads: int | None = None,
) -> Track:
    """Track the frequency along a long recording: Doppler audio, or a drifting carrier.

    Arguments not listed here are those of `track`, with a block for a gate.

    Parameters
    ----------
    x : array of complex, shape (..., samples)
        It is read in place. Samples past the last whole block are left out.
    block : int or "auto"
        Samples a block. The frequency should move by well under ``1 / block`` within one.
        "auto" takes the likeliest: long for a faint, steady carrier, and short for a quick swing.
    hop : int, optional
        Samples from one block to the next. By default `block`; less makes them overlap.
    sample_rate : float
        In Hz, for `Track.time` and `Track.hertz`.
    valid : array of bool, shape (..., samples) or (..., blocks), optional
        A block is used only if all its samples are.
    anchor
        Numbers are in cycles per sample; an array has one a block. Text such as "1200 Hz" or
        "-3.5 m/s" gives the first block's rough frequency or velocity.
    field : bool
        `x` is (..., depths, samples), and neighbouring depths support each other.
    wavelength, one_way
        As in `Track.velocity`, for an anchor in m/s.

    Returns
    -------
    Track
        `frequency` in cycles per sample and `hertz`, shaped (..., blocks); `time`, (blocks,).
    """
    cut = Blocks(x, block, hop, valid, field=_checks.flag("field", field), components=components)
    sample_rate = _checks.positive("sample_rate", sample_rate)
    scale = None
    if wavelength is not None:
        scale = velocity_scale(sample_rate, wavelength, None, None, one_way=one_way)
    anchor = in_cycles(anchor, sample_rate, scale)
    options = make_options(
        clutter=clutter,
        grid=grid,
        refine=refine,
        anchor=anchor,
        uncertainty=uncertainty,
        moments=moments,
        gates_per_wavelength=0,  # Blocks follow each other in time, not in depth.
        threads=threads,
    )
    model, converged = cut.model(echo, prior, options)
    result = fit_and_track(cut.samples, *model, options, anchor)

    time = np.arange(cut.samples.shape[-1], dtype=float)
    time *= cut.hop / sample_rate
    time += (cut.block - 1) / (2 * sample_rate)
    return dataclasses.replace(
        result,
        converged=converged and result.converged,
        time=time,
        hertz=result.frequency * sample_rate,
    )


def blocks(values: NDArray[Any], block: int, hop: int) -> NDArray[Any]:
    return sliding_window_view(values, block, -1)[..., ::hop, :]


def likeliest_block(x: ArrayLike, valid: ArrayLike | None, components: int | None = None) -> int:
    signal = np.atleast_2d(as_complex(x, "x"))
    usable = None if valid is None else as_mask(valid)
    if usable is not None and usable.shape[-1:] != signal.shape[-1:]:
        raise ValueError('with block="auto" the blocks are not known; give valid for each sample')
    if is_masked_array(x):
        usable = unmasked(x) if usable is None else usable & unmasked(x)
    if usable is not None:
        usable = np.ascontiguousarray(np.broadcast_to(usable, signal.shape))
    block = _core.choose_block(_core.Samples(signal[..., None], usable, None))
    # The choice is for one echo. Several have to be resolved from each other as well.
    count = _checks.whole("components", components or 1, 1, _core.MAX_COMPONENTS)
    least = DEFAULT_BLOCK * count if count > 1 else 2
    return max(min(max(block, least), int(signal.shape[-1])), 2)


class Blocks:
    """A signal as gates, without a copy."""

    def __init__(
        self,
        x: ArrayLike,
        block: int | str,
        hop: int | None,
        valid: ArrayLike | None,
        *,
        field: bool = False,
        components: int | None = None,
    ) -> None:
        signal = as_complex(x, "x")
        if field and signal.ndim < 2:
            raise ValueError(f"x has shape {signal.shape}; a field needs (..., depths, samples)")
        if isinstance(block, str):
            _checks.choice("block", block, ("auto",), " or a number of samples")
            block = likeliest_block(x, valid, components)
        self.block = _checks.whole("block", block, 2, _core.MAX_PULSES)
        self.hop = self.block if hop is None else _checks.whole("hop", hop, 1, 2**40)
        if signal.ndim == 0 or signal.shape[-1] < self.block:
            raise ValueError(
                f"x has shape {signal.shape}, too short for a block of {block}; "
                "put the samples on the last axis, or lower block"
            )
        usable: Any = None if valid is None else np.atleast_1d(as_mask(valid))
        if usable is not None and usable.shape[-1] == signal.shape[-1]:
            usable = blocks(usable, self.block, self.hop).all(-1)
        if is_masked_array(x):
            signal = with_nan_where_masked(signal, unmasked(x))
        gates = blocks(signal, self.block, self.hop)
        self.samples = Samples(gates, usable, field=field, components=components)
        self.samples.pulse_options = []

    def model(
        self, echo: EchoChoice, prior: PriorChoice, options: _core.Options
    ) -> tuple[Model, bool]:
        """As `model_for`."""
        fit_one = partial(_model_between_overlaps, options=options, overlap=self.block / self.hop)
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
