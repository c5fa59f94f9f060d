"""Scenes that between them made release 0.2's fit set each switch of a model."""

import numpy as np

import freqtrack as ft

_GATE = np.arange(160)
_WAVE = 0.7 * np.sin(_GATE / 50) + np.linspace(0, 0.1, 24)[:, None]
_LUMEN = np.clip(1 - ((_GATE - 80) / 35) ** 2, 0, None) * np.ones((24, 1))


def _halves(first, second):
    return np.concatenate([first.iq[:, :80], second.iq[:, 80:]], 1)


def scene(name):
    """The samples, their truth, and where that is to be scored."""
    truth, scored = _WAVE, _WAVE < 9
    if name == "local_width":
        iq = _halves(*(ft.simulate(truth, pulses=16, snr_db=25, width=w) for w in (0.02, 0.12)))
    elif name == "regimes":
        truth = truth + 0.08 * (_GATE >= 80) * np.random.default_rng(0).normal(size=truth.shape)
        iq = ft.simulate(truth, pulses=16, snr_db=20, width=0.02).iq
    elif name == "tone":
        iq = ft.simulate(truth, pulses=48, snr_db=10, width=0).iq
    else:
        truth, scored = 0.8 * _LUMEN, _LUMEN > 0.2
        blood = np.where(_LUMEN > 0, 12, -np.inf)
        iq = ft.simulate(truth, pulses=8, snr_db=blood, width=0.04, clutter_db=35).iq
    return iq, truth, scored


def error_under(model, name, call):
    iq, truth, scored = scene(name)
    frequency = getattr(ft, call)(iq, echo=model.echo, prior=model.prior).frequency
    return float(abs(frequency - truth)[scored].mean())
