"""Markdown tables, figures and timings, for all the benchmarks."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parent.parent


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    print("|", " | ".join(header), "|")
    print("|" + " --- |" * len(header))
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def figure(width: float, height: float) -> Figure:
    return Figure((width, height), layout="constrained")


def save(picture: Figure, name: str) -> None:
    picture.savefig(ROOT / "docs" / "figures" / f"{name}.png", dpi=80)


def least_seconds(*calls: Callable[[], object], rounds: int = 7) -> list[float]:
    """The calls take turns, so that a busy machine slows them alike."""
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[i] = min(best[i], time.perf_counter() - start)
    return best
