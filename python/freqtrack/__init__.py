"""Doppler frequency beyond the Nyquist limit, from a few noisy I/Q pulses a gate.

Frequencies are in cycles per pulse, so Nyquist is 0.5, and advancing phase is positive.
The submodules `io`, `plot`, `radar` and `xarray` load on first use.
"""

import importlib
from types import ModuleType

from . import _core
from ._classical.estimates import kasai, periodogram_peak
from ._dealias import Dealiased, dealias
from ._fitting.fit import Fit, FitStep, fit
from ._fitting.likelihood import Likelihood, Posterior, likelihood, posterior
from ._model import Background, Cisoid, Interval, Model, Regime, Smooth, Spread, Walk
from ._paper.start import empirical_start
from ._result import Track, TrackWarning
from ._scan.demodulate import demodulate
from ._scan.geometry import gate_positions
from ._scan.vessels import Vessels, measure_vessels
from ._simulate import Simulation, simulate
from ._tracking.field_plan import FieldPlan
from ._tracking.gates import track, track_field
from ._tracking.signal import track_signal
from ._tracking.stream import Tracker

__version__ = _core.version()

__all__ = [
    "Background",
    "Cisoid",
    "Dealiased",
    "FieldPlan",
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
    "Vessels",
    "Walk",
    "dealias",
    "demodulate",
    "empirical_start",
    "fit",
    "gate_positions",
    "instruction_set",
    "kasai",
    "likelihood",
    "measure_vessels",
    "periodogram_peak",
    "posterior",
    "simulate",
    "track",
    "track_field",
    "track_signal",
]

# Pickles and tracebacks then name the public place, which never moves.
for _name in globals().keys() & __all__:
    globals()[_name].__module__ = __name__


def instruction_set() -> str:
    """The vector kernels in use: "baseline", "avx2" or "avx512". FREQTRACK_ISA overrides it."""
    return _core.instruction_set()


def __getattr__(name: str) -> ModuleType:
    if name in ("io", "plot", "radar", "xarray"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
