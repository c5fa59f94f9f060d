"""Long recordings with exact truth: carriers and echoes, each with one kind of trouble."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

import freqtrack as ft

Array = NDArray[Any]


@dataclass
class Recording:
    samples: Array
    frequency: Array  # Of each sample, in cycles per sample.
    present: Array | None = None  # Where the line is to be scored; by default everywhere.


def noise(rng: np.random.Generator, size: int) -> Array:
    return rng.normal(size=(size, 2)) @ [1, 1j] / np.sqrt(2)


def tone(frequency: Array) -> Array:
    return np.exp(2j * np.pi * (np.cumsum(frequency) - frequency / 2))


def speckle(rng: np.random.Generator, size: int, width: float) -> Array:
    """Of power one, with a Gaussian spectrum about zero."""
    shape = np.exp(-((np.fft.fftfreq(size) / width) ** 2) / 4)
    return np.fft.ifft(noise(rng, size) * shape / np.sqrt(np.mean(shape**2))) * np.sqrt(size)


def _start(rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Time from 0 to 1, a pass, and noise."""
    time = np.linspace(0, 1, int(rng.uniform(1.5e5, 4e5)))
    swing = rng.choice([-1, 1]) * 10 ** rng.uniform(-2, -1)
    passing = rng.uniform(0.12, 0.3) + swing * np.tanh((time - rng.uniform(0.3, 0.7)) * 4)
    return time, passing, noise(rng, time.size)


def _level(rng: np.random.Generator, low: float = -14, high: float = -4) -> float:
    return float(10 ** (rng.uniform(low, high) / 20))


def _steady(size: int, frequency: float) -> Array:
    return tone(np.full(size, frequency))


def faint_pass(rng: np.random.Generator) -> Recording:
    _, truth, hiss = _start(rng)
    return Recording(_level(rng, -20, -16) * tone(truth) + hiss, truth)


def coloured_noise(rng: np.random.Generator) -> Recording:
    """A filter's skirts, 1/f noise, a centre spike and a comb of birdies."""
    time, truth, hiss = _start(rng)
    level = _level(rng)
    rumble = signal.lfilter([0.1], [1, -0.999], noise(rng, time.size))
    comb = sum(level * rng.uniform(0, 3) * _steady(time.size, f) for f in rng.uniform(-0.4, 0.4, 8))
    samples = level * tone(truth) + hiss + rumble + comb + 5
    return Recording(signal.sosfilt(signal.ellip(6, 1, 70, 0.85, output="sos"), samples), truth)


def static_crashes(rng: np.random.Generator) -> Recording:
    time, truth, hiss = _start(rng)
    crashes = ndimage.maximum_filter1d(rng.random(time.size) < 5e-5, 300)
    gain = np.where(time < rng.uniform(0.3, 0.7), 1, rng.uniform(0.2, 5))
    return Recording(gain * (_level(rng) * tone(truth) + hiss * (1 + 30 * crashes)), truth)


def fading(rng: np.random.Generator) -> Recording:
    time, truth, hiss = _start(rng)
    gain = speckle(rng, time.size, rng.uniform(2, 10) / time.size)
    return Recording(_level(rng, -8, 0) * gain * tone(truth) + hiss, truth, abs(gain) > 0.5)


def keyed(rng: np.random.Generator) -> Recording:
    """Morse, over more than one fold."""
    time, _, hiss = _start(rng)
    truth = 0.3 + rng.uniform(0.3, 0.6) * np.sin(1.5 * time)
    on = np.repeat(rng.random(time.size) < 0.5, rng.integers(800, 3000))[: time.size] | (
        time < 0.01
    )
    return Recording(_level(rng, -4, 6) * on * tone(truth) + hiss, truth, _inner(on, 400))


def _inner(on: Array, margin: int) -> Array:
    return ndimage.minimum_filter1d(on, 2 * margin)


def fade_by_a_neighbour(rng: np.random.Generator) -> Recording:
    """A weaker line runs beside it throughout."""
    time, truth, hiss = _start(rng)
    on = abs(time - rng.uniform(0.3, 0.7)) > 0.08
    neighbour = 0.3 * tone(truth + rng.uniform(0.008, 0.03))
    return Recording(
        _level(rng, -2, 4) * (on * tone(truth) + neighbour) + hiss, truth, _inner(on, 2000)
    )


def crossing(rng: np.random.Generator) -> Recording:
    time, truth, hiss = _start(rng)
    other = 2 * truth[time.size // 2] - truth
    return Recording(_level(rng, -6, 0) * (tone(truth) + 0.6 * tone(other)) + hiss, truth)


def retuned(rng: np.random.Generator) -> Recording:
    """The receiver follows the pass in steps."""
    _, truth, hiss = _start(rng)
    step = np.ptp(truth) / 12
    steps = np.floor((truth - truth[0]) / step)
    truth = truth - step * steps
    calm = _inner(np.diff(steps, prepend=steps[0]) == 0, 1500)
    return Recording(_level(rng, -6, 0) * tone(truth) + hiss, truth, calm)


def wobbling(rng: np.random.Generator) -> Recording:
    time, _, hiss = _start(rng)
    truth = -0.2 + rng.uniform(0.002, 0.02) * np.sin(2 * np.pi * rng.uniform(8, 30) * time)
    return Recording(_level(rng, -6, 6) * tone(truth) + hiss, truth)


def station(rng: np.random.Generator) -> Recording:
    """An AM carrier near zero, with tunes on its sidebands, beside a weak birdie."""
    time, _, hiss = _start(rng)
    truth = rng.choice([0, 0.004]) + 1e-6 * np.sin(5 * time)
    notes = np.repeat(rng.uniform(0.01, 0.05, 40), time.size // 40 + 1)[: time.size]
    sound = tone(ndimage.uniform_filter1d(notes, 3000)).real
    samples = 10 * (1 + 0.6 * sound) * tone(truth) + 0.1 * _steady(time.size, 0.3) + hiss
    return Recording(samples, truth)


def hum(rng: np.random.Generator) -> Recording:
    """Real: mains hum that wanders, with its harmonics."""
    time, _, hiss = _start(rng)
    walk = ndimage.gaussian_filter1d(rng.normal(size=200).cumsum(), 2)
    truth = 0.05 * (1 + 3e-5 * np.interp(time, np.linspace(0, 1, 200), walk))
    return Recording(
        (tone(truth) + 0.25 * tone(3 * truth) + 0.1 * tone(5 * truth) + hiss).real, truth
    )


def vehicle(rng: np.random.Generator) -> Recording:
    """Real: a broad echo that recedes, over hum."""
    time, _, hiss = _start(rng)
    late = np.maximum(time - rng.uniform(0.1, 0.4), 0) * 12
    truth = rng.uniform(0.03, 0.1) * late / np.hypot(1, late)
    level = 10 * (late > 0) / (1 + late**2)
    echo = level * speckle(rng, time.size, rng.uniform(1e-4, 6e-4)) * tone(truth)
    mains = 3 * _steady(time.size, 0.0011) + 2 * _steady(time.size, 0.227)
    return Recording((echo + mains + hiss).real, truth, (late > 0.5) & (level > 0.3))


def broad_echo(rng: np.random.Generator) -> Recording:
    time, truth, hiss = _start(rng)
    echo = speckle(rng, time.size, 10 ** rng.uniform(-3.5, -2.3)) * tone(truth)
    return Recording(_level(rng, -8, 6) * echo + hiss, truth)


def pings(rng: np.random.Generator) -> Recording:
    time, _, hiss = _start(rng)
    truth = np.full(time.size, rng.uniform(-0.4, 0.4))
    onsets = np.zeros(time.size, complex)
    onsets[rng.integers(0, time.size, 5)] = np.exp(2j * np.pi * rng.random(5))
    gain = signal.lfilter([1], [1, -1 + 1 / 3000], onsets)
    return Recording(2 * gain * tone(truth) + hiss, truth, _inner(abs(gain) > 0.3, 300))


FAMILIES: list[Callable[[np.random.Generator], Recording]] = [
    faint_pass,
    coloured_noise,
    static_crashes,
    fading,
    keyed,
    fade_by_a_neighbour,
    crossing,
    retuned,
    wobbling,
    station,
    hum,
    vehicle,
    broad_echo,
    pings,
]


def ridge(samples: Array, length: int, *, flatten: bool = False) -> tuple[Array, Array]:
    """The rival: each column's peak by a parabola, under a median of five, with its sample.

    `flatten` divides each bin by its median over time.
    """
    blocks = np.lib.stride_tricks.sliding_window_view(samples, length)[:: length // 2]
    power = abs(np.fft.fft(blocks * np.hanning(length).astype("f4"), 2 * length)) ** 2
    searched = power / np.median(power, 0) if flatten else power
    peak = searched[:, : length if np.isrealobj(samples) else None].argmax(1)
    columns = np.arange(len(peak))
    below, at, above = (
        np.log(power[columns, (peak + d) % (2 * length)] + 1e-30) for d in (-1, 0, 1)
    )
    place = peak + np.clip((below - above) / np.minimum(below - 2 * at + above, -1e-9) / 2, -1, 1)
    frequency = ndimage.median_filter((place / (2 * length) + 0.5) % 1 - 0.5, 5, mode="nearest")
    return (columns + 1) * length / 2 - 0.5, frequency


def errors(time: Array, frequency: Array, recording: Recording) -> Array:
    """At every hundredth sample that is to be scored."""
    at = np.arange(0, recording.frequency.size, 100)
    at = at if recording.present is None else at[recording.present[at]]
    return np.interp(at, time, frequency) - recording.frequency[at]


def best_ridge(recording: Recording) -> Array:
    """The errors of the ridge whose length and flattening are best. Its fold is forgiven."""
    tried = (
        (errors(time, np.unwrap(frequency, period=1), recording) + 0.5) % 1 - 0.5
        for power in range(7, 16)
        for flatten in (False, True)
        for time, frequency in [ridge(recording.samples, 2**power, flatten=flatten)]
    )
    return min(tried, key=lambda error: np.median(abs(error)))


def scored(result: ft.Track, recording: Recording) -> tuple[Array, Array]:
    """The errors and `std` of the blocks that are to be scored, for a sample rate of one."""
    samples = np.arange(recording.frequency.size)
    error = result.frequency - np.interp(result.time, samples, recording.frequency)
    kept = slice(None) if recording.present is None else recording.present[result.time.astype(int)]
    return error[kept], result.std[kept]


def cramer_rao(snr_db: float, samples: int, *, sweeps: bool) -> float:
    """The least RMS error over the recording. An unknown, steady sweep makes its square 6 times."""
    return float(np.sqrt((36 if sweeps else 6) / 10 ** (snr_db / 10) / samples**3) / (2 * np.pi))
