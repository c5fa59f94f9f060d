"""Pictures of a track. Each function draws on the matplotlib axes it is given, and returns them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _extras
from ._classical import kasai
from ._fitting import Fit
from ._result import Track
from ._samples import Floats, Samples

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["before_after", "fit_path", "frame", "profile"]

_CYCLES = "cycles per pulse"
_MOST_COLUMNS = 2000
_MOST_CYCLES = 40  # Beyond this, the repeats of a spectrum are too fine to see.


def _subplots(columns: int, *, polar: bool = False) -> Any:
    pyplot = _extras.load("matplotlib.pyplot", "plot", "a plot")
    size = (5.5 * columns if columns > 1 else 8, 4.5)
    keywords = {"projection": "polar"} if polar else {}
    return pyplot.subplots(1, columns, figsize=size, layout="constrained", subplot_kw=keywords)[1]


def profile(
    track: Track,
    iq: ArrayLike | None = None,
    *,
    index: int | tuple[int, ...] = (),
    ax: "Axes | None" = None,
) -> "Axes":
    """One line over its periodically repeated spectrum, with the Nyquist lines.

    Where the track has `std`, a band shows the 95 % interval.

    Parameters
    ----------
    track : Track
        With the gates on its last axis.
    iq : array of complex, shape (..., gates, pulses), optional
        What was tracked, for the spectrum.
    index : int or tuple of int
        Picks the line from the leading axes of both.
    """
    frequency = track.frequency[index]
    if frequency.ndim != 1 or not frequency.size:
        raise ValueError(f"the track has shape {track.frequency.shape}; pick one line with index=")
    axes: Axes = ax or _subplots(1)
    x = np.arange(len(frequency)) if track.time is None else track.time
    finite = np.append(frequency[np.isfinite(frequency)], 0)
    low, high = min(finite.min() - 0.35, -0.6), max(finite.max() + 0.35, 0.6)
    if iq is not None and high - low < _MOST_CYCLES:
        _draw_spectrum(axes, np.asanyarray(iq)[index], x, low, high)
    for nyquist, label in ((-0.5, "Nyquist"), (0.5, None)):
        axes.axhline(nyquist, color="C0", linestyle="--", linewidth=1, label=label)
    if track.std is not None:
        margin = 1.96 * track.std[index]
        band = frequency - margin, frequency + margin
        axes.fill_between(x, *band, color="C3", alpha=0.3, linewidth=0, label="95 % interval")
    axes.plot(x, frequency, color="C3", linewidth=1.3, label="track")
    unit = _CYCLES if track.time is None else "cycles per sample"
    axes.set(xlabel="gate" if track.time is None else "time (s)", ylabel=f"frequency ({unit})")
    axes.set_ylim(low, high)
    axes.legend(loc="upper right")
    return axes


def _draw_spectrum(ax: "Axes", iq: Any, x: Any, low: float, high: float) -> None:
    if np.ndim(iq) != 2 or len(iq) != len(x):
        raise ValueError(f"iq's line has shape {np.shape(iq)}; give ({len(x)}, pulses)")
    gates, _ = Samples(iq[:: -(-len(x) // _MOST_COLUMNS)]).cleaned()
    bins = max(64, 2 * gates.shape[-1])
    power = abs(np.fft.fft(gates, bins)) ** 2
    power /= np.maximum(power.max(-1, keepdims=True), np.finfo(float).tiny)
    rows = np.arange(np.floor(low * bins), np.ceil(high * bins) + 1).astype(int)
    half = (x[1] - x[0]) / 2 if len(x) > 1 else 0.5
    extent = (x[0] - half, x[-1] + half, (rows[0] - 0.5) / bins, (rows[-1] + 0.5) / bins)
    ax.imshow(power.T[rows % bins], "Greys", aspect="auto", origin="lower", extent=extent, vmax=1.6)


def frame(
    values: ArrayLike,
    *,
    label: str = f"frequency ({_CYCLES})",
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
    axes: Any = ax or _subplots(1, polar=polar)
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


def before_after(
    track: Track,
    iq: ArrayLike,
    *,
    index: int | tuple[int, ...] = (),
    scale: float | None = None,
    polar: bool = False,
    axes: "Sequence[Axes] | None" = None,
) -> "tuple[Axes, Axes]":
    """Kasai's folded estimate of one frame beside the track, on one colour scale.

    Parameters
    ----------
    track : Track
        With lines and gates on its last two axes.
    iq : array of complex, shape (..., lines, gates, pulses)
    index : int or tuple of int
        Picks the frame from the leading axes of both.
    scale : float, optional
        Metres a second for one cycle a pulse, ``prf * wavelength / 2``, to show velocity.
    polar : bool
        As in `frame`.
    """
    after = track.frequency[index]
    if after.ndim != 2:
        raise ValueError(f"the track has shape {track.frequency.shape}; pick one frame with index=")
    before = kasai(np.asanyarray(iq)[index], valid=np.isfinite(after))
    factor, label = (1, f"frequency ({_CYCLES})") if scale is None else (scale, "velocity (m/s)")
    # Outside all regions there is only noise, which must not set the scale.
    echoes = after if track.region is None else after[track.region[index] >= 0]
    limit = abs(factor) * max(_span(echoes), 0.5)
    left, right = _subplots(2, polar=polar) if axes is None else axes
    for ax, values, title in ((left, before, "Kasai, folded"), (right, after, "freqtrack")):
        frame(factor * values, label=label, limit=limit, polar=polar, ax=ax).set_title(title)
    return left, right


def fit_path(fit: Fit, *, label: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """How far above its least value the negative log-likelihood was at each step of a fit."""
    axes: Axes = ax or _subplots(1)
    values = np.array([step.neg_log_likelihood for step in fit.path])
    axes.plot(values - values.min(), marker="o", markersize=4, label=label)
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set(xlabel="step", ylabel="negative log-likelihood above the least (nats)")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    if label:
        axes.legend()
    return axes
