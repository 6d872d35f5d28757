"""The `ismscope` command. Command modules import the rest lazily, which keeps `--help` quick."""

import io
import sys
from typing import Annotated

import typer

from . import (
    calc,
    check,
    equipment,
    export,
    inspect,
    instruments,
    interface,
    limits,
    readings,
    reports,
    runs,
    sim,
)
from .endings import explain, signals_as_interrupts
from .output import Exit, console, say

app = typer.Typer(rich_markup_mode=None, pretty_exceptions_enable=False)
for module in (interface, runs, check, readings, instruments, inspect, reports, equipment, export, sim):
    app.add_typer(module.commands)
app.add_typer(limits.commands, name="limits")
app.add_typer(calc.commands, name="calc")


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Measure the radio emissions of ISM equipment against CISPR 11 limits.

    Exit status: 0 pass or done, 1 fail, 2 bad input, 3 inconclusive, 4 instrument fault,
    70 error in ismscope itself, 130 interrupted.
    """
    if version:
        from importlib import metadata

        say(f"ismscope {metadata.version('ismscope')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        interface.welcome(context)


def main(arguments: list[str] | None = None) -> None:
    for name in ("stdout", "stderr"):
        # A service, or Python without a console, may be started with no such stream.
        if getattr(sys, name) is None:
            setattr(sys, name, io.StringIO())
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page may lack µ or –, which must not cost the user a result.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    console.is_closed = False
    try:
        with signals_as_interrupts():
            status = _exit_status(arguments)
    finally:
        console.say_last_words()
    sys.exit(Exit.INTERRUPTED if console.is_closed else status)


def _exit_status(arguments: list[str] | None) -> int | str | None:
    try:
        app(arguments, prog_name="ismscope")
    except SystemExit as ending:
        cause = ending.__context__
        # Typer exits 1, which here means "fail", on a closed pipe and on the end of a file.
        if ending.code == 1 and isinstance(cause, typer.Abort | BrokenPipeError):
            return explain(cause.__cause__ or cause)
        return ending.code
    except (Exception, KeyboardInterrupt) as error:
        return explain(error)
    return Exit.DONE
