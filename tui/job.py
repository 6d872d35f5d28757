"""Work on a thread of its own, which a screen watches and never waits for."""

import threading
import time
from abc import ABC, abstractmethod

_SLACK_S = 3.0


class Job(ABC):
    """The screen polls a job's attributes, so a slow screen skips states and holds nothing up."""

    def __init__(self) -> None:
        self._thread: threading.Thread | None = None
        self.error: BaseException | None = None
        """What ended the work."""

    @property
    def running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def start(self) -> None:
        self.error = None
        self._thread = threading.Thread(target=self._guarded, name="ismscope-job", daemon=True)
        self._thread.start()

    def join(self) -> None:
        # Short waits let Ctrl-C through on Windows.
        while self._thread is not None and self._thread.is_alive():
            self._thread.join(0.2)

    @abstractmethod
    def stop(self) -> None:
        """Make the work end soon. Does not wait."""

    @abstractmethod
    def work(self) -> None: ...

    def _guarded(self) -> None:
        try:
            self.work()
        except BaseException as error:
            self.error = error


class LinkWatch:
    """Whether the instrument is answering."""

    def __init__(self) -> None:
        self._fault: str | None = None
        self._expected: tuple[float, float] | None = None

    def lost(self, cause: str) -> None:
        self._fault = cause

    def restored(self) -> None:
        self._fault = None

    def expect(self, seconds: float) -> None:
        self._expected = time.monotonic(), seconds

    def rest(self) -> None:
        """Nothing is being waited for."""
        self._expected = None

    def answered(self) -> None:
        self._fault = self._expected = None

    @property
    def waited(self) -> tuple[float, float]:
        """How long the present measurement has taken, and how long it should take."""
        expected = self._expected
        return (time.monotonic() - expected[0], expected[1]) if expected else (0.0, 0.0)

    @property
    def fault(self) -> str | None:
        return self._fault

    @property
    def overdue(self) -> bool:
        """Silence shows here long before the link's own timeout."""
        waited_s, expected_s = self.waited
        return waited_s > 1.5 * expected_s + _SLACK_S
