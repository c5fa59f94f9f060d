"""Lists the public Python names, arguments and flags. Each release's list is its interface.json."""

import dataclasses
import inspect

import freqtrack as ft
from freqtrack._cli.arguments import make_parser


def _arguments(function):
    """In order, each with how it may be passed and whether it must be."""
    return {
        name: [
            parameter.kind.name,
            parameter.default is parameter.empty and not parameter.kind.name.startswith("VAR"),
        ]
        for name, parameter in inspect.signature(function).parameters.items()
    }


def list_interface():
    found = {}
    for module in (ft, ft.io, ft.plot, ft.radar, ft.xarray):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            warning = isinstance(thing, type) and issubclass(thing, Warning)
            found[path] = {} if warning else _arguments(thing)
            fields = (
                [f.name for f in dataclasses.fields(thing)]
                if dataclasses.is_dataclass(thing)
                else []
            )
            for member in {*fields, *vars(thing)} if isinstance(thing, type) else ():
                if not member.startswith("_"):
                    value = getattr(thing, member, None)
                    found[f"{path}.{member}"] = (
                        _arguments(value) if inspect.isfunction(value) else {}
                    )
    (commands,) = make_parser()._subparsers._group_actions
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                found[f"{command} {flag}"] = {}
                found |= {f"{command} {flag} {choice}": {} for choice in action.choices or ()}
    return found
