"""The entry point: every failure becomes one line and a non-zero status."""

import warnings
from collections.abc import Sequence

from . import commands
from .arguments import make_parser
from .console import FAILURES, describe_failure, say
from .dealias import dealias
from .simulations import demo, simulate

_COMMANDS = {
    "track": commands.track,
    "fit": commands.fit,
    "info": commands.info,
    "dealias": dealias,
    "simulate": simulate,
    "demo": demo,
}


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    said: set[str] = set()

    def show_once(message: object, *_where: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say("warning", message)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = show_once  # type: ignore[assignment]
            _COMMANDS[arguments.command](arguments)
    except KeyboardInterrupt:
        say("error", "interrupted")
        return 130
    except FAILURES as error:
        say("error", describe_failure(error))
        return 1
    return 0
