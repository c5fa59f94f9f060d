"""`track` and `track_field`: arrange the samples, fit what is not given, and call the core."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments.options import (
    AUTO,
    Anchor,
    Clutter,
    Grid,
    Refine,
    is_previous,
    make_options,
    reference_of,
)
from .._arguments.samples import Floats, Samples
from .._cf import arrays_of
from .._fitting.fit import model_for
from .._model import EchoChoice, Model, PriorChoice
from .._model.components import parted
from .._model.record import to_core
from .._result import CONJUGATED, NO_VALID_GATE, NOT_REFINED, Track, warn
from .._scan.depth_axis import lines_look_like_depth


def track(
    iq: ArrayLike,
    *,
    echo: EchoChoice = "spread",
    prior: PriorChoice = "auto",
    valid: ArrayLike | None = None,
    anchor: Anchor = AUTO,
    clutter: Clutter = AUTO,
    grid: Grid = None,
    refine: Refine = "newton",
    uncertainty: bool = False,
    moments: bool = False,
    gates_per_wavelength: float | None = None,
    components: int | None = None,
    pulse_times: ArrayLike | None = None,
    threads: int | None = None,
    gate_axis: int | None = None,
    pulse_axis: int | None = None,
) -> Track:
    """Track the Doppler frequency along each line of gates, beyond the Nyquist limit.

    Parameters
    ----------
    iq : array of complex, shape (..., gates, pulses)
        From 2 to 1024 pulses. complex64 is computed in single precision.
    echo : {"spread", "cisoid"}, Spread or Cisoid
        A name is fitted, once for all lines; an object is held fixed.
    prior : {"auto", "walk", "smooth"}, Walk or Smooth
        Likewise. "auto" takes the prior that the data prefer.
    valid : array of bool, shape (..., gates), optional
        True where a gate is to be used. A NaN, infinite or masked sample is left out. A gate is
        never used if too few are left, or if a fill value such as zero fills it. The other
        gates serve only to recognize the tissue around a masked vessel and, in a field, its fold.
    anchor : {"auto", "previous", "first", "center", "edge"}, float or array
        Settles the whole number of cycles. "auto": each stretch of echo gets the likeliest, from
        the envelope's motion, still walls, its neighbours, and a preference for slow flow.
        "previous": that, and the line at the same place in the frame before; of (lines, gates,
        pulses), the line before. "first": the first valid gate is within Nyquist. "center": the
        mean is nearest zero. "edge": gates that border invalid or empty ones are slowest.
        A number: the first valid gate is nearest to it. An array, shape (..., gates): reference
        frequencies in cycles per pulse, NaN where unknown.
    clutter : "auto", "tissue", int or None
        "auto": the fit learns the background (tissue or ground, an offset, noise that is coloured
        or grows with depth) and keeps it in ``echo.background``. It needs 4 pulses. An echo that
        is alone is the answer. "tissue": the same, but there is tissue, however fast, and only what
        moves against it is flow; a frame without flow then shows none. None learns nothing. A
        number is the degree of a polynomial along pulses that is projected off; it needs
        ``clutter + 3`` pulses. With the paper's cisoid, `anchor` and `clutter` are "first" and None
        unless "auto" is given by name.
    grid : int or Interval, optional
        States a cycle, or the paper's interval. By default a circle sized from the model.
    refine : {"newton", "gradient", None}
        How to go from the grid to continuous frequencies; None stays on the grid.
    uncertainty : bool
        Also give `std`, `wrong_fold_probability` and `signal_probability`.
    moments : bool
        Also give the echo's `power`, `snr` and spectral `width`.
    gates_per_wavelength : float, optional
        The wavelength over the gate spacing, which is 2 fs / fc; negative if the gates run toward
        the probe. It makes the envelope's motion a measure of the fold. A field with tissue
        measures that motion's scale itself, and takes this as a first guess. Elsewhere, without it
        only the motion's direction is used.
    components : int, optional
        Track this many echoes in each gate, up to 4. The arrays gain a leading axis, with the
        strongest first, and an array as `anchor` may have it too. It needs 2 pulses for each.
    pulse_times : array of int, shape (pulses,) or (..., pulses), optional
        When the pulses were sent, for a staggered PRF or one that differs by line. Frequencies
        are then in cycles for one unit of these times.
    threads : int, optional
        By default every core. The result does not depend on it.
    gate_axis, pulse_axis : int, optional
        For other layouts. By default the pulses are on the last free axis, and the gates next.

    Returns
    -------
    Track
        Its `frequency`, shape (..., gates), is in cycles per pulse.
    """
    options = make_options(
        clutter=clutter,
        grid=grid,
        refine=refine,
        anchor=anchor,
        uncertainty=uncertainty,
        moments=moments,
        gates_per_wavelength=gates_per_wavelength,
        threads=threads,
    )
    samples = Samples(iq, valid, pulse_axis, gate_axis, times=pulse_times, components=components)
    return fit_and_track(samples, echo, prior, options, anchor)


def track_field(
    iq: ArrayLike,
    *,
    wrap_lines: bool = False,
    outline: bool = False,
    echo: EchoChoice = "spread",
    prior: PriorChoice = "auto",
    valid: ArrayLike | None = None,
    anchor: Anchor = AUTO,
    clutter: Clutter = AUTO,
    grid: int | None = None,
    refine: Refine = "newton",
    uncertainty: bool = False,
    moments: bool = False,
    gates_per_wavelength: float | None = None,
    components: int | None = None,
    pulse_times: ArrayLike | None = None,
    threads: int | None = None,
    line_axis: int | None = None,
    gate_axis: int | None = None,
    pulse_axis: int | None = None,
) -> Track:
    """Track whole frames or sweeps, smooth across lines as well as along them.

    Among tissue, each gate's fold rests on the pulse's bandwidth, the walls and its neighbours.
    Otherwise, regions that more than eight invalid or empty gates separate get each its own fold.
    Arguments not listed here are those of `track`.

    Parameters
    ----------
    iq : array of complex, shape (..., lines, gates, pulses)
        Leading axes are frames, and share one fit.
    wrap_lines : bool
        The last line borders the first, as in a full turn of a radar.
    outline : bool
        Give `signal_probability`, which says where to draw colour, without the rest of
        ``uncertainty=True``.
    refine : {"newton", "gradient", None}
        Either name smooths the frame off the grid; None gives the posterior mean.
    line_axis : int, optional
        By default the last axis that pulses and gates leave.

    Returns
    -------
    Track
        With `region` too. Its prior's `across` is the prior across lines.
    """
    options = make_options(
        clutter=clutter,
        grid=grid,
        refine=refine,
        anchor=anchor,
        uncertainty=uncertainty,
        moments=moments,
        gates_per_wavelength=gates_per_wavelength,
        wrap_lines=wrap_lines,
        outline=outline,
        threads=threads,
    )
    samples = Samples(
        iq,
        valid,
        pulse_axis,
        gate_axis,
        line_axis,
        field=True,
        times=pulse_times,
        components=components,
    )
    return fit_and_track(samples, echo, prior, options, anchor)


def fit_and_track(
    samples: Samples, echo: EchoChoice, prior: PriorChoice, options: _core.Options, anchor: Anchor
) -> Track:
    reference = reference_of(anchor, samples)
    if reference is not None and samples.size and not np.isfinite(reference).any():
        raise ValueError("anchor has no finite value; give at least one, or another anchor")
    model, fit_converged = model_for(samples, echo, prior, options)
    result = track_samples(samples, model, options, reference, fit_converged, is_previous(anchor))
    # A few gates are a quick witness in the usual case.
    few = result.frequency.flat[:: 1 + result.frequency.size // 61]
    if samples.size and np.isnan(few).all() and np.isnan(result.frequency).all():
        warn(NO_VALID_GATE)
    return result


def track_samples(
    samples: Samples,
    model: Model,
    options: _core.Options,
    reference: Floats | None,
    fit_converged: bool = True,
    in_sequence: bool = False,
) -> Track:
    if samples.components:
        tracks = [
            track_samples(part, own, options, known, fit_converged, in_sequence)
            for part, own, known in _components_of(samples, model, options, reference)
        ]
        arrays: dict[str, Any] = {
            name: np.stack([getattr(one, name) for one in tracks]) for name in arrays_of(tracks[0])
        }
        converged = all(one.converged for one in tracks)
        return Track(echo=model.echo, prior=model.prior, converged=converged, **arrays)
    core = samples.as_sequence() if in_sequence else samples.core
    outcome = _core.track(core, to_core(*model), options, samples.field, reference)
    if reference is not None:
        _warn_of_missing_reference(samples, reference, outcome[0]["frequency"])
    return as_track(samples, model, outcome, fit_converged)


def as_track(
    samples: Samples,
    model: Model,
    outcome: tuple[dict[str, Any], bool, bool],
    fit_converged: bool = True,
) -> Track:
    arrays, converged, conjugated = outcome
    if conjugated:
        warn(_why_reversed(samples, arrays))
    if not converged:
        warn(NOT_REFINED)
    shaped = {name: samples.restore(values) for name, values in arrays.items()}
    return Track(
        echo=model.echo, prior=model.prior, converged=converged and fit_converged, **shaped
    )


def _why_reversed(samples: Samples, arrays: dict[str, Any]) -> str:
    """The lines may be the true gates, as in MATLAB's order of axes."""
    if samples.iq.ndim < 3 or samples.times is not None:
        return CONJUGATED
    flow = arrays["frequency"]
    if "region" in arrays:
        flow = np.where(arrays["region"] >= 0, flow, np.nan)
    frames = flow.reshape(samples.iq.shape[:-1])
    fullest = np.unravel_index(np.nansum(abs(frames), (-2, -1)).argmax(), frames.shape[:-2])
    lines, gates = frames.shape[-2:]
    possible, likelier = lines_look_like_depth(samples.iq[fullest], frames[fullest], lines - gates)
    advice = f"give gate_axis={samples.line_axis}, or --gate-axis {samples.line_axis}"
    if likelier:
        return f"the lines look like depth, since the echo's envelope moves along them; {advice}"
    if possible:
        return f"if axis {samples.line_axis} is depth, {advice}. If not: {CONJUGATED}"
    return CONJUGATED


def _components_of(
    samples: Samples, model: Model, options: _core.Options, reference: Floats | None
) -> Iterator[tuple[Samples, Model, Floats | None]]:
    if samples.components == 1:
        parts, models = [samples.without_components()], [model]
    else:
        parts = samples.parts(options)
        models = [Model._make(pair) for pair in parted(*model, len(parts))]
    for k, (part, own) in enumerate(zip(parts, models, strict=True)):
        yield part, own, None if reference is None else reference[k]


def _warn_of_missing_reference(samples: Samples, reference: Floats, frequency: Floats) -> None:
    axes, unit, instead = (
        ((-2, -1), "frames", "center") if samples.field else (-1, "lines", "first")
    )
    tracked = np.isfinite(frequency.reshape(reference.shape)).any(axes)
    missing = np.count_nonzero(tracked & ~np.isfinite(reference).any(axes))
    if missing:
        warn(
            f'anchor has no finite value on {missing} {unit}, which are anchored as by "{instead}"'
        )
