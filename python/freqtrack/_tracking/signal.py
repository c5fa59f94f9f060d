"""`track_signal`: one long recording, by its lines or, in short blocks, as gates."""

import dataclasses
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._arguments.options import AUTO, Anchor, Clutter, Grid, Refine, in_cycles, make_options
from .._arguments.signal import Signal, band_in_cycles
from .._model import Cisoid, EchoChoice, PriorChoice
from .._result import Track, velocity_scale
from .gates import fit_and_track
from .signal_gates import USUAL_BLOCK, Gates, likeliest_gate
from .signal_lines import Lines


def track_signal(
    x: ArrayLike,
    *,
    block: int | Literal["auto"] | None = None,
    hop: int | None = None,
    sample_rate: float = 1.0,
    band: tuple[float, float] | None = None,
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
    """Track the frequency along a long recording: a drifting carrier, or Doppler audio.

    One line is followed through fades and gaps. A line that moves is preferred; if none does, the
    strongest. A warning lists the other lines that could have been meant.
    Arguments not listed here are those of `track`, with a block for a gate.

    Parameters
    ----------
    x : array, shape (..., samples)
        I/Q, or real samples, whose track lies between 0 and half the sample rate. It is read in
        place, and may be a `numpy.memmap`. Samples past the last whole block get no value.
    block : int or "auto", optional
        Samples a block, up to 2**20. The frequency should move by about ``1 / block`` or less
        within one. "auto" takes the length that shows the line best: long for a faint, steady
        carrier, and short for a quick swing. The default is 8, or "auto" if 8 is plainly too short.
    hop : int, optional
        Samples from one block to the next. By default `block`; less makes them overlap.
    sample_rate : float
        In Hz, for `band`, `Track.time` and `Track.hertz`.
    band : (float, float), optional
        The lowest and the highest frequency of the signal. The track stays within them.
    valid : array of bool, shape (..., samples) or (..., blocks), optional
        A block gets a value only if all its samples are valid.
    anchor
        The first block's rough frequency settles the fold, and picks the line if one begins near
        it. Numbers are in cycles per sample; an array has one a block. Text such as "1200 Hz" or
        "-3.5 m/s" has its unit.
    field : bool
        `x` is (..., depths, samples), and neighbouring depths support each other. This, the
        cisoid, `grid`, `refine` and `clutter` need I/Q, blocks of up to 1024 and no `band`.
    wavelength, one_way
        As in `Track.velocity`, for an anchor in m/s.

    Returns
    -------
    Track
        `frequency` in cycles per sample and `hertz`, shaped (..., blocks); `time`, (blocks,).
    """
    signal = Signal(x, valid)
    if _checks.flag("field", field) and signal.values.ndim < 2:
        raise ValueError(f"x has shape {signal.values.shape}; a field needs (..., depths, samples)")
    sample_rate = _checks.positive("sample_rate", sample_rate)
    limits = band_in_cycles(band, sample_rate)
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
    if components is not None:
        components = _checks.whole("components", components, 1, _core.MAX_COMPONENTS)
    if hop is not None:
        hop = _checks.whole("hop", hop, 1, 2**40)
    length = signal.given_block(block, USUAL_BLOCK, counted=np.ndim(anchor) > 0)

    of_gates = {
        "field": field,
        "the cisoid": echo == "cisoid" or isinstance(echo, Cisoid),
        "grid": grid is not None,
        "refine": refine != "newton",
        "clutter": clutter != "auto",
    }
    asked = [name for name, is_asked in of_gates.items() if is_asked]
    if asked and (signal.is_real or limits or (length or 0) > _core.MAX_PULSES):
        raise ValueError(
            f"{asked[0]} needs I/Q, blocks of up to {_core.MAX_PULSES} samples and no band; "
            "leave it out"
        )
    lines = None if asked else Lines(signal, length, hop, limits, components, options)
    if lines and not lines.suit_gates():
        length = length or lines.block(likeliest=block == "auto")
        result = lines.track(length, hop or length, echo, prior, anchor, sample_rate)
    else:
        length = length or (likeliest_gate(signal, components) if block == "auto" else USUAL_BLOCK)
        gates = Gates(signal, length, hop or length, field=field, components=components)
        model, converged = gates.model(echo, prior, options)
        result = fit_and_track(gates.samples, *model, options, anchor)
        result = dataclasses.replace(result, converged=converged and result.converged)

    time = np.arange(result.frequency.shape[-1], dtype=float)
    time *= (hop or length) / sample_rate
    time += (length - 1) / (2 * sample_rate)
    return dataclasses.replace(result, time=time, hertz=result.frequency * sample_rate)


def block_of(track: Track, sample_rate: float) -> int:
    """The block that `track_signal` took."""
    assert track.time is not None
    return round(2 * float(track.time[0]) * sample_rate + 1)
