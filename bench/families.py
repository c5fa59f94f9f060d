"""Scenes drawn at random, whose roughness, width or direction changes within the frame.

python families.py [FIRST_SEED]
"""

import sys
from collections.abc import Callable, Iterator

import numpy as np

import freqtrack as ft
import report
import rivals
import scenes
from scenes import Scene

DRAWS = 8
SHAPE = (48, 160)
LINE, GATE = np.indices(SHAPE) - np.array(SHAPE)[:, None, None] / 2
Family = Callable[[np.random.Generator], Scene]


def echo(rng: np.random.Generator, truth: np.ndarray, **given: object) -> Scene:
    drawn = {
        "pulses": int(rng.choice([4, 8, 16])),
        "snr_db": rng.uniform(0, 20),
        "width": rng.uniform(0.03, 0.1),
        "seed": int(rng.integers(2**31)),
    }
    return scenes.simulated(truth, **drawn | given)


def eddies(rng: np.random.Generator, size: tuple[float, float]) -> np.ndarray:
    return scenes.patches(SHAPE, size, int(rng.integers(2**31)))


def laminar_then_turbulent(rng: np.random.Generator) -> Scene:
    turbulent = rng.uniform(-1, 1) * LINE < GATE
    truth = 0.7 * np.sin(GATE / 50) + turbulent * rng.uniform(0.04, 0.1) * eddies(rng, (1.5, 1.5))
    calm = echo(rng, truth, width=0.02)
    lively = echo(rng, truth, width=0.1, pulses=calm.iq.shape[-1])
    return Scene(np.where(turbulent[..., None], lively.iq, calm.iq), truth, calm.valid)


def front(rng: np.random.Generator) -> Scene:
    across = (GATE - rng.uniform(-1.5, 1.5) * LINE) / rng.uniform(0.3, 2)
    return echo(rng, 0.3 * np.sin(GATE / 40) + rng.uniform(0.1, 0.18) * np.tanh(across))


def steep_vessel(rng: np.random.Generator) -> Scene:
    centre = rng.choice([-1, 1]) * rng.uniform(1, 2) * LINE + rng.uniform(-0.02, 0.02) * LINE**2
    radial = abs(GATE - centre) / rng.uniform(15, 25)
    truth = rng.uniform(0.4, 0.9) * np.clip(1 - radial ** rng.uniform(2, 4), 0, None)
    return echo(rng, truth, valid=radial < 0.95)


def rest_and_swing(rng: np.random.Generator) -> Scene:
    swing = np.maximum(eddies(rng, (6, 10)) - 0.3, 0)
    return echo(rng, rng.uniform(0.2, 0.4) * swing * np.sin(GATE / rng.uniform(4, 8)))


def unlike_lines(rng: np.random.Generator) -> Scene:
    roughness = 10 ** rng.uniform(-3, -1.3, (SHAPE[0], 1))
    return echo(rng, np.cumsum(roughness * rng.standard_normal(SHAPE), 1))


def small_and_oversampled(rng: np.random.Generator) -> Scene:
    truth = 0.3 + 0.1 * eddies(rng, (8, 30))[:12, :48]
    return echo(rng, truth, snr_db=rng.uniform(-3, 6), oversampling=rng.uniform(2, 5))


FAMILIES = (laminar_then_turbulent, front, steep_vessel, rest_and_swing, small_and_oversampled)


def judge(scene: Scene, *, by_line: bool) -> tuple[float, float, float]:
    """Our error over the rival's, our wrong folds less the rival's, and the intervals' coverage."""
    result = (ft.track if by_line else ft.track_field)(
        scene.iq, valid=scene.valid, uncertainty=True
    )
    if by_line:
        theirs = rivals.best_on_lines(scene)
    else:
        theirs = rivals.best_on_field(scene, rivals.with_scikit_image)
    ours = scene.score(result.frequency, by_line=by_line)
    error = scene.error(result.frequency, by_line=by_line)
    covered = np.mean(abs(error - error.round()) < 1.96 * result.std[scene.valid])
    return ours[1] / theirs[1], ours[0] - theirs[0], 100 * covered


def rows(first_seed: int) -> Iterator[list[str]]:
    jobs: list[tuple[Family, bool]] = [(f, by_line) for f in FAMILIES for by_line in (True, False)]
    for family, by_line in [*jobs, (unlike_lines, True)]:
        drawn = (family(np.random.default_rng(first_seed + n)) for n in range(DRAWS))
        ratio, excess, covered = np.transpose([judge(scene, by_line=by_line) for scene in drawn])
        yield [
            family.__name__.replace("_", " "),
            "`track`" if by_line else "`track_field`",
            f"{np.exp(np.log(ratio).mean()):.2f}",
            f"{ratio.max():.2f}",
            f"{excess.mean():+.1f} %",
            f"{covered.mean():.0f} %",
        ]


if __name__ == "__main__":
    HEADER = ["family", "call", "error over Kasai's", "at worst", "more wrong folds", "covered"]
    report.table("Random scenes", HEADER, rows(int(sys.argv[1]) if sys.argv[1:] else 0))
