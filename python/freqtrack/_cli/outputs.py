"""Where the command may write."""

import os
from collections.abc import Sequence

from ..io._files import PathLike, check_writable


def check_outputs(outputs: Sequence[str | None], inputs: Sequence[PathLike | None]) -> None:
    for output in (path for path in outputs if path):
        check_writable(output)
        present = [path for path in inputs if path and os.path.exists(path)]
        if os.path.exists(output) and any(os.path.samefile(output, path) for path in present):
            raise ValueError(f"{output} is an input, and is never overwritten; give another name")


def folder_for(output: str | None) -> str:
    """Large temporary arrays go beside the output, since /tmp may itself be memory."""
    return os.path.dirname(os.path.realpath(output)) if output else "."
