"""Colour over a grey B-mode picture."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _extras
from .._arguments.samples import Floats, Samples
from .._scan.geometry import as_positions
from .shared import millimetres

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREY_RANGE = 55  # Decibels from white to black.
# Away from the probe in blue, and toward it in red, each brighter as it gets faster.
_FLOW_COLOURS = ("#b0ffff", "#00a0ff", "#0020c0", "#200020", "#c00000", "#ff8000", "#ffff80")


@dataclass(frozen=True)
class Place:
    """Where the gates lie, in metres: by their positions, or else on a rectangle."""

    gate_spacing: float | None = None
    line_spacing: float | None = None
    positions: ArrayLike | None = None


def _decibels(iq: NDArray[Any]) -> Floats:
    power = np.mean(abs(Samples(iq).cleaned()[0]) ** 2, -1)
    return np.asarray(10 * np.log10(np.maximum(power, np.finfo(float).tiny)))


def _corners(positions: Floats) -> Floats:
    wider = np.pad(positions, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
    return (wider[1:, 1:] + wider[1:, :-1] + wider[:-1, 1:] + wider[:-1, :-1]) / 4


class FlowPicture:
    """Its first frame sets the grey scale for those that follow."""

    def __init__(
        self, ax: "Axes", values: Floats, iq: NDArray[Any], label: str, limit: float, place: Place
    ) -> None:
        decibels = _decibels(iq)
        white = np.percentile(decibels, 99.8)
        colours = _extras.load("matplotlib.colors", "plot", "a plot").LinearSegmentedColormap
        self._grey = _draw(ax, decibels, place, cmap="gray", vmin=white - _GREY_RANGE, vmax=white)
        flow = colours.from_list("flow", _FLOW_COLOURS)
        self._colour = _draw(ax, values, place, cmap=flow, vmin=-limit, vmax=limit)
        ax.figure.colorbar(self._colour, ax=ax, label=label, shrink=0.85)

    def show(self, values: Floats, iq: NDArray[Any]) -> None:
        self._grey.set_array(_decibels(iq).T)
        self._colour.set_array(np.ma.masked_invalid(values.T))


def _draw(ax: "Axes", values: Floats, place: Place, **style: Any) -> Any:
    if place.positions is not None:
        x, z = 1e3 * _corners(as_positions(place.positions, values.shape)).T
        ax.set(xlabel="across (mm)", ylabel="depth (mm)", aspect="equal", facecolor="black")
        ax.set_ylim(z.max(), z.min())
        return ax.pcolormesh(x, z, values.T, rasterized=True, **style)
    down = millimetres(place.gate_spacing, "gate_spacing")
    across = millimetres(place.line_spacing, "line_spacing")
    lines, gates = values.shape
    extent = np.array([-0.5, lines - 0.5, gates - 0.5, -0.5]) * np.repeat(
        [across or 1, down or 1], 2
    )
    ax.set(xlabel="across (mm)" if across else "line", ylabel="depth (mm)" if down else "gate")
    style |= {"extent": extent, "aspect": "equal" if down and across else "auto"}
    return ax.imshow(values.T, interpolation="nearest", **style)
