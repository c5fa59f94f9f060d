"""`FieldPlan`: frame after frame, as a scanner makes them."""

import threading
from typing import Literal

from numpy.typing import ArrayLike

from .. import _core
from .._arguments.options import AUTO, Clutter, make_options
from .._arguments.samples import Samples
from .._model import Echo, Model, Prior
from .._model.record import from_core, to_core
from .._result import Track
from .gates import as_track


class FieldPlan:
    """Track frames as they come, with tables and threads that are made once.

    The first frame sets the shape and the precision. Arguments not listed here are those of
    `track_field`.

    Parameters
    ----------
    echo, prior
        A fixed model, such as that of an earlier `track_field`.
    anchor : str or float
        By default each frame's fold leans on the frame before.

    Attributes
    ----------
    model : Model
        The model in use, which `refresh` changes.
    """

    def __init__(
        self,
        echo: Echo,
        prior: Prior,
        *,
        anchor: Literal["previous", "auto", "first", "center", "edge"] | float = "previous",
        clutter: Clutter = AUTO,
        wrap_lines: bool = False,
        outline: bool = False,
        uncertainty: bool = False,
        moments: bool = False,
        gates_per_wavelength: float | None = None,
        threads: int | None = None,
        line_axis: int | None = None,
        gate_axis: int | None = None,
        pulse_axis: int | None = None,
    ) -> None:
        to_core(echo, prior)
        self.model = Model(echo, prior)
        self._options = make_options(
            anchor=anchor,
            clutter=clutter,
            wrap_lines=wrap_lines,
            outline=outline,
            uncertainty=uncertainty,
            moments=moments,
            gates_per_wavelength=gates_per_wavelength,
            threads=threads,
        )
        self._axes = pulse_axis, gate_axis, line_axis
        self._lock = threading.Lock()  # The core runs without the GIL.
        self._plan: _core.FieldPlan | None = None

    def track(self, iq: ArrayLike, *, valid: ArrayLike | None = None) -> Track:
        """Track one frame shaped (lines, gates, pulses), or several in their order."""
        samples = Samples(iq, valid, *self._axes, field=True)
        with self._lock:
            outcome = self._plan_for(samples).track(samples.core, self._options)
            return as_track(samples, self.model, outcome)

    def refresh(self, iq: ArrayLike, *, valid: ArrayLike | None = None) -> bool:
        """Fit the echo and the background again, after a change of gain or tissue.

        The priors and the last frame are kept. It returns False, and changes nothing, if the frame
        holds no echo.
        """
        samples = Samples(iq, valid, *self._axes, field=True)
        with self._lock:
            plan = self._plan_for(samples)
            if found := plan.refresh(samples.core):
                self.model = from_core(plan.model())
            return found

    def reset(self) -> None:
        """Forget the last frame, as when the probe has moved."""
        with self._lock:
            if self._plan:
                self._plan.reset()

    def _plan_for(self, samples: Samples) -> _core.FieldPlan:
        if self._plan is None:
            self._plan = _core.FieldPlan(to_core(*self.model), samples.core, self._options)
        return self._plan
