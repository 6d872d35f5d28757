"""The progress of a run on a plain terminal, or in a log."""

import sys
import threading
import time
from contextlib import suppress

from ..emc import Aborted
from ..emc.quantities import format_duration
from ..procedures import Event, Finished, LeftOn, Measured, Notice, Progress, Result, Started, Step
from .output import console, note

_LOG_EVERY_S = 60.0
_LOG_EVERY_SHARE = 0.05
"""A log gets a line once a minute of instrument time and this share of the run have both passed."""
_TICK_S = 0.25


class ProgressPrinter:
    """Prints each step as it starts, and how far a long run has come. Keeps the result however it ends."""

    def __init__(self) -> None:
        self.result: Result | None = None
        self._step: str | None = None
        self._logged_s = 0.0
        self._ticker: _Ticker | None = None

    def remember(self, event: Event) -> None:
        """Keep what is needed after the run, and print nothing."""
        match event:
            case Started():
                console.last_words.clear()
            case LeftOn(text):
                console.last_words.append(text)
            case Finished(result):
                self.result = result

    def __call__(self, event: Event) -> None:
        self.remember(event)
        if self._ticker:
            self._ticker.hide()
        match event:
            case Started(record):
                simulated = " (simulated instrument)" if record.header.simulated else ""
                note(f"Recording in {record.folder}{simulated}")
            case Step(text):
                self._step = text
            case Progress():
                self._show(event)
            case Notice(text) if not isinstance(event, LeftOn):
                note(f"Note: {text}")
        if console.is_closed and isinstance(event, Progress | Measured):
            raise Aborted("The run was stopped because its terminal or pipe was closed.")

    def close(self) -> None:
        if self._ticker:
            self._ticker.close()

    def _show(self, progress: Progress) -> None:
        done_s, total_s = progress.done_s, progress.total_s
        at_terminal = sys.stderr is not None and sys.stderr.isatty()
        # A step is shown once it measures, which is after the prompts that prepare it.
        if self._step:
            left_s = round((total_s or 0.0) - done_s)
            note(self._step + (f", about {format_duration(left_s)} left" if left_s >= 2 else ""))
            self._step, self._logged_s = None, done_s
        elif not at_terminal and done_s - self._logged_s >= max(
            _LOG_EVERY_S, _LOG_EVERY_SHARE * (total_s or 0)
        ):
            note(describe_progress(done_s, total_s))
            self._logged_s = done_s
        if at_terminal:
            self._ticker = self._ticker or _Ticker()
            self._ticker.follow(progress)


def describe_progress(done_s: float, total_s: float | None) -> str:
    if not total_s:
        return f"  {format_duration(round(done_s))} measured"
    left = format_duration(max(round(total_s - done_s), 1))
    return f"  {min(int(100 * done_s / total_s), 99)} % done, about {left} left"


class _Ticker:
    """One line that is rewritten while the instrument works, since one sweep can take minutes."""

    def __init__(self) -> None:
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._following: tuple[Progress, float] | None = None
        self._width = 0
        threading.Thread(target=self._tick, name="ismscope-progress", daemon=True).start()

    def follow(self, progress: Progress) -> None:
        with self._lock:
            self._following = progress, time.monotonic()

    def hide(self) -> None:
        with self._lock:
            self._following = None
            self._draw("")

    def close(self) -> None:
        self._closed.set()
        self.hide()

    def _tick(self) -> None:
        while not self._closed.wait(_TICK_S):
            with self._lock:
                if self._following:
                    progress, began = self._following
                    done_s = progress.done_s + min(time.monotonic() - began, progress.next_s)
                    self._draw(describe_progress(done_s, progress.total_s))

    def _draw(self, text: str) -> None:
        if text or self._width:
            with suppress(OSError):
                sys.stderr.write(f"\r{text.ljust(self._width)}\r")
                sys.stderr.flush()
            self._width = len(text)
