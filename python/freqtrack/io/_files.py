"""What all readers and writers do with a file: name its faults, and replace it whole."""

import contextlib
import io
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]

# Of results and of saved models. A later release reads every earlier version. Version 2 adds the
# background, local models, components and moments; a file with none is still written as version 1.
FORMAT_VERSION = 2


class FileProblem(ValueError):
    """Its message already names the cause and the remedy."""


def damaged(cause: object) -> FileProblem:
    return FileProblem(f"it is truncated or damaged ({cause}); copy or save it again")


def check_version(version: object) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise FileProblem(
            f"it has format version {version!r}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade freqtrack"
        )


@contextlib.contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Names the file in any error. Parsers raise all manner of things at bytes they distrust."""
    with open(path, "rb") as file:
        empty = not file.read(1)
    try:
        if empty:
            raise damaged("it is empty")
        yield
    except FileProblem as problem:
        raise ValueError(f"{path}: {problem}") from None
    except (ImportError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(f"{path}: {damaged(str(error) or type(error).__name__)}") from error


def check_writable(path: PathLike) -> None:
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"{path}: its folder does not exist; create it first")
    if target.exists() and not target.is_file():
        raise ValueError(f"{path} is not a regular file; give a file's name")


@contextlib.contextmanager
def _removed_on_termination(path: Path) -> Iterator[None]:
    """SIGTERM and SIGHUP end Python without unwinding, unless the program handles them itself."""

    def end(number: int, _frame: object) -> None:
        path.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    main = threading.current_thread() is threading.main_thread()
    taken = [number for number in numbers if main and signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, end)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


class DeferringFile(io.FileIO):
    """HDF5 crashes after a failed write. This keeps the error from it until it has finished."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0

    def __exit__(self, *_raised: object) -> None:
        self.close()
        if self.error:
            raise self.error


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only once it is whole and on disk."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".freqtrack-{secrets.token_hex(6)}{Path(path).suffix.lower()}")
    try:
        with _removed_on_termination(partial):
            yield partial
            with open(partial, "rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, partial)
            os.replace(partial, target)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
        failure = type(error)(
            f"{path}: it could not be written ({cause}), and any file of that name is as it was; "
            "free some space, or write to another folder"
        )
        failure.errno = error.errno
        raise failure from error
    finally:
        partial.unlink(missing_ok=True)
