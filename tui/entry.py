"""The ways into the interface. Each ends only once the terminal is restored and the instrument free."""

import asyncio
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from textual.screen import Screen

from ..emc import Aborted, IsmscopeError
from ..files.store import Record
from ..procedures import Result, Session
from .app import IsmscopeApp
from .baseline import Baseline
from .live_job import LiveJob
from .run_job import RunJob, Work
from .screens.live import LiveScreen
from .screens.page import WriteReport
from .screens.run import RunScreen
from .screens.start import StartScreen
from .screens.view import ViewScreen
from .stored_job import StoredJob
from .terminal import hearing_signals, watching_output


def watch_run(
    work: Work,
    session: Session,
    *,
    automatic: bool = False,
    on_finished: Callable[[Result], None] = lambda result: None,
    write_report: WriteReport | None = None,
) -> Result:
    """Do `work(session)` on a thread, with the interface as its operator, listener and control.

    `write_report` is for the further runs that are started from its screen.
    """
    job = RunJob(work, session, automatic, on_finished)
    _run(lambda: RunScreen(job, write_report))
    if job.error is not None:
        raise job.error
    if job.result is None:
        raise Aborted("The run was stopped before it began.")
    return job.result


def watch_live(job: LiveJob, write_report: WriteReport, baseline: Baseline | None = None) -> list[Result]:
    """Returns the runs that were saved."""
    saved: list[Result] = []
    _run(lambda: LiveScreen(job, write_report, saved.append, baseline))
    if job.error is not None and not isinstance(job.error, Aborted):
        raise job.error
    return saved


def view_run(record: Record, write_report: WriteReport) -> None:
    job = StoredJob(record)
    _run(lambda: ViewScreen(job, write_report))
    if job.error is not None and not isinstance(job.error, Aborted):
        raise job.error


def welcome(write_report: WriteReport) -> None:
    _run(lambda: StartScreen(write_report))


def _run(first_screen: Callable[[], Screen[Any]]) -> None:
    app, ended = IsmscopeApp(first_screen), threading.Event()
    loops: list[asyncio.AbstractEventLoop] = []

    async def serve() -> None:
        loops.append(asyncio.get_running_loop())
        try:
            if not ended.is_set():
                await app.run_async()
        finally:
            loops.clear()
            app.stop_jobs()

    def end() -> None:
        """The instrument is not left to the event loop, which a stalled terminal can hold up."""
        ended.set()
        threading.Thread(target=app.stop_jobs, name="ismscope-stop", daemon=True).start()
        for loop in list(loops):
            with suppress(RuntimeError):  # The loop has just closed.
                loop.call_soon_threadsafe(app.exit)

    def hear(number: int) -> None:
        """An interrupt raised inside the event loop could be swallowed, or skip restoring the terminal."""
        end()
        if number == signal.SIGINT and not loops:
            raise KeyboardInterrupt

    with hearing_signals(hear), watching_output(end):
        try:
            asyncio.run(serve())
        finally:
            app.end_jobs()
            for finish in app.loose_ends:
                # The runs are stored, and 'ismscope report' can write what fails here.
                with suppress(IsmscopeError, OSError):
                    finish()
    if ended.is_set():
        raise KeyboardInterrupt
    if app.return_code:
        fault = app.fault or RuntimeError("The interface failed.")
        fault.add_note("The instrument was freed, and any run can be resumed.")
        raise fault
