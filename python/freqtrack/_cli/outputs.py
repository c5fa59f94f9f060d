"""Where the command may write."""

import os
from collections.abc import Sequence

from ..io._files import PathLike, check_writable


def _identity(path: PathLike) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def check_outputs(outputs: Sequence[str | None], inputs: Sequence[PathLike | None]) -> None:
    present = {_identity(path) for path in inputs if path} - {None}
    for output in (path for path in outputs if path):
        check_writable(output)
        if _identity(output) in present:
            raise ValueError(f"{output} is an input, and is never overwritten; give another name")


def folder_for(output: str | None) -> str:
    """Large temporary arrays go beside the output, since /tmp may itself be memory."""
    return os.path.dirname(os.path.realpath(output)) if output else "."
