"""The watch for bursts. A reading counts once all three positions have it, so each repeats the others."""

from dataclasses import replace

from ...emc import Trace
from ...emc.assessment.thresholds import MAINS_CYCLE_S, SLOW_BURSTS_S
from ...instrument import Input
from ..measuring.band_scan import BandScan
from ..measuring.watch_filters import Stretch
from ..measuring.watcher import Watcher
from ..running.bench import Bench
from .summing import SUM_DB

BUDGET_S = 120.0
"""For slow bursts, in each position and band. What does not fit is watched for a mains cycle."""
HOMING_S = 300.0
"""For following what that shows."""


class BandWatch:
    """Of one band. The caller arranges the axis before each call."""

    def __init__(self, bench: Bench, scan: BandScan) -> None:
        self._bench, self._scan = bench, scan
        self._watchers: dict[str, Watcher] = {}
        self._searched: set[str] = set()
        self._stretches: dict[Stretch, None] = {}
        """Those of all positions, in their order."""

    def add_position(self, axis: str, chosen: Input, scans: list[Trace]) -> None:
        setup = self._bench.setup
        # What stays this far under the limit in each position is under it in their sum.
        stricter = replace(setup, guard_db=setup.guard_db + SUM_DB)
        self._watchers[axis] = Watcher(self._bench, self._scan, chosen, scans, setup=stricter)

    @property
    def may_fail(self) -> bool:
        """Whether a prescan is so high that its finals may make the watch needless."""
        return any(watcher.hidden_from_peak() for watcher in self._watchers.values())

    def watch(self, axis: str) -> Input:
        """Take what this position lacks. Returns its input, which a burst may have changed."""
        watcher = self._watchers[axis]
        whole = [(self._scan.sweeps[0].start_hz, self._scan.sweeps[-1].stop_hz)]
        watcher.repeat(self._missing(axis))
        if not self._searched:
            watcher.watch_until_sure(whole, SLOW_BURSTS_S, BUDGET_S)
        if axis not in self._searched:
            watcher.watch_briefly(whole, MAINS_CYCLE_S)
            watcher.home_in(SLOW_BURSTS_S, HOMING_S)
            self._searched.add(axis)
        self._stretches |= dict.fromkeys(watcher.watched)
        return watcher.chosen

    @property
    def is_behind(self) -> bool:
        return any(axis not in self._searched or self._missing(axis) for axis in self._watchers)

    def _missing(self, axis: str) -> list[Stretch]:
        done = set(self._watchers[axis].watched)
        return [stretch for stretch in self._stretches if stretch not in done]
