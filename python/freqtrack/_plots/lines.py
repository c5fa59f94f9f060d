"""Pictures of one line or one signal, over its repeated spectrum."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments.samples import Samples
from .._result import Track
from .shared import CYCLES, echo_in, millimetres, new_axes, with_echoes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TRACK_COLOURS = ("C3", "C1", "C2", "C4")
_MOST_COLUMNS = 2000
_MOST_CYCLES = 40  # Beyond this, the repeats of a spectrum are too fine to see.


def profile(
    track: Track,
    iq: ArrayLike | None = None,
    *,
    index: int | tuple[int, ...] = (),
    ax: "Axes | None" = None,
    scale: float | None = None,
    gate_spacing: float | None = None,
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
    """
    frequency = track.frequency[index]
    if frequency.ndim != 1 or not frequency.size:
        raise ValueError(f"the track has shape {track.frequency.shape}; pick one line with index=")
    axes: Axes = ax or new_axes(1)
    step = millimetres(gate_spacing, "gate_spacing")
    x = np.arange(len(frequency)) * (step or 1) if track.time is None else track.time
    echo = echo_in(track, index) if iq is None else with_echoes(track, iq, index)
    frequency = np.where(echo, frequency, np.nan)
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
    unit = CYCLES if track.time is None else "cycles per sample"
    along = _time_label(track) if track.time is not None else "depth (mm)" if step else "gate"
    axes.set(xlabel=along, ylabel=f"frequency ({unit})")
    if len(x) > 1:
        axes.set_xlim(1.5 * x[0] - 0.5 * x[1], 1.5 * x[-1] - 0.5 * x[-2])
    axes.set_ylim(low, high)
    _finish(axes, scale, found=bool(echo.any()))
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


def _rate_of(track: Track) -> float:
    """The sample rate that `track_signal` was given."""
    moving = np.isfinite(track.frequency) & (track.frequency != 0)
    if track.hertz is None or not moving.any():
        return 1.0
    first = np.unravel_index(moving.argmax(), moving.shape)
    return float(track.hertz[first] / track.frequency[first])


def _time_label(track: Track) -> str:
    return "sample" if _rate_of(track) == 1 else "time (s)"


def spectrogram(
    track: Track,
    x: ArrayLike,
    *,
    index: int | tuple[int, ...] = (),
    scale: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """A signal's spectrogram, repeated over the folds, with each component's track on it.

    With ``uncertainty=True``, a track is drawn only where it has an echo.

    Parameters
    ----------
    track : Track
        From `track_signal`.
    x : array of complex, shape (..., samples)
        What was tracked.
    index : int or tuple of int
        Picks the channel from the leading axes of `x`.
    scale : float, optional
        Metres a second for one cycle a sample, for a second axis.
    """
    if track.time is None:
        raise ValueError("the track is not of a signal; draw it with profile or colour_flow")
    whole = np.asanyarray(x)
    signal = whole[index]
    if signal.ndim != 1:
        raise ValueError(f"x has shape {whole.shape}; pick one channel with index=")
    place = (slice(None),) * (track.frequency.ndim - whole.ndim) + np.index_exp[index]
    tracks = np.atleast_2d(np.where(echo_in(track, place), track.frequency[place], np.nan))
    axes: Axes = ax or new_axes(1)
    rate = _rate_of(track)
    finite = np.append(tracks[np.isfinite(tracks)], 0)
    low, high = min(finite.min() - 0.2, -0.55), max(finite.max() + 0.2, 0.55)
    if high - low < _MOST_CYCLES:
        block = round(2 * track.time[0] * rate + 1)
        _draw_spectrogram(axes, signal, block, rate, (low, high))
    for nyquist, label in ((-0.5, "Nyquist"), (0.5, None)):
        axes.axhline(nyquist * rate, color="C0", linestyle="--", linewidth=1, label=label)
    for k, (frequency, colour) in enumerate(zip(tracks, _TRACK_COLOURS, strict=False), 1):
        label = f"echo {k}" if len(tracks) > 1 else "track"
        axes.plot(track.time, frequency * rate, color=colour, linewidth=1.2, label=label)
    unit = "cycles per sample" if rate == 1 else "Hz"
    axes.set(xlabel=_time_label(track), ylabel=f"frequency ({unit})")
    axes.set(xlim=(0, len(signal) / rate), ylim=(low * rate, high * rate))
    _finish(axes, scale / rate if scale else None, found=bool(np.isfinite(tracks).any()))
    return axes


def _draw_spectrogram(
    ax: "Axes", signal: NDArray[Any], block: int, rate: float, limits: tuple[float, float]
) -> None:
    length = min(max(4 * block, 32), 2048, len(signal))
    hop = max(length // 4, len(signal) // _MOST_COLUMNS, 1)
    windows = np.lib.stride_tricks.sliding_window_view(signal, length)[::hop]
    taper = np.hanning(length + 2)[1:-1]
    power = abs(np.fft.fft(np.where(np.isfinite(windows), windows, 0) * taper, 2 * length)) ** 2
    decibels = 10 * np.log10(np.maximum(power, np.finfo(np.float32).tiny))
    faint, strong = np.percentile(decibels, (50, 99.9))
    bins = 2 * length
    rows = np.arange(np.floor(limits[0] * bins), np.ceil(limits[1] * bins) + 1).astype(int)
    start = (length - hop) / 2
    span = np.array([start, start + hop * len(windows)]) / rate
    extent = (*span, *((rows[[0, -1]] + (-0.5, 0.5)) * rate / bins))
    style: dict[str, Any] = {"aspect": "auto", "origin": "lower", "extent": extent}
    top = faint + 1.3 * max(strong - faint, 1)  # Short of black, so that the tracks show.
    ax.imshow(decibels.astype("f4").T[rows % bins], "Greys", vmin=faint, vmax=top, **style)


def _finish(ax: "Axes", scale: float | None, *, found: bool) -> None:
    if scale:
        to_and_fro = (lambda f: np.asarray(f) * scale, lambda v: np.asarray(v) / scale)
        ax.secondary_yaxis("right", functions=to_and_fro).set_ylabel("velocity (m/s)")
    if not found:
        ax.text(0.5, 0.5, "no echo found", ha="center", transform=ax.transAxes)
    ax.legend(loc="upper right")
