"""Every figure of speed and memory, from one run. It needs Linux, CMake and Eigen.

With --long it also streams 1e8 gates, which takes a minute or two.
"""

import multiprocessing
import re
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import freqtrack as ft
import report
import rivals
import scenes

PAPER = {"echo": "cisoid", "prior": "walk"}


def known(scene: scenes.Scene, **choice: object) -> dict[str, object]:
    fit = ft.fit(scene.iq, **choice)
    return {"echo": fit.echo, "prior": fit.prior}


def rough(lines: int, gates: int, pulses: int) -> scenes.Scene:
    """The default prior takes the walk for this, as it does for measured radar and blood flow."""
    shape = (lines, gates)
    truth = scenes.patches(shape, (40, 60), 0) + 0.04 * scenes.patches(shape, (0.5, 0.5), 1)
    return scenes.simulated(truth, pulses=pulses, width=0.08, snr_db=15)


def smooth(lines: int, gates: int, pulses: int) -> scenes.Scene:
    truth = scenes.patches((lines, gates), (30, 30), 0)
    return scenes.simulated(truth, pulses=pulses, width=0.08, snr_db=15)


def hmmlearn_forward(line: np.ndarray) -> Callable[[], object]:
    """One forward pass on the paper's grid, given its table of likelihoods."""
    from hmmlearn import _hmmc

    states = np.linspace(-2.5, 2.5, 128)
    steps = np.exp(-(np.subtract.outer(states, states) ** 2) / 6e-3) + 1e-30
    table = abs(line @ np.exp(-2j * np.pi * np.outer(np.arange(4), states))) ** 2
    return partial(_hmmc.forward_scaling, np.ones(128) / 128, steps / steps.sum(1)[:, None], table)


def ratios() -> Iterator[list[str]]:
    import pymust

    probe = pymust.utils.Param()
    probe.fc, probe.c, probe.PRF = 5e6, 1540, 5e3
    batch, line = scenes.simulated(scenes.flow(2048)), ft.simulate().iq
    contests = [
        (
            "paper's model, fit too, one line, 1 thread",
            partial(ft.track, line, threads=1, **PAPER),
            "one hmmlearn forward pass",
            hmmlearn_forward(line),
        ),
        (
            "paper's model, known, 1 thread",
            partial(ft.track, batch.iq, threads=1, **known(batch, **PAPER)),
            "NumPy Kasai",
            partial(rivals.kasai_lines, batch),
        ),
    ]
    for name, scene in (("rough", rough(512, 200, 8)), ("smooth", smooth(512, 200, 8))):
        lines, field = (partial(call, scene.iq, threads=2) for call in (ft.track, ft.track_field))
        must = partial(pymust.iq2doppler, scene.iq, probe, np.array([5, 5]))
        contests += [
            (f"`track`, {name}", lines, "NumPy Kasai", partial(rivals.kasai_lines, scene)),
            (f"`track_field`, {name}", field, "PyMUST `iq2doppler`, which does not unfold", must),
            (
                f"`track_field`, {name}",
                field,
                "Kasai, Py-ART",
                lambda s=scene: rivals.with_pyart(s, rivals.autocorrelate(s, (1, 1))),
            ),
        ]
    for name, ours, rival, theirs in contests:
        a, b = report.least_seconds(ours, theirs)
        yield [name, f"{1e3 * a:.1f}", rival, f"{1e3 * b:.1f}", f"{a / b:.2f}"]


def frame_rates() -> Iterator[list[str]]:
    bumpy, even = rough(128, 512, 8), smooth(128, 512, 8)
    for name, scene, choice in (
        ("paper's model", bumpy, PAPER),
        ("default, rough", bumpy, {}),
        ("default, smooth", even, {}),
    ):
        model = known(scene, field=True, **choice)
        calls = [
            partial(call, scene.iq, threads=n, **model)
            for call in (ft.track, ft.track_field)
            for n in (1, 2)
        ]
        yield [name, *(f"{1 / seconds:.0f}" for seconds in report.least_seconds(*calls))]


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3


def cost(call: str, path: Path) -> list[str]:
    """In a new process, whose peak of memory is then the call's own."""
    iq = np.load(path)
    before, start = megabytes("VmRSS"), time.perf_counter()
    getattr(ft, call)(iq)
    seconds = time.perf_counter() - start
    return [f"{1e3 * seconds:.0f}", f"{megabytes('VmHWM') - before:.0f}"]


def scaling() -> Iterator[list[str]]:
    shapes = [(128, 512, 8), (128, 5120, 8), (1280, 512, 8), (128, 512, 80)]
    jobs = [(call, "rough", shape) for call in ("track", "track_field") for shape in shapes]
    jobs += [
        ("track_field", kind, shape)
        for kind in ("rough", "smooth")
        for shape in ((228, 380, 16), (720, 1200, 16))
    ]
    path = report.ROOT / "build" / "scene.npy"
    for call, kind, shape in jobs:
        iq = {"rough": rough, "smooth": smooth}[kind](*shape).iq
        np.save(path, iq.astype("c8"))
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            yield [f"`{call}`", kind, " x ".join(map(str, shape)), *pool.apply(cost, (call, path))]
    path.unlink()


def long_stream() -> Iterator[list[str]]:
    ramp = ft.simulate(np.arange(10**6) / 100, snr_db=20)
    piece, tracker = ramp.iq.astype("c8"), ft.Tracker(ft.Cisoid(100, 1), ft.Walk(2e-3), 4, 16)
    start = time.perf_counter()
    for i in range(100):
        found = tracker.push(piece).frequency[-900_000:]
        if i in (0, 99):
            error = found - (ramp.truth[-900_016:-16] + i * 10**4)
            pace = 1e3 * (time.perf_counter() - start) / (i + 1)
            yield [
                f"{i + 1}e6",
                f"{found[-1]:.0f}",
                f"{np.sqrt(np.mean(error**2)):.6f}",
                f"{pace:.0f}",
                f"{megabytes('VmRSS'):.0f}",
            ]


def main() -> None:
    report.run_in_cpp("stages", "ns a gate by stage")
    report.run_in_cpp("latency", "One line through a plan")
    report.table("Against the rivals", ["freqtrack", "ms", "rival", "ms", "ratio"], ratios())
    calls = ["`track`, 1 thread", "`track`, 2", "`track_field`, 1 thread", "`track_field`, 2"]
    report.table("Frames a second", ["model", *calls], frame_rates())
    report.table("Growth", ["call", "scene", "shape", "ms", "MB beyond the input"], scaling())
    if "--long" in sys.argv:
        report.table(
            "A long stream",
            ["gates", "fold", "RMS error", "ns a gate", "process MB"],
            long_stream(),
        )


if __name__ == "__main__":
    main()
