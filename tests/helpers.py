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


def echo_of(truth, snr_db, pulses=8, width=0.04, seed=0, **options):
    """With noise of unit power."""
    return ft.simulate(truth, pulses=pulses, snr_db=snr_db, width=width, seed=seed, **options).iq


def parabola(peak, centre=64, half=30, gates=128, lines=24):
    return np.tile(
        peak * np.clip(1 - ((np.arange(gates) - centre) / half) ** 2, 0, None), (lines, 1)
    )


def moving_speckle(rng, truth, pulses, gates_per_wavelength=4.0, pulse_length=2.5):
    """Point scatterers that move along the gates as their phase turns, at about unit power."""
    gate = np.arange(truth.shape[1])
    iq = np.empty((*truth.shape, pulses), complex)
    for line, profile in enumerate(truth):
        place = rng.uniform(0, gate[-1], 3 * len(gate))
        travel = np.interp(place, gate, profile)[:, None] * (np.arange(pulses) - pulses / 2)
        away = gate[:, None, None] - place[:, None] + travel * gates_per_wavelength / 2
        weight = noise(rng, len(place), 1) * np.exp(2j * np.pi * travel)
        iq[line] = (np.exp(-((away / pulse_length) ** 2) / 2) * weight).sum(1)
    return iq / np.sqrt(3 * np.sqrt(np.pi) * pulse_length)
