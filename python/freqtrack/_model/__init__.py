"""Echo laws, priors and the background, and their way to the core and to files."""

from .background import Background
from .parts import (
    Cisoid,
    Echo,
    EchoChoice,
    Interval,
    Model,
    Prior,
    PriorChoice,
    Regime,
    Smooth,
    Spread,
    Walk,
)

__all__ = [
    "Background",
    "Cisoid",
    "Echo",
    "EchoChoice",
    "Interval",
    "Model",
    "Prior",
    "PriorChoice",
    "Regime",
    "Smooth",
    "Spread",
    "Walk",
]
