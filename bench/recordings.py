"""Long recordings: against the best ridge and the Cramér-Rao bound, and what they cost."""

import multiprocessing
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import carriers
import freqtrack as ft
import report
from speed import megabytes

SEEDS = range(100, 108)


def against_the_ridge() -> Iterator[list[str]]:
    for family in carriers.FAMILIES:
        figures = []
        for seed in SEEDS:
            recording = family(np.random.default_rng(seed))
            result = ft.track_signal(recording.samples, uncertainty=True)
            own = abs(carriers.errors(result.time, result.frequency, recording))
            rival = abs(carriers.best_ridge(recording))
            error, std = carriers.scored(result, recording)
            flags = own > 1e-3, rival > 1e-3, abs(error) > 1.96 * std
            shares = [100 * np.mean(x) if x.size else np.nan for x in flags]
            figures.append([np.log(np.median(own) / np.median(rival)), *shares])
        ratio, *shares = np.nanmean(figures, 0)  # No block may lie on a short ping.
        yield [
            family.__name__.replace("_", " "),
            f"{np.exp(ratio):.2f}",
            *(f"{s:.1f}" for s in shares),
        ]


def over_the_bound(snrs: list[int], samples: int = 100_000) -> Iterator[list[str]]:
    for name, sweep in (("a tone", 0), ("a steady sweep", 0.002)):
        row = [name]
        for snr in snrs:
            rng, squares = np.random.default_rng(100), []
            for start in rng.uniform(-0.4, 0.4, 40):
                truth = start + np.linspace(0, sweep, samples)
                result = ft.track_signal(
                    10 ** (snr / 20) * carriers.tone(truth) + carriers.noise(rng, samples)
                )
                squares.append(
                    np.mean(
                        (result.frequency - np.interp(result.time, np.arange(samples), truth)) ** 2
                    )
                )
            ratio = np.sqrt(np.mean(squares)) / carriers.cramer_rao(
                snr, samples, sweeps=bool(sweep)
            )
            row.append(f"{ratio:.1f}" if ratio < 100 else "lost")
        yield row


def mapped_cost(path: Path, block: int | None) -> tuple[float, float]:
    """In a new process. The file's own pages, which the system may drop, are not counted."""
    samples = np.load(path, mmap_mode="r")
    samples.sum()
    before, start = megabytes("VmRSS"), time.perf_counter()
    ft.track_signal(samples, block=block, threads=1)
    return time.perf_counter() - start, megabytes("VmHWM") - before


def cost() -> Iterator[list[str]]:
    path = report.ROOT / "build" / "recording.npy"
    for size in (3 * 10**6, 3 * 10**7):
        truth = 0.1 - 0.1 * np.tanh(np.linspace(-1, 1, size))
        samples = (
            0.3 * carriers.tone(truth) + carriers.noise(np.random.default_rng(0), size)
        ).astype("c8")
        np.save(path, samples)
        (rival,) = report.least_seconds(partial(carriers.ridge, samples, 8192), rounds=2)
        for block in (None, 8192):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                seconds, memory = pool.apply(mapped_cost, (path, block))
            yield [
                f"{size:,}",
                str(block or "chosen"),
                f"{seconds:.2f}",
                f"{seconds / rival:.1f}",
                f"{memory:.0f}",
            ]
    path.unlink()


def main() -> None:
    warnings.simplefilter("ignore", ft.TrackWarning)
    header = ["recording", "error / ridge's", "% lost", "ridge: % lost", "% outside 95 %"]
    report.table("Against the best ridge", header, against_the_ridge())
    snrs = [-30, -27, -24, -20, -10, 0, 20, 40]
    report.table(
        "Error over the Cramér-Rao bound", ["SNR, dB", *map(str, snrs)], over_the_bound(snrs)
    )
    report.table("Cost", ["samples", "block", "seconds", "over the ridge's", "MB"], cost())


if __name__ == "__main__":
    main()
