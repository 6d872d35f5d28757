"""Carry out a run for a person at a terminal, with progress, prompts and the report."""

import sys
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..emc import InputError
from ..procedures import AutomaticOperator, Bench, Plan, Procedure, Result, Session, load_plan, run_plan
from .endings import InterruptOnce, signals_as_interrupts
from .output import console
from .progress import ProgressPrinter
from .results import write_html
from .terminal import AbsentOperator, TerminalOperator


def has_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))


def launch(
    plan: Plan | Path | str,
    *,
    procedure: Procedure | Callable[[Bench, Any], None] | None = None,
    switch: Callable[[bool], None] | None = None,
    out: Path | str | None = None,
    yes: bool = False,
    tui: bool = False,
) -> Result:
    """Do from a script what `ismscope run` does, optionally with your own procedure and device switch."""
    own = procedure if isinstance(procedure, Procedure) else None
    loaded = plan if isinstance(plan, Plan) else load_plan(plan, procedure=own)
    session = Session(procedure=procedure, switch=switch)
    console.is_closed = False
    try:
        return attend(lambda attended: run_plan(loaded, attended, out), session, yes=yes, tui=tui)
    finally:
        console.say_last_words()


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
    # The interface handles signals itself.
    with nullcontext() if tui else signals_as_interrupts(InterruptOnce()):
        try:
            if tui:
                result = _in_tui(work, replace(session, listener=printer.remember), yes, printer)
            else:
                with closing(printer):
                    result = work(replace(session, operator=operator_for(yes), listener=printer))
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
    from .interface import report_page

    if not has_terminal():
        raise InputError("The TUI needs a terminal. Leave out --tui here.")
    return watch_run(
        work,
        session,
        automatic=yes,
        on_finished=lambda result: setattr(printer, "result", result),
        write_report=report_page,
    )


def operator_for(yes: bool) -> AutomaticOperator | TerminalOperator | AbsentOperator:
    if yes:
        return AutomaticOperator()
    return TerminalOperator() if sys.stdin is not None and sys.stdin.isatty() else AbsentOperator()
