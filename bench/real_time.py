"""A scanner's raw frames through a plan, long ensembles, and two echoes against one."""

import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import freqtrack as ft
import phantoms
import report
import rivals
import scenes

LINES, GATES, PULSES = 128, 512, 8
FRAMES = 100


def raw_frame(peak: float, seed: int, *, tissue: bool = True) -> np.ndarray:
    radial = (np.linspace(-1, 1, GATES) - 0.2 * np.linspace(-1, 1, LINES)[:, None]) / 0.35
    blood_db = np.where((abs(radial) < 1) & (peak > 0), 12, -np.inf)
    options = {"pulses": PULSES, "width": 0.05, "clutter_db": 35 if tissue else None, "seed": seed}
    truth = peak * np.clip(1 - radial**2, 0, None)
    return ft.simulate(truth, snr_db=blood_db, **options).iq.astype("c8")


def phantom() -> np.ndarray:
    """At a scanner's sampling, which has about 30 gates to an independent sample."""
    probe = phantoms.Probe(LINES, GATES, gates_per_wavelength=6, pitch=0.6, pulse=0.6)
    artery = phantoms.vessel(phantoms.curve(probe.size / 2, 60), 14, 1.8)
    return phantoms.scan(np.random.default_rng(0), probe, artery, pulses=PULSES).iq.astype("c8")


def scanner_rows(iq: np.ndarray) -> Iterator[list[str]]:
    first = ft.track_field(iq)
    plan = partial(ft.FieldPlan, first.echo, first.prior, threads=2)
    calls = {
        "a plan, with the outline": partial(plan(outline=True).track, iq),
        "a plan, with all the uncertainty": partial(plan(uncertainty=True).track, iq),
        "`track_field`, with its fit and outline": partial(ft.track_field, iq, outline=True),
        "a wall filter and Kasai in NumPy": lambda: ft.kasai(scenes.wall_filtered(iq, 1), window=2),
    }
    rounds = 1e3 * np.array([report.least_seconds(*calls.values(), rounds=1) for _ in range(200)])
    usual, slow = np.percentile(rounds, (50, 99), axis=0)
    for name, own, worst in zip(calls, usual, slow, strict=True):
        yield [name, f"{own:.0f}", f"{worst:.0f}", f"{own / usual[-1]:.2f}"]


def grown(frame: np.ndarray, shape: tuple[int, int, int]) -> list[str]:
    """The phantom, repeated. More pulses are a stand-in: their phase jumps at each repeat."""
    iq = np.tile(frame, shape)
    model = ft.fit(iq, field=True, clutter="tissue")
    plan = ft.FieldPlan(model.echo, model.prior, outline=True, threads=2)
    megabytes = report.extra_megabytes(partial(plan.track, iq))
    (seconds,) = report.least_seconds(partial(plan.track, iq))
    return [" x ".join(map(str, iq.shape)), f"{1e3 * seconds:.0f}", f"{megabytes:.0f}"]


def time_phantom() -> None:
    iq, header = phantom(), ["in Python", "median, ms", "99th percentile", "median over Kasai's"]
    report.table("A phantom with its outline", header, scanner_rows(iq))
    with TemporaryDirectory() as folder:
        path = Path(folder, "frame")
        iq.tofile(path)
        report.run_in_cpp("frame", "The same in C++", path, *iq.shape)
    rows = (grown(iq, shape) for shape in [(1, 1, 1), (1, 10, 1), (10, 1, 1), (1, 1, 10)])
    report.table("Ten times the size", ["shape", "ms", "MB beyond the input"], rows)


def plan_rows() -> Iterator[list[str]]:
    """Of every five frames, one has no flow and one has no tissue either."""
    frames = [raw_frame(peak, seed) for seed, peak in enumerate((0.8, 0.9, 0.7, 0))]
    frames.append(raw_frame(0, 4, tissue=False))
    first = ft.track_field(frames[0])
    plan, seconds = ft.FieldPlan(first.echo, first.prior, threads=2), []
    for i in range(FRAMES + 1):
        start = time.perf_counter()
        plan.track(frames[i % 5])
        seconds.append(time.perf_counter() - start)
    by_kind = 1e3 * np.reshape(seconds[1:], (-1, 5))
    usual = np.median(by_kind[:, [0, 1, 4]])
    refresh, fit, rival = report.least_seconds(
        partial(plan.refresh, frames[1]),
        partial(ft.fit, frames[1], field=True),
        lambda: ft.kasai(scenes.wall_filtered(frames[1], 1), window=2),
        rounds=3,
    )
    for name, milliseconds in (
        ("a frame with flow, median", usual),
        ("tissue alone, median", np.median(by_kind[:, 2])),
        ("noise alone, median", np.median(by_kind[:, 3])),
        ("all frames, 99th percentile", np.percentile(by_kind, 99)),
        ("`refresh`", 1e3 * refresh),
        ("a whole fit", 1e3 * fit),
        ("a wall filter and Kasai in NumPy, which do not dealias", 1e3 * rival),
    ):
        yield [name, f"{milliseconds:.0f}", f"{milliseconds / usual:.2f}"]


def pulse_rows() -> Iterator[list[str]]:
    for pulses in (8, 64, 256, 1024):
        truth = scenes.patches((16, 256), (30, 30), 0)
        scene = scenes.simulated(truth, pulses=pulses, width=0.04, snr_db=10)
        first = ft.track(scene.iq)
        fitted, known, rival = report.least_seconds(
            partial(ft.track, scene.iq),
            partial(ft.track, scene.iq, echo=first.echo, prior=first.prior),
            partial(rivals.kasai_lines, scene),
            rounds=2,
        )
        yield [str(pulses), f"{1e3 * fitted:.0f}", f"{1e3 * known:.1f}", f"{known / rival:.1f}"]


def component_rows() -> Iterator[list[str]]:
    gate = np.linspace(0, 1, 256) * np.ones((64, 1))
    strong = ft.simulate(0.3 - 0.6 * gate, pulses=12, width=0.01, snr_db=20).iq.astype("c8")
    weak = ft.simulate(1.1 * gate - 0.2, pulses=12, width=0.01, snr_db=14, seed=1).iq.astype("c8")
    for call in (ft.track, ft.track_field):
        one, two = report.least_seconds(
            partial(call, strong), partial(call, strong + weak, components=2), rounds=3
        )
        yield [f"`{call.__name__}`", f"{1e3 * one:.0f}", f"{1e3 * two:.0f}", f"{two / one:.1f}"]


def main() -> None:
    warnings.simplefilter("ignore")
    time_phantom()
    report.table("Raw frames through a plan", ["", "ms", "over a frame with flow"], plan_rows())
    header = ["pulses", "ms with the fit", "ms with a known model", "that over NumPy Kasai"]
    report.table("Long ensembles", header, pulse_rows())
    report.table("Two echoes", ["call", "one echo, ms", "two, ms", "ratio"], component_rows())


if __name__ == "__main__":
    main()
