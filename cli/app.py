"""The `ismscope` command. Command modules import the rest lazily, which keeps `--help` quick."""

import io
import sys
from typing import Annotated

import typer

from . import calc, check, export, inspect, instruments, interface, limits, readings, reports, runs, sim
from .output import Exit, note

app = typer.Typer(rich_markup_mode=None, pretty_exceptions_enable=False)
for module in (interface, runs, check, readings, instruments, inspect, reports, export, sim):
    app.add_typer(module.commands)
app.add_typer(limits.commands, name="limits")
app.add_typer(calc.commands, name="calc")


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Measure the radio emissions of ISM equipment against CISPR 11 limits.

    Exit status: 0 pass or done, 1 fail, 2 bad input, 3 inconclusive, 4 instrument fault, 130 interrupted.
    """
    if version:
        from importlib import metadata

        print(f"ismscope {metadata.version('ismscope')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        interface.welcome(context)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page may lack µ or –, which must not cost the user a result.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="ismscope")
    except Exception as error:
        from ..emc.errors import Aborted, InstrumentError, IsmscopeError

        if not isinstance(error, IsmscopeError | OSError):
            raise
        if isinstance(error, Aborted):
            note(str(error))
            sys.exit(Exit.INTERRUPTED)
        note(f"Error: {error}")
        sys.exit(Exit.INSTRUMENT if isinstance(error, InstrumentError) else Exit.BAD_INPUT)
