"""A cine loop: its film, and its vessels' velocities against time."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _extras
from .._result import Track
from .._scan.vessels import Vessels, measure_vessels
from ..io._files import PathLike, replacing
from .b_mode import FlowPicture, Place
from .film_files import film_writer
from .shared import echo_in, new_axes, span_of, unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 4
_LEAST_AREA = 0.05  # Of the largest vessel's, over the loop.


def waveform(
    vessels: Vessels, *, frame_rate: float | None = None, ax: "Axes | None" = None
) -> "Axes":
    """The peak and the mean velocity of the largest vessels against time, with 95 % intervals.

    Parameters
    ----------
    vessels : Vessels
        From `measure_vessels`.
    frame_rate : float, optional
        In Hz, for time in seconds.
    """
    axes: Axes = ax or new_axes(1)
    frames = np.arange(vessels.frame.max(initial=0) + 1)
    time = frames / (1 if frame_rate is None else _checks.positive("frame_rate", frame_rate))
    areas = np.bincount(vessels.vessel, vessels.area)[:_MOST_CURVES]
    shown = np.flatnonzero(areas >= _LEAST_AREA * areas.max(initial=0))
    for vessel in shown:
        rows = vessels.vessel == vessel
        for name, style in (("peak", "-"), ("mean", "--")):
            value, std = np.full((2, len(frames)), np.nan)
            value[vessels.frame[rows]] = getattr(vessels, name)[rows]
            std[vessels.frame[rows]] = getattr(vessels, f"{name}_std")[rows]
            label, colour = name + f", vessel {vessel}" * (len(shown) > 1), f"C{vessel}"
            axes.fill_between(time, value - 1.96 * std, value + 1.96 * std, fc=colour, alpha=0.2)
            axes.plot(time, value, style, marker=".", color=colour, label=label)
    axes.axhline(0, color="0.6", linewidth=0.8)
    quantity = "velocity" if vessels.velocity_unit == "m/s" else "frequency"
    axes.set_xlabel("time (s)" if frame_rate else "frame")
    axes.set_ylabel(f"{quantity} ({vessels.velocity_unit})")
    if len(shown):
        axes.legend(loc="upper right", fontsize="small")
    return axes


def film(
    track: Track,
    iq: ArrayLike,
    path: PathLike,
    *,
    scale: float | None = None,
    positions: ArrayLike | None = None,
    frame_rate: float | None = None,
) -> None:
    """Write a loop as a .gif or an .mp4, with one colour scale, over its `waveform`.

    Arguments not listed here are those of `colour_flow`.

    Parameters
    ----------
    track : Track
        With ``uncertainty=True``, shaped (frames, lines, gates).
    frame_rate : float, optional
        In Hz. The film runs at this rate, up to 30 frames a second; without it, at 10.
    """
    samples = np.asanyarray(iq)
    if samples.shape[:-1] != track.frequency.shape:
        raise ValueError(f"iq has shape {samples.shape}; give {(*track.frequency.shape, 'pulses')}")
    write_film(track, samples.__getitem__, path, scale, Place(positions=positions), frame_rate)


def write_film(
    track: Track,
    samples_of: Callable[[int], NDArray[Any]],
    path: PathLike,
    scale: float | None,
    place: Place,
    frame_rate: float | None,
) -> None:
    if track.frequency.ndim != 3:
        raise ValueError(
            f"the track has shape {track.frequency.shape}; give (frames, lines, gates)"
        )
    write = film_writer(path, frame_rate)
    vessels = measure_vessels(track, scale=scale)
    factor, label = unit_of(scale)
    frames = range(len(track.frequency))

    def flow(i: int) -> NDArray[Any]:
        return np.where(echo_in(track, i), track.frequency[i], np.nan)

    limit = abs(factor) * max(0.5, *(span_of(flow(i)) for i in frames))
    new_figure = _extras.load("matplotlib.figure", "plot", "a film").Figure
    figure = new_figure((7, 8), dpi=80, layout="constrained")
    canvas = _extras.load("matplotlib.backends.backend_agg", "plot", "a film").FigureCanvasAgg(
        figure
    )
    above, below = figure.subplots(2, height_ratios=(5, 2))
    picture = FlowPicture(above, factor * flow(0), samples_of(0), label, limit, place)
    cursor = waveform(vessels, frame_rate=frame_rate, ax=below).axvline(0, color="0.3")
    above.set_title("frame 0")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # So that nothing shifts from frame to frame.

    def drawn(i: int) -> NDArray[np.uint8]:
        picture.show(factor * flow(i), samples_of(i))
        cursor.set_xdata([i / (frame_rate or 1)] * 2)
        above.set_title(f"frame {i}")
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3]

    with replacing(path) as partial:
        write(partial, map(drawn, frames))
