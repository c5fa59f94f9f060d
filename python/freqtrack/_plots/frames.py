"""Pictures of a whole frame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _extras
from .._arguments.samples import Floats, Samples
from .._classical.estimates import kasai
from .._classical.wall_filter import without_background
from .._result import Track
from .shared import CYCLES, millimetres, new_axes, with_echoes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREY_RANGE = 55  # Decibels from white to black in a B-mode picture.
# Away from the probe in blue, and toward it in red, each brighter as it gets faster.
_FLOW_COLOURS = ("#b0ffff", "#00a0ff", "#0020c0", "#200020", "#c00000", "#ff8000", "#ffff80")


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
    limit = _span(image) if limit is None else _checks.positive("limit", limit)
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


def _span(values: Floats) -> float:
    finite = abs(values[np.isfinite(values)])
    return float(np.percentile(finite, 99.8) if finite.size else 0) or 0.5


def colour_flow(
    track: Track,
    iq: ArrayLike,
    *,
    index: int | tuple[int, ...] = (),
    scale: float | None = None,
    gate_spacing: float | None = None,
    line_spacing: float | None = None,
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
    """
    flow = _flow_of(track, iq, index)
    axes: Axes = ax or new_axes(1)
    factor, label = _unit(scale)
    limit = abs(factor) * max(_span(flow), 0.5)
    spacings = gate_spacing, line_spacing
    _over_b_mode(axes, factor * flow, np.asanyarray(iq)[index], label, limit, spacings)
    return axes


def _flow_of(track: Track, iq: ArrayLike, index: int | tuple[int, ...]) -> Floats:
    if track.frequency[index].ndim != 2:
        raise ValueError(f"the track has shape {track.frequency.shape}; pick one frame with index=")
    return np.where(with_echoes(track, iq, index), track.frequency[index], np.nan)


def _unit(scale: float | None) -> tuple[float, str]:
    return (1, f"frequency ({CYCLES})") if scale is None else (scale, "velocity (m/s)")


def _over_b_mode(
    ax: "Axes",
    values: Floats,
    iq: NDArray[Any],
    label: str,
    limit: float,
    spacings: tuple[float | None, float | None],
) -> None:
    down, across = map(millimetres, spacings, ("gate_spacing", "line_spacing"))
    lines, gates = values.shape
    extent = np.array([-0.5, lines - 0.5, gates - 0.5, -0.5]) * np.repeat(
        [across or 1, down or 1], 2
    )
    place: dict[str, Any] = {"extent": extent, "aspect": "equal" if down and across else "auto"}
    power = np.mean(abs(Samples(iq).cleaned()[0]) ** 2, -1)
    decibels = 10 * np.log10(np.maximum(power, np.finfo(float).tiny))
    white = np.percentile(decibels, 99.8)
    ax.imshow(decibels.T, "gray", vmin=white - _GREY_RANGE, vmax=white, **place)
    colours = _extras.load("matplotlib.colors", "plot", "a plot").LinearSegmentedColormap
    flow = colours.from_list("flow", _FLOW_COLOURS)
    drawn = ax.imshow(values.T, flow, vmin=-limit, vmax=limit, interpolation="nearest", **place)
    ax.set(xlabel="across (mm)" if across else "line", ylabel="depth (mm)" if down else "gate")
    ax.figure.colorbar(drawn, ax=ax, label=label, shrink=0.85)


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
    factor, label = _unit(scale)
    limit = abs(factor) * max(_span(after), 0.5)
    tissue = clutter is not None or bool(track.background and track.background.clutter_power)
    left, right = new_axes(2, polar=polar) if axes is None else axes
    for ax, values, title in ((left, before, "Kasai, folded"), (right, after, "freqtrack")):
        if not polar and (tissue or gate_spacing):
            _over_b_mode(ax, factor * values, samples, label, limit, (gate_spacing, line_spacing))
        else:
            frame(factor * values, label=label, limit=limit, polar=polar, ax=ax)
        ax.set_title(title)
    return left, right
