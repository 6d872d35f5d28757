"""The ways into the interface. Each ends only once the terminal is restored and the instrument free."""

import asyncio
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from textual.screen import Screen

from ..emc import Aborted
from ..files.store import Record
from ..procedures import Result, Session
from .app import IsmscopeApp
from .live_job import Connect, LiveJob
from .run_job import RunJob, Work
from .screens.live import LiveScreen
from .screens.run import RunScreen
from .screens.start import StartScreen
from .screens.view import ViewScreen, WriteReport
from .stored_job import StoredJob
from .tuning import Entries


def watch_run(
    work: Work,
    session: Session,
    *,
    automatic: bool = False,
    on_finished: Callable[[Result], None] = lambda result: None,
) -> Result:
    """Do `work(session)` on a thread, with the interface as its operator, listener and control."""
    job = RunJob(work, session, automatic, on_finished)
    _run(lambda: RunScreen(job))
    if job.error is not None:
        raise job.error
    if job.result is None:
        raise Aborted("The run was stopped before it began.")
    return job.result


def watch_live(connect: Connect, entries: Entries, write_report: WriteReport) -> list[Result]:
    """Returns the runs that were saved."""
    job, saved = LiveJob(connect, entries), list[Result]()
    _run(lambda: LiveScreen(job, write_report, saved.append))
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
    app = IsmscopeApp(first_screen)
    with _ending_on_signals(app) as (serve, signalled):
        try:
            asyncio.run(serve())
        finally:
            app.end_jobs()
    if signalled:
        raise KeyboardInterrupt
    if app.return_code:
        # Textual has printed the fault.
        raise RuntimeError("The interface failed. The instrument was freed, and any run can be resumed.")


@contextmanager
def _ending_on_signals(app: IsmscopeApp) -> Iterator[tuple[Callable[[], Any], list[int]]]:
    """An interrupt raised inside the event loop could be swallowed, or skip restoring the terminal."""
    signalled: list[int] = []
    loops: list[asyncio.AbstractEventLoop] = []

    async def serve() -> None:
        loops.append(asyncio.get_running_loop())
        try:
            if not signalled:
                await app.run_async()
        finally:
            loops.clear()

    def end(number: int, frame: object) -> None:
        signalled.append(number)
        for loop in loops:
            loop.call_soon_threadsafe(app.stop_jobs)
            loop.call_soon_threadsafe(app.exit)
        if number == signal.SIGINT and not loops:
            raise KeyboardInterrupt

    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    usual = (signal.SIG_DFL, signal.default_int_handler)
    on_main_thread = threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, end)
        for number in numbers
        if on_main_thread and signal.getsignal(number) in usual
    }
    try:
        yield serve, signalled
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
