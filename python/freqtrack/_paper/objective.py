"""The negative log-likelihood as a function of log parameters, for the paper's descents."""

import dataclasses
import math
from typing import Any

import numpy as np

from .. import _core
from .._arguments.options import AUTO, Clutter, Grid, make_options
from .._arguments.samples import Floats, Samples
from .._model import Cisoid, EchoChoice, Model, PriorChoice, Smooth, Spread, Walk
from .._model.record import free_parameters, kinds_to_fit, to_core

# Steps over 0.3 in deviation are as good as uniform: a false minimum, where all is noise.
_MOST = {"variance": 0.1, "width": 0.3, "tail": 1.0, "jitter": 0.1}
_FARTHEST = 25  # From the start, in the logarithm: a noise-free tone has no minimum.


class Objective:
    """Counts its calls. A part of the model that is given as an object is held fixed."""

    def __init__(
        self,
        samples: Samples,
        echo: EchoChoice,
        prior: PriorChoice,
        grid: Grid,
        clutter: Clutter,
        threads: int | None,
    ) -> None:
        kinds_to_fit(echo, prior)
        if prior == "auto" or samples.field:
            raise ValueError(
                'the paper\'s descents fit one named prior along lines; give prior="walk" or '
                '"smooth" and no field, or use method="quasi-newton"'
            )
        if clutter == "auto" and clutter is not AUTO:
            raise ValueError(
                "the paper's descents learn no background; leave clutter out, give a degree, "
                'or use method="quasi-newton"'
            )
        self.function_calls = self.gradient_calls = 0
        self._samples, self._asked = samples, (echo, prior)
        self._grid, self._clutter, self._threads = grid, clutter, threads
        self._states = 0

    def complete(self, start: Model) -> Model:
        """The start, with fixed parts in place and the others turned into the kinds asked for."""
        echo, prior = (asked if not isinstance(asked, str) else None for asked in self._asked)
        first: list[Any] = [echo or start.echo, prior or start.prior]
        if self._asked[0] == "spread" and isinstance(start.echo, Cisoid):
            first[0] = Spread(start.echo.signal_power / start.echo.noise_power, 0.03)
        if self._asked[0] == "cisoid" and not isinstance(start.echo, Cisoid):
            raise ValueError("the start's echo is not of the kind to be fitted; give a Cisoid")
        if self._asked[1] == "smooth" and isinstance(start.prior, Walk):
            first[1] = Smooth(start.prior.variance / 16)
        if self._asked[1] == "walk" and isinstance(start.prior, Smooth):
            first[1] = Walk(start.prior.variance * 16)
        self._template = Model(*first)
        slots = [(i, name) for i, part in enumerate(first) for name in free_parameters(part)]
        self._free = [k for k, (i, _) in enumerate(slots) if isinstance(self._asked[i], str)]
        self._slots = [slots[k] for k in self._free]
        origin = self.encode(self._template)
        most = np.log([_MOST.get(name, math.inf) for _, name in self._slots])
        self._high = np.minimum(origin + _FARTHEST, most)
        self._low = np.minimum(origin, self._high) - _FARTHEST
        return self.decode(np.minimum(origin, self._high))

    def refine_grid(self, model: Model) -> bool:
        """Fix the grid for a descent from this model. False if the last one was fine enough."""
        options = make_options(clutter=self._clutter, grid=self._grid)
        no_gates = _core.Samples(np.empty((0, 0, self._samples.iq.shape[-1]), complex), None, None)
        states = len(_core.posterior(no_gates, to_core(*model), options)[0])
        if states <= 1.5 * self._states:
            return False
        self._states = states
        grid = states if self._grid is None else self._grid
        self._options = make_options(clutter=self._clutter, grid=grid, threads=self._threads)
        return True

    def encode(self, model: Model) -> Floats:
        return np.log([getattr(model[i], name) for i, name in self._slots])

    def decode(self, point: Floats) -> Model:
        parts: list[Any] = list(self._template)
        for (i, name), value in zip(self._slots, np.exp(point), strict=True):
            parts[i] = dataclasses.replace(parts[i], **{name: value})
        return Model(*parts)

    def value(self, point: Floats) -> float:
        """Infinite out of bounds."""
        if (point < self._low).any() or (point > self._high + 1e-12).any():
            return math.inf
        return self._evaluate(point, with_gradient=False)[0]

    def gradient(self, point: Floats) -> Floats:
        self.gradient_calls += 1
        gradient: Floats = self._evaluate(point, with_gradient=True)[1][self._free] * np.exp(point)
        return gradient

    def _evaluate(self, point: Floats, *, with_gradient: bool) -> tuple[float, Floats]:
        self.function_calls += 1
        model = to_core(*self.decode(point))
        return _core.likelihood(self._samples.core, model, self._options, with_gradient)
