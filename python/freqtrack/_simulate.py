"""Seeded test data, with its truth."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks, _core
from ._arguments.samples import Floats

_MOST_SAMPLES = 2**31


class Simulation(NamedTuple):
    """`iq`, shaped (..., gates, pulses), and the `truth`, (..., gates), in cycles per pulse."""

    iq: NDArray[np.complex128]
    truth: Floats


def simulate(
    truth: ArrayLike | None = None,
    *,
    lines: int | None = None,
    gates: int = 128,
    pulses: int = 4,
    snr_db: ArrayLike = 10.0,
    width: float = 0.0,
    oversampling: float = 1.0,
    clutter_db: float | None = None,
    seed: int | None = 0,
) -> Simulation:
    """Gaussian echoes in white noise of unit power.

    Parameters
    ----------
    truth : array, shape (..., gates), optional
        Cycles per pulse. By default a bump over `gates` that peaks at three times Nyquist.
    lines : int, optional
        Repeat the truth along a new first axis, with fresh noise.
    gates, pulses : int
    snr_db : float or array
        Mean power of the echo over that of the noise; it broadcasts against the truth.
    width : float
        Standard deviation of the echo's spectrum, in cycles per pulse. Zero is the paper's model.
    oversampling : float
        Gates to one independent sample, for echo and noise alike.
    clutter_db : float, optional
        Power over the noise of a nearly still echo, as from a vessel wall or the ground.
    seed : int or None
        None draws a fresh one.
    """
    frequency = _truth(truth, lines, gates)
    shape = (*frequency.shape, _checks.whole("pulses", pulses, 2, _core.MAX_PULSES))
    if frequency.size * pulses > _MOST_SAMPLES:
        raise ValueError(f"{shape} is over {_MOST_SAMPLES} samples; simulate it in parts")
    snr = np.asarray(snr_db, float)
    if not (snr < 600).all():
        raise ValueError("snr_db is NaN or over 600; give decibels, or -inf for noise alone")
    _checks.number("oversampling", oversampling, 1, 64)
    rng = np.random.default_rng(seed)

    def draw(spectral_width: float | None) -> NDArray[Any]:
        white = _speckle(rng, shape, oversampling)
        return white if spectral_width is None else white @ _colouring(pulses, spectral_width)

    turns = np.exp(2j * np.pi * (frequency % 1)[..., None] * np.arange(pulses))
    amplitude = np.broadcast_to(10 ** (snr / 20), frequency.shape)[..., None]
    iq = amplitude * draw(_checks.number("width", width, 0, 1)) * turns + draw(None)
    if clutter_db is not None:
        iq += 10 ** (_checks.number("clutter_db", clutter_db, -600, 600) / 20) * draw(0.002)
    return Simulation(iq, frequency)


def _truth(truth: ArrayLike | None, lines: int | None, gates: int) -> Floats:
    if truth is None:
        depth = np.linspace(0, np.pi, _checks.whole("gates", gates, 1, _MOST_SAMPLES // 8))
        truth = 1.5 * np.sin(depth) ** 2
    frequency = np.array(truth, float)
    if frequency.ndim == 0 or not np.isfinite(frequency).all():
        raise ValueError("truth must be finite and have an axis of gates; give cycles per pulse")
    if lines is None:
        return frequency
    most = _MOST_SAMPLES // max(8 * frequency.size, 1)
    return np.repeat(frequency[None], _checks.whole("lines", lines, 0, most), 0)


def _speckle(rng: np.random.Generator, shape: tuple[int, ...], oversampling: float) -> NDArray[Any]:
    """Unit Gaussians whose squared correlations along gates sum to `oversampling`."""
    taps = _pulse_shape(oversampling)
    *outer, gates, pulses = shape
    white = rng.standard_normal((*outer, gates + len(taps) - 1, 2 * pulses)).view(complex)
    total: NDArray[Any] = sum(tap * white[..., i : i + gates, :] for i, tap in enumerate(taps))
    return total / 2**0.5


def _pulse_shape(oversampling: float) -> Floats:
    if oversampling == 1:
        return np.ones(1)
    deviation = oversampling / np.sqrt(2 * np.pi)
    reach = int(3 * deviation) + 1
    taps = np.exp(-((np.arange(-reach, reach + 1) / deviation) ** 2) / 2)
    return np.asarray(taps / np.linalg.norm(taps))


def _colouring(pulses: int, width: float) -> Floats:
    """The symmetric square root of a Gaussian spectrum's correlation matrix."""
    lags = np.subtract.outer(np.arange(pulses), np.arange(pulses))
    values, vectors = np.linalg.eigh(np.exp(-2 * (np.pi * width * lags) ** 2))
    values[values < 1e-13 * pulses] = 0
    return np.asarray(vectors * np.sqrt(values) @ vectors.T)
