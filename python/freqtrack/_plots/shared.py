"""What all the pictures need: axes, and where a track has an echo."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _extras
from .._arguments.options import make_options
from .._arguments.samples import Floats, Samples
from .._model import Model
from .._result import Track
from .._tracking.gates import track_samples

CYCLES = "cycles per pulse"
MOST_CYCLES = 40  # Beyond this, the repeats of a spectrum are too fine to see.


def new_axes(columns: int, *, polar: bool = False) -> Any:
    pyplot = _extras.load("matplotlib.pyplot", "plot", "a plot")
    size = (5.5 * columns if columns > 1 else 8, 4.5)
    keywords = {"projection": "polar"} if polar else {}
    return pyplot.subplots(1, columns, figsize=size, layout="constrained", subplot_kw=keywords)[1]


def echo_in(track: Track, index: Any) -> NDArray[np.bool_]:
    """Where there is an echo, as far as the track tells."""
    echo: NDArray[np.bool_] = np.isfinite(track.frequency[index])
    if track.signal_probability is not None:
        echo &= track.signal_probability[index] > 0.5
    elif track.region is not None:
        echo &= track.region[index] >= 0
    return echo


def with_echoes(track: Track, iq: ArrayLike, index: int | tuple[int, ...]) -> NDArray[np.bool_]:
    """As `echo_in`. A track that has no `signal_probability` is asked for it again."""
    if track.signal_probability is not None:
        return echo_in(track, index)
    valid = np.isfinite(track.frequency[index])
    samples = np.asanyarray(iq)[index]
    if samples.shape[:-1] != valid.shape:
        raise ValueError(f"iq's part has shape {samples.shape}; give {(*valid.shape, 'pulses')}")
    field = valid.ndim == 2 and track.region is not None
    options = make_options(anchor="first", uncertainty=not field, outline=field, refine=None)
    model = Model(track.echo, track.prior)
    return echo_in(track_samples(Samples(samples, valid, field=field), model, options, None), ())


def span_of(values: Floats) -> float:
    finite = abs(values[np.isfinite(values)])
    return float(np.percentile(finite, 99.8) if finite.size else 0) or 0.5


def unit_of(scale: float | None) -> tuple[float, str]:
    return (1, f"frequency ({CYCLES})") if scale is None else (scale, "velocity (m/s)")


def millimetres(spacing: float | None, name: str) -> float | None:
    return None if spacing is None else 1e3 * _checks.positive(name, abs(spacing))


def rate_of(track: Track) -> float:
    """The sample rate that `track_signal` was given."""
    moving = np.isfinite(track.frequency) & (track.frequency != 0)
    if track.hertz is None or not moving.any():
        return 1.0
    first = np.unravel_index(moving.argmax(), moving.shape)
    return float(track.hertz[first] / track.frequency[first])


def time_label(track: Track) -> str:
    return "sample" if rate_of(track) == 1 else "time (s)"


def finish(ax: Any, scale: float | None, *, found: bool) -> None:
    if scale:
        to_and_fro = (lambda f: np.asarray(f) * scale, lambda v: np.asarray(v) / scale)
        ax.secondary_yaxis("right", functions=to_and_fro).set_ylabel("velocity (m/s)")
    if not found:
        ax.text(0.5, 0.5, "no echo found", ha="center", transform=ax.transAxes)
    ax.legend(loc="upper right")
