"""A model as JSON."""

import json
from pathlib import Path
from typing import Any, Protocol

from .._model import Echo, Model, Prior
from .._model.record import FLAGS, from_record, to_record
from ._files import FileProblem, PathLike, check_version, reading, replacing


class HasModel(Protocol):
    @property
    def echo(self) -> Echo: ...
    @property
    def prior(self) -> Prior: ...


def version_for(model: HasModel) -> int:
    record = to_record(model.echo, model.prior)
    later = record.keys() - {"echo", "prior", "across"}
    return 2 if later or any(FLAGS & part.keys() for part in record.values()) else 1


def rebuild(description: dict[str, Any]) -> Model:
    try:
        return from_record(description)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise FileProblem(f"its model cannot be used ({cause}); fit and save it again") from None


def model_to_json(model: HasModel, indent: int | None = None) -> str:
    record = to_record(model.echo, model.prior)
    return json.dumps({"format_version": version_for(model), **record}, indent=indent)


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
