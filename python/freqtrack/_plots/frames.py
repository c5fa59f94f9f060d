"""Pictures of a whole frame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _extras
from .._arguments.samples import Floats
from .._classical.estimates import kasai
from .._classical.wall_filter import without_background
from .._result import Track
from .b_mode import FlowPicture, Place
from .shared import CYCLES, new_axes, span_of, unit_of, with_echoes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def frame(
    values: ArrayLike,
    *,
    label: str = f"frequency ({CYCLES})",
    limit: float | None = None,
    polar: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """One frame, shaped (lines, gates), on a diverging map about zero.

    Parameters
    ----------
    label : str
        Of the colour bar, with the unit.
    limit : float, optional
        The map runs from ``-limit`` to ``limit``. By default it spans nearly all the values.
    polar : bool
        The lines are the rays of a full turn, clockwise from the top. `ax` must then be polar.
    """
    image = np.asarray(values, float)
    if image.ndim != 2 or not image.size:
        raise ValueError(f"the frame has shape {image.shape}; give (lines, gates)")
    axes: Any = ax or new_axes(1, polar=polar)
    if polar != (axes.name == "polar"):
        raise ValueError('polar=True goes with axes of projection="polar"; give both or neither')
    limit = span_of(image) if limit is None else _checks.positive("limit", limit)
    colours = _extras.load("matplotlib", "plot", "a plot").colormaps["RdBu_r"]
    style = {"cmap": colours.with_extremes(bad="0.75"), "vmin": -limit, "vmax": limit}
    if polar:
        angles = np.linspace(0, 2 * np.pi, len(image) + 1)
        axes.grid(visible=False)
        drawn = axes.pcolormesh(angles, np.arange(image.shape[1] + 1), image.T, **style)
        axes.set(theta_zero_location="N", theta_direction=-1, yticks=[])
    else:
        drawn = axes.imshow(image.T, aspect="auto", interpolation="nearest", **style)
        axes.set(xlabel="line", ylabel="gate")
    axes.figure.colorbar(drawn, ax=axes, label=label, shrink=0.85)
    result: Axes = axes
    return result


def colour_flow(
    track: Track,
    iq: ArrayLike,
    *,
    index: int | tuple[int, ...] = (),
    scale: float | None = None,
    gate_spacing: float | None = None,
    line_spacing: float | None = None,
    positions: ArrayLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """A grey B-mode picture of one frame, with colour only where there is flow.

    Parameters
    ----------
    track : Track
        With lines and gates on its last two axes.
    iq : array of complex, shape (..., lines, gates, pulses)
        What was tracked, unfiltered.
    index : int or tuple of int
        Picks the frame from the leading axes of both.
    scale : float, optional
        Metres a second for one cycle a pulse, ``prf * wavelength / 2``, to show velocity.
    gate_spacing, line_spacing : float, optional
        In metres, for axes in mm.
    positions : array, shape (lines, gates, 2), optional
        In their place, for a sector or a steered scan: from `gate_positions` or a `Recording`.
    """
    flow = _flow_of(track, iq, index)
    axes: Axes = ax or new_axes(1)
    factor, label = unit_of(scale)
    limit = abs(factor) * max(span_of(flow), 0.5)
    place = Place(gate_spacing, line_spacing, positions)
    FlowPicture(axes, factor * flow, np.asanyarray(iq)[index], label, limit, place)
    return axes


def _flow_of(track: Track, iq: ArrayLike, index: int | tuple[int, ...]) -> Floats:
    if track.frequency[index].ndim != 2:
        raise ValueError(f"the track has shape {track.frequency.shape}; pick one frame with index=")
    return np.where(with_echoes(track, iq, index), track.frequency[index], np.nan)


def before_after(
    track: Track,
    iq: ArrayLike,
    *,
    index: int | tuple[int, ...] = (),
    scale: float | None = None,
    polar: bool = False,
    axes: "Sequence[Axes] | None" = None,
    gate_spacing: float | None = None,
    line_spacing: float | None = None,
    positions: ArrayLike | None = None,
    clutter: int | None = None,
) -> "tuple[Axes, Axes]":
    """Kasai's folded estimate of one frame beside the track, where there is an echo.

    Where there is clutter, both lie over the B-mode picture, and Kasai gets a wall filter.
    Arguments not listed here are those of `colour_flow`.

    Parameters
    ----------
    polar : bool
        As in `frame`.
    clutter : int, optional
        The degree of that filter, if one was given to the tracker.
    """
    after = _flow_of(track, iq, index)
    samples = np.asanyarray(iq)[index]
    before = kasai(without_background(samples, track.echo, clutter), valid=np.isfinite(after))
    factor, label = unit_of(scale)
    limit = abs(factor) * max(span_of(after), 0.5)
    tissue = clutter is not None or bool(track.background and track.background.clutter_power)
    left, right = new_axes(2, polar=polar) if axes is None else axes
    for ax, values, title in ((left, before, "Kasai, folded"), (right, after, "freqtrack")):
        if not polar and (tissue or gate_spacing or positions is not None):
            place = Place(gate_spacing, line_spacing, positions)
            FlowPicture(ax, factor * values, samples, label, limit, place)
        else:
            frame(factor * values, label=label, limit=limit, polar=polar, ax=ax)
        ax.set_title(title)
    return left, right
