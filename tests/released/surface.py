"""Print the public names, parameters, commands and flags, one a line, as `surface.txt` holds them."""

import enum
import inspect
from importlib import import_module

import typer

from ismscope.cli.app import app

PACKAGES = ["emc", "emc.limits", "emc.models", "instrument", "drivers"]
PACKAGES += ["files", "procedures", "report", "simulator", "cli"]


def parameter_lines(owner, function):
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return
    for place, parameter in enumerate(parameters):
        yield f"{owner}({parameter.name})"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{owner}({parameter.name} at {place})"
        is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if parameter.default is parameter.empty and not is_variadic:
            yield f"needs {owner}({parameter.name})"


def member_lines(owner, thing):
    ours = [base for base in getattr(thing, "__mro__", ()) if base.__module__.startswith("ismscope")]
    for name in {name for base in ours for name in vars(base) if not name.startswith(("_", "model_"))}:
        yield f"{owner}.{name}"
        if inspect.isfunction(member := inspect.getattr_static(thing, name)):
            yield from parameter_lines(f"{owner}.{name}", member)


def name_lines(owner, thing):
    yield owner
    if inspect.isclass(thing) and issubclass(thing, enum.Enum):
        yield from (f"{owner}.{member.name}={member.value}" for member in thing)
    elif callable(thing):
        if not (inspect.isclass(thing) and issubclass(thing, BaseException)):
            yield from parameter_lines(owner, thing)
        yield from member_lines(owner, thing)


def command_lines(words, command):
    yield words
    yield from (f"{words} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")
    for name, child in getattr(command, "commands", {}).items():
        yield from command_lines(f"{words} {name}", child)


if __name__ == "__main__":
    for package in PACKAGES:
        module = import_module(f"ismscope.{package}")
        for name in module.__all__:
            print(*name_lines(f"{package}.{name}", getattr(module, name)), sep="\n")
    print(*command_lines("ismscope", typer.main.get_command(app)), sep="\n")
