"""Carry out a run for a person at a terminal, with progress, prompts and the report."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..emc import InputError
from ..procedures import AutomaticOperator, Bench, Plan, Result, Session, load_plan, run_plan
from .results import write_html
from .terminal import AbsentOperator, ProgressPrinter, TerminalOperator


def has_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))


def launch(
    plan: Plan | Path | str,
    *,
    procedure: Callable[[Bench, Any], None] | None = None,
    switch: Callable[[bool], None] | None = None,
    out: Path | str | None = None,
    yes: bool = False,
    tui: bool = False,
) -> Result:
    """Do from a script what `ismscope run` does, optionally with your own procedure and device switch."""
    loaded = plan if isinstance(plan, Plan) else load_plan(plan)
    session = Session(procedure=procedure, switch=switch)
    return attend(lambda attended: run_plan(loaded, attended, out), session, yes=yes, tui=tui)


def attend(
    work: Callable[[Session], Result],
    session: Session,
    *,
    yes: bool,
    tui: bool,
    on_early_end: Callable[[Result], None] = lambda result: None,
) -> Result:
    """Give `work` an operator and a display, and write the report however it ends."""
    printer = ProgressPrinter()
    try:
        with _signals_as_interrupts():
            if tui:
                result = _in_tui(work, session, yes, printer)
            else:
                result = work(replace(session, operator=_operator(yes), listener=printer))
    except BaseException:
        if printer.result is not None:
            write_html(printer.result)
            on_early_end(printer.result)
        raise
    write_html(result)
    return result


def _in_tui(
    work: Callable[[Session], Result], session: Session, yes: bool, printer: ProgressPrinter
) -> Result:
    from ..tui.entry import watch_run

    if not has_terminal():
        raise InputError("The TUI needs a terminal. Leave out --tui here.")
    return watch_run(
        work, session, automatic=yes, on_finished=lambda result: setattr(printer, "result", result)
    )


def _operator(yes: bool) -> AutomaticOperator | TerminalOperator | AbsentOperator:
    if yes:
        return AutomaticOperator()
    return TerminalOperator() if sys.stdin is not None and sys.stdin.isatty() else AbsentOperator()


@contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    """Being told to end, or losing the terminal, switches the device off just as Ctrl-C does."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    # A signal that is ignored, as under nohup, stays ignored.
    numbers = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
