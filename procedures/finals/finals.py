"""Follow up a scan until each stretch over the limit is settled, or nothing more can be done."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from ...emc import Assessment, Detector, Emission, Role, Trace, Unit
from ...emc.assessment.rules.inference import STEADY_DB
from ...emc.cispr16 import cispr_band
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
from .candidates import Shortlist
from .range_scans import look_under_skirts, open_stretches, scan_stretch
from .zoom import Located, locate, locate_beneath_pulses, search, snap

_ABSENT_DB = 10.0
_CLEARLY_DB = 3.0
_FLUCTUATING_DWELL_S = 15.0
"""What CISPR 16-2-3 asks for a reading that fluctuates near the limit."""
_SLOW_PULSES_DB = {"A": 12.0, "B": 19.0, "C": 28.0, "D": 28.0}
"""How far quasi-peak lies under peak for pulses of about 7 Hz, by band."""
_SLOW_PULSES_DWELL_S = 3.0


class FinalsSection(Section):
    margin: Decibels = 6.0
    """Emissions this close to the limit get a final too."""
    dwell: Annotated[Duration, Field(ge=1.0)] = 1.0
    most: Annotated[int, Field(ge=0)] = 100
    """For each position and orientation. What is left over stays open."""
    settle: Literal["sample", "scan"] | None = None
    """How a broadband stretch is settled: by finals at its top, or point by point."""


@dataclass(frozen=True)
class Final:
    band: int
    frequency_hz: float
    settings: Sequence[Settings]
    traces: Sequence[Trace]

    @property
    def peak_dbm(self) -> float:
        return max(float(trace.level[0]) for trace in self.traces)

    @property
    def weighting_db(self) -> float:
        return self.peak_dbm - min(float(trace.level[0]) for trace in self.traces)


class Finals:
    """The finals of one position and orientation, with the device on.

    `inputs` names the bands. `slow` gives the ranges where bursts may be further apart than the plan's cycle.
    """

    def __init__(
        self,
        bench: Bench,
        options: FinalsSection,
        cycle_s: float,
        inputs: Mapping[int, Input],
        slow: Sequence[tuple[Range, float]] = (),
    ) -> None:
        self._bench, self._options, self._cycle_s, self._inputs = bench, options, cycle_s, inputs
        self._slow = list(slow)
        self.dwell_s = self._dwell_for(cycle_s)
        # Measuring every point is quick on a time-domain receiver, and no slower than a prescan for a cycle.
        affordable = bench.capabilities.time_domain_span_hz is not None or cycle_s > 0
        self._scans_stretches = options.settle == "scan" if options.settle else affordable
        self._shortlist = Shortlist(bench.setup, list(inputs), options.margin)
        self._room = options.most
        self._skirts_seen: list[Range] = []
        self._scanned: list[Range] = []
        self._repeatable: list[tuple[Range, Callable[[], object]]] = []
        self.taken: list[Final] = []

    def dwell_at(self, frequency_hz: float) -> float:
        """How long a reading must last to be sure of the emission at this frequency."""
        needed = [
            final.traces[0].dwell_s or 0.0
            for final in self.taken
            if abs(final.frequency_hz - frequency_hz) <= 3 * final.settings[0].rbw_hz
        ]
        return max([self._dwell_for(self._cycle_at(frequency_hz)), *needed])

    def _cycle_at(self, frequency_hz: float) -> float:
        slow = [seconds for (start, stop), seconds in self._slow if start <= frequency_hz <= stop]
        return max([self._cycle_s, *slow])

    def _dwell_for(self, cycle_s: float) -> float:
        # Twice the cycle holds one whole burst, whenever the dwell begins.
        return max(self._options.dwell, 2 * cycle_s + 0.5 if cycle_s else 0.0)

    def run(self, review: bool) -> Assessment:
        """Each round measures what the assessment of the last one left open."""
        assessment = self._assess()
        candidates = self._candidates(assessment)
        if review:
            candidates = self._reviewed(candidates)
        while self._room > 0 and candidates:
            self._measure_all(candidates)
            assessment = self._assess()
            if self._scans_stretches and self._scan_stretches(assessment):
                assessment = self._assess()
            candidates = self._candidates(assessment)
        if self._scans_stretches and self._scan_stretches(assessment):
            return self.run(review=False)
        if candidates:
            self._bench.notice(
                f"The cap of {self._options.most} finals was reached. Raise [finals] most to go on."
            )
        return assessment

    def repeats_with_device_off(self, assessment: Assessment) -> list[Callable[[], object]]:
        """An excess counts against the device only once the same reading has been taken without it."""
        over = [(row.span_hz[0] - 1, row.span_hz[1] + 1) for row in assessment.emissions if row.margin_db < 0]
        return [repeat for span, repeat in self._repeatable if intersect([span], over)]

    def _assess(self) -> Assessment:
        assessment = self._bench.assess()
        unseen = [skirt for skirt in assessment.skirts if subtract([skirt], self._skirts_seen)]
        if not unseen or not self._room:
            return assessment
        self._skirts_seen += look_under_skirts(self._bench, unseen, self._inputs, self._cycle_s)
        return self._bench.assess()

    def _candidates(self, assessment: Assessment) -> list[Candidate]:
        return [candidate for candidate in self._shortlist.propose(assessment) if self._groups(candidate)]

    def _reviewed(self, candidates: list[Candidate]) -> list[Candidate]:
        chosen = self._bench.review(candidates)
        self._shortlist.decline(candidate for candidate in candidates if candidate not in chosen)
        usable = [candidate for candidate in chosen if self._groups(candidate)]
        for candidate in (candidate for candidate in chosen if candidate not in usable):
            where = format_frequency(candidate.frequency_hz)
            self._bench.notice(
                f"No final was taken at {where}: it is outside these bands or this instrument's means."
            )
        return usable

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
            groups = [[lower]] if lower else []
        return [[with_input(settings, self._inputs[index]) for settings in group] for group in groups]

    def _measure_all(self, candidates: Sequence[Candidate]) -> None:
        self._bench.expect(min(len(candidates), self._room) * self.dwell_s)
        humps: list[Range] = []
        for number, candidate in enumerate(candidates, 1):
            # The next round brings it back if the final on its hump did not settle it.
            on_hump = candidate.emission and any(
                start < candidate.frequency_hz < stop for start, stop in humps
            )
            if self._room > 0 and not on_hump:
                self._room -= 1
                self._bench.step(
                    f"Final {number} of {len(candidates)} at {format_frequency(candidate.frequency_hz, 6)}"
                )
                humps += self._measure(candidate)

    def _measure(self, candidate: Candidate) -> list[Range]:
        """Returns the stretch that was looked at, if it proved to be broadband."""
        index, groups = self._shortlist.band_of(candidate), self._groups(candidate)
        assert index is not None
        located = self._locate(candidate, index, groups)
        frequency = self._shortlist.take(candidate, located.frequency_hz)
        if frequency is None:
            return []
        dwell_s = self.dwell_at(frequency)
        first, *_ = [self._dwell(index, frequency, group, dwell_s) for group in groups]
        if (longer_s := _longer_dwell_s(first, candidate.emission)) > dwell_s:
            first = self._dwell(index, frequency, groups[0], longer_s)
        if first.weighting_db <= STEADY_DB:
            return []
        if not self._fails(first) and (located.is_line or not self._scans_stretches):
            search(self._bench, index, located.looked_at, first.settings[0])
        return [] if located.is_line else [located.looked_at]

    def _locate(self, candidate: Candidate, index: int, groups: list[list[Settings]]) -> Located:
        bench, seen, band = self._bench, candidate.emission, self._bench.setup.bands[index]
        bandwidth = limit_bandwidth_hz(band, snap(candidate.frequency_hz, band))
        look = with_input(at_least(bench.capabilities, bandwidth), self._inputs[index])
        if seen and seen.role is Role.SEARCH:
            return locate_beneath_pulses(bench, index, candidate.frequency_hz, look)
        look = groups[0][0] if _is_under_skirt(seen, bandwidth) else look
        return locate(bench, index, candidate, look, self._cycle_at(candidate.frequency_hz))

    def _dwell(self, band: int, frequency_hz: float, group: Sequence[Settings], dwell_s: float) -> Final:
        also = [settings.detector for settings in group[1:]]
        read = partial(self._bench.measure, frequency_hz, group[0], dwell_s, also, Role.FINAL, band)
        self._repeatable.append(((frequency_hz - group[0].rbw_hz, frequency_hz + group[0].rbw_hz), read))
        self.taken.append(Final(band, frequency_hz, group, read()))
        return self.taken[-1]

    def _fails(self, final: Final) -> bool:
        """Only to save time: nothing that hides beneath a failing emission changes the verdict."""
        band = self._bench.setup.bands[final.band]
        level = final.traces[0].level[0] + band.chain.offset(final.frequency_hz, Unit.DBM, band.limit.unit)
        return len(band.limit.lines) == 1 and bool(
            level > band.limit.main.at(final.frequency_hz) + _CLEARLY_DB
        )

    def _scan_stretches(self, assessment: Assessment) -> bool:
        before = len(self._repeatable)
        for index, stretch in open_stretches(
            self._bench, assessment, self._inputs, self._shortlist.declined + self._scanned
        ):
            if self._room > 0:
                self._room -= 1
                self._scanned.append(stretch)
                scans = scan_stretch(self._bench, index, stretch, self._inputs[index], self.dwell_s)
                self._repeatable += [(stretch, scan) for scan in scans]
        return len(self._repeatable) > before


def _longer_dwell_s(final: Final, seen: Emission | None) -> float:
    """A second suits pulses down to 5 Hz. Slower ones, and an emission that did not show, need longer."""
    levels = {trace.detector: float(trace.level[0]) for trace in final.traces}
    if Detector.PEAK not in levels:
        return 0.0
    if seen and seen.margin_db < 0 and seen.reading_dbm is not None:
        narrower_db = 20 * math.log10(max((seen.rbw_hz or 0.0) / final.settings[0].rbw_hz, 1.0))
        if levels[Detector.PEAK] < seen.reading_dbm - narrower_db - _ABSENT_DB:
            return _FLUCTUATING_DWELL_S
    weighting = levels[Detector.PEAK] - levels.get(Detector.QP, levels[Detector.PEAK])
    is_slow = weighting > _SLOW_PULSES_DB.get(cispr_band(final.frequency_hz).name, math.inf)
    return _SLOW_PULSES_DWELL_S if is_slow else 0.0


def _is_under_skirt(seen: Emission | None, bandwidth_hz: float) -> bool:
    """Seen only by the narrow filter beside a strong line, which a wider one would read instead."""
    return seen is not None and seen.role is Role.ZOOM and (seen.rbw_hz or 0.0) < bandwidth_hz / 4
