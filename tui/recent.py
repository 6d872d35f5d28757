"""The latest sweeps one by one, in bounded memory: for persistence, and for the level just now."""

import threading
from collections import deque

from ..emc import Trace
from .history import Segment, segment_of

_MOST_SWEEPS = 500
_MOST_POINTS = 2_000_000


class Recent:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._sweeps: dict[Segment, deque[Trace]] = {}

    def add(self, trace: Trace) -> None:
        with self._lock:
            sweeps = self._sweeps.setdefault(segment_of(trace), deque())
            sweeps.append(trace)
            points_a_pass = sum(points for _, _, points in self._sweeps)
            while len(sweeps) > min(max(_MOST_POINTS // points_a_pass, 1), _MOST_SWEEPS):
                sweeps.popleft()

    def by_segment(self) -> list[list[Trace]]:
        """Oldest first."""
        with self._lock:
            return [list(sweeps) for sweeps in self._sweeps.values()]

    def covering(self, seconds: float) -> list[Trace]:
        """The newest sweeps of each segment that add up to this much time, or all that there are."""
        chosen = []
        for sweeps in self.by_segment():
            covered_s = 0.0
            while sweeps and covered_s < seconds:
                chosen.append(sweeps.pop())
                covered_s += chosen[-1].instrument_s or 0.0
        return chosen
