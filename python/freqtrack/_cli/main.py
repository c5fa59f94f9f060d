"""The entry point: every failure becomes one line and a non-zero status."""

import sys
import warnings
from collections.abc import Sequence

from . import commands
from .arguments import make_parser


def _say(kind: str, message: object) -> None:
    print(f"freqtrack: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    said: set[str] = set()

    def show_once(message: object, *_where: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            _say("warning", message)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = show_once  # type: ignore[assignment]
            getattr(commands, arguments.command)(arguments)
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    except MemoryError:
        _say("error", "out of memory; cut the file into smaller frames, or save it as .npy or HDF5")
        return 1
    except OSError as error:
        _say(
            "error",
            f"{error.filename}: {error.strerror}; check the path" if error.filename else error,
        )
        return 1
    except (ValueError, TypeError, ImportError) as error:
        _say("error", error)
        return 1
    return 0
