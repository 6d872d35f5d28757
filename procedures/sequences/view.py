"""All that is measured with the device on, at one position and orientation."""

import math
from collections.abc import Callable, Mapping, Sequence

from ...emc import Assessment, Detector, Role, Trace, Verdict
from ...emc.assessment.thresholds import FINAL_REACH, LINE_REACH, MAINS_CYCLE_S, SLOW_BURSTS_S
from ...emc.ranges import Range, intersect, merge, subtract
from ...instrument import Input, Settings
from ...instrument.ranging import padded
from ..finals.finals import Final, Finals
from ..measuring.band_scan import BandScan, scan_band
from ..measuring.limit_settings import at_least, limit_bandwidth_hz, with_input
from ..measuring.watcher import ABOUT_A_MAINS_CYCLE_S, GLANCE_S, Watcher, around_line
from ..plans.larmor import around, harmonics
from ..running.bench import Bench
from .beneath_pulses import lines_beneath
from .method import Method
from .overload import is_overloaded
from .warming import FOLLOWED_WITHIN_DB, Line, listen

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
        self._latest: tuple[Finals, dict[int, Input]]
        """The finals that were last taken for all the bands, and the inputs that they use."""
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
            finals, may_retry = self.finals[earlier:], attempt < MOST_RETRIES
            if not (scans := self._scan_again_if_overloaded(scans, finals, assessment, may_retry)):
                return

    def _scan_again_if_overloaded(
        self,
        scans: Sequence[BandScan],
        finals: Sequence[Final],
        assessment: Assessment,
        may_retry: bool = True,
    ) -> list[BandScan]:
        """Returns the scans that were made again."""
        overloaded = [scan for scan in scans if self._overloads(scan, finals, assessment)]
        again = []
        for scan in overloaded if may_retry else ():
            if not scan.is_fixed and (safer := padded(self._bench.capabilities, self.inputs[scan.index])):
                self._scan(scan, safer)
                again.append(scan)
        return again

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

    def take_finals_at(self, frequencies_hz: Sequence[float], cycle_s: float = 0.0) -> None:
        """With `cycle_s`, these lines are known to come in bursts that far apart."""
        bench, method = self._bench, self._method
        spans = merge(
            (
                hertz - (reach_hz := LINE_REACH * limit_bandwidth_hz(bench.setup.bands[index], hertz)),
                hertz + reach_hz,
            )
            for hertz in frequencies_hz
            for index in self.inputs
        )
        self._slow += [(span, cycle_s) for span in spans if cycle_s]
        finals = Finals(bench, method.finals, method.cycle_s, self.inputs, self._slow, spans)
        self._finals.append(finals)
        self.repeats += finals.repeats_with_device_off(finals.run(review=False, also=frequencies_hz))

    def leading_lines(self) -> list[Line]:
        """The device's emissions, nearest to the limit first."""
        lines = []
        for row in self._bench.assess().emissions:
            if (
                row.band in self.inputs
                and row.margin_db < FOLLOWED_WITHIN_DB
                and not (row.is_ambient or row.exempt)
            ):
                dwell_s = self.dwell_at(row.frequency_hz)
                seconds = dwell_s / 2 if dwell_s > self._method.finals.dwell else 0.0
                settings = self._peak_settings(row.band, row.frequency_hz)
                span = row.frequency_hz - settings.rbw_hz, row.frequency_hz + settings.rbw_hz
                lines.append(Line.of(row, settings, seconds, self.peak_dbm(row.band, span)))
        return lines

    def wait_for_start_up(self) -> None:
        if left_s := self._bench.uptime.start_up_left_s:
            index, section = self._scans[0].index, self._scans[0].section
            middle_hz = float(round((section.start + section.stop) / 2))
            self._bench.step("Give the device time to start")
            listen(self._bench, index, middle_hz, self._peak_settings(index, middle_hz), left_s)

    def look_again(self, before: Assessment, could_see_a_stop: bool) -> None:
        """Watch all that has been cleared once more, for a mains cycle or longer."""
        method = self._method
        cleared = subtract(
            merge((each.start_hz, each.stop_hz) for each in before.watches), before.open_ranges()
        )
        for scan in self._scans:
            watcher = self._watchers[scan.index]
            # Where there was no watch for the cycle, the scan stood in for one.
            seconds = max(MAINS_CYCLE_S, 0.0 if scan.watch_s else method.cycle_s)
            watcher.repeat_doubtful(since_break=could_see_a_stop)
            watcher.look_again(cleared, seconds, method.slow_watch_s)
            watcher.home_in(max(seconds, GLANCE_S, scan.watch_s), self._homing_s(SLOW_BURSTS_S))
            self.inputs[scan.index] = watcher.chosen

    def follow_up_news(self, before: Assessment) -> None:
        """Take finals on what the second look has found, under the same cap and review as the first."""
        bench, method, now = self._bench, self._method, self._bench.assess()
        known = merge(
            around_line(row) for row in before.emissions if row.margin_db < 2 * method.finals.margin
        )
        is_near = any(
            row.role is Role.WATCH
            and row.margin_db < method.finals.margin
            and not intersect([around_line(row)], known)
            for row in now.emissions
        )
        if not (
            is_near or subtract([*now.open_ranges(), *now.skirts], [*before.open_ranges(), *before.skirts])
        ):
            return
        earlier = set(map(id, self.finals))
        if slower := self._slow_ranges(self._scans):
            self._slow += slower
            spans = merge(span for span, _ in slower)
            self._finals.append(Finals(bench, method.finals, method.cycle_s, self.inputs, self._slow, spans))
            self._finals[-1].run(review=False)
        finals, inputs = self._latest
        inputs.update({index: self.inputs[index] for index in inputs})
        now = finals.run(review=False)
        self.repeats = [repeat for each in self._finals for repeat in each.repeats_with_device_off(now)]
        self.repeats += self._watches_to_repeat(self._scans, now, None)
        new = [final for final in self.finals if id(final) not in earlier]
        if self._scan_again_if_overloaded(self._scans, new, now):
            self.follow_up()

    def has_pulses_over_limit(self, assessment: Assessment) -> bool:
        return any(self._masked(index, assessment) for index in self.inputs)

    def look_beneath_pulses(self, assessment: Assessment) -> None:
        found = [
            hertz
            for index, chosen in self.inputs.items()
            for span in self._masked(index, assessment)
            for hertz in lines_beneath(
                self._bench, index, self._watchers[index].allowance, span, self.peak_dbm(index, span), chosen
            )
        ]
        if found:
            self.take_finals_at(found)

    def _masked(self, index: int, assessment: Assessment) -> list[Range]:
        """Where the peak is over the limit, and no lower detector has listened for a mains cycle."""
        brief = [
            (each.start_hz, each.stop_hz)
            for each in assessment.watches
            if (each.seconds or 0.0) < ABOUT_A_MAINS_CYCLE_S
        ]
        if not brief:
            return []
        return subtract(
            intersect(self._watchers[index].hidden_from_peak(), merge(brief)), assessment.open_ranges()
        )

    def _peak_settings(self, index: int, frequency_hz: float) -> Settings:
        bandwidth_hz = limit_bandwidth_hz(self._bench.setup.bands[index], frequency_hz)
        return with_input(at_least(self._bench.capabilities, bandwidth_hz), self.inputs[index])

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
        if scans is self._scans:
            self._latest = used[-1], inputs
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
                around_line(row)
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
