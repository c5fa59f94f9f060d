"""The parts of a model, as small frozen objects. The core states their parameters' bounds."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from .. import _checks, _core
from .background import Background


def _set(part: object, **values: object) -> None:
    for name, value in values.items():
        object.__setattr__(part, name, value)


def _check_parameters(part: object) -> None:
    for name, use, low, high in _core.PARAMETERS[type(part).__name__.lower()]:
        value = getattr(part, name)
        if use == _core.Use.flag:
            value = _checks.flag(name, value)
        elif use == _core.Use.fitted:
            value = _checks.number(name, _checks.positive(name, value), 0, high)
        else:
            value = _checks.number(name, value, low if use == _core.Use.measured else 0, high)
        _set(part, **{name: value})


def _is_single(model: object) -> bool:
    if not (isinstance(model, Model) and isinstance(model.prior, (Walk, Smooth))):
        return False
    return isinstance(model.echo, _Echo) and not model.echo.others


class _Echo:
    background: Background | None
    others: tuple[Model, ...]

    def __post_init__(self) -> None:
        _check_parameters(self)
        others = tuple(self.others)
        if len(others) >= _core.MAX_COMPONENTS or not all(map(_is_single, others)):
            raise TypeError(f"others is {self.others!r}; give a Model for each weaker echo, or ()")
        _set(self, others=others)
        if self.background is not None and not isinstance(self.background, Background):
            raise TypeError(f"background is {self.background!r}; give a Background, or None")


@dataclass(frozen=True)
class Cisoid(_Echo):
    """The paper's echo: one pure tone a gate, of Gaussian amplitude, in white noise.

    Parameters
    ----------
    signal_power, noise_power : float
        The paper's r_a and r_b: mean power a pulse, in the squared units of the samples.
    background, others
        As in `Spread`.
    """

    signal_power: float
    noise_power: float
    background: Background | None = dataclasses.field(default=None, kw_only=True)
    others: tuple[Model, ...] = dataclasses.field(default=(), kw_only=True)


@dataclass(frozen=True)
class Spread(_Echo):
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
        Its width varies, so it is tracked as a narrow regime and a broad one. No fit sets it.
    tone : bool
        It is a pure tone in even noise, and is judged as a `Cisoid` of ``snr * noise_power``.
    second_echo : bool
        A weaker echo shares the gates, and is taken out before this one is tracked. Plans and
        streams leave it in.
    others : tuple of Model
        From ``components=``: the models of the weaker echoes, in their order.
    """

    snr: float
    width: float
    noise_power: float = 0.0
    oversampling: float = 1.0
    line_oversampling: float = 1.0
    background: Background | None = dataclasses.field(default=None, kw_only=True)
    local_width: bool = dataclasses.field(default=False, kw_only=True)
    tone: bool = dataclasses.field(default=False, kw_only=True)
    second_echo: bool = dataclasses.field(default=False, kw_only=True)
    others: tuple[Model, ...] = dataclasses.field(default=(), kw_only=True)


def _is_plain(prior: object) -> bool:
    return isinstance(prior, (Walk, Smooth)) and not (prior.across or prior.regimes)


def _check_prior(prior: Walk | Smooth) -> None:
    _check_parameters(prior)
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
        Empty, or a calm and a lively one. Tracking then takes the better at each gate.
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
        _check_prior(self)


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
        Empty, or a calm and a lively one. Tracking then takes the better at each gate.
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
        _check_prior(self)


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


class Model(NamedTuple):
    """An echo law and a prior."""

    echo: Echo
    prior: Prior
