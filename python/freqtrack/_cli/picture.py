"""The command's --plot."""

import dataclasses
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .. import _extras, plot
from .._cf import arrays_of
from .._classical.wall_filter import without_background
from .._result import Track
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
) -> None:
    """One line as a profile; one frame before and after, over the profile of its middle line."""
    if track.frequency.ndim == 2 and len(iq) == 1:
        track, iq = part_of(track, (0,)), iq[0]
    filtered = without_background(iq, track.echo, degree)
    scale = units.scale if units else None
    spacing = units.gate_spacing if units else None
    if track.frequency.ndim == 1:
        figure.set_size_inches(9, 4.5)
        plot.profile(track, filtered, scale=scale, gate_spacing=spacing, ax=figure.add_subplot())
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
            clutter=degree,
        )
        middle = len(iq) // 2
        below = figure.add_subplot(cells[1, :])
        plot.profile(track, filtered, index=middle, scale=scale, gate_spacing=spacing, ax=below)
        below.set_title(f"line {middle}")
    write(figure, path)


def write(figure: Any, path: str) -> None:
    with replacing(path) as partial:
        figure.savefig(partial, dpi=110)
