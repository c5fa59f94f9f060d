"""The command's --plot."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core, _extras, plot
from .._arguments.samples import Floats
from .._cf import arrays_of
from .._classical.wall_filter import without_background
from .._plots.shared import echo_in
from .._result import Track
from .._scan.vessels import Vessels
from ..io._files import replacing
from .units import Units


def new_figure(path: str) -> Any:
    """A figure that needs no screen. Made before the work, so that a bad name fails early."""
    figure = _extras.load("matplotlib.figure", "plot", "--plot").Figure(layout="constrained")
    if Path(path).suffix.lower()[1:] not in figure.canvas.get_supported_filetypes():
        raise ValueError(
            f"{path}: a picture has no such format; end its name in .png, .pdf or .svg"
        )
    return figure


def part_of(track: Track, index: tuple[int, ...]) -> Track:
    arrays: dict[str, Any] = {n: a[index] for n, a in arrays_of(track).items() if n != "time"}
    return dataclasses.replace(track, **arrays)


def save(
    figure: Any,
    path: str,
    track: Track,
    iq: NDArray[Any],
    units: Units | None = None,
    degree: int | None = None,
    polar: bool = False,
    positions: Floats | None = None,
    loop: Vessels | None = None,
) -> None:
    """One line as a profile. One frame before and after, over its middle line and its loop."""
    if track.frequency.ndim == 2 and len(iq) == 1:
        track, iq = part_of(track, (0,)), iq[0]
    filtered = without_background(iq, track.echo, degree)
    scale = units.scale if units else None
    spacing = units.gate_spacing if units else None
    along: dict[str, Any] = {
        "gate_spacing": spacing,
        "start_depth": units.start_depth if units else 0,
    }
    if track.frequency.ndim == 1:
        figure.set_size_inches(9, 4.5)
        plot.profile(track, filtered, scale=scale, ax=figure.add_subplot(), **along)
    else:
        figure.set_size_inches(11, 8)
        cells = figure.add_gridspec(2, 2, height_ratios=(3, 2))
        pair = [figure.add_subplot(cells[0, i], polar=polar) for i in (0, 1)]
        plot.before_after(
            track,
            iq,
            scale=scale,
            polar=polar,
            axes=pair,
            gate_spacing=spacing,
            line_spacing=units.line_spacing if units else None,
            positions=positions,
            clutter=degree,
        )
        middle = len(iq) // 2
        below = figure.add_subplot(cells[1, 0] if loop else cells[1, :])
        plot.profile(track, filtered, index=middle, scale=scale, ax=below, **along)
        below.set_title(f"line {middle}")
        if loop:
            rate = units.frame_rate if units else None
            plot.waveform(loop, frame_rate=rate, ax=figure.add_subplot(cells[1, 1]))
    write(figure, path)


def _clearest_channel(track: Track, axes: int) -> tuple[int, ...]:
    """That in which the track is known best for longest."""
    assert track.std is not None
    first = (0,) * (track.frequency.ndim - axes - 1)
    known = np.where(echo_in(track, first), -np.log(track.std[first] + 1e-30), 0).sum(-1)
    return tuple(map(int, np.unravel_index(known.argmax(), known.shape)))


def save_signal(
    figure: Any, path: str, track: Track, x: NDArray[Any], scale: float | None, *, field: bool
) -> None:
    """The clearest channel's spectrogram; for a field, under the picture of depth by time."""
    channel = _clearest_channel(track, x.ndim - 1)
    figure.set_size_inches(9, 8 if field else 4.5)
    below = figure.add_subplot(1 + field, 1, 1 + field)
    plot.spectrogram(track, x, index=channel, scale=scale, ax=below)
    if field:
        shown = part_of(track, (0,) * (track.frequency.ndim - x.ndim) + channel[:-1])
        flow = np.where(echo_in(shown, ()), shown.frequency, np.nan)
        label = "velocity (m/s)" if scale else "frequency (cycles per sample)"
        above = plot.frame(flow.T * (scale or 1), label=label, ax=figure.add_subplot(2, 1, 1))
        above.set(xlabel="block", ylabel="depth")
        below.set_title(f"depth {channel[-1]}")
    elif channel:
        below.set_title(f"channel {', '.join(map(str, channel))}")
    write(figure, path)


def on_even_times(iq: NDArray[Any], times: Sequence[int]) -> NDArray[Any]:
    """With zeros where no pulse was sent, so that a spectrum is in cycles for one unit of time."""
    even = np.zeros((*iq.shape[:-1], min(times[-1] - times[0] + 1, _core.MAX_PULSES)), iq.dtype)
    places = np.subtract(times, times[0])
    even[..., places[places < even.shape[-1]]] = iq[..., places < even.shape[-1]]
    return even


def write(figure: Any, path: str) -> None:
    with replacing(path) as partial:
        figure.savefig(partial, dpi=110)
