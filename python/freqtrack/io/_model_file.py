"""A model as JSON."""

import dataclasses
import json
from pathlib import Path
from typing import Any, Protocol

from .._background import Background
from .._model import PARTS, SWITCHES, Echo, Model, Prior, Regime, parameters, to_core
from ._files import FileProblem, PathLike, check_version, reading, replacing

_REGIMES = ("calm", "lively")


class HasModel(Protocol):
    @property
    def echo(self) -> Echo: ...
    @property
    def prior(self) -> Prior: ...


def describe(model: HasModel) -> dict[str, dict[str, Any]]:
    to_core(model.echo, model.prior)
    parts = {"echo": model.echo, "prior": model.prior, "across": model.prior.across}
    described = {role: _described(part) for role, part in parts.items() if part}
    for role, regime in zip(_REGIMES, model.prior.regimes, strict=False):
        described[role] = _described(regime.prior) | {"snr": regime.snr, "width": regime.width}
    return described


def _described(part: Echo | Prior) -> dict[str, Any]:
    switches = {name: 1 for name in SWITCHES if getattr(part, name, False)}
    return {"kind": type(part).__name__.lower(), **parameters(part), **switches}


def version_for(model: HasModel) -> int:
    local = any(getattr(p, name, False) for p in (model.echo, model.prior) for name in SWITCHES)
    return 2 if local or model.echo.background or model.prior.regimes else 1


def _flattened(background: Background) -> dict[str, Any]:
    """Plain numbers only, as a table's columns must be."""
    values = {k: v for k, v in vars(background).items() if isinstance(v, (int, float))}
    values |= {"offset_real": background.offset.real, "offset_imag": background.offset.imag}
    for i, value in enumerate(background.noise_colour):
        values |= {f"noise_colour_{i}_real": value.real, f"noise_colour_{i}_imag": value.imag}
    values |= {f"noise_gain_{i}": value for i, value in enumerate(background.noise_gain)}
    return {"kind": "background", **values}


def _unflattened(described: dict[str, Any]) -> Background:
    values = {name: value for name, value in described.items() if name != "kind"}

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


def rebuild(description: dict[str, Any]) -> Model:
    def build(values: dict[str, Any], **more: Any) -> Any:
        values |= {name: bool(values[name]) for name in SWITCHES if values.get(name) in (0, 1)}
        return PARTS[values.pop("kind").capitalize()](**values, **more)

    def part(role: str, **more: Any) -> Any:
        return build(dict(description[role]), **more)

    def regime(role: str) -> Regime:
        values = dict(description[role])
        return Regime(values.pop("snr"), values.pop("width"), build(values))

    try:
        across = part("across") if "across" in description else None
        echo = part("echo")
        if "background" in description:
            echo = dataclasses.replace(echo, background=_unflattened(description["background"]))
        regimes = tuple(regime(role) for role in _REGIMES if role in description)
        model = Model(echo, part("prior", across=across, regimes=regimes))
        to_core(*model)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise FileProblem(f"its model cannot be used ({cause}); fit and save it again") from None
    return model


def model_to_json(model: HasModel, indent: int | None = None) -> str:
    parts = describe(model)
    if model.echo.background:
        parts["background"] = _flattened(model.echo.background)
    return json.dumps({"format_version": version_for(model), **parts}, indent=indent)


def model_from_json(text: str | bytes) -> Model:
    description = json.loads(text)
    if not isinstance(description, dict) or "format_version" not in description:
        raise FileProblem("it is not a saved model; make one with save_model or freqtrack fit")
    check_version(description["format_version"])
    return rebuild(description)


def save_model(path: PathLike, model: HasModel) -> None:
    """Write the echo and the prior of a `Fit`, a `Track` or a `Model` as JSON, atomically."""
    text = model_to_json(model, indent=2)
    with replacing(path) as partial:
        partial.write_text(text + "\n")


def load_model(path: PathLike) -> Model:
    """Read what `save_model` wrote. Pass its `echo` and `prior` to `track` to skip the fit."""
    with reading(path):
        return model_from_json(Path(path).read_bytes())
