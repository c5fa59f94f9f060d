"""The picture of one line, over its repeated spectrum."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments.samples import Samples
from .._result import Track
from .shared import (
    CYCLES,
    MOST_CYCLES,
    echo_in,
    finish,
    millimetres,
    new_axes,
    time_label,
    with_echoes,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLUMNS = 2000


def profile(
    track: Track,
    iq: ArrayLike | None = None,
    *,
    index: int | tuple[int, ...] = (),
    ax: "Axes | None" = None,
    scale: float | None = None,
    gate_spacing: float | None = None,
    start_depth: float = 0.0,
) -> "Axes":
    """One line over its periodically repeated spectrum, with the Nyquist lines.

    The track is drawn only where there is an echo, which takes `iq` or ``uncertainty=True``.
    Where the track has `std`, a band shows the 95 % interval.

    Parameters
    ----------
    track : Track
        With the gates on its last axis.
    iq : array of complex, shape (..., gates, pulses), optional
        What was tracked, for the spectrum.
    index : int or tuple of int
        Picks the line from the leading axes of both.
    scale, gate_spacing : float, optional
        As in `colour_flow`, for a second axis in m/s and for depth in mm.
    start_depth : float
        Of the first gate, in metres.
    """
    frequency = track.frequency[index]
    if frequency.ndim != 1 or not frequency.size:
        raise ValueError(f"the track has shape {track.frequency.shape}; pick one line with index=")
    axes: Axes = ax or new_axes(1)
    step = millimetres(gate_spacing, "gate_spacing")
    along = np.arange(len(frequency)) * (step or 1) + (1e3 * start_depth if step else 0)
    x = along if track.time is None else track.time
    echo = echo_in(track, index) if iq is None else with_echoes(track, iq, index)
    frequency = np.where(echo, frequency, np.nan)
    finite = np.append(frequency[np.isfinite(frequency)], 0)
    low, high = min(finite.min() - 0.35, -0.6), max(finite.max() + 0.35, 0.6)
    if iq is not None and high - low < MOST_CYCLES:
        _draw_spectrum(axes, np.asanyarray(iq)[index], x, low, high)
    for nyquist, label in ((-0.5, "Nyquist"), (0.5, None)):
        axes.axhline(nyquist, color="C0", linestyle="--", linewidth=1, label=label)
    if track.std is not None:
        margin = 1.96 * track.std[index]
        band = frequency - margin, frequency + margin
        axes.fill_between(x, *band, color="C3", alpha=0.3, linewidth=0, label="95 % interval")
    axes.plot(x, frequency, color="C3", linewidth=1.3, label="track")
    unit = CYCLES if track.time is None else "cycles per sample"
    name = time_label(track) if track.time is not None else "depth (mm)" if step else "gate"
    axes.set(xlabel=name, ylabel=f"frequency ({unit})")
    if len(x) > 1:
        axes.set_xlim(1.5 * x[0] - 0.5 * x[1], 1.5 * x[-1] - 0.5 * x[-2])
    axes.set_ylim(low, high)
    finish(axes, scale, found=bool(echo.any()))
    return axes


def _draw_spectrum(ax: "Axes", iq: Any, x: Any, low: float, high: float) -> None:
    gates, _ = Samples(iq[:: -(-len(x) // _MOST_COLUMNS)]).cleaned()
    bins = max(64, 2 * gates.shape[-1])
    power = abs(np.fft.fft(gates, bins)) ** 2
    power /= np.maximum(power.max(-1, keepdims=True), np.finfo(float).tiny)
    rows = np.arange(np.floor(low * bins), np.ceil(high * bins) + 1).astype(int)
    half = (x[1] - x[0]) / 2 if len(x) > 1 else 0.5
    extent = (x[0] - half, x[-1] + half, (rows[0] - 0.5) / bins, (rows[-1] + 0.5) / bins)
    ax.imshow(power.T[rows % bins], "Greys", aspect="auto", origin="lower", extent=extent, vmax=1.6)
