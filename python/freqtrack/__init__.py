"""Doppler frequency beyond the Nyquist limit, from a few noisy I/Q pulses a gate.

Frequencies are in cycles per pulse, so Nyquist is 0.5, and advancing phase is positive.
The submodules `io`, `plot` and `xarray` load on first use.
"""

import importlib
from types import ModuleType

from . import _core
from ._background import Background
from ._classical import kasai, periodogram_peak
from ._fitting import Fit, FitStep, fit
from ._likelihood import Likelihood, Posterior, likelihood, posterior
from ._model import Cisoid, Interval, Model, Regime, Smooth, Spread, Walk
from ._result import Track, TrackWarning
from ._signal import track_signal
from ._simulate import Simulation, simulate
from ._start import empirical_start
from ._stream import Tracker
from ._tracking import track, track_field

__version__ = _core.version()

__all__ = [
    "Background",
    "Cisoid",
    "Fit",
    "FitStep",
    "Interval",
    "Likelihood",
    "Model",
    "Posterior",
    "Regime",
    "Simulation",
    "Smooth",
    "Spread",
    "Track",
    "TrackWarning",
    "Tracker",
    "Walk",
    "empirical_start",
    "fit",
    "instruction_set",
    "kasai",
    "likelihood",
    "periodogram_peak",
    "posterior",
    "simulate",
    "track",
    "track_field",
    "track_signal",
]


def instruction_set() -> str:
    """The vector kernels in use, "baseline" or "avx2". The variable FREQTRACK_ISA overrides it."""
    return _core.instruction_set()


def __getattr__(name: str) -> ModuleType:
    if name in ("io", "plot", "xarray"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
