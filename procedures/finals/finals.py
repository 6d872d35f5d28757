"""Follow up a scan until each stretch over the limit is settled, or nothing more can be done."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from ...emc import Assessment, Detector, Emission, Role, UnsupportedError, Verdict
from ...emc.assessment.thresholds import ALIKE_DB, LINE_REACH, NARROW_LOOK, STEADY_DB
from ...emc.documents import Decibels, Duration, Section
from ...emc.quantities import format_frequency
from ...emc.ranges import Range, intersect, subtract
from ...instrument import Input, Settings
from ..measuring.limit_settings import (
    at_least,
    final_groups,
    limit_bandwidth_hz,
    lower_bound_settings,
    with_input,
)
from ..running.bench import Bench
from ..running.operator import Candidate
from .candidates import CLEARLY_OVER_DB, Shortlist, clearly_failed, has_weighted_scan
from .dwelling import MOST_LONG_WAITS, Dweller
from .final import BRIEF_PEAK_S, FLUCTUATING_DWELL_S, Final
from .range_scans import METER_RISE_S, RangeScanner, look_under_skirts
from .retuning import Retuner
from .searching import Searcher
from .under_ambients import ambient_channels, look_beneath, places_beside
from .zero_span import lacks_a_detector, watch_in_zero_span
from .zoom import Located, locate, locate_beneath_pulses, snap

MOST_MISSES = 12
"""After so many emissions that stayed away, the rest are left open as they are."""
_FINALS_A_ROUND = 24


class FinalsSection(Section):
    margin: Decibels = 6.0
    """Emissions this close to the limit get a final too."""
    dwell: Annotated[Duration, Field(ge=1.0)] = 1.0
    most: Annotated[int, Field(ge=0)] = 100
    """For each position and orientation. What is left over stays open."""
    settle: Literal["sample", "scan"] | None = None
    """How a broadband stretch is settled: by finals at its top, or point by point."""


class Finals:
    """The finals of one position and orientation, with the device on.

    `inputs` names the bands. `slow` gives the ranges where bursts may be further apart than the plan's cycle.
    With `within`, nothing outside those ranges is followed up. `watched_s` is what a peak watch waited for.
    """

    def __init__(
        self,
        bench: Bench,
        options: FinalsSection,
        cycle_s: float,
        inputs: Mapping[int, Input],
        slow: Sequence[tuple[Range, float]] = (),
        within: Sequence[Range] | None = None,
        watched_s: float = 0.0,
    ) -> None:
        self._bench, self._options, self._cycle_s, self._inputs = bench, options, cycle_s, inputs
        self._slow = list(slow)
        self.dwell_s = self._dwell_for(cycle_s)
        # Measuring every point is quick on a time-domain receiver, and no slower than a prescan for a cycle.
        affordable = bench.capabilities.time_domain_span_hz is not None or cycle_s > 0
        self._scans_stretches = options.settle == "scan" if options.settle else affordable
        self._shortlist = Shortlist(bench.setup, list(inputs), options.margin, within)
        self._dweller, self._searcher = Dweller(bench), Searcher(bench)
        self._scanner = RangeScanner(bench, self._dweller, self._searcher, inputs, self._dwell_within)
        self._room = options.most
        self._skirts_seen: list[Range] = []
        self._ambients_seen: list[Range] = []
        self._near_limit: list[tuple[Final, Emission | None]] = []
        self._watched_s = watched_s
        self._masking: list[tuple[Final, bool]] = []
        """Finals whose peak over the limit hides bursts from a watch, and whether each is on a line."""
        self._to_search: list[tuple[Final, Range]] = []
        self._has_zero_span = True
        self._retuner = Retuner(bench, list(inputs))
        self._last_was_keyed = False

    @property
    def taken(self) -> list[Final]:
        return self._dweller.taken

    def dwell_at(self, frequency_hz: float) -> float:
        """How long a reading must last to be sure of the emission at this frequency."""
        return self._dwell_within((frequency_hz, frequency_hz))

    def run(self, review: bool, also: Sequence[float] = ()) -> Assessment:
        """Each round measures what the last one left open. The frequencies `also` get a final anyway."""
        self._measure_all([added for added in map(Candidate, also) if self._can_add(added)])
        assessment = self._assess()
        if (
            self._room
            and not self._cycle_s
            and self._scanner.sweep_average(assessment, self._shortlist.left_out)
        ):
            assessment = self._assess()
        if review:
            self._measure_all(self._reviewed(self._candidates(assessment)))
            assessment = self._assess()
        while self._follow_up(assessment):
            assessment = self._assess()
        if self._room <= 0 and self._candidates(assessment):
            self._bench.notice(
                f"The cap of {self._options.most} finals was reached. Raise [finals] most to go on."
            )
        return assessment

    def repeats_with_device_off(self, assessment: Assessment) -> list[Callable[[], object]]:
        """An excess counts against the device only once the same reading has been taken without it."""
        rows = [row for row in assessment.emissions if row.margin_db < 0 and not row.exempt]
        over = [(row.span_hz[0] - 1, row.span_hz[1] + 1) for row in rows]
        return [
            *self._dweller.repeats(over),
            *self._scanner.repeats_of_prescan(rows, self._shortlist.left_out),
        ]

    def _follow_up(self, assessment: Assessment) -> bool:
        """Take the next step that can add something. False once there is none."""
        if self._room <= 0 or self._dweller.misses >= MOST_MISSES:
            return False
        if self.taken and has_weighted_scan(assessment) and clearly_failed(assessment):
            # Every emission has its level already, and more finals cannot change the verdict.
            return self._look_round_ambients(assessment)
        if self._search_round_bounds(assessment):
            return True
        # After a receiver's weighted prescan, finals are cheaper than a second scan.
        scans_first = self._scans_stretches and self.taken and not has_weighted_scan(assessment)
        if scans_first and self._scan_stretches(assessment):
            return True
        if candidates := self._candidates(assessment):
            self._measure_all(candidates[:_FINALS_A_ROUND])
            return True
        return (
            self._retune(assessment)
            or self._look_round_ambients(assessment)
            or self._watch_what_fluctuates(assessment)
            or self._wait_for_masked_bursts(assessment)
            or self._scan_stretches(assessment)
        )

    def _dwell_within(self, span: Range) -> float:
        needed = [
            final.dwell_s
            for final in self.taken
            if span[0] - (reach := LINE_REACH * final.settings[0].rbw_hz)
            <= final.frequency_hz
            <= span[1] + reach
        ]
        return max([self._dwell_for(self._cycle_within(span)), *needed])

    def _cycle_within(self, span: Range) -> float:
        slow = [seconds for (start, stop), seconds in self._slow if start <= span[1] and span[0] <= stop]
        return max([self._cycle_s, *slow])

    def _dwell_for(self, cycle_s: float) -> float:
        # Twice the cycle holds one whole burst, whenever the dwell begins.
        return max(self._options.dwell, 2 * cycle_s + METER_RISE_S if cycle_s else 0.0)

    def _assess(self) -> Assessment:
        assessment = self._bench.assess()
        skirts = subtract(assessment.skirts, self._shortlist.left_out)
        unseen = [skirt for skirt in skirts if subtract([skirt], self._skirts_seen)]
        if not unseen or not self._room:
            return assessment
        self._skirts_seen += look_under_skirts(self._bench, unseen, self._inputs, self._cycle_s)
        return self._bench.assess()

    def _candidates(self, assessment: Assessment) -> list[Candidate]:
        return [candidate for candidate in self._shortlist.propose(assessment) if self._can_add(candidate)]

    def _reviewed(self, candidates: list[Candidate]) -> list[Candidate]:
        chosen = self._bench.review(candidates)
        self._shortlist.decline(candidate for candidate in candidates if candidate not in chosen)
        usable = [candidate for candidate in chosen if self._can_add(candidate)]
        for candidate in (candidate for candidate in chosen if candidate not in usable):
            where = format_frequency(candidate.frequency_hz)
            self._bench.notice(
                f"No final was taken at {where}: it is outside these bands or this instrument's means."
            )
        # The later rounds bring back those that the first ones have not settled.
        added = [candidate for candidate in usable if candidate not in candidates]
        return [*added, *(candidate for candidate in usable[:_FINALS_A_ROUND] if candidate not in added)]

    def _can_add(self, candidate: Candidate) -> bool:
        return bool(self._groups(candidate)) or self._needs_zero_span(candidate)

    def _groups(self, candidate: Candidate) -> list[list[Settings]]:
        """The readings that could add to what the scan showed, in groups that share a filter."""
        index, seen = self._shortlist.band_of(candidate), candidate.emission
        if index is None:
            return []
        capabilities, band = self._bench.capabilities, self._bench.setup.bands[index]
        frequency = snap(candidate.frequency_hz, band)
        groups = final_groups(capabilities, band, frequency, may_fail=seen is None or seen.margin_db < 0)
        if _is_under_skirt(seen, limit_bandwidth_hz(band, frequency)):
            lower = lower_bound_settings(capabilities, band, frequency, seen and seen.rbw_hz)
            groups = [*groups, [lower]] if lower else groups
        return [[with_input(settings, self._inputs[index]) for settings in group] for group in groups]

    def _needs_zero_span(self, candidate: Candidate) -> bool:
        index, seen = self._shortlist.band_of(candidate), candidate.emission
        if index is None or not self._has_zero_span or (seen and seen.verdict is Verdict.PASS):
            return False
        band = self._bench.setup.bands[index]
        return lacks_a_detector(self._bench.capabilities, band, snap(candidate.frequency_hz, band))

    def _measure_all(self, candidates: Sequence[Candidate]) -> None:
        self._bench.expect(min(len(candidates), self._room) * self.dwell_s)
        covered: list[Range] = []
        for number, candidate in enumerate(candidates, 1):
            # The next round brings it back if the final beside it did not settle it.
            is_covered = any(start < candidate.frequency_hz < stop for start, stop in covered)
            if (
                self._room > 0
                and self._dweller.misses < MOST_MISSES
                and not (candidate.emission and is_covered)
            ):
                self._bench.step(
                    f"Final {number} of {len(candidates)} at {format_frequency(candidate.frequency_hz, 6)}"
                )
                covered += self._measure(candidate)

    def _measure(self, candidate: Candidate, located: Located | None = None) -> list[Range]:
        """Returns the stretches on which this final has thrown light."""
        index, groups, seen = self._shortlist.band_of(candidate), self._groups(candidate), candidate.emission
        assert index is not None
        self._room -= 1
        located = located or self._locate(candidate, index, groups)
        frequency = self._shortlist.take(candidate, located.frequency_hz)
        if frequency is None:
            return []
        dwell_s = self.dwell_at(frequency)
        is_in_bursts = located.is_line and self._cycle_within((frequency, frequency)) > self._cycle_s
        is_lone_average = [settings.detector for group in groups for settings in group] == [Detector.AVG]
        if is_in_bursts and is_lone_average and self._needs_zero_span(candidate):
            # That is a lower bound, and for bursts a far weaker one than zero span gives.
            groups = []
        finals = [self._dweller.dwell(index, frequency, group, dwell_s) for group in groups]
        final = self._dweller.longer_if_needed(finals[0], seen) if finals else None
        margin_db = min(map(self._dweller.margin_db, [*finals, final]), default=0.0) if final else 0.0
        self._last_was_keyed = located.is_keyed and final is not None and final.weighting_db > STEADY_DB
        # A scan that caught one burst on the line's skirt has listed that as an emission of its own.
        skirt_hz = LINE_REACH * limit_bandwidth_hz(self._bench.setup.bands[index], frequency)
        hump = [(frequency - skirt_hz, frequency + skirt_hz) if located.is_line else located.looked_at]
        if self._needs_zero_span(candidate) and not _is_steady_excess(final, seen, margin_db):
            if (peak := self._in_zero_span(index, frequency, located, seen)) and not peak.missed(seen):
                self._to_search.append((peak, located.looked_at))
            return hump
        if final is None or final.missed(seen):
            return []
        if final.peak and 0 <= margin_db < self._options.margin:
            self._near_limit.append((final, seen))
        if 0 <= margin_db < final.weighting_db:
            self._masking.append((final, located.is_line))
        if final.weighting_db <= STEADY_DB:
            return hump if located.is_line else []
        is_scanned = (self._scans_stretches and not located.is_line) or (
            seen and seen.detector is Detector.QP
        )
        if is_scanned or margin_db < -CLEARLY_OVER_DB:
            return hump
        return hump + self._searcher.search(index, [located.looked_at], final.settings[0])

    def _search_round_bounds(self, assessment: Assessment) -> bool:
        """Short of a fail, a computed bound says nothing of a steady line beside it."""
        waiting, self._to_search = self._to_search, []
        failed = [row.span_hz for row in assessment.emissions if row.verdict is Verdict.FAIL]
        searched = []
        for final, span in waiting:
            if intersect([span], assessment.open_ranges()) and not intersect([span], failed):
                searched += self._searcher.search(final.band, [span], final.settings[0])
        return bool(searched)

    def _in_zero_span(
        self, index: int, frequency_hz: float, located: Located, seen: Emission | None
    ) -> Final | None:
        cycle_s = self._cycle_within((frequency_hz, frequency_hz))
        for seconds in (self.dwell_at(frequency_hz), FLUCTUATING_DWELL_S):
            try:
                final, again = watch_in_zero_span(
                    self._bench, index, frequency_hz, self._inputs[index], seconds, cycle_s, located
                )
            except UnsupportedError:
                self._has_zero_span = False
                return None
            reach = final.settings[0].rbw_hz
            self._dweller.keep((final.frequency_hz - reach, final.frequency_hz + reach), again)
            self.taken.append(final)
            if (
                not final.missed(seen)
                or seconds >= FLUCTUATING_DWELL_S
                or not self._dweller.waits_for_a_miss()
            ):
                break
            cycle_s = FLUCTUATING_DWELL_S / 2
        return self.taken[-1]

    def _locate(self, candidate: Candidate, index: int, groups: list[list[Settings]]) -> Located:
        bench, seen, band = self._bench, candidate.emission, self._bench.setup.bands[index]
        bandwidth = limit_bandwidth_hz(band, snap(candidate.frequency_hz, band))
        look = with_input(at_least(bench.capabilities, bandwidth), self._inputs[index])
        if seen and seen.role is Role.SEARCH:
            return locate_beneath_pulses(bench, index, candidate.frequency_hz, look)
        if _is_under_skirt(seen, bandwidth) and groups:
            look = groups[-1][0]
        at = (candidate.frequency_hz, candidate.frequency_hz)
        cycle_s, may_wait = self._cycle_within(at), self._dweller.misses < MOST_LONG_WAITS
        located = locate(bench, index, candidate, look, cycle_s, self._last_was_keyed, may_wait)
        if located.is_rare:
            self._slow.append((located.looked_at, FLUCTUATING_DWELL_S / 2))
        return located

    def _retune(self, assessment: Assessment) -> bool:
        line = self._retuner.next_line(assessment, self._shortlist.left_out)
        if line and self._can_add(candidate := Candidate(line.frequency_hz, line)):
            self._measure_all([candidate])
        return line is not None

    def _look_round_ambients(self, assessment: Assessment) -> bool:
        known = self._ambients_seen + self._shortlist.left_out
        channels = [
            channel
            for channel in ambient_channels(self._bench, assessment, list(self._inputs))
            if not intersect([channel[1]], known)
        ]
        self._ambients_seen += [span for _, span, _ in channels]
        for index, span, _ in channels:
            for frequency in places_beside(self._bench, assessment, index, span):
                if self._room > 0 and self._can_add(Candidate(frequency)):
                    self._bench.step(f"Final beside the ambient, at {format_frequency(frequency, 6)}")
                    self._measure(
                        Candidate(frequency), Located.on_hump(frequency, self._bench.setup.bands[index])
                    )
        look_beneath(self._bench, self._dweller, channels, self._inputs)
        return bool(channels)

    def _watch_what_fluctuates(self, assessment: Assessment) -> bool:
        """Compare each passing final with the scan before it and with a second look now."""
        waiting, self._near_limit = self._near_limit, []
        if clearly_failed(assessment):
            return False
        before = len(self.taken)
        for final, seen in waiting:
            if final.dwell_s < FLUCTUATING_DWELL_S and self._fluctuates(final, seen):
                self._bench.step(
                    f"Watch the fluctuating reading at {format_frequency(final.frequency_hz, 6)}"
                )
                self._bench.expect(FLUCTUATING_DWELL_S)
                self._dweller.longer(final, FLUCTUATING_DWELL_S)
        return len(self.taken) > before

    def _wait_for_masked_bursts(self, assessment: Assessment) -> bool:
        waiting, self._masking = self._masking, []
        if not self._watched_s or clearly_failed(assessment):
            return False
        dwell_s = self._dwell_for(self._watched_s)
        lines = [
            final for final, is_line in waiting if is_line and self.dwell_at(final.frequency_hz) < dwell_s
        ]
        self._bench.expect(len(lines) * dwell_s)
        for final in lines:
            self._bench.step(f"Wait for bursts among the pulses at {format_frequency(final.frequency_hz, 6)}")
            self._dweller.longer(final, dwell_s)
        tops = {final.frequency_hz for final, is_line in waiting if not is_line}
        humps = [row.span_hz for row in assessment.emissions if row.frequency_hz in tops]
        return self._scanner.scan_for_bursts(humps, self._watched_s) or bool(lines)

    def _fluctuates(self, final: Final, seen: Emission | None) -> bool:
        is_alike = seen and seen.detector is Detector.PEAK and seen.rbw_hz == final.settings[0].rbw_hz
        if is_alike and seen and seen.reading_dbm is not None and final.differs_from(seen.reading_dbm):
            return True
        peak = replace(final.settings[0], detector=Detector.PEAK)
        is_slow = final.dwell_s > 1.1 * self._options.dwell
        seconds = final.dwell_s / 2 if is_slow else BRIEF_PEAK_S
        (look,) = self._bench.measure(final.frequency_hz, peak, seconds, (), Role.RANGING, final.band)
        return final.differs_from(float(look.level[0]))

    def _scan_stretches(self, assessment: Assessment) -> bool:
        failed = clearly_failed(assessment)
        if failed and not self._scans_stretches:
            return False
        scanned = self._scanner.scan_open(
            assessment, self._shortlist.left_out, failed, self._room, whatever_it_takes=self._scans_stretches
        )
        self._room -= scanned
        return scanned > 0


def _is_steady_excess(final: Final | None, seen: Emission | None, margin_db: float) -> bool:
    """An average that fails, and lies near the peak, leaves nothing to compute."""
    if final is None or seen is None or seen.reading_dbm is None:
        return False
    return margin_db < -CLEARLY_OVER_DB and final.peak_dbm > seen.reading_dbm - ALIKE_DB


def _is_under_skirt(seen: Emission | None, bandwidth_hz: float) -> bool:
    """Seen only by the narrow filter beside a strong line, which a wider one would read instead."""
    return seen is not None and seen.role is Role.ZOOM and (seen.rbw_hz or 0.0) < NARROW_LOOK * bandwidth_hz
