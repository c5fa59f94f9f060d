"""Dealiasing against Py-ART and UNRAVEL, on measured scans that are folded again.

Every method gets the folded velocities, the geometry and the file's own mask. No fold is forgiven.
"""

import contextlib
import io
import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import freqtrack as ft
import report
import scenes

os.environ.setdefault("PYART_QUIET", "1")

SCANS = ("katrina", "typhoon", "dallas", "clear_air", "dow", "kazr")
VORTEX = (70, 125)  # The ray and the gate of the Dallas tornado.
Scan = dict[str, Any]


def refolded(name: str, ratio: float) -> Scan:
    scan = dict(np.load(scenes.DATA / "radar" / f"{name}.npz"))
    truth = scan["velocity"].astype(float)
    nyquist = np.nanpercentile(abs(truth), 99.5) / ratio + 0.01
    folded = truth - 2 * nyquist * np.round(truth / (2 * nyquist))
    return scan | {"truth": truth, "velocity": folded, "nyquist": nyquist}


def ours(scan: Scan) -> np.ndarray:
    geometry = {key: scan[key] for key in ("azimuth", "elevation", "range")}
    starts = scan["sweep_start"][:-1]
    return ft.dealias(
        scan["velocity"], scan["nyquist"], sweep_start=starts, threads=1, **geometry
    ).velocity


def sweeps_of(scan: Scan) -> list[slice]:
    return list(map(slice, scan["sweep_start"][:-1], scan["sweep_start"][1:]))


def with_pyart(scan: Scan) -> np.ndarray:
    import pyart

    parts = []
    for rays in sweeps_of(scan):
        velocity = np.ma.masked_invalid(scan["velocity"][rays])
        radar = pyart.testing.make_empty_ppi_radar(*velocity.shape[::-1], 1)
        radar.add_field("velocity", {"data": velocity})
        turn = scan["mode"] == "ppi"
        field = pyart.correct.dealias_region_based(
            radar, nyquist_vel=scan["nyquist"], rays_wrap_around=turn
        )
        parts.append(field["data"].filled(np.nan))
    return np.concatenate(parts)


def with_unravel(scan: Scan) -> np.ndarray:
    """Its two-dimensional mode. A gate that it drops keeps its measured value."""
    from unravel.dealias import dealiasing_process_2D

    parts = []
    for rays in sweeps_of(scan):
        velocity, azimuth = scan["velocity"][rays], scan["azimuth"][rays].astype(float)
        place = scan["range"].astype(float), azimuth, float(scan["elevation"][rays].mean())
        with contextlib.redirect_stdout(io.StringIO()):
            found, flag = dealiasing_process_2D(*place, velocity.copy(), scan["nyquist"])[:2]
        parts.append(np.where(flag > 0, found, velocity))
    return np.concatenate(parts)


def near_vortex(scan: Scan) -> np.ndarray:
    places = scan["range"] * np.exp(1j * np.radians(scan["azimuth"]))[:, None]
    return abs(places - places[VORTEX]) < 1500


def compare(
    name: str, ratio: float, methods: list[Callable[[Scan], np.ndarray]]
) -> list[list[str]]:
    scan, wrong, seconds = refolded(name, ratio), [], []
    for method in methods:
        start = time.perf_counter()
        wrong.append(~(abs(method(scan) - scan["truth"]) < 0.01))
        seconds.append(time.perf_counter() - start)
    echo = np.isfinite(scan["truth"])

    def shares(gates: np.ndarray) -> list[str]:
        return [f"{100 * own[gates].mean():.2f}" for own in wrong]

    rows = [[name, str(ratio), *shares(echo), *(f"{s / seconds[-1]:.1f}" for s in seconds[:-1])]]
    if name == "dallas":
        rows.append(
            ["its tornado, within 1.5 km", str(ratio), *shares(echo & near_vortex(scan)), "", ""]
        )
    return rows


def time_volume(sweeps: int, gates: int) -> list[str]:
    azimuth, distance = np.arange(720) / 2, 125.0 * np.arange(gates)
    velocity = np.empty((sweeps * 720, gates))
    for i, sweep in enumerate(np.split(velocity, sweeps)):
        wind = 30 * np.cos(np.radians(azimuth[:, None] + distance / 4e3))
        sweep[:] = (wind + np.random.default_rng(i).standard_normal(sweep.shape) + 12) % 24 - 12
    geometry = {
        "azimuth": np.tile(azimuth, sweeps),
        "elevation": np.repeat(0.5 + np.arange(sweeps), 720),
        "range": distance,
        "sweep_start": 720 * np.arange(sweeps),
    }
    call = partial(ft.dealias, velocity, 12, uncertainty=True, **geometry)
    megabytes = report.extra_megabytes(call)
    (seconds,) = report.least_seconds(call, rounds=2)
    return [f"{sweeps} x 720 x {gates}", f"{seconds:.1f}", f"{megabytes:.0f}"]


def nexrad_rows() -> Iterator[list[str]]:
    """A whole, lightly aliased volume as Py-ART reads it, on one thread."""
    import pyart
    import region_dealias

    volume = pyart.io.read(str(scenes.DATA / "originals" / "KTLX19990503_235621.gz"))
    calls = {
        "Py-ART": partial(pyart.correct.dealias_region_based, volume),
        "region-dealias": partial(region_dealias.dealias_region_based, volume),
        "freqtrack": partial(ft.radar.dealias, volume, threads=1),
    }
    seconds = report.least_seconds(*calls.values(), rounds=5)
    for (name, call), own in zip(calls.items(), seconds, strict=True):
        yield [
            name,
            f"{own:.2f}",
            f"{own / seconds[-1]:.1f}",
            f"{report.extra_megabytes(call):.0f}",
        ]


def main() -> None:
    warnings.simplefilter("ignore")
    report.table("A NEXRAD volume", ["", "seconds", "over ours", "extra MB"], nexrad_rows())
    rows = (time_volume(14, gates) for gates in (120, 1200))
    report.table("A volume, on every core", ["gates", "seconds", "extra MB"], rows)
    methods = [with_pyart, with_unravel, ours]
    compare("kazr", 1.5, methods)  # UNRAVEL compiles on first use.
    header = [
        "scan",
        "peak over Nyquist",
        "Py-ART",
        "UNRAVEL",
        "freqtrack",
        "Py-ART's time",
        "UNRAVEL's",
    ]
    rows = (row for name in SCANS for ratio in (1.5, 3) for row in compare(name, ratio, methods))
    report.table("Percent of gates in a wrong fold, and time over ours", header, rows)


if __name__ == "__main__":
    main()
