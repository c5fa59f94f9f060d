"""`Tracker`: one endless line, in constant memory."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._arguments.options import AUTO, Clutter, Grid, Refine, make_options
from .._arguments.samples import Floats, Samples
from .._model import Echo, Model, Prior
from .._model.record import to_core
from .._result import NOT_REFINED, Track, warn


class Tracker:
    """Track gates as they come. The output does not depend on how the input is cut up.

    Arguments not listed here are those of `track`.

    Parameters
    ----------
    echo, prior
        A fixed model, such as that of an earlier `fit` or `track`, with its background.
    pulses : int
        In each gate.
    lag : int
        A gate becomes final this many gates after it came. At least three quarters of them
        inform it, but for those that are too far ahead to matter under the prior.
    anchor : {"auto", "first"} or float
        "auto": the first echo starts within Nyquist, whatever noise came before it. Otherwise the
        first valid gate is nearest to zero, or to this frequency in cycles per pulse.
    uncertainty : bool
        Also give `std` and `signal_probability`.
    """

    def __init__(
        self,
        echo: Echo,
        prior: Prior,
        pulses: int,
        lag: int = 16,
        *,
        anchor: float | str = AUTO,
        clutter: Clutter = AUTO,
        grid: Grid = None,
        refine: Refine = "newton",
        uncertainty: bool = False,
    ) -> None:
        self._model = Model(echo, prior)
        self._pulses = _checks.whole("pulses", pulses, 2, _core.MAX_PULSES)
        self._lag = _checks.whole("lag", lag, 0, _core.MAX_LAG)
        self._options = make_options(
            clutter=clutter, grid=grid, refine=refine, anchor=anchor, uncertainty=uncertainty
        )
        self._uncertainty = bool(uncertainty)
        self._lock = threading.Lock()  # The core runs without the GIL.
        self._stream: _core.Tracker | None = None  # Made by the first gates, in their precision.
        _core.check_stream(to_core(echo, prior), self._pulses, self._lag, self._options)

    def push(self, gates: ArrayLike, *, valid: ArrayLike | None = None) -> Track:
        """Take I/Q shaped (gates, pulses) or (pulses,), and give the gates that became final.

        The first gates set the precision, complex64 or complex128, until the next `reset`.
        """
        array = np.asanyarray(gates)
        if array.ndim not in (1, 2) or array.shape[-1] != self._pulses:
            raise ValueError(f"gates has shape {array.shape}; give (gates, {self._pulses})")
        samples = Samples(array.reshape(-1, self._pulses), valid)
        with self._lock:
            if self._stream is None and samples.size:
                single = samples.iq.dtype == np.complex64
                shape = self._pulses, self._lag
                self._stream = _core.Tracker(to_core(*self._model), single, *shape, self._options)
            return self._result(
                self._stream.push(samples.core, self._uncertainty) if self._stream else None
            )

    def flush(self) -> Track:
        """Make the gates that still wait final. Later pushes continue the same track."""
        with self._lock:
            return self._result(
                self._stream.flush(self._lag, self._uncertainty) if self._stream else None
            )

    def reset(self) -> None:
        """Forget everything, for a new line. It is needed after an interrupted `push`, too."""
        with self._lock:
            self._stream = None

    def _result(self, released: tuple[dict[str, Floats], int] | None) -> Track:
        names = ["frequency", *("std", "signal_probability") * self._uncertainty]
        room, count = released or (dict.fromkeys(names, np.empty(0)), 0)
        arrays: dict[str, Any] = {name: values[:count].copy() for name, values in room.items()}
        converged = self._stream is None or self._stream.converged()
        if not converged:
            warn(NOT_REFINED)
        return Track(echo=self._model.echo, prior=self._model.prior, converged=converged, **arrays)
