"""Pictures of a track. Each function draws on the matplotlib axes it is given, and returns them."""

from typing import TYPE_CHECKING

import numpy as np

from ._fitting.fit import Fit
from ._plots.frames import before_after, colour_flow, frame
from ._plots.lines import profile
from ._plots.loops import film, waveform
from ._plots.shared import new_axes
from ._plots.signals import spectrogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "before_after",
    "colour_flow",
    "film",
    "fit_path",
    "frame",
    "profile",
    "spectrogram",
    "waveform",
]


def fit_path(fit: Fit, *, label: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """How far above its least value the negative log-likelihood was at each step of a fit."""
    axes: Axes = ax or new_axes(1)
    values = np.array([step.neg_log_likelihood for step in fit.path])
    axes.plot(values - values.min(), marker="o", markersize=4, label=label)
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set(xlabel="step", ylabel="negative log-likelihood above the least (nats)")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    if label:
        axes.legend()
    return axes
