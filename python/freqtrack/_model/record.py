"""A model as a record of plain numbers, which is what the core takes and what a file holds."""

from typing import Any, TypeAlias, get_args

from .. import _checks, _core
from .background import Background
from .parts import Cisoid, Echo, EchoChoice, Model, Prior, PriorChoice, Regime

Record: TypeAlias = dict[str, dict[str, Any]]

ECHO_NAMES = tuple(sorted(_core.EchoKind.__members__, key=lambda name: name != "spread"))
PRIOR_NAMES = tuple(_core.PriorKind.__members__)
_CLASSES = {part.__name__.lower(): part for part in (*get_args(Echo), *get_args(Prior))}
_REGIMES = ("calm", "lively")


def _names(kind: str, *uses: _core.Use) -> list[str]:
    return [name for name, use, _, _ in _core.PARAMETERS[kind] if not uses or use in uses]


FLAGS = {"adaptive", *(name for kind in _CLASSES for name in _names(kind, _core.Use.flag))}


def kinds_to_fit(echo: EchoChoice, prior: PriorChoice) -> tuple[_core.EchoKind, _core.PriorKind]:
    """Check the names. The kind of a part that is given as an object is not used."""
    echo_name = "spread" if isinstance(echo, Echo) else echo
    prior_name = "auto" if isinstance(prior, Prior) else prior
    _checks.choice("echo", echo_name, ECHO_NAMES, ", a Spread or a Cisoid")
    _checks.choice("prior", prior_name, PRIOR_NAMES, ", a Walk or a Smooth")
    return _core.EchoKind.__members__[echo_name], _core.PriorKind.__members__[prior_name]


def free_parameters(part: Echo | Prior) -> list[str]:
    """Those that have a gradient, in its order."""
    names = _names(type(part).__name__.lower(), _core.Use.fitted, _core.Use.fitted_unless_zero)
    return [name for name in names if getattr(part, name) > 0]


def _flat_part(part: Echo | Prior) -> dict[str, Any]:
    kind = type(part).__name__.lower()
    values = {name: getattr(part, name, False) for name in (*_names(kind), "adaptive")}
    return {"kind": kind} | {k: 1 if v is True else v for k, v in values.items() if v is not False}


def _flat_background(background: Background) -> dict[str, Any]:
    values = {k: v for k, v in vars(background).items() if isinstance(v, (int, float))}
    values |= {"offset_real": background.offset.real, "offset_imag": background.offset.imag}
    for i, value in enumerate(background.noise_colour):
        values |= {f"noise_colour_{i}_real": value.real, f"noise_colour_{i}_imag": value.imag}
    values |= {f"noise_gain_{i}": value for i, value in enumerate(background.noise_gain)}
    return {"kind": "background", **values}


def record_of_parts(echo: object, prior: object) -> Record:
    """Of whichever of the two is an object, and not a name."""
    record = {"echo": _flat_part(echo)} if isinstance(echo, Echo) else {}
    if isinstance(prior, Prior):
        record["prior"] = _flat_part(prior)
        if prior.across:
            record["across"] = _flat_part(prior.across)
        for role, regime in zip(_REGIMES, prior.regimes, strict=False):
            record[role] = _flat_part(regime.prior) | {"snr": regime.snr, "width": regime.width}
    if isinstance(echo, Echo) and echo.background:
        record["background"] = _flat_background(echo.background)
    return record


def _check_roles(echo: object, prior: object) -> None:
    if not isinstance(echo, Echo):
        raise TypeError(f"echo is {echo!r}; give a Cisoid or a Spread, such as fit(iq).echo")
    if not isinstance(prior, Prior):
        raise TypeError(f"prior is {prior!r}; give a Walk or a Smooth, such as fit(iq).prior")


def to_record(echo: object, prior: object) -> Record:
    """The roles of a second component end in _2, and so on."""
    _check_roles(echo, prior)
    record = record_of_parts(echo, prior)
    for number, other in enumerate(getattr(echo, "others", ()), 2):
        record |= {f"{role}_{number}": part for role, part in record_of_parts(*other).items()}
    return record


def _read_background(flat: dict[str, Any]) -> Background:
    values = {name: value for name, value in flat.items() if name != "kind"}

    def take(name: str) -> complex:
        return complex(values.pop(f"{name}_real"), values.pop(f"{name}_imag"))

    def count(prefix: str) -> int:
        return sum(name.startswith(prefix) for name in values)

    offset = take("offset")
    colour = tuple(take(f"noise_colour_{i}") for i in range(count("noise_colour_") // 2))
    gain = tuple(values.pop(f"noise_gain_{i}") for i in range(count("noise_gain_")))
    if "wall_filter" in values and values["wall_filter"] == int(values["wall_filter"]):
        values["wall_filter"] = int(values["wall_filter"])
    return Background(offset=offset, noise_colour=colour, noise_gain=gain, **values)


def from_record(record: Record) -> Model:
    def build(flat: dict[str, Any], **more: Any) -> Any:
        values = flat | {name: bool(flat[name]) for name in FLAGS if flat.get(name) in (0, 1)}
        return _CLASSES[values.pop("kind").lower()](**values, **more)

    def regime(role: str) -> Regime:
        values = dict(record[role])
        return Regime(values.pop("snr"), values.pop("width"), build(values))

    background = _read_background(record["background"]) if "background" in record else None
    across = build(record["across"]) if "across" in record else None
    regimes = tuple(regime(role) for role in _REGIMES if role in record)
    more: dict[str, Any] = {"background": background} if background else {}
    ends = [f"_{n}" for n in range(2, _core.MAX_COMPONENTS + 1) if f"echo_{n}" in record]
    if ends:
        parts = ({r[:-2]: part for r, part in record.items() if r.endswith(end)} for end in ends)
        more["others"] = tuple(map(from_record, parts))
    model = Model(
        build(record["echo"], **more), build(record["prior"], across=across, regimes=regimes)
    )
    _check_roles(*model)
    return model


def to_core(echo: object, prior: object) -> _core.Model:
    _check_roles(echo, prior)
    return _core.Model(record_of_parts(echo, prior))


def from_core(model: _core.Model) -> Model:
    return from_record(model.record())


def stretched(prior: Prior, factor: float) -> Prior:
    """The same prior between gates `factor` times as far apart."""
    return from_core(to_core(Cisoid(1, 1), prior).stretched(factor)).prior
