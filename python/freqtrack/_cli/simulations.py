"""The two commands that make their own data: `simulate` and `demo`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .._classical.estimates import kasai
from .._classical.wall_filter import without_background
from .._simulate import simulate as simulate_echoes
from .._tracking.gates import track_field
from ..io._files import replacing
from . import picture

_DEMO_PEAK = 0.9
_TISSUE_DB = 40


def _keywords(a: Namespace) -> dict[str, Any]:
    if a.lines < 1 or a.gates < 1 or a.seed < 0:
        raise ValueError("--lines and --gates must be positive, and --seed not negative")
    return {name: getattr(a, name) for name in ("gates", "pulses", "snr_db", "width", "seed")}


def simulate(a: Namespace) -> None:
    suffix = Path(a.output).suffix.lower()
    if suffix not in (".npz", ".npy"):
        raise ValueError(
            f"{a.output}: a simulation has no such format; end its name in .npz or .npy"
        )
    bump = simulate_echoes(**_keywords(a)).truth
    swing = 1 + 0.2 * np.sin(np.linspace(0, 5, a.lines))
    iq, truth = simulate_echoes(np.outer(swing, bump), **_keywords(a))
    with replacing(a.output) as partial:
        if suffix == ".npz":
            np.savez(partial, iq=iq.astype("c8"), truth=truth)
        else:
            np.save(partial, iq.astype("c8"))
    print(f"wrote     {a.output}: (lines, gates, pulses) = {iq.shape}")


def demo(a: Namespace) -> None:
    figure = picture.new_figure(a.plot) if a.plot else None
    keywords = _keywords(a)
    depth = (np.arange(a.gates) + 0.5) / a.gates - 0.5
    radial = (depth - 0.12 * np.linspace(-1, 1, a.lines)[:, None]) / 0.28
    truth, lumen = _DEMO_PEAK * np.clip(1 - radial**2, 0, None), abs(radial) < 1
    keywords["snr_db"] = np.where(lumen, a.snr_db, -np.inf)
    has_tissue = a.pulses >= 4  # Fewer cannot tell it from the flow.
    iq = simulate_echoes(truth, **keywords).iq
    if has_tissue:
        keywords |= {"snr_db": _TISSUE_DB - 15 * lumen, "width": 0.002, "seed": a.seed + 1}
        iq = (iq + simulate_echoes(0 * truth, **keywords).iq) / np.sqrt(2)
    iq = iq.astype("c8")
    result = track_field(iq, uncertainty=True)
    filtered = without_background(iq, result.echo, int(a.pulses >= 6) if has_tissue else None)
    estimates = {
        "Kasai": kasai(iq),
        "wall filter, Kasai": kasai(filtered, window=2),
        "the same, masked and unwrapped": kasai(filtered, window=2, unwrap=True, valid=lumen),
        "freqtrack, from the raw frame": result.frequency,
    }
    print(
        f"A simulated vessel of {a.lines} lines, {a.gates} gates and {a.pulses} pulses. "
        f"Its flow peaks at {2 * _DEMO_PEAK:g} times Nyquist.\n"
        f"found: {result.background or 'no background'}\n"
    )
    print(f"{'in the vessel':32}{'wrong fold':>12}{'RMS error (cycles per pulse)':>31}")
    for name, frequency in estimates.items():
        error = (frequency - truth)[lumen]
        print(f"{name:32}{np.mean(abs(error) >= 0.5):12.1%}{np.sqrt(np.mean(error**2)):31.4f}")
    if figure:
        picture.save(figure, a.plot, result, iq)
        print(f"\nwrote {a.plot}")
