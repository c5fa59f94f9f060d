"""The parts of a model, as small frozen objects, and their way to and from the core."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from . import _checks, _core
from ._background import Background, background_from_core, background_to_core


def _set(part: object, **values: object) -> None:
    for name, value in values.items():
        object.__setattr__(part, name, value)


def _check_background(background: object) -> None:
    if background is not None and not isinstance(background, Background):
        raise TypeError(f"background is {background!r}; give a Background, or None")


@dataclass(frozen=True)
class Cisoid:
    """The paper's echo: one pure tone a gate, of Gaussian amplitude, in white noise.

    Parameters
    ----------
    signal_power, noise_power : float
        The paper's r_a and r_b: mean power a pulse, in the squared units of the samples.
    background : Background, optional
        As in `Spread`.
    """

    signal_power: float
    noise_power: float
    background: Background | None = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _check_background(self.background)
        _set(
            self,
            signal_power=_checks.positive("signal_power", self.signal_power),
            noise_power=_checks.positive("noise_power", self.noise_power),
        )


@dataclass(frozen=True)
class Spread:
    """An echo with a Gaussian spectrum, of any power, with outliers.

    Parameters
    ----------
    snr : float
        Signal-to-noise ratio of the strongest gates, linear.
    width : float
        Standard deviation of the spectrum, in cycles per pulse.
    noise_power : float
        Gates near this power, in the squared units of the samples, count for less.
        Zero gives every gate `snr`, whatever its power.
    oversampling, line_oversampling : float
        Gates, and lines of a field, to one independent sample.
    background : Background, optional
        What the gates hold besides the echo and white noise; None if the fit found nothing.
    local_width : bool
        Each gate takes the width that its neighbours show, from 0.7 to 3 times `width`.
    tone : bool
        It is a pure tone in even noise, and is judged as a `Cisoid` of ``snr * noise_power``.
    """

    snr: float
    width: float
    noise_power: float = 0.0
    oversampling: float = 1.0
    line_oversampling: float = 1.0
    background: Background | None = dataclasses.field(default=None, kw_only=True)
    local_width: bool = dataclasses.field(default=False, kw_only=True)
    tone: bool = dataclasses.field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        _check_background(self.background)
        most = _core.MAX_PULSES
        _set(
            self,
            snr=_checks.positive("snr", self.snr),
            width=_checks.number("width", _checks.positive("width", self.width), 0, 1),
            noise_power=_checks.number("noise_power", self.noise_power, 0, math.inf),
            oversampling=_checks.number("oversampling", self.oversampling, 1, most),
            line_oversampling=_checks.number("line_oversampling", self.line_oversampling, 1, most),
            local_width=_checks.flag("local_width", self.local_width),
            tone=_checks.flag("tone", self.tone),
        )


def _is_plain(prior: object) -> bool:
    return isinstance(prior, (Walk, Smooth)) and not (prior.across or prior.regimes)


def _check_extensions(prior: Walk | Smooth) -> None:
    if prior.across is not None and not _is_plain(prior.across):
        raise TypeError(f"across is {prior.across!r}; give a plain Walk or Smooth, or None")
    regimes = tuple(prior.regimes)
    if regimes and not (len(regimes) == 2 and all(isinstance(one, Regime) for one in regimes)):
        raise TypeError(f"regimes is {prior.regimes!r}; give a calm and a lively Regime, or ()")
    _set(prior, regimes=regimes, adaptive=_checks.flag("adaptive", prior.adaptive))


@dataclass(frozen=True)
class Regime:
    """One of two kinds of data in a recording, such as laminar and turbulent flow.

    Parameters
    ----------
    snr, width : float
        In place of those of the `Spread` echo.
    prior : Walk or Smooth
        Along the gates.
    """

    snr: float
    width: float
    prior: Walk | Smooth

    def __post_init__(self) -> None:
        if not _is_plain(self.prior):
            raise TypeError(f"prior is {self.prior!r}; give a plain Walk or Smooth")
        echo = Spread(self.snr, self.width)
        _set(self, snr=echo.snr, width=echo.width)


@dataclass(frozen=True)
class Walk:
    """The frequency takes a random walk from gate to gate.

    Parameters
    ----------
    variance : float
        The paper's r_nu: the squared scale of a step, in (cycles per pulse)^2.
    tail : float
        Zero for Gaussian steps; else, up to one, Student's t with ``1 / tail`` degrees of freedom.
    across : Walk or Smooth, optional
        The prior across the lines of a field. By default it is this one.
    regimes : tuple of Regime
        None, or a calm and a lively one. Tracking then takes the better at each gate.
    adaptive : bool
        The model is only a guide: a field's smoothing is fitted to each frame, and `std` allows
        for detail that the prior cannot show. ``prior="auto"`` sets it.
    """

    variance: float
    tail: float = 0.0
    across: Walk | Smooth | None = dataclasses.field(default=None, kw_only=True)
    regimes: tuple[Regime, ...] = dataclasses.field(default=(), kw_only=True)
    adaptive: bool = dataclasses.field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        _check_extensions(self)
        _set(
            self,
            variance=_checks.positive("variance", self.variance),
            tail=_checks.number("tail", self.tail, 0, 1),
        )


@dataclass(frozen=True)
class Smooth:
    """The slope of the frequency takes a random walk.

    Parameters
    ----------
    variance : float
        Of the change in slope from gate to gate, in (cycles per pulse)^2.
    jitter : float
        The variance of Gaussian steps on top of the slope, for a rough track with a steady drift.
    across : Walk or Smooth, optional
        The prior across the lines of a field. By default it is this one.
    regimes : tuple of Regime
        None, or a calm and a lively one. Tracking then takes the better at each gate.
    adaptive : bool
        The model is only a guide: a field's smoothing is fitted to each frame, and `std` allows
        for detail that the prior cannot show. ``prior="auto"`` sets it.
    """

    variance: float
    jitter: float = 0.0
    across: Walk | Smooth | None = dataclasses.field(default=None, kw_only=True)
    regimes: tuple[Regime, ...] = dataclasses.field(default=(), kw_only=True)
    adaptive: bool = dataclasses.field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        _check_extensions(self)
        _set(
            self,
            variance=_checks.positive("variance", self.variance),
            jitter=_checks.number("jitter", self.jitter, 0, 1),
        )


@dataclass(frozen=True)
class Interval:
    """The paper's grid: `states` frequencies from `low` to `high` cycles per pulse, inclusive."""

    low: float
    high: float
    states: int

    def __post_init__(self) -> None:
        _set(
            self,
            low=_checks.number("low", self.low),
            high=_checks.number("high", self.high),
            states=_checks.whole("states", self.states, 2, _core.MAX_STATES),
        )
        if self.low >= self.high:
            raise ValueError(f"the interval runs from {self.low} to {self.high}; give low < high")


Echo: TypeAlias = Cisoid | Spread
Prior: TypeAlias = Walk | Smooth
EchoChoice: TypeAlias = Echo | Literal["spread", "cisoid"]
PriorChoice: TypeAlias = Prior | Literal["auto", "walk", "smooth"]

# In the order of the core's enumerations.
ECHO_NAMES = ("spread", "cisoid")
PRIOR_NAMES = ("auto", "walk", "smooth")
PARTS: dict[str, type[Echo | Prior]] = {p.__name__: p for p in (Cisoid, Spread, Walk, Smooth)}
SWITCHES = ("local_width", "tone", "adaptive")
_NOT_NUMBERS = ("across", "background", "regimes", *SWITCHES)


class Model(NamedTuple):
    """An echo law and a prior."""

    echo: Echo
    prior: Prior


def kinds_to_fit(echo: EchoChoice, prior: PriorChoice) -> tuple[int, int]:
    """Check the names, and number them for the core. A fixed part gets 0."""
    echo_kind = prior_kind = 0
    if not isinstance(echo, Echo):
        echo_kind = _checks.choice("echo", echo, ECHO_NAMES, ", a Spread or a Cisoid")
    if not isinstance(prior, Prior):
        prior_kind = _checks.choice("prior", prior, PRIOR_NAMES, ", a Walk or a Smooth")
    return echo_kind, prior_kind


def parameters(part: Echo | Prior) -> dict[str, float]:
    return {k: v for k, v in vars(part).items() if k not in _NOT_NUMBERS}


def free_parameters(part: Echo | Prior) -> dict[str, float]:
    """Those that have a gradient, in its order."""
    return {k: v for k, v in parameters(part).items() if v > 0 and "oversampling" not in k}


def stretched(prior: Prior, factor: float) -> Prior:
    """The same prior between gates `factor` times as far apart."""
    regimes = [dataclasses.replace(r, prior=stretched(r.prior, factor)) for r in prior.regimes]
    prior = dataclasses.replace(prior, regimes=tuple(regimes))
    if isinstance(prior, Walk):
        return dataclasses.replace(prior, variance=prior.variance * factor)
    jitter = min(prior.jitter * factor, 1)
    return dataclasses.replace(prior, variance=prior.variance * factor**3, jitter=jitter)


def part_to_core(part: Echo | Prior) -> Any:
    more: list[Any] = [background_to_core(part.background)] if isinstance(part, Echo) else []
    more += [part.local_width, part.tone] if isinstance(part, Spread) else []
    return getattr(_core, type(part).__name__)(*parameters(part).values(), *more)


def to_core(echo: object, prior: object) -> _core.Model:
    if not isinstance(echo, Echo):
        raise TypeError(f"echo is {echo!r}; give a Cisoid or a Spread, such as fit(iq).echo")
    if not isinstance(prior, Prior):
        raise TypeError(f"prior is {prior!r}; give a Walk or a Smooth, such as fit(iq).prior")
    across = part_to_core(prior.across) if prior.across else None
    regimes = [_core.Regime(r.snr, r.width, part_to_core(r.prior)) for r in prior.regimes]
    parts = part_to_core(echo), part_to_core(prior), across
    return _core.Model(*parts, regimes or None, prior.adaptive)


def from_core(model: _core.Model) -> Model:
    def convert(part: Any, **more: Any) -> Any:
        return PARTS[type(part).__name__](*part.values(), **more)

    across = convert(model.across) if model.across else None
    echo = convert(model.echo, background=background_from_core(model.echo.background))
    if isinstance(model.echo, _core.Spread):
        echo = dataclasses.replace(echo, local_width=model.echo.local_width, tone=model.echo.tone)
    regimes = tuple(Regime(r.snr, r.width, convert(r.prior)) for r in model.regimes or ())
    prior = convert(model.prior, across=across, regimes=regimes, adaptive=model.adaptive)
    return Model(echo, prior)
