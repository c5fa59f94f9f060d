"""Single lines as sonar, ground radar and pulsed-wave Doppler give them, drawn at random."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

import scenes
from carriers import noise
from scenes import Scene


def _bends(rng: Generator, size: int, scale: float) -> np.ndarray:
    """A smooth random curve of unit deviation."""
    curve = ndimage.gaussian_filter1d(rng.standard_normal(size + 8 * int(scale)), scale)
    return (curve / curve.std())[4 * int(scale) :][:size]


def _in_blocks(samples: np.ndarray, frequency: np.ndarray, block: int, scored: np.ndarray) -> Scene:
    iq = samples.reshape(len(samples), -1, block).astype("c8")
    truth = np.broadcast_to(frequency, samples.shape).reshape(iq.shape)[..., 1:].mean(-1)
    return Scene(iq, truth, np.broadcast_to(scored, samples.shape).reshape(iq.shape).all(-1))


def hand_sonar(rng: Generator) -> Scene:
    """It rests, and then swings. The room's echoes move at other shares of its speed."""
    block, rest = int(rng.choice([4, 8])), rng.uniform(0.1, 0.5)
    time = np.linspace(0, 1, block * int(rng.choice([60, 150])))
    swing = rng.uniform(0.15, 0.4) * _bends(rng, time.size, block * rng.uniform(3, 8))
    frequency = swing * np.clip(12 * (time - rest), 0, 1) + 0.01 * rng.standard_normal(time.size)
    shares = np.r_[1, rng.uniform(-1, 1, 8)]
    strengths = np.c_[np.ones(12), rng.uniform(0.05, 0.25) * noise(rng, 96).reshape(12, 8)]
    echo = strengths @ np.exp(2j * np.pi * shares[:, None] * np.cumsum(frequency))
    samples = 10 ** rng.uniform(1, 2.2) * echo + noise(rng, echo.size).reshape(echo.shape)
    return _in_blocks(samples, frequency, block, np.True_)


def passing_ground(rng: Generator) -> Scene:
    """Uneven ground from a moving platform, with noise beyond. The truth is each gate's mean."""
    lines, gates, density = 6, 400, int(rng.choice([3, 10]))
    size = gates * density
    trend = rng.uniform(-0.4, 0.4) + rng.uniform(-0.3, 0.3) * np.sqrt(np.linspace(0, 1, size))
    trend += rng.uniform(0, 0.03) * _bends(rng, size, density * rng.uniform(2, 10))
    decibels = rng.uniform(15, 35) * np.linspace(1, 0.4, size) + 7 * _bends(rng, size, 2 * density)
    decibels[3 * size // 4 :] = -np.inf
    amplitude = 10 ** (decibels / 20) * noise(rng, lines * size).reshape(lines, size) / density**0.5
    own = trend + rng.uniform(0.02, 0.08) * rng.standard_normal((lines, size))
    offsets = (np.arange(size) / density - np.arange(gates)[:, None]) / rng.uniform(0.5, 1.5)
    pulse = np.exp(-(offsets**2) / 2)
    echo = pulse @ (amplitude[..., None] * np.exp(2j * np.pi * own[..., None] * np.arange(8)))
    power = abs(amplitude) ** 2
    truth = (power * own) @ pulse.T**2 / (power @ pulse.T**2 + 1e-30)
    iq = echo + noise(rng, echo.size).reshape(echo.shape)
    return Scene(iq.astype("c8"), truth, np.broadcast_to(np.arange(gates) < 298, truth.shape))


def interrupted_drift(rng: Generator) -> Scene:
    """A carrier that is switched off for a while, at any sample, as it drifts through its folds."""
    block, lines = int(rng.choice([4, 8, 16])), 8
    time = np.linspace(0, 1, 400 * block)
    frequency = rng.uniform(-0.3, 0.3) + rng.uniform(-2, 2) * time ** rng.uniform(1, 2)
    starts = rng.uniform(0.1, 0.9, (lines, 3, 1))
    on = ~((time > starts) & (time < starts + rng.uniform(0.01, 0.15, starts.shape))).any(1)
    amplitude = 10 ** (rng.uniform(10, 35) / 20) / block**0.5
    echo = amplitude * on * np.exp(2j * np.pi * np.cumsum(frequency))
    return _in_blocks(echo + noise(rng, echo.size).reshape(echo.shape), frequency, block, on)


def strong_and_narrow(rng: Generator) -> Scene:
    truth = 0.2 * scenes.patches((8, 200), (0.1, rng.uniform(3, 25)), int(rng.integers(2**31)))
    return scenes.simulated(
        truth - truth[:, :1],
        pulses=int(rng.choice([4, 8, 32])),
        snr_db=rng.uniform(20, 50),
        width=10 ** rng.uniform(-3.5, -1.8),
        seed=int(rng.integers(2**31)),
    )


def weak_and_smooth(rng: Generator) -> Scene:
    truth = (
        rng.uniform(0.4, 1.5) * np.sin(np.linspace(0, rng.uniform(1, 4), 200)) * np.ones((12, 1))
    )
    return scenes.simulated(
        truth,
        pulses=int(rng.choice([4, 8])),
        snr_db=rng.uniform(-3, 4),
        width=rng.uniform(0, 0.08),
        seed=int(rng.integers(2**31)),
    )


def rough_weather(rng: Generator) -> Scene:
    """Turbulence about a trend, whose steps come near half a cycle."""
    shape, seed = (24, 200), int(rng.integers(2**31))
    strength = rng.uniform(0.03, 0.08) * np.exp(0.6 * scenes.patches(shape, (3, 15), seed))
    truth = np.linspace(0, rng.uniform(-1.5, 1.5), 200) + strength * rng.standard_normal(shape)
    return scenes.simulated(
        truth,
        pulses=int(rng.choice([8, 16])),
        snr_db=rng.uniform(8, 25) + 5 * scenes.patches(shape, (2, 8), seed + 1),
        width=rng.uniform(0.03, 0.1),
        seed=seed,
    )


FAMILIES = (
    hand_sonar,
    passing_ground,
    interrupted_drift,
    strong_and_narrow,
    weak_and_smooth,
    rough_weather,
)
