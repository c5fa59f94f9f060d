"""What all readers and writers do with a file: name its faults, and replace it whole."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]

# Of results and of saved models. A later release reads every earlier version. Version 2 adds the
# background, local models and moments; a file that has none of them is still written as version 1.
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
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only once it is whole and on disk."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".freqtrack-{secrets.token_hex(6)}{Path(path).suffix.lower()}")
    try:
        yield partial
        with open(partial, "rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        os.replace(partial, target)
    finally:
        partial.unlink(missing_ok=True)
