"""Pictures of a track. Each function draws on the matplotlib axes it is given, and returns them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks, _extras
from ._arguments.options import make_options
from ._arguments.samples import Floats, Samples
from ._classical.estimates import kasai
from ._classical.wall_filter import without_background
from ._fitting.fit import Fit
from ._model import Model
from ._result import Track
from ._tracking.gates import track_samples

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["before_after", "colour_flow", "fit_path", "frame", "profile", "spectrogram"]

_CYCLES = "cycles per pulse"
_TRACK_COLOURS = ("C3", "C1", "C2", "C4")
_MOST_COLUMNS = 2000
_MOST_CYCLES = 40  # Beyond this, the repeats of a spectrum are too fine to see.
_GREY_RANGE = 55  # Decibels from white to black in a B-mode picture.
# Away from the probe in blue, and toward it in red, each brighter as it gets faster.
_FLOW_COLOURS = ("#b0ffff", "#00a0ff", "#0020c0", "#200020", "#c00000", "#ff8000", "#ffff80")


def _subplots(columns: int, *, polar: bool = False) -> Any:
    pyplot = _extras.load("matplotlib.pyplot", "plot", "a plot")
    size = (5.5 * columns if columns > 1 else 8, 4.5)
    keywords = {"projection": "polar"} if polar else {}
    return pyplot.subplots(1, columns, figsize=size, layout="constrained", subplot_kw=keywords)[1]


def _echo_in(track: Track, index: Any) -> NDArray[np.bool_]:
    """Where there is an echo, as far as the track tells."""
    echo: NDArray[np.bool_] = np.isfinite(track.frequency[index])
    if track.signal_probability is not None:
        echo &= track.signal_probability[index] > 0.5
    elif track.region is not None:
        echo &= track.region[index] >= 0
    return echo


def _with_echoes(track: Track, iq: ArrayLike, index: int | tuple[int, ...]) -> NDArray[np.bool_]:
    """As `_echo_in`. A track that has no `signal_probability` is asked for it again."""
    if track.signal_probability is not None:
        return _echo_in(track, index)
    valid = np.isfinite(track.frequency[index])
    samples = np.asanyarray(iq)[index]
    if samples.shape[:-1] != valid.shape:
        raise ValueError(f"iq's part has shape {samples.shape}; give {(*valid.shape, 'pulses')}")
    field = valid.ndim == 2 and track.region is not None
    options = make_options(anchor="first", uncertainty=True, refine=None)
    model = Model(track.echo, track.prior)
    return _echo_in(track_samples(Samples(samples, valid, field=field), model, options, None), ())


def _millimetres(spacing: float | None, name: str) -> float | None:
    return None if spacing is None else 1e3 * _checks.positive(name, abs(spacing))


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
    axes: Axes = ax or _subplots(1)
    step = _millimetres(gate_spacing, "gate_spacing")
    x = np.arange(len(frequency)) * (step or 1) if track.time is None else track.time
    echo = _echo_in(track, index) if iq is None else _with_echoes(track, iq, index)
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
    unit = _CYCLES if track.time is None else "cycles per sample"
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
    tracks = np.atleast_2d(np.where(_echo_in(track, place), track.frequency[place], np.nan))
    axes: Axes = ax or _subplots(1)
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
    axes: Axes = ax or _subplots(1)
    factor, label = _unit(scale)
    limit = abs(factor) * max(_span(flow), 0.5)
    spacings = gate_spacing, line_spacing
    _over_b_mode(axes, factor * flow, np.asanyarray(iq)[index], label, limit, spacings)
    return axes


def _flow_of(track: Track, iq: ArrayLike, index: int | tuple[int, ...]) -> Floats:
    if track.frequency[index].ndim != 2:
        raise ValueError(f"the track has shape {track.frequency.shape}; pick one frame with index=")
    return np.where(_with_echoes(track, iq, index), track.frequency[index], np.nan)


def _unit(scale: float | None) -> tuple[float, str]:
    return (1, f"frequency ({_CYCLES})") if scale is None else (scale, "velocity (m/s)")


def _over_b_mode(
    ax: "Axes",
    values: Floats,
    iq: NDArray[Any],
    label: str,
    limit: float,
    spacings: tuple[float | None, float | None],
) -> None:
    down, across = map(_millimetres, spacings, ("gate_spacing", "line_spacing"))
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
    left, right = _subplots(2, polar=polar) if axes is None else axes
    for ax, values, title in ((left, before, "Kasai, folded"), (right, after, "freqtrack")):
        if not polar and (tissue or gate_spacing):
            _over_b_mode(ax, factor * values, samples, label, limit, (gate_spacing, line_spacing))
        else:
            frame(factor * values, label=label, limit=limit, polar=polar, ax=ax)
        ax.set_title(title)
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
