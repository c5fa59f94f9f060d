"""Markdown tables, figures and timings, for all the benchmarks."""

import ctypes
import gc
import subprocess
import sysconfig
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


def run_in_cpp(name: str, title: str, *arguments: object) -> None:
    """Builds a program of bench/cpp, which prints its own tables."""
    build = ROOT / "build" / "bench"
    eigen = f"-DCMAKE_PREFIX_PATH={sysconfig.get_path('purelib')}"
    subprocess.check_output(["cmake", "-S", ROOT, "-B", build, "-DFREQTRACK_BENCH=ON", eigen])
    subprocess.check_output(["cmake", "--build", build, "--parallel", "2"])
    print(f"\n## {title}\n", flush=True)
    subprocess.check_call([build / "bench" / "cpp" / f"bench_{name}", *map(str, arguments)])


def extra_megabytes(call: Callable[[], object]) -> float:
    """How far the call raises the process's memory, on Linux."""

    def kilobytes(name: str) -> int:
        lines = Path("/proc/self/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(name))

    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # The peak starts again from here.
    before = kilobytes("VmRSS")
    call()
    return (kilobytes("VmHWM") - before) / 1e3
