"""What a pass needs and a fail does not: a look at every frequency once the device has started and warmed up.

The look lasts a whole mains cycle on each, so it also meets what a quick prescan stepped past.
"""

from collections.abc import Callable, Sequence

from ...emc import Assessment, Verdict
from ...emc.assessment.thresholds import ALIKE_DB
from ..measuring.watcher import RARE_S
from ..running.bench import Bench
from .ism_drift import IsmDrift
from .still_running import check_still_running, plain_lines
from .view import View
from .warming import Warming


class LastLook:
    """With the device on. `views` are in the order in which to go through them.

    `follow_up` takes the finals for what the look has found in several views. One view takes its own.
    """

    def __init__(
        self, bench: Bench, views: Sequence[View], follow_up: Callable[[], None] | None = None
    ) -> None:
        self._bench, self._views, self._follow_up = bench, views, follow_up
        self._breaks: int | None = None
        """Of the run, when the last look began."""

    def take(self) -> None:
        if self._has_failed():
            return
        bench, first = self._bench, self._views[0]
        self._breaks, warming = bench.uptime.breaks, Warming(bench)
        bench.arrange(**first.conditions)
        warming.add(first.leading_lines())
        drift = IsmDrift(bench, first.inputs)
        drift.note()
        first.wait_for_start_up()
        self._look()
        has_risen = self._wait_for_warm_up(warming)
        has_moved = not self._has_failed() and drift.wait()
        if has_risen or has_moved:
            self._look()
        self._wait_for_overheard_bursts(warming)

    def _wait_for_overheard_bursts(self, warming: Warming) -> None:
        if self._has_failed() or not (lines := warming.with_bursts()):
            return
        self._views[0].take_finals_at([line.frequency_hz for line in lines], RARE_S / 2)
        if not self._has_failed() and (lines := warming.with_bursts()):
            warming.report_bursts(lines)

    def check_still_running(self, view: View) -> None:
        """A device that was started afresh for a resumed run says nothing of the time before."""
        check_still_running(self._bench, view)
        while self._breaks not in (None, self._bench.uptime.breaks) and not self._has_failed():
            self.take()
            check_still_running(self._bench, view)

    def _assess(self) -> Assessment:
        self._bench.arrange(**self._views[0].conditions)
        return self._bench.assess(all_views=len(self._views) > 1)

    def _has_failed(self) -> bool:
        return self._assess().verdict is Verdict.FAIL

    def _look(self) -> None:
        before = self._assess()
        for view in self._views:
            self._bench.arrange(**view.conditions)
            view.look_again(before, could_see_a_stop=bool(plain_lines(before.emissions)))
            if self._follow_up is None:
                view.follow_up_news(before)
        if self._follow_up:
            self._follow_up()
        after = self._assess()
        for view in self._views if after.verdict is not Verdict.FAIL else ():
            if view.has_pulses_over_limit(after):
                self._bench.arrange(**view.conditions)
                view.look_beneath_pulses(after)

    def _wait_for_warm_up(self, warming: Warming) -> bool:
        """Returns whether the levels have changed so much that the look is out of date."""
        first = self._views[0]
        if self._has_failed():
            return False
        warming.add(first.leading_lines())
        while rising := warming.rising():
            first.take_finals_at([line.frequency_hz for line in rising])
            if self._has_failed():
                return False
            if warming.is_out_of_time:
                warming.report(rising)
                break
        return any(line.risen_db > ALIKE_DB / 2 for line in warming.lines)
