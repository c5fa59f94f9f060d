"""Scores some 440 scenes of every kind, and compares them scene by scene with a saved run.

    python bench/scoreboard.py --save before.json
    python bench/scoreboard.py --against before.json

Develop on seed 0. Seeds from 100 up are for judging finished work alone. A seed's scenes are made
once, and kept in build/scoreboard until the code that makes them changes.
"""

import argparse
import json
import pickle
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import freqtrack as ft
import report
import trials
from trials import Trial

MAKERS = "anatomy carriers families folds line_scenes phantoms radar raw rivals scenes trials"
LISTED = 8
Key = tuple[str, str]


class Score(NamedTuple):
    loss: float  # The mean error, at most a fold a gate; no colour reads as zero.
    textbook: float  # The textbook method's loss.
    wrong: float  # This and the rest are in percent.
    sure_but_wrong: float
    missed: float
    coloured: float


def errors_of(trial: Trial, frequency: np.ndarray) -> np.ndarray:
    frequency = frequency - trials.whole_offset(frequency - trial.truth, trial.forgiven)
    error = abs(frequency - trial.truth)
    return error if trial.seen is None else np.minimum(error, abs(frequency - trial.seen))


def loss_of(trial: Trial, frequency: np.ndarray) -> float:
    colour = np.nan_to_num(frequency)
    spilt = 0 if trial.clear is None else np.mean(abs(colour[trial.clear]))
    return float(np.nanmean(errors_of(trial, colour).clip(0, 1)) + spilt + 1e-6)


def run(trial: Trial) -> tuple[np.ndarray, np.ndarray]:
    """The frequency as a picture would show it, and the doubt about its fold."""
    result = getattr(ft, trial.call)(trial.samples, uncertainty=True, threads=1, **trial.options)
    if trial.call == "dealias":
        return result.velocity / (2 * trial.options["nyquist"]), result.wrong_fold_probability
    if trial.call == "track_signal" and "block" not in trial.options:
        at = partial(np.interp, 100 * np.arange(trial.truth.size), result.time)
        return at(result.frequency) / trials.RECORDING_FOLD, at(1 - result.signal_probability)
    shown = trial.clear is None or result.signal_probability > 0.5
    return np.where(shown, result.frequency, np.nan), result.wrong_fold_probability


makers_of = cache(trials.all_trials)


def stored(seed: int, key: Key) -> Trial:
    code = b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in MAKERS.split())
    path = report.ROOT / "build" / "scoreboard" / f"{zlib.crc32(code):x}" / " ".join(key)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial_file = path.with_name(f"{path.name} unfinished")
        partial_file.write_bytes(pickle.dumps(makers_of(seed)[key]()))
        partial_file.replace(path)
    return pickle.loads(path.read_bytes())


def score(seed: int, key: Key) -> Score:
    trial = stored(seed, key)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ft.TrackWarning)
        frequency, doubt = run(trial)
    scored, wrong = np.isfinite(trial.truth), errors_of(trial, frequency) > 0.5
    coloured = np.zeros(1) if trial.clear is None else np.isfinite(frequency[trial.clear])
    shares = wrong[scored], (wrong & (doubt < 0.1))[scored], np.isnan(frequency[scored]), coloured
    losses = loss_of(trial, frequency), loss_of(trial, trial.textbook)
    return Score(*losses, *(100 * float(np.mean(share)) for share in shares))


def typical(ratios: list[float]) -> str:
    return f"{np.exp(np.mean(np.log(ratios))):.2f}" if ratios else ""


def show(scores: dict[Key, Score], saved: dict[Key, Score]) -> None:
    over_textbook = {key: one.loss / one.textbook for key, one in scores.items()}
    over_saved = {key: one.loss / saved[key].loss for key, one in scores.items() if key in saved}
    rows = []
    for family in dict.fromkeys(family for family, _ in scores):
        keys = [key for key in scores if key[0] == family]
        ratios = [over_textbook[key] for key in keys]
        shares = (f"{share:.1f}" for share in np.mean([scores[key][2:] for key in keys], 0))
        change = typical([over_saved[key] for key in keys if key in saved])
        rows.append([family, typical(ratios), f"{max(ratios):.2f}", *shares, change])
    header = ["family", "loss over the textbook's", "at worst", "% wrong fold", "% sure but wrong"]
    report.table(
        "Families", [*header, "% missed", "% tissue coloured", "over the saved run's"], rows
    )
    for rival, ratios in (("the textbook", over_textbook), ("the saved run", over_saved)):
        worst = sorted(ratios, key=ratios.__getitem__, reverse=True)[:LISTED]
        lines = [[*key, f"{ratios[key]:.2f}", f"{scores[key].wrong:.1f}"] for key in worst]
        if lines:
            report.table(f"Worst against {rival}", ["family", "scene", "ratio", "% wrong"], lines)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the families whose names hold this text")
    parser.add_argument("--save", type=Path, help="write the scores to this JSON file")
    parser.add_argument("--against", type=Path, help="compare with the scores in this file")
    asked = parser.parse_args()
    before = json.loads(asked.against.read_text()) if asked.against else []
    keys = [key for key in makers_of(asked.seed) if asked.only in key[0]]
    if not keys:
        parser.error(f"no family's name holds {asked.only!r}; leave out --only to see them all")
    with ProcessPoolExecutor() as pool:
        scores = dict(zip(keys, pool.map(partial(score, asked.seed), keys), strict=True))
    if asked.save:
        asked.save.write_text(json.dumps(list(scores.items())))
    show(scores, {tuple(key): Score(*values) for key, values in before})


if __name__ == "__main__":
    main()
