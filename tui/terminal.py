"""Ending the interface from outside: a signal, or a terminal that has gone."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


class _Output:
    """The terminal, for as long as it is there.

    Textual draws through a thread with a short queue. A failed write would end that thread, the queue
    would fill, and the event loop would wait on it for ever, deaf to every key and signal.
    """

    def __init__(self, stream: TextIO, on_lost: Callable[[], None]) -> None:
        self._stream, self._on_lost, self._is_lost = stream, on_lost, False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        if self._is_lost:
            return
        try:
            action()
        except OSError:
            self._is_lost = True
            self._on_lost()


@contextmanager
def watching_output(on_lost: Callable[[], None]) -> Iterator[None]:
    """Textual takes the process's original standard error as its terminal."""
    original = sys.__stderr__
    if original is not None:
        sys.__stderr__ = _Output(original, on_lost)  # pyright: ignore[reportAttributeAccessIssue]
    try:
        yield
    finally:
        sys.__stderr__ = original  # pyright: ignore[reportAttributeAccessIssue]


@contextmanager
def hearing_signals(hear: Callable[[int], None]) -> Iterator[None]:
    """A signal that is ignored, as under nohup, stays ignored."""
    numbers = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {
        number: signal.signal(number, lambda number, frame: hear(number))
        for number in numbers
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
