"""Raw frames: freqtrack gets the samples alone, and no fold is forgiven."""

import numpy as np
from scipy.ndimage import binary_dilation

import freqtrack as ft
import report
import rivals
import scenes
from scenes import Scene

FRAMES = 12
MARGIN = 30  # Gates or lines. The mask is only the lumen's core.


def simulated_frame(seed: int) -> Scene:
    """A vessel in tissue that may move, with an offset and a gain that grows with depth."""
    rng = np.random.default_rng([1, seed])
    along, depth = np.linspace(-1, 1, 64)[:, None], np.linspace(-1, 1, 256)
    centre = rng.uniform(-0.4, 0.4) * along + rng.uniform(-0.2, 0.2) * along**2
    radial = abs(depth - centre) / rng.uniform(0.2, 0.35)
    peak = rng.choice([-1, 1]) * rng.uniform(0.3, 0.9)
    truth = peak * np.clip(1 - radial ** rng.uniform(2, 4), 0, None)
    shared = {"pulses": int(rng.choice([6, 8, 12])), "oversampling": rng.uniform(1, 3)}
    blood_db = np.where(radial < 1, rng.uniform(5, 20), -np.inf)
    blood = ft.simulate(truth, snr_db=blood_db, width=0.06, seed=2 * seed, **shared)
    tissue_db = rng.uniform(25, 50) - 15 * (radial < 1)
    motion = rng.uniform(0, 0.02) * np.cos(2 * depth + along)
    tissue = ft.simulate(motion, snr_db=tissue_db, width=0.003, seed=2 * seed + 1, **shared)
    gain = 10 ** (rng.uniform(0, 0.5) * depth[:, None])
    iq = gain * (blood.iq + tissue.iq) + rng.uniform(0, 20)
    return Scene(iq.astype("c8"), truth, radial < 0.9)


def tissue_above(lumen: np.ndarray) -> np.ndarray:
    """Below a real artery lies its mirror image, whose echo does move."""
    return ~np.logical_or.accumulate(binary_dilation(lumen, iterations=MARGIN), 1)


def judge(scene: Scene) -> list[float]:
    """The rival's error, then ours, and our percent wrong, sure but wrong, missed and painted."""
    result = ft.track_field(scene.iq, uncertainty=True)
    error = (result.frequency - scene.truth)[scene.valid]
    wrong, shown = abs(error) >= 0.5, result.signal_probability > 0.5
    shares = (
        wrong,
        wrong & (result.wrong_fold_probability[scene.valid] < 0.1),
        ~shown[scene.valid],
        shown[tissue_above(scene.valid)],
    )
    rms = np.sqrt(np.mean((error - error.round()) ** 2))
    return [rivals.best_on_raw(scene)[1], rms, *(100 * share.mean() for share in shares)]


def row(name: str, found: list[list[float]]) -> list[str]:
    means = np.mean(found, 0)
    return [name, *(f"{x:.4f}" for x in means[:2]), *(f"{x:.1f} %" for x in means[2:])]


def main() -> None:
    skips = (1, 2, 3) if scenes.DATA.exists() else ()
    rows = [row(f"carotid, {12 // n} pulses", [judge(scenes.raw_carotid(n))]) for n in skips]
    frames = [judge(simulated_frame(seed)) for seed in range(FRAMES)]
    rows.append(row(f"{FRAMES} simulated frames, mean", frames))
    rows.append(row("the worst of them, against Kasai", [max(frames, key=lambda f: f[1] / f[0])]))
    header = ["scene", "Kasai's error", "freqtrack's", "wrong fold", "sure but wrong"]
    report.table("Raw frames", [*header, "lumen missed", "tissue shown as flow"], rows)


if __name__ == "__main__":
    main()
