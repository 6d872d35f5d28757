"""An analyzer with no status register, whose `*OPC?` may answer before the sweep is over."""

from typing import ClassVar

import numpy as np

from ..instrument.scpi import Step
from .base import Levels, credible
from .scpi import GRACE_S
from .swept import SweptAnalyzer

_STEADY_WITHIN_DB = 0.1
_STEADY_ABOVE_DBM = -90.0
"""Only a strong carrier gives a flat trace. A lower flat one has been cleared, and not yet swept."""
_STANDSTILL_S = 0.3
_STANDSTILL_POINTS = 50


class OpcOnlyAnalyzer(SweptAnalyzer):
    """Noise never repeats, so a sweep has reached its end once the last points of the trace are new."""

    trace_query: ClassVar[str]
    trigger_commands: ClassVar[tuple[str, ...]] = ("INIT",)
    abort_command = None
    heartbeat_query = "*ESR?"
    _last_trace: Levels | None = None
    _points_asked = 0
    _seen_to_wait = False
    _sweep_s = 0.0

    def prepare(self) -> None:
        self._last_trace = None
        super().prepare()

    def points_steps(self, points: int) -> list[Step]:
        if points != self._points_asked:
            self._points_asked, self._last_trace = points, None
        return super().points_steps(points)

    def run(self, seconds: float, trigger: str = "INIT") -> None:
        if self._last_trace is None:
            self._last_trace = self.text_numbers(self.trace_query)
        self.scpi.send(*self.trigger_commands)
        self._sweep_s, self._seen_to_wait = seconds, self.wait_on_opc(seconds)

    def fetch(self, trace: int, count: int | None) -> Levels:
        before, self._last_trace = self._last_trace, None
        levels = np.empty(0)

        def finished() -> bool:
            nonlocal levels
            levels = self.text_numbers(self.trace_query)
            return self._seen_to_wait or before is None or self._is_whole(levels, before)

        self.poll(finished, 2 * self._sweep_s + GRACE_S, "the trace was not renewed by the sweep")
        self._last_trace = levels
        return credible(levels, count)

    def _is_whole(self, levels: Levels, before: Levels) -> bool:
        if not len(levels) or np.ptp(levels) < _STEADY_WITHIN_DB:
            return bool(len(levels) and levels[0] > _STEADY_ABOVE_DBM)
        if np.ptp(levels[-2:]) > 0 and not np.array_equal(levels[-2:], before[-2:]):
            return True
        if np.array_equal(levels, before):
            return False
        # The end may be unswept, or on a steady signal, or under the screen. Only a running sweep moves on.
        self.link.sleep(max(_STANDSTILL_S, _STANDSTILL_POINTS * self._sweep_s / len(levels)))
        return np.array_equal(levels, self.text_numbers(self.trace_query))
