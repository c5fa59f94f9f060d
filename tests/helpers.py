import numpy as np

import freqtrack as ft

PAPER = {"echo": "cisoid", "prior": "walk"}
KNOWN = {"echo": ft.Cisoid(10, 1), "prior": ft.Walk(2e-3)}
CHOICES = {
    "default": {},
    "paper": PAPER,
    "spread-walk": {"prior": "walk"},
    "cisoid-smooth": {"echo": "cisoid", "prior": "smooth"},
}


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def tone(frequency, pulses):
    return np.exp(2j * np.pi * np.asarray(frequency)[..., None] * np.arange(pulses))


def random_walk(rng, variance, *shape):
    return np.cumsum(rng.standard_normal(shape), -1) * np.sqrt(variance)


def wrapped(x):
    return x - np.round(x)


def rms(error):
    return np.sqrt(np.nanmean(np.square(error)))


def worst(result, truth, where=True):
    """The largest error; NaN counts as infinite."""
    error = np.nan_to_num(abs(result.frequency - truth), nan=np.inf)
    return error[np.broadcast_to(where, error.shape)].max()


def best_kasai(iq, truth, valid=None):
    """The least RMS error within the fold over all smoothing windows, chosen with the truth."""
    windows = (0.7, 1, 1.5, 2, 3, 4, 6, 8)
    return min(rms(wrapped(ft.kasai(iq, window=w, valid=valid) - truth)) for w in windows)
