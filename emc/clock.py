"""Time as an object, so that a simulated run need not wait."""

import threading
import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Seconds since the Unix epoch. Never runs backwards."""
        ...

    def sleep(self, seconds: float) -> None: ...


class RealClock:
    """Wall-clock time, immune to the system clock being set during a run."""

    def __init__(self) -> None:
        self._origin = time.time() - time.monotonic()

    def now(self) -> float:
        return self._origin + time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class VirtualClock:
    """Time that passes only when someone sleeps, and then at once."""

    def __init__(self, start: float | None = None) -> None:
        self._origin = time.time() if start is None else start
        self._elapsed = 0.0
        self._lock = threading.Lock()

    @property
    def elapsed(self) -> float:
        """Seconds since the start, free of the rounding that the epoch would add."""
        return self._elapsed

    def now(self) -> float:
        return self._origin + self._elapsed

    def sleep(self, seconds: float) -> None:
        with self._lock:
            self._elapsed += max(seconds, 0.0)
