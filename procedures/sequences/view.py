"""All that is measured with the device on, at one position and orientation."""

import math
from collections.abc import Callable, Mapping, Sequence

from ...emc import Assessment, Detector, Role, Trace, Verdict
from ...emc.assessment.thresholds import FINAL_REACH, LINE_REACH
from ...emc.ranges import Range, intersect
from ...instrument import Input
from ...instrument.ranging import padded
from ..finals.finals import Final, Finals
from ..measuring.band_scan import BandScan, scan_band
from ..measuring.limit_settings import limit_bandwidth_hz
from ..measuring.watcher import Watcher
from ..plans.larmor import around, harmonics
from ..running.bench import Bench
from .method import Method
from .overload import is_overloaded

Repeat = Callable[[], object]
"""A reading that can be taken again with the device off."""

MOST_RETRIES = 2
"""Each adds at least 10 dB of attenuation. What still overloads after that is reported."""
SHARE_BESIDE_A_BURST = 1 / 3
"""Of the watch's budget, before the finals of a burst that may well fail. A pass gets the rest afterwards."""
HOMING_STEPS = 150
"""Of the watch's own time, for following bursts where no cycle is stated: enough for about eight."""


class View:
    """The caller switches the device on and arranges these conditions before each call."""

    def __init__(
        self, bench: Bench, scans: Sequence[BandScan], method: Method, conditions: Mapping[str, str]
    ) -> None:
        self.conditions = dict(conditions)
        self.inputs: dict[int, Input] = {}
        self.traces: dict[int, list[Trace]] = {}
        """Of each band's scan."""
        self.repeats: list[Repeat] = []
        self._bench, self._scans, self._method = bench, scans, method
        self._watchers: dict[int, Watcher] = {}
        self._budgets_s: dict[int, float] = {}
        self._finals: list[Finals] = []
        self._slow: list[tuple[Range, float]] = []
        self._is_checked: set[int] = set()

    @property
    def finals(self) -> list[Final]:
        return [final for finals in self._finals for final in finals.taken]

    @property
    def strongest_dbm(self) -> float:
        return max(float(trace.level.max()) for traces in self.traces.values() for trace in traces)

    def dwell_at(self, frequency_hz: float) -> float:
        """How long a reading must last to be sure of the emission at this frequency."""
        return max((each.dwell_at(frequency_hz) for each in self._finals), default=self._method.finals.dwell)

    def peak_dbm(self, band: int, span: Range) -> float:
        """The highest reading of the scans in a range."""
        return max(float(trace.between(*span).level.max(initial=-math.inf)) for trace in self.traces[band])

    def trust_the_input(self) -> None:
        """Another view checks the same input with a stronger signal."""
        self._is_checked.update(self.inputs)

    def scan(self) -> None:
        """Scan each band, and watch it for the bursts that a scan would miss."""
        for scan in self._scans:
            self._scan(scan, None)

    def follow_up(self, review: bool = False, within: Sequence[Range] | None = None) -> None:
        """Take finals, and measure again behind more attenuation whatever they show to be overloaded."""
        scans = self._scans
        for attempt in range(MOST_RETRIES + 1):
            earlier = len(self.finals)
            assessment = self._take_finals(scans, review and attempt == 0, within)
            overloaded = [scan for scan in scans if self._overloads(scan, self.finals[earlier:], assessment)]
            safer = {
                scan.index: step
                for scan in overloaded
                if not scan.is_fixed and (step := padded(self._bench.capabilities, self.inputs[scan.index]))
            }
            scans = [scan for scan in scans if scan.index in safer]
            if not scans or attempt == MOST_RETRIES:
                return
            for scan in scans:
                self._scan(scan, safer[scan.index])

    def followed_up_at(self, conditions: Mapping[str, str], frequency_hz: float, band: int) -> "View":
        """A view with no scan of its own: only the final of an emission that this view has shown."""
        method, inputs = self._method, {band: self.inputs[band]}
        reach_hz = FINAL_REACH * limit_bandwidth_hz(self._bench.setup.bands[band], frequency_hz)
        span = (frequency_hz - reach_hz, frequency_hz + reach_hz)
        finals = Finals(self._bench, method.finals, method.cycle_s, inputs, self._slow, [span])
        other = View(self._bench, (), method, conditions)
        other.inputs, other._finals = inputs, [finals]
        other.repeats = finals.repeats_with_device_off(finals.run(review=False, also=[frequency_hz]))
        return other

    def _scan(self, scan: BandScan, chosen: Input | None) -> None:
        bench, index, parking = self._bench, scan.index, self._method.parking
        chosen, self.traces[index] = scan_band(bench, scan, self._method.on_name, chosen)
        self._is_checked.discard(index)
        watcher = Watcher(bench, scan, chosen, self.traces[index], self._method.finals.margin)
        self._watchers[index] = watcher
        if scan.watch_s:
            whole = [(scan.section.start, scan.section.stop)]
            budget_s = scan.watch_budget_s
            if not self._method.cycle_s and self._has_burst_over_limit(scan):
                budget_s *= SHARE_BESIDE_A_BURST
            spent_s = watcher.watch_widely(whole, scan.watch_s, budget_s)
            spent_s += watcher.home_in(scan.watch_s, self._homing_s(scan.watch_s), thorough=False)
            self._budgets_s[index] = scan.watch_budget_s - spent_s
            if self._method.cycle_s:
                self._watch_the_rest(scan)
        if parking:
            self._park(watcher, [*parking.spans, *filter(None, [parking.larmor])], thorough=False)
        self.inputs[index] = watcher.chosen

    def _has_burst_over_limit(self, scan: BandScan) -> bool:
        """Whether the scan itself has met one, by luck."""
        rows = [row for row in self._bench.assess().emissions if row.margin_db < 0 and not row.is_ambient]
        slow = self._watchers[scan.index].slow_ranges(rows)
        self._slow += slow
        return bool(slow)

    def _homing_s(self, seconds: float) -> float:
        return math.inf if self._method.cycle_s else HOMING_STEPS * seconds

    def _watch_the_rest(self, scan: BandScan) -> None:
        """What a pass needs, and a fail does not: the ranges that strong signals masked."""
        watcher, whole = self._watchers[scan.index], [(scan.section.start, scan.section.stop)]
        self._budgets_s[scan.index] -= watcher.watch_until_sure(
            whole, scan.watch_s, self._budgets_s[scan.index]
        )
        watcher.home_in(scan.watch_s, self._homing_s(scan.watch_s))

    def _park(self, watcher: Watcher, spans: Sequence[Range], thorough: bool) -> None:
        assert self._method.parking
        seconds = self._method.parking.seconds
        watched = len(watcher.traces)
        if thorough:
            watcher.watch_until_sure(spans, seconds)
        else:
            watcher.watch_widely(spans, seconds)
        if len(watcher.traces) > watched:
            watcher.home_in(seconds, self._homing_s(seconds), thorough)

    def _watch_on(self, scans: Sequence[BandScan], assessment: Assessment) -> bool:
        """Returns whether anything more was watched."""
        before = sum(len(watcher.traces) for watcher in self._watchers.values())
        parking, may_pass = self._method.parking, assessment.verdict is not Verdict.FAIL
        for scan in scans:
            watcher = self._watchers[scan.index]
            if scan.watch_s and may_pass and not self._method.cycle_s:
                self._watch_the_rest(scan)
            if parking:
                spans = self._harmonics(assessment, scan)
                if may_pass:
                    spans += [*parking.spans, *filter(None, [parking.larmor])]
                self._park(watcher, spans, thorough=may_pass)
            self.inputs[scan.index] = watcher.chosen
        return sum(len(watcher.traces) for watcher in self._watchers.values()) > before

    def _harmonics(self, assessment: Assessment, scan: BandScan) -> list[Range]:
        """Of the Larmor frequency where it has failed, and else of all that it may be."""
        larmor = self._method.parking and self._method.parking.larmor
        if not larmor:
            return []
        found = [
            around(row.frequency_hz)
            for row in assessment.emissions
            if row.verdict is Verdict.FAIL and larmor[0] <= row.frequency_hz <= larmor[1]
        ]
        return [span for each in found or [larmor] for span in harmonics(each, scan.section.stop)]

    def _take_finals(
        self, scans: Sequence[BandScan], review: bool, within: Sequence[Range] | None
    ) -> Assessment:
        bench, method = self._bench, self._method
        inputs = {scan.index: self.inputs[scan.index] for scan in scans}
        self._slow += self._slow_ranges(scans)
        watched_s = max((scan.watch_s for scan in scans), default=0.0)
        used = [Finals(bench, method.finals, method.cycle_s, inputs, self._slow, within, watched_s)]
        assessment = used[0].run(review)
        if self._watch_on(scans, assessment):
            inputs.update({index: self.inputs[index] for index in inputs})
            if slower := self._slow_ranges(scans):
                self._slow += slower
                used.append(
                    Finals(bench, method.finals, method.cycle_s, inputs, self._slow, within, watched_s)
                )
            assessment = used[-1].run(review=False)
        self._finals += used
        self.repeats += [repeat for finals in used for repeat in finals.repeats_with_device_off(assessment)]
        self.repeats += self._watches_to_repeat(scans, assessment, within)
        return assessment

    def _slow_ranges(self, scans: Sequence[BandScan]) -> list[tuple[Range, float]]:
        watchers = [self._watchers[scan.index] for scan in scans if self._watchers[scan.index].traces]
        rows = self._bench.assess().emissions if watchers else ()
        return [found for watcher in watchers for found in watcher.slow_ranges(rows)]

    def _watches_to_repeat(
        self, scans: Sequence[BandScan], assessment: Assessment, within: Sequence[Range] | None
    ) -> list[Repeat]:
        """Where a watch is the only evidence of an excess, or can itself break a peak limit."""
        repeats: list[Repeat] = []
        for scan in scans:
            spans = [
                (
                    row.span_hz[0] - LINE_REACH * (row.rbw_hz or 0.0),
                    row.span_hz[1] + LINE_REACH * (row.rbw_hz or 0.0),
                )
                for row in assessment.emissions
                if row.band == scan.index and row.margin_db < 0
                if row.role is Role.WATCH or row.limit_detector is Detector.PEAK
            ]
            repeats += self._watchers[scan.index].repeats_with_device_off(
                spans if within is None else intersect(spans, within)
            )
        return repeats

    def _overloads(self, scan: BandScan, finals: Sequence[Final], assessment: Assessment) -> bool:
        """The strongest line is checked once, however often the view is visited."""
        index = scan.index
        traces = [] if index in self._is_checked else self.traces[index]
        self._is_checked.add(index)
        if any(trace.overloaded for trace in self.traces[index]):
            return False
        own = [final for final in finals if final.band == index]
        return is_overloaded(self._bench, scan, self.inputs[index], traces, own, assessment, self.dwell_at)
