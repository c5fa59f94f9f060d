"""Simulated and measured scenes with their truth, and how an estimate of them is scored."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter

import freqtrack as ft
from report import ROOT

DATA = Path(os.environ.get("FREQTRACK_DATA", ROOT.parent / "shared" / "data"))


@dataclass
class Scene:
    iq: np.ndarray
    truth: np.ndarray
    valid: np.ndarray
    full_turn: bool = False

    def error(self, frequency: np.ndarray, *, by_line: bool) -> np.ndarray:
        """At the valid gates, less the whole number that no method can know."""
        error = np.ma.masked_array(np.nan_to_num(frequency - self.truth, nan=1e3), ~self.valid)
        return (
            error - np.ma.median(error, 1 if by_line else None, keepdims=True).round()
        ).compressed()

    def score(self, frequency: np.ndarray, *, by_line: bool) -> np.ndarray:
        """Percent of gates in a wrong fold, and the RMS error within the fold."""
        error = self.error(frequency, by_line=by_line)
        return np.array(
            [100 * np.mean(abs(error) >= 0.5), np.sqrt(np.mean((error - error.round()) ** 2))]
        )


def show(score: np.ndarray) -> str:
    return f"{score[1]:.4f}, {score[0]:.2f} %"


def simulated(truth: np.ndarray, valid: ArrayLike = True, **options: object) -> Scene:
    iq = ft.simulate(truth, **options).iq.astype("c8")
    return Scene(iq, truth, np.broadcast_to(valid, truth.shape))


def patches(shape: tuple[int, int], size: tuple[float, float], seed: int) -> np.ndarray:
    """A smooth random field of unit deviation, periodic across lines."""
    field = gaussian_filter(np.random.default_rng(seed).standard_normal(shape), size, mode="wrap")
    return field / field.std()


def flow(lines: int = 200, gates: int = 128) -> np.ndarray:
    """Profiles that peak near three times Nyquist, each with its own eddies."""
    return 1.5 * np.sin(np.linspace(0, np.pi, gates)) + 0.08 * patches((lines, gates), (0.1, 6), 1)


def walk(variance: float, lines: int = 200, gates: int = 200) -> np.ndarray:
    steps = np.sqrt(variance) * np.random.default_rng(2).standard_normal((lines, gates))
    return np.cumsum(steps, 1)


def patchy_sweep() -> Scene:
    """Showers near 0 dB, in a wind of 2.5 times Nyquist with turbulence; a fifth is clear air."""
    shape = (360, 240)
    azimuth = np.linspace(0, 2 * np.pi, 360, endpoint=False)[:, None]
    wind = 1.25 * np.cos(azimuth - np.linspace(0, 1, 240))
    truth = wind + 0.08 * patches(shape, (5, 8), 3) + 0.03 * patches(shape, (1, 1), 4)
    rain = patches(shape, (8, 10), 5)
    snr = np.where(rain > -0.85, 3 * rain - 1, -np.inf)
    scene = simulated(truth, rain > -0.85, pulses=8, width=0.08, snr_db=snr)
    scene.full_turn = True
    return scene


def wall_filtered(iq: np.ndarray, degree: int) -> np.ndarray:
    trend = np.vander(np.linspace(-1, 1, iq.shape[-1]), degree + 1)
    return (iq - iq @ trend @ np.linalg.pinv(trend)).astype("c8")


def raw_carotid(skip: int) -> Scene:
    """The reference is itself a wall filter and a smoothed Kasai, on all 12 pulses."""
    file = np.load(DATA / "carotid.npz")
    return Scene(file["iq"][..., ::skip], skip * file["reference"], file["valid"])


def carotid() -> Scene:
    """Wall filtered, and then every third pulse kept."""
    raw = raw_carotid(1)
    return Scene(wall_filtered(raw.iq, 1)[..., ::3], 3 * raw.truth, raw.valid)


def disk(skip: int) -> Scene:
    file = np.load(DATA / "disk.npz")
    return Scene(file["iq"][..., : 4 * skip : skip], skip * file["reference"], file["valid"])


def typhoon(first_gate: int) -> Scene:
    """Measured wind, width and reflectivity, as 8 pulses at a Nyquist velocity of 8 m/s."""
    file = np.load(DATA / "typhoon.npz")
    wind, width, snr = (
        file[n][:, first_gate : first_gate + 200] for n in ("velocity", "width", "snr")
    )
    valid = np.isfinite(wind + width + snr)
    truth, snr = np.nan_to_num(wind) / 16.0, np.where(valid, snr - 25, -np.inf)
    # The simulator takes one width at a time, so the gates go in classes of half a metre a second.
    classes = np.clip(np.round(2 * np.nan_to_num(width)), 1, 12).astype(int)
    iq = np.empty((*truth.shape, 8), "c8")
    for k in np.unique(classes):
        own = classes == k
        iq[own] = ft.simulate(truth[own], pulses=8, snr_db=snr[own], width=k / 32, seed=k).iq
    return Scene(iq, truth, valid, full_turn=True)


def measured() -> dict[str, Scene]:
    if not DATA.exists():
        print(f"No measured recordings in {DATA}; set FREQTRACK_DATA. Their rows are left out.")
        return {}
    return {
        "carotid": carotid(),
        "disk, every 4th pulse": disk(4),
        "disk, every 6th pulse": disk(6),
        "typhoon, near gates": typhoon(0),
        "typhoon, far gates": typhoon(300),
    }
