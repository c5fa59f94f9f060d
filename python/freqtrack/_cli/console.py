"""What the command shows besides its results: errors, warnings and progress."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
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


@contextlib.contextmanager
def progress_of_passes(hook: ContextVar[Callable[[int, float], None] | None]) -> Iterator[None]:
    """A bar for each pass over a signal, once the work has taken a second."""
    bar = None
    if sys.stderr.isatty():
        with contextlib.suppress(ImportError):
            tqdm = _extras.load("tqdm", "progress", "a progress bar").tqdm
            bar = tqdm(
                total=1, bar_format="{l_bar}{bar}| {elapsed}", delay=1, leave=False, miniters=0
            )
    if bar is None:
        yield
        return

    def show(block: int, share: float) -> None:
        bar.set_description(f"blocks of {block}", refresh=False)
        bar.update(share - bar.n)

    token = hook.set(show)
    try:
        yield
    finally:
        hook.reset(token)
        bar.close()
