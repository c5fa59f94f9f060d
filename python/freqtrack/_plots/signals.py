"""The picture of a long signal: its spectrogram, zoomed to the track."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._result import Track
from .shared import MOST_CYCLES, echo_in, finish, new_axes, rate_of, time_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TRACK_COLOURS = ("C3", "C1", "C2", "C4")
_MOST_COLUMNS = 600
_MOST_ROWS = 500
_FEWEST_COLUMNS = 16
_FEWEST_ROWS = 48
_MOST_SAMPLES = 2**24  # Transformed for one picture, however long the recording.
_MARGIN = 0.3  # Of the track's span, above it and below.


def spectrogram(
    track: Track,
    x: ArrayLike,
    *,
    index: int | tuple[int, ...] = (),
    scale: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """A signal's spectrogram, zoomed to where the track is, with each component's track on it.

    It repeats over the folds. With ``uncertainty=True``, a track is drawn only where its line is.

    Parameters
    ----------
    track : Track
        From `track_signal`.
    x : array, shape (..., samples)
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
    rate = rate_of(track)
    length, low, high = _view(tracks, len(signal), real=signal.dtype.kind != "c")
    if high - low < MOST_CYCLES:
        _draw_power(axes, signal, length, rate, low, high)
    for i, nyquist in enumerate(edge for edge in (-0.5, 0.5) if low < edge < high):
        label = None if i else "Nyquist"
        axes.axhline(nyquist * rate, color="C0", linestyle="--", linewidth=1, label=label)
    shown = slice(None, None, 1 + len(track.time) // (20 * _MOST_COLUMNS))
    for k, (frequency, colour) in enumerate(zip(tracks, _TRACK_COLOURS, strict=False), 1):
        label = f"echo {k}" if len(tracks) > 1 else "track"
        axes.plot(
            track.time[shown], frequency[shown] * rate, color=colour, linewidth=1, label=label
        )
    unit = "cycles per sample" if rate == 1 else "Hz"
    axes.set(xlabel=time_label(track), ylabel=f"frequency ({unit})")
    axes.set(xlim=(0, len(signal) / rate), ylim=(low * rate, high * rate))
    axes.ticklabel_format(axis="y", useOffset=False)
    finish(axes, scale / rate if scale else None, found=bool(np.isfinite(tracks).any()))
    return axes


def _view(tracks: NDArray[Any], samples: int, *, real: bool) -> tuple[int, float, float]:
    """The length of a column, in which the track moves about a bin, and the frequencies to show."""
    seen = np.isfinite(tracks)
    longest = min(max(samples // _FEWEST_COLUMNS, 32), _MOST_SAMPLES // _FEWEST_COLUMNS, samples)
    if not seen.any():
        return min(longest, 2 * _MOST_ROWS), 0 if real else -0.5, 0.5
    low, high = float(tracks[seen].min()), float(tracks[seen].max())
    steps = abs(np.diff(tracks))
    steps = steps[np.isfinite(steps)]
    slope = np.quantile(steps, 0.75) * tracks.shape[-1] / samples if steps.size else 0
    # A line that comes and goes needs columns that are shorter than its visits.
    visits = np.count_nonzero(np.diff(seen, prepend=False, append=False)) / 2
    visit = seen.sum() / visits * samples / tracks.shape[-1]
    wanted = min(
        2 / math.sqrt(max(slope, 1e-30)), visit / 2, 4 * _MOST_ROWS / max(high - low, 1e-9)
    )
    length = min(2 ** round(math.log2(max(wanted, 32))), 2 ** int(math.log2(longest)))
    margin = max(_MARGIN * (high - low), min(_FEWEST_ROWS / length - (high - low), 1) / 2)
    low, high = low - margin, high + margin
    return (length, max(low, 0), min(high, 0.5)) if real else (length, low, high)


def _draw_power(
    ax: "Axes", signal: NDArray[Any], length: int, rate: float, low: float, high: float
) -> None:
    columns = min(_MOST_COLUMNS, _MOST_SAMPLES // length)
    hop = max(length // 2, math.ceil((len(signal) - length + 1) / columns), 1)
    windows = np.lib.stride_tricks.sliding_window_view(np.ma.filled(signal, 0), length)[::hop]
    bins = length * (2 if (high - low) * length < _MOST_ROWS / 2 and length <= 4096 else 1)
    lowest = math.floor(low * bins)
    pooled = math.ceil((high - low) * bins / _MOST_ROWS)
    count = math.ceil((high * bins + 1 - lowest) / pooled)
    rows = np.arange(lowest, lowest + count * pooled) % bins
    taper = np.hanning(length + 2)[1:-1].astype("f4")
    power = np.empty((len(windows), count))
    batch = max(2**18 // length, 1)
    for first in range(0, len(windows), batch):
        part = windows[first : first + batch] * taper
        part[~np.isfinite(part)] = 0
        own = abs(np.fft.fft(part, bins)[:, rows]).reshape(len(part), count, pooled)
        power[first : first + batch] = own.max(-1)
    decibels = 20 * np.log10(np.maximum(power, np.finfo(float).tiny))
    faint, strong = np.percentile(decibels[power > 0] if power.any() else decibels, (30, 99.9))
    start = (length - hop) / 2
    span = np.array([start, start + hop * len(windows)]) / rate
    extent = (*span, *((lowest - 0.5 + np.array([0, len(rows)])) * rate / bins))
    style: dict[str, Any] = {"aspect": "auto", "origin": "lower", "extent": extent}
    top = faint + 1.3 * max(strong - faint, 1)  # Short of black, so that the tracks show.
    ax.imshow(decibels.astype("f4").T, "Greys", vmin=faint, vmax=top, **style)
