"""How often the defaults find the true fold, on scenes drawn at random. Nothing is forgiven.

python folds.py [FIRST_SEED]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import freqtrack as ft
import report
import scenes
from scenes import Scene

DRAWS = 40
Family = Callable[[np.random.Generator], Scene]


def with_clutter(rng: np.random.Generator, iq: np.ndarray, decibels: np.ndarray) -> np.ndarray:
    seed = int(rng.integers(2**31))
    still = ft.simulate(0 * decibels, pulses=iq.shape[-1], width=0.002, snr_db=200, seed=seed)
    return (iq + still.iq * 10 ** ((decibels[..., None] - 200) / 20)).astype("c8")


def vessels(rng: np.random.Generator, *, tissue: bool) -> Scene:
    """Straight, oblique or bent, alone or beside a vein, and up to 2.6 times Nyquist."""
    x, z = np.linspace(-1, 1, rng.choice([16, 32]))[:, None], np.linspace(-1, 1, 128)
    depth = z + rng.choice([0.05, 0.2]) * x + rng.choice([0, 0.1]) * x**2
    paired = rng.random() < 0.3
    radial = abs(abs(depth) - 0.5 * paired) / rng.uniform(0.2, 0.35)
    truth = rng.uniform(0.25, 1.3) * (1 - radial ** rng.uniform(2, 4)).clip(0)
    truth *= np.where(paired & (depth < 0), -rng.uniform(0.3, 1), 1)
    blood = rng.uniform(3, 25)
    scene = scenes.simulated(
        truth,
        radial < 0.85,
        pulses=int(rng.choice([6, 8, 12])),
        width=rng.uniform(0.02, 0.1),
        snr_db=np.where(radial < 1, blood, -np.inf),
        seed=int(rng.integers(2**31)),
    )
    if tissue:
        over_blood = np.where(radial < 1, rng.uniform(-10, 10), rng.uniform(15, 30))
        scene.iq = with_clutter(rng, scene.iq, blood + over_blood)
    return scene


def filtered_vessels(rng: np.random.Generator) -> Scene:
    scene = vessels(rng, tissue=True)
    return Scene(scenes.wall_filtered(scene.iq, 1), scene.truth, scene.valid)


def weather(rng: np.random.Generator, *, ground: bool) -> Scene:
    """A full turn, in a wind that is slow near the radar and up to 3 times Nyquist aloft."""
    shape, reach = (60, 120), np.linspace(0, 1, 120)
    azimuth = np.linspace(0, 2 * np.pi, shape[0], endpoint=False)[:, None]
    wind = 0.2 + rng.uniform(0.1, 1.3) * (1 - np.exp(-rng.uniform(2, 6) * reach))
    eddies, rain = (scenes.patches(shape, s, int(rng.integers(2**31))) for s in ((1.5, 3), (4, 10)))
    truth = wind * np.cos(azimuth - rng.uniform(0, 7)) + rng.uniform(0, 0.05) * eddies
    usual = rng.uniform(8, 25)
    snr = np.where(reach < rng.uniform(0.5, 1.3), usual + 4 * rain, -np.inf)
    scene = scenes.simulated(
        truth,
        snr > 0,
        pulses=int(rng.choice([8, 16])),
        width=rng.uniform(0.03, 0.12),
        snr_db=snr,
        seed=int(rng.integers(2**31)),
    )
    if ground:
        scene.iq = with_clutter(rng, scene.iq, usual + 25 - 120 * reach + 6 * eddies)
    scene.full_turn = True
    return scene


def judge(scene: Scene, *, by_line: bool, masked: bool) -> tuple[float, float]:
    """The percent of gates in a wrong fold, and of those that are wrong and not doubted."""
    call = ft.track if by_line else partial(ft.track_field, wrap_lines=scene.full_turn)
    result = call(scene.iq, valid=scene.valid if masked else None, uncertainty=True)
    wrong = ~(abs(result.frequency - scene.truth) < 0.5)[scene.valid]
    sure = (result.wrong_fold_probability < 0.1) & (result.signal_probability > 0.5)
    return 100 * wrong.mean(), 100 * (wrong & sure[scene.valid]).mean()


def rows(first_seed: int) -> Iterator[list[str]]:
    families: list[tuple[str, Family, bool]] = [
        ("vessels in tissue", partial(vessels, tissue=True), False),
        ("the same, with a mask inside the lumen", partial(vessels, tissue=True), True),
        ("the same, after a wall filter", filtered_vessels, False),
        ("vessels in noise", partial(vessels, tissue=False), False),
        ("weather", partial(weather, ground=False), False),
        ("weather over ground clutter", partial(weather, ground=True), False),
    ]
    for name, family, masked in families:
        drawn = [family(np.random.default_rng(first_seed + n)) for n in range(DRAWS)]
        shares = [
            np.mean([judge(scene, by_line=by_line, masked=masked) for scene in drawn], 0)
            for by_line in (False, True)
        ]
        yield [name, *(f"{share:.1f} %" for share in np.ravel(shares))]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ft.TrackWarning)
    HEADER = ["scenes", "`track_field`: wrong", "and sure", "`track`: wrong", "and sure"]
    report.table("True folds", HEADER, rows(int(sys.argv[1]) if sys.argv[1:] else 0))
