"""Simulated radar scans, with their true radial velocity."""

from typing import NamedTuple

import numpy as np


class Scan(NamedTuple):
    truth: np.ndarray
    azimuth: np.ndarray
    elevation: np.ndarray
    range: np.ndarray

    def geometry(self):
        return {"azimuth": self.azimuth, "elevation": self.elevation, "range": self.range}

    def rays(self, kept):
        return Scan(self.truth[kept], self.azimuth[kept], self.elevation[kept], self.range)

    def where(self, echo):
        return self._replace(truth=np.where(echo, self.truth, np.nan))


def scan(azimuth=None, elevation=1.0, gates=120, speed=22.0, toward=50.0, scatter=0.6, seed=0):
    """A wind that grows and veers with height, with falling rain and a little turbulence."""
    rng = np.random.default_rng(seed)
    azimuth = np.arange(0, 360, 2.0) if azimuth is None else azimuth
    azimuth, elevation = (np.array(a, float) for a in np.broadcast_arrays(azimuth, elevation))
    distance = 250 + 500.0 * np.arange(gates)
    up = np.radians(elevation)[:, None]
    km = (distance * np.sin(up) + distance**2 / 1.7e7) / 1e3
    along = np.cos(np.radians(azimuth[:, None] - toward - 3 * km))
    truth = speed * (0.8 + 0.2 * np.tanh(km)) * along * np.cos(up) - np.sin(up)
    return Scan(truth + scatter * rng.standard_normal(truth.shape), azimuth, elevation, distance)


def folded(velocity, nyquist):
    period = 2 * np.reshape(nyquist, (-1, 1))
    return velocity - period * np.round(velocity / period)


def share_wrong(velocity, truth):
    return np.mean(~(abs(velocity - truth) < 0.01)[np.isfinite(truth)])
