"""Optional dependencies, imported when first needed."""

import importlib
from typing import Any


def load(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}, which did not import; run "
            f'pip install "freqtrack[{extra}]", or pip install ".[{extra}]" in a clone'
        ) from error
