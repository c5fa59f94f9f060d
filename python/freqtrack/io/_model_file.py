"""A model as JSON."""

import json
from pathlib import Path
from typing import Any, Protocol

from .._model import PARTS, Echo, Model, Prior, parameters, to_core
from ._files import FORMAT_VERSION, FileProblem, PathLike, check_version, reading, replacing


class HasModel(Protocol):
    @property
    def echo(self) -> Echo: ...
    @property
    def prior(self) -> Prior: ...


def describe(model: HasModel) -> dict[str, dict[str, Any]]:
    to_core(model.echo, model.prior)
    parts = {"echo": model.echo, "prior": model.prior, "across": model.prior.across}
    return {
        role: {"kind": type(part).__name__.lower(), **parameters(part)}
        for role, part in parts.items()
        if part
    }


def rebuild(description: dict[str, Any]) -> Model:
    def part(role: str, **more: Any) -> Any:
        values = dict(description[role])
        return PARTS[values.pop("kind").capitalize()](**values, **more)

    try:
        across = part("across") if "across" in description else None
        model = Model(part("echo"), part("prior", across=across))
        to_core(*model)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise FileProblem(f"its model cannot be used ({cause}); fit and save it again") from None
    return model


def model_to_json(model: HasModel, indent: int | None = None) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, **describe(model)}, indent=indent)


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
