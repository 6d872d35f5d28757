"""Sweeps that follow up a whole stretch, where one final would not do."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from ...emc import Assessment, Detector, Emission, Filter, Reason, Role
from ...emc.assessment.thresholds import COMB_GAP, MAINS_CYCLE_S, NARROW_LOOK
from ...emc.quantities import format_range
from ...emc.ranges import Range, intersect, merge, subtract
from ...instrument import Input, Settings, Sweep, estimate_seconds
from ...instrument.grid import SETTLED_DWELL_S, is_stepped, points_needed
from ..measuring.limit_settings import (
    at_least,
    at_most,
    bandwidth_stretches,
    final_settings,
    limit_bandwidth_hz,
    limit_detectors,
    with_input,
)
from ..measuring.sweep_timing import longest_dwell_s
from ..running.bench import Bench
from .candidates import has_weighted_scan
from .dwelling import Dweller
from .final import BRIEF_PEAK_S
from .searching import Searcher
from .zoom import brief_sweep, snap

MOST_LEFTOVER_S = 120.0
"""What finals have left open is measured point by point, unasked, for as long as a user will wait."""
MOST_FOR_BURSTS_S = 360.0
"""For scanning broadband pulses that hide bursts from a watch: as long as that watch may take."""
METER_RISE_S = 0.5
"""A quasi-peak meter needs this long after a burst to reach its top."""
REPEATED_IN_FULL = 2
"""With the device off, the worst excesses are scanned as they were, and the rest briefly at their peak."""
FINAL_S = 3.0
"""About what a final costs, with its zoom and its peak reading."""


class RangeScanner:
    def __init__(
        self,
        bench: Bench,
        dweller: Dweller,
        searcher: Searcher,
        inputs: Mapping[int, Input],
        dwell_within: Callable[[Range], float],
    ) -> None:
        self._bench, self._dweller, self._searcher = bench, dweller, searcher
        self._inputs, self._dwell_within = inputs, dwell_within
        self._scanned: list[Range] = []
        self._leftover_s, self._for_bursts_s = MOST_LEFTOVER_S, MOST_FOR_BURSTS_S

    def sweep_average(self, assessment: Assessment, leave: Sequence[Range]) -> bool:
        """Sweep the average detector over the lines above its limit, where that is quicker than finals."""
        bench, swept = self._bench, False
        if Detector.AVG not in bench.capabilities.detectors or bench.capabilities.time_domain_span_hz:
            return False
        noisy = assessment.open_ranges(Reason.NOISE_FLOOR)
        spans = subtract(merge([*assessment.open_ranges(Reason.DETECTOR, Reason.BANDWIDTH), *noisy]), leave)
        for index, part, width in self._parts():
            if Detector.AVG not in limit_detectors(bench.setup.bands[index], sum(part) / 2):
                continue
            own = intersect(merge((start - width, stop + width) for start, stop in spans), [part])
            look = with_input(at_least(bench.capabilities, width), self._inputs[index])
            seconds = self._searcher.seconds(self._searcher.sweeps(index, own, look))
            # A final that finds pulses needs a search of its own too.
            one_s = FINAL_S + self._searcher.seconds(self._searcher.sweeps(index, own[:1], look))
            is_noisy = bool(intersect(noisy, [part])) and part[1] <= 1e9
            if own and (is_noisy or seconds < (len(own) - 1) * one_s):
                bench.expect(seconds)
                bench.step(f"Sweep {format_range(own[0][0], own[-1][1])} with the average detector")
                swept |= bool(self._searcher.search(index, own, look))
        return swept

    def scan_open(
        self,
        assessment: Assessment,
        leave: Sequence[Range],
        failed: Sequence[Range],
        most: int,
        whatever_it_takes: bool,
    ) -> int:
        """Measure every open point with each of the limit's detectors. Returns how many stretches it took."""
        count = 0
        for index, stretch in list(
            self._stretches(subtract(self._open(assessment), [*leave, *self._scanned]))
        ):
            sweeps = self._sweeps(index, stretch)
            seconds = sum(estimate_seconds(self._bench.capabilities, sweep) for sweep in sweeps)
            is_moot = bool(intersect([stretch], failed)) and not sweeps[0].time_domain if sweeps else True
            if count == most or is_moot or not (whatever_it_takes or seconds <= self._leftover_s):
                continue
            count, self._leftover_s = count + 1, self._leftover_s - seconds
            self._scanned.append(stretch)
            self._scan(index, stretch, sweeps, seconds)
        return count

    def scan_for_bursts(self, spans: Sequence[Range], recurrence_s: float) -> bool:
        """Dwell on every point for as long as bursts may be apart, where there is time for that."""
        dwell_s, before_s = recurrence_s + METER_RISE_S, self._for_bursts_s
        done = [stretch for stretch in self._scanned if self._dwell_within(stretch) >= dwell_s]
        for index, stretch in self._stretches(subtract(spans, done)):
            sweeps = self._sweeps(index, stretch, dwell_s)
            seconds = sum(estimate_seconds(self._bench.capabilities, sweep) for sweep in sweeps)
            if seconds <= self._for_bursts_s:
                self._for_bursts_s -= seconds
                self._scan(index, stretch, sweeps, seconds)
        return self._for_bursts_s < before_s

    def _scan(self, index: int, stretch: Range, sweeps: Sequence[Sweep], seconds: float) -> None:
        self._bench.expect(seconds)
        for sweep in sweeps:
            self._bench.step(f"Scan {format_range(*stretch)} with {sweep.settings.detector.label}")
            scan = partial(self._bench.scan, sweep, Role.SCAN, index)
            scan()
            self._dweller.keep(stretch, scan)

    def repeats_of_prescan(
        self, rows: Iterable[Emission], leave: Sequence[Range]
    ) -> list[Callable[[], object]]:
        """For the excesses that a receiver's prescan has itself read with the limit's detector."""
        if not self._bench.capabilities.time_domain_span_hz:
            return []
        weighted = [
            row for row in rows if row.role is Role.SCAN and row.detector in (Detector.QP, Detector.AVG)
        ]
        worst = [row.span_hz for row in weighted[:REPEATED_IN_FULL]]
        spans = merge((row.span_hz[0] - 1, row.span_hz[1] + 1) for row in weighted)
        repeats = []
        for index, stretch in self._stretches(subtract(spans, [*leave, *self._scanned])):
            sweeps = self._sweeps(index, stretch)
            if (
                sweeps
                and not intersect([stretch], worst)
                and self._dwell_within(stretch) <= SETTLED_DWELL_S * 1.1
            ):
                peak = replace(sweeps[0].settings, detector=Detector.PEAK)
                sweeps = [replace(sweeps[0], settings=peak, dwell_s=BRIEF_PEAK_S)]
            repeats += [partial(self._bench.scan, sweep, Role.SCAN, index) for sweep in sweeps]
        return repeats

    def _open(self, assessment: Assessment) -> list[Range]:
        """What the limit's own detector could still settle."""
        reasons = [Reason.DETECTOR, Reason.BANDWIDTH]
        # Quasi-peak reads noise lower than peak does, but only a time-domain scan can afford the whole floor.
        if self._bench.capabilities.time_domain_span_hz and not has_weighted_scan(assessment):
            reasons.append(Reason.NOISE_FLOOR)
        # An ambient that has had no final yet may be pulses, which weigh far less than their peak.
        pulses = [
            row.span_hz
            for row in assessment.emissions
            if Reason.AMBIENT in row.reasons
            and row.detector is not row.limit_detector
            and row.role is not Role.FINAL
        ]
        return [*assessment.open_ranges(*reasons), *pulses]

    def _parts(self) -> Iterator[tuple[int, Range, float]]:
        """Each band, cut where its bandwidth changes, with that bandwidth."""
        for index in self._inputs:
            band = self._bench.setup.bands[index]
            for part in bandwidth_stretches(snap(band.start_hz, band), snap(band.stop_hz, band)):
                yield index, part, limit_bandwidth_hz(band, sum(part) / 2)

    def _stretches(self, spans: Sequence[Range]) -> Iterator[tuple[int, Range]]:
        window_hz = self._bench.capabilities.time_domain_span_hz or 0.0
        for index, part, width in self._parts():
            padded = [(float(round(start - width)), float(round(stop + width))) for start, stop in spans]
            joined = merge(padded, max(window_hz / 3, COMB_GAP * width))
            yield from ((index, stretch) for stretch in intersect(joined, [part]))

    def _sweeps(self, index: int, stretch: Range, dwell_s: float | None = None) -> list[Sweep]:
        capabilities, dwell_s = self._bench.capabilities, dwell_s or self._dwell_within(stretch)
        sweeps = []
        for settings in final_settings(capabilities, self._bench.setup.bands[index], sum(stretch) / 2):
            if settings.detector is not Detector.PEAK:
                sweeps += self._dwelling(stretch, with_input(settings, self._inputs[index]), dwell_s)
        return sweeps

    def _dwelling(self, stretch: Range, settings: Settings, dwell_s: float) -> list[Sweep]:
        """A sweep that spends `dwell_s` on each half bandwidth. None where the instrument is too quick."""
        capabilities = self._bench.capabilities
        time_domain = capabilities.time_domain_span_hz is not None and settings.filter is Filter.DB6
        sweep = Sweep(*stretch, settings, time_domain=time_domain)
        share = 1.0
        if settings.detector is Detector.QP and not is_stepped(capabilities, settings):
            # The meter follows the sweep through the filter, however many points the instrument insists on.
            steps = (stretch[1] - stretch[0]) / (settings.rbw_hz / 2) + 1
            share = min(steps / points_needed(capabilities, sweep), 1.0)
        longest_s = min(dwell_s, longest_dwell_s(capabilities, settings) / share)
        # A step must still hold a whole cycle, and the meter's rise.
        if longest_s < max(SETTLED_DWELL_S, dwell_s / 2 + 0.25):
            return []
        return [replace(sweep, dwell_s=longest_s * share)]


def look_under_skirts(
    bench: Bench, skirts: Sequence[Range], inputs: Mapping[int, Input], cycle_s: float
) -> list[Range]:
    """A narrow filter shows what the skirt of a line across a limit's edge may hide. Returns what it saw."""
    covered = []
    for index, chosen in inputs.items():
        band = bench.setup.bands[index]
        near = [
            (skirt, limit_bandwidth_hz(band, sum(skirt) / 2))
            for skirt in intersect(skirts, [(band.start_hz, band.stop_hz)])
        ]
        for span in merge((start - width, stop + width) for (start, stop), width in near):
            bandwidth = limit_bandwidth_hz(band, snap(sum(span) / 2, band))
            settings = with_input(at_most(bench.capabilities, NARROW_LOOK / 2 * bandwidth), chosen)
            bench.step(f"Look beside the limit's edge at {format_range(*span)}")
            dwell_s = max(cycle_s, MAINS_CYCLE_S)
            bench.scan(brief_sweep(bench, span, settings, settings.rbw_hz / 2, dwell_s), Role.ZOOM, index)
            covered.append(span)
    return covered
