"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from . import completion

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Resource = Annotated[
    str,
    typer.Argument(
        metavar="RESOURCE",
        help="A VISA resource such as TCPIP::host::INSTR, or sim:MODEL:SCENE.",
        autocompletion=completion.resources,
    ),
]
Transcript = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Record the instrument's traffic in this file.")
]
VisaLibrary = Annotated[
    str | None, typer.Option(metavar="LIBRARY", help="A VISA library instead of pyvisa-py, such as @ivi.")
]
DriverName = Annotated[
    str | None,
    typer.Option("--driver", metavar="NAME", help="Use this driver, or 'generic', whatever the identity."),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The new run's folder; under ./runs unless given.")
]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")]

Value = TypeVar("Value")


def parsed(flag: str, parse: Callable[[str], Value], text: str) -> Value:
    """Parse a flag's text, naming the flag in any error."""
    from ..emc.errors import InputError

    try:
        return parse(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def optional(flag: str, parse: Callable[[str], Value], text: str | None) -> Value | None:
    return None if text is None else parsed(flag, parse, text)
