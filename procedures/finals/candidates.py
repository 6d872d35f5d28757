"""Which frequencies deserve a final, given those that have had one."""

import math
from collections.abc import Iterable, Sequence

from ...emc import Assessment, Detector, Emission, Reason, Role, Setup, Verdict
from ...emc.assessment import SPOT_DETECTORS, Origin
from ...emc.assessment.thresholds import FINAL_REACH, LINE_REACH
from ...emc.ranges import Range, subtract
from ..measuring.limit_settings import limit_bandwidth_hz
from ..running.operator import Candidate
from .zoom import snap

_FOLLOWED_UP = {
    Reason.DETECTOR,
    Reason.BANDWIDTH,
    Reason.COVERAGE,
    Reason.AMBIENT,
    Reason.NOISE_FLOOR,
    Reason.INTERMITTENT,
}
_FEW_NOISE_SPIKES = 8
"""More than these are the floor itself, which finals cannot clear."""
_MOST_ON_ONE_STRETCH = 4
"""What so many finals have not settled, more of the same will not."""
MOST_FOR_THE_RECORD = 20
"""So many emissions get a final although the scan has settled them: the worst."""
MOST_AFTER_A_WEIGHTED_SCAN = 1
"""That scan has read them all. The worst still gets a final, which lasts as long as its pulses need."""
CLEARLY_OVER_DB = 3.0
"""A final this far over the limit fails whatever lies beneath it, so no time goes on looking."""


class Shortlist:
    def __init__(
        self, setup: Setup, bands: Sequence[int], margin_db: float, within: Sequence[Range] | None
    ) -> None:
        self._setup, self._bands, self._margin_db = setup, bands, margin_db
        self._tried: list[float] = []
        self._measured: list[float] = []
        self._for_the_record = 0
        self.left_out = [] if within is None else subtract([(0.0, math.inf)], within)
        """What the caller or the operator does not want followed up."""

    def band_of(self, candidate: Candidate) -> int | None:
        if candidate.emission is not None:
            return candidate.emission.band if candidate.emission.band in self._bands else None
        spans = ((index, self._setup.bands[index]) for index in self._bands)
        return next(
            (index for index, band in spans if band.start_hz <= candidate.frequency_hz <= band.stop_hz), None
        )

    def propose(self, assessment: Assessment) -> list[Candidate]:
        """Worst first, and the device's before the ambient's."""
        rows = sorted(
            filter(self._deserves_final, assessment.emissions), key=lambda row: row.origin is Origin.AMBIENT
        )
        rows = [row for row in rows if self._is_new(Candidate(row.frequency_hz, row))]
        if has_weighted_scan(assessment) and clearly_failed(assessment):
            rows = [row for row in rows if not _is_read_and_borderline(row)]
        unsettled = [row for row in rows if row.verdict is Verdict.INCONCLUSIVE]
        most = MOST_AFTER_A_WEIGHTED_SCAN if has_weighted_scan(assessment) else MOST_FOR_THE_RECORD
        spare = max(most - self._for_the_record, 0)
        settled = [row for row in rows if row.verdict is not Verdict.INCONCLUSIVE][:spare]
        found = [Candidate(row.frequency_hz, row) for row in rows if row in unsettled or row in settled]
        for finding in assessment.findings:
            if finding.reason is Reason.NOISE_FLOOR and len(finding.ranges) <= _FEW_NOISE_SPIKES:
                spikes = [(Candidate((start + stop) / 2), stop - start) for start, stop in finding.ranges]
                found += [spike for spike, width in spikes if width <= LINE_REACH * self._bandwidth_hz(spike)]
        return [
            candidate
            for candidate in found
            if self._is_new(candidate) and (candidate.emission or not self._is_beside(candidate, rows))
        ]

    def _is_beside(self, spike: Candidate, rows: Sequence[Emission]) -> bool:
        """The final of the emission beside it may well settle it."""
        reach = LINE_REACH * self._bandwidth_hz(spike)
        return any(row.span_hz[0] - reach <= spike.frequency_hz <= row.span_hz[1] + reach for row in rows)

    def decline(self, candidates: Iterable[Candidate]) -> None:
        for candidate in candidates:
            start, stop = candidate.emission.span_hz if candidate.emission else (candidate.frequency_hz,) * 2
            skirt = LINE_REACH * self._bandwidth_hz(candidate)
            self.left_out.append((start - skirt, stop + skirt))
            self._for_the_record += 1

    def take(self, candidate: Candidate, located_hz: float) -> float | None:
        """Where to measure: at the located frequency, unless that has been tried to no avail."""
        index, bandwidth = self.band_of(candidate), self._bandwidth_hz(candidate)
        assert index is not None
        band = self._setup.bands[index]
        if self._times_tried(candidate) or _count_near(self._measured, located_hz, bandwidth / 8):
            located_hz = snap(candidate.frequency_hz, band, bandwidth)
        self._tried.append(candidate.frequency_hz)
        self._for_the_record += bool(
            candidate.emission and candidate.emission.verdict is not Verdict.INCONCLUSIVE
        )
        has_limit = any(start <= located_hz <= stop for start, stop in band.limit.main.ranges)
        if candidate.emission is not None and not has_limit:
            return None
        self._measured.append(located_hz)
        return located_hz

    def _deserves_final(self, row: Emission) -> bool:
        if row.role is Role.FINAL or row.exempt or row.limit_detector in SPOT_DETECTORS:
            return False
        if row.verdict is Verdict.INCONCLUSIVE:
            reach = FINAL_REACH / 2 * limit_bandwidth_hz(self._setup.bands[row.band], row.frequency_hz)
            start, stop = (
                max(row.span_hz[0], row.frequency_hz - reach),
                min(row.span_hz[1], row.frequency_hz + reach),
            )
            in_vain = sum(start <= frequency <= stop for frequency in self._measured) >= _MOST_ON_ONE_STRETCH
            return (
                bool(_FOLLOWED_UP.intersection(row.reasons))
                and Reason.OVERLOAD not in row.reasons
                and not in_vain
            )
        start, stop = row.span_hz
        return row.margin_db < self._margin_db and not _count_near(
            self._measured, (start + stop) / 2, (stop - start) / 2 + 1
        )

    def _is_new(self, candidate: Candidate) -> bool:
        frequency = candidate.frequency_hz
        if self.band_of(candidate) is None or any(
            start <= frequency <= stop for start, stop in self.left_out
        ):
            return False
        seen_by = (candidate.emission and candidate.emission.rbw_hz) or self._bandwidth_hz(candidate)
        return self._times_tried(candidate) < 2 and not _count_near(self._measured, frequency, seen_by / 16)

    def _times_tried(self, candidate: Candidate) -> int:
        seen_by = (candidate.emission and candidate.emission.rbw_hz) or self._bandwidth_hz(candidate)
        return _count_near(self._tried, candidate.frequency_hz, seen_by / 8)

    def _bandwidth_hz(self, candidate: Candidate) -> float:
        band = self._setup.bands[self.band_of(candidate) or 0]
        return limit_bandwidth_hz(band, snap(candidate.frequency_hz, band))


def has_weighted_scan(assessment: Assessment) -> bool:
    """Whether a scan has read emissions with the limit's own detector, as a time-domain receiver's does."""
    rows = [row for row in assessment.emissions if row.role is Role.SCAN]
    return any(row.detector is row.limit_detector and row.detector is not Detector.PEAK for row in rows)


def clearly_failed(assessment: Assessment) -> list[Range]:
    rows = [row for row in assessment.emissions if row.verdict is Verdict.FAIL]
    return [row.span_hz for row in rows if row.margin_db < -CLEARLY_OVER_DB]


def _is_read_and_borderline(row: Emission) -> bool:
    """Read with the limit's detector, and open only for lying on the limit. Beside a fail, that will do."""
    return row.detector is row.limit_detector and row.verdict is Verdict.INCONCLUSIVE and not row.is_ambient


def _count_near(frequencies: Iterable[float], centre_hz: float, within_hz: float) -> int:
    return sum(abs(frequency - centre_hz) <= within_hz for frequency in frequencies)
