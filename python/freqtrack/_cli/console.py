"""What the command shows besides its results: errors, warnings and progress."""

import contextlib
import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

from .. import _extras

T = TypeVar("T")

FAILURES = (MemoryError, OSError, ValueError, TypeError, ImportError)


def say(kind: str, message: object) -> None:
    print(f"freqtrack: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def describe_failure(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; cut the file into smaller frames, or save it as .npy or HDF5"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}; check the path"
    return str(error)


def with_progress(items: Sequence[T], action: str, unit: str = "chunk") -> Iterable[T]:
    shown: Iterable[T] = items
    if len(items) > 1 and sys.stderr.isatty():
        with contextlib.suppress(ImportError):
            tqdm = _extras.load("tqdm", "progress", "a progress bar").tqdm
            shown = tqdm(items, action, unit=unit, leave=False)
    return shown
