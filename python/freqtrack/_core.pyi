from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_PULSES: int
MAX_STATES: int
MAX_CLUTTER_DEGREE: int
MAX_LAG: int
NO_CLUTTER: int
AUTO_CLUTTER: int
DEFAULT_CLUTTER: int
ANCHORS: dict[str, int]

class _Part:
    def __init__(self, *values: Any) -> None: ...
    def values(self) -> tuple[Any, ...]: ...

class Background(_Part): ...

class _Echo(_Part):
    background: Background | None

class Cisoid(_Echo): ...

class Spread(_Echo):
    local_width: bool
    tone: bool

class Walk(_Part): ...
class Smooth(_Part): ...

class Regime:
    snr: float
    width: float
    prior: _Part
    def __init__(self, snr: float, width: float, prior: _Part, /) -> None: ...

class Model:
    echo: _Echo
    prior: _Part
    across: _Part | None
    regimes: list[Regime] | None
    adaptive: bool
    def __init__(
        self,
        echo: _Part,
        prior: _Part,
        across: _Part | None,
        regimes: list[Regime] | None,
        adaptive: bool,
        /,
    ) -> None: ...

class Samples:
    def __init__(self, iq: NDArray[Any], valid: NDArray[np.bool_] | None, /) -> None: ...

class Options:
    def __init__(
        self,
        clutter: int,
        grid: tuple[int, float, float],
        refine: int,
        anchor: int,
        anchor_frequency: float,
        uncertainty: bool,
        wrap_lines: bool,
        threads: int,
        moments: bool,
        gates_per_wavelength: float | None,
        /,
    ) -> None: ...

class FitStep:
    model: Model
    neg_log_likelihood: float

class Fit(FitStep):
    converged: bool
    signal_found: bool
    function_calls: int
    gradient_calls: int
    likelier_pulse_axis: int
    misfit: int
    path: list[FitStep]

class Tracker:
    def __init__(
        self, model: Model, single: bool, pulses: int, lag: int, options: Options, /
    ) -> None: ...
    def push(self, gates: Samples, /) -> NDArray[np.float64]: ...
    def flush(self, lag: int, /) -> NDArray[np.float64]: ...
    def converged(self) -> bool: ...

def version() -> str: ...
def instruction_set() -> str: ...
def fit(
    samples: Samples,
    options: Options,
    field: bool,
    echo_kind: int,
    prior_kind: int,
    echo: _Part | None,
    prior: _Part | None,
    start: Model | None,
    /,
) -> Fit: ...
def likelihood(
    samples: Samples, model: Model, options: Options, with_gradient: bool, /
) -> tuple[float, NDArray[np.float64]]: ...
def posterior(
    samples: Samples, model: Model, options: Options, /
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
def track(
    samples: Samples,
    model: Model,
    options: Options,
    field: bool,
    reference: NDArray[np.float64] | None,
    /,
) -> tuple[dict[str, NDArray[Any]], bool, bool]: ...
def periodogram_peak(samples: Samples, options: Options, /) -> NDArray[np.float64]: ...
