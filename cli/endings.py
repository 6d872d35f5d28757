"""How the command ends when it does not finish: one clear line, and an exit status that is not a verdict."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from .output import Exit, is_closed_stream, note, silence_closed_streams

_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_DEAF_S = 10.0
"""After one signal, the next is ignored this long, so that it cannot cut short switching the device off."""


@contextmanager
def signals_as_interrupts(
    handler: Callable[[int, FrameType | None], object] = signal.default_int_handler,
) -> Iterator[None]:
    """Being told to end, or losing the terminal, does what Ctrl-C does."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in _ENDING_SIGNALS if on_main_thread and hasattr(signal, name)]
    # A signal that is ignored, as under nohup, or that a script handles, is left alone.
    usual = (signal.SIG_DFL, signal.default_int_handler)
    before = {
        number: signal.signal(number, handler) for number in numbers if signal.getsignal(number) in usual
    }
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


class InterruptOnce:
    """A signal handler that lets the ending finish. A closing terminal sends its signal twice."""

    _deaf_until = 0.0

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if time.monotonic() >= self._deaf_until:
            self._deaf_until = time.monotonic() + _DEAF_S
            raise KeyboardInterrupt


def explain(error: BaseException) -> Exit:
    """Say what ended the command, and return its exit status."""
    from ..emc.errors import Aborted, InstrumentError, IsmscopeError

    if isinstance(error, KeyboardInterrupt):
        return Exit.INTERRUPTED
    if isinstance(error, BrokenPipeError) or (is_closed_stream(error) and _has_lost_terminal()):
        silence_closed_streams(sys.stdout, sys.stderr)
        return Exit.INTERRUPTED
    if isinstance(error, Aborted):
        note(str(error))
        return Exit.INTERRUPTED
    if isinstance(error, IsmscopeError | OSError):
        note(f"Error: {error}")
        return Exit.INSTRUMENT if isinstance(error, InstrumentError) else Exit.BAD_INPUT
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:200].rstrip(":")
    note(f"Error in ismscope itself ({cause}). {_save_details(error)}")
    return Exit.INTERNAL


def _has_lost_terminal() -> bool:
    """A failing disk raises the same error as a closed terminal, but writing nothing tells them apart."""
    try:
        for stream in (sys.stdout, sys.stderr):
            os.write(stream.fileno(), b"")
    except OSError as error:
        return is_closed_stream(error)
    return False


def _save_details(error: BaseException) -> str:
    import platform
    import tempfile
    import traceback
    from importlib import metadata

    try:
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", errors="replace", prefix="ismscope-error-", suffix=".txt", delete=False
        ) as file:
            versions = f"ismscope {metadata.version('ismscope')}, Python {platform.python_version()}"
            print(versions, platform.platform(), " ".join(sys.argv), "", sep="\n", file=file)
            traceback.print_exception(error, file=file)
    except OSError as problem:
        return f"The details could not be saved: {problem.strerror}."
    return f"The details are in {file.name}: please send that with a bug report."
