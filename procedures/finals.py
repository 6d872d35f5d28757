"""Follow up a scan until each stretch over the limit is settled, or nothing more can be done."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pydantic import Field

from ..emc import Assessment, Detector, Emission, Filter, Reason, Role, Trace, Verdict
from ..emc.assessment import Origin
from ..emc.assessment.settling import FINAL_REACH, STEADY_DB
from ..emc.documents import Decibels, Duration, Section
from ..emc.quantities import format_frequency, format_range
from ..emc.ranges import Range, intersect, merge
from ..instrument import Input, Settings, Sweep, estimate_seconds
from .bench import Bench
from .choices import (
    at_least,
    at_most,
    bandwidth_stretches,
    final_settings,
    limit_bandwidth_hz,
    lower_bound_settings,
    with_input,
)
from .operator import Candidate
from .zoom import brief_sweep, locate, snap

_SEARCH_DWELL_S = 1.5e-3
_FEW_NOISE_SPIKES = 8
_FOLLOWED_UP = {Reason.DETECTOR, Reason.BANDWIDTH, Reason.COVERAGE, Reason.AMBIENT, Reason.NOISE_FLOOR}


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
    settings: Settings
    traces: Sequence[Trace]

    @property
    def peak_dbm(self) -> float:
        return max(float(trace.level[0]) for trace in self.traces)

    @property
    def is_steady(self) -> bool:
        return (
            len(self.traces) > 1 and self.peak_dbm - min(trace.level[0] for trace in self.traces) <= STEADY_DB
        )


class Finals:
    """The finals of one position and orientation, with the device on."""

    def __init__(
        self, bench: Bench, options: FinalsSection, cycle_s: float, inputs: Mapping[int, Input]
    ) -> None:
        self._bench, self._options, self._cycle_s, self._inputs = bench, options, cycle_s, inputs
        # Twice the cycle holds one whole burst, whenever the dwell begins.
        self.dwell_s = max(options.dwell, 2 * cycle_s + 0.5 if cycle_s else 0.0)
        has_time_domain = bench.capabilities.time_domain_span_hz is not None
        self._scans_stretches = options.settle == "scan" or (
            not options.settle and (has_time_domain or cycle_s > 0)
        )
        self.taken: list[Final] = []
        self._tried: list[float] = []
        self._declined: list[Range] = []
        self._sweeps: list[tuple[int, Sweep]] = []

    def run(self, review: bool) -> Assessment:
        assessment = self._bench.assess()
        if self._look_under_skirts(assessment):
            assessment = self._bench.assess()
        candidates = self._candidates(assessment)
        if review:
            candidates = self._reviewed(candidates)
        scanned = not self._scans_stretches
        while True:
            if candidates and self._has_room():
                self._measure_all(candidates)
            elif scanned or not self._has_room() or not self._scan_stretches(assessment):
                break
            else:
                scanned = True
            assessment = self._bench.assess()
            if not scanned and self._has_room() and self._scan_stretches(assessment):
                assessment = self._bench.assess()
            scanned = True
            candidates = self._candidates(assessment)
        if candidates:
            self._bench.notice(
                f"The cap of {self._options.most} finals was reached. Raise [finals] most to go on."
            )
        return assessment

    def repeats_with_device_off(self, assessment: Assessment) -> Iterator[Callable[[], object]]:
        """An excess counts against the device only once the same reading has been taken without it."""
        bench = self._bench
        over = [row for row in assessment.emissions if row.margin_db < 0 and row.detector is not None]
        for final in self.taken:
            width = final.settings.rbw_hz
            if any(row.span_hz[0] - width <= final.frequency_hz <= row.span_hz[1] + width for row in over):
                yield lambda final=final: self._dwell(
                    final.band,
                    final.frequency_hz,
                    [
                        replace(final.settings, detector=trace.detector or Detector.PEAK)
                        for trace in final.traces
                    ],
                )
        for band, sweep in self._sweeps:
            if any(
                intersect([(row.span_hz[0] - 1, row.span_hz[1] + 1)], [(sweep.start_hz, sweep.stop_hz)])
                for row in over
            ):
                yield lambda band=band, sweep=sweep: bench.scan(sweep, Role.SCAN, band)

    def _has_room(self) -> bool:
        return len(self._tried) < self._options.most

    def _reviewed(self, candidates: list[Candidate]) -> list[Candidate]:
        chosen = self._bench.review(candidates)
        for candidate in candidates:
            if candidate not in chosen:
                span = candidate.emission.span_hz if candidate.emission else (candidate.frequency_hz,) * 2
                self._declined.append((span[0] - 1, span[1] + 1))
        outside = [item for item in chosen if self._band_of(item) is None]
        for candidate in outside:
            self._bench.notice(
                f"{format_frequency(candidate.frequency_hz)} lies in none of these bands, so it got no final."
            )
        return [item for item in chosen if item not in outside]

    def _band_of(self, candidate: Candidate) -> int | None:
        if candidate.emission is not None:
            return candidate.emission.band if candidate.emission.band in self._inputs else None
        bands = self._bench.setup.bands
        return next(
            (at for at in self._inputs if bands[at].start_hz <= candidate.frequency_hz <= bands[at].stop_hz),
            None,
        )

    def _candidates(self, assessment: Assessment) -> list[Candidate]:
        """Worst first, and the device's before the ambient's."""
        rows = sorted(
            filter(self._deserves_final, assessment.emissions), key=lambda row: row.origin is Origin.AMBIENT
        )
        found = [Candidate(row.frequency_hz, row) for row in rows]
        for finding in assessment.findings:
            if finding.reason is Reason.NOISE_FLOOR and len(finding.ranges) <= _FEW_NOISE_SPIKES:
                found += [
                    Candidate((start + stop) / 2)
                    for start, stop in finding.ranges
                    if stop - start < 3e-3 * stop
                ]
        return [candidate for candidate in found if self._is_new(candidate)]

    def _deserves_final(self, row: Emission) -> bool:
        if row.role is Role.FINAL or row.band not in self._inputs:
            return False
        if row.verdict is Verdict.INCONCLUSIVE:
            return bool(_FOLLOWED_UP.intersection(row.reasons)) and Reason.OVERLOAD not in row.reasons
        measured = any(
            row.span_hz[0] - 1e3 <= final.frequency_hz <= row.span_hz[1] + 1e3 for final in self.taken
        )
        return row.margin_db < self._options.margin and not measured

    def _is_new(self, candidate: Candidate) -> bool:
        band, frequency = self._band_of(candidate), candidate.frequency_hz
        if band is None or any(start <= frequency <= stop for start, stop in self._declined):
            return False
        if not self._settings(band, frequency, candidate.emission):
            return False
        near = limit_bandwidth_hz(self._bench.setup.bands[band], frequency) / 4
        return sum(abs(tried - frequency) <= near for tried in self._tried) < 2 and not self._has_final(
            frequency, near / 2
        )

    def _has_final(self, frequency_hz: float, within_hz: float) -> bool:
        return any(abs(final.frequency_hz - frequency_hz) <= within_hz for final in self.taken)

    def _settings(self, index: int, frequency_hz: float, seen: Emission | None) -> list[list[Settings]]:
        """The readings that could add to what the scan showed, each a group of detectors behind one filter."""
        capabilities, band = self._bench.capabilities, self._bench.setup.bands[index]
        frequency_hz = snap(frequency_hz, band, 0.0)
        own = final_settings(capabilities, band, frequency_hz)
        exact = bool(own) and own[0].filter is Filter.DB6
        groups = []
        if exact or any(settings.detector is not Detector.PEAK for settings in own):
            peak = replace(own[0], detector=Detector.PEAK)
            groups.append([*(settings for settings in own if settings != peak), peak])
        under_skirt = (
            seen is not None
            and seen.role is Role.ZOOM
            and (seen.rbw_hz or 0) < limit_bandwidth_hz(band, frequency_hz) / 4
        )
        may_fail = seen is None or seen.margin_db < 0
        lacking = (
            not exact
            or own[0].detector is not band.limit.main.detector
            and Detector.QP is band.limit.main.detector
        )
        if (
            (lacking or under_skirt)
            and may_fail
            and (lower := lower_bound_settings(capabilities, band, frequency_hz))
        ):
            groups = [[lower]] if under_skirt else [*groups, [lower]]
        return [[with_input(settings, self._inputs[index]) for settings in group] for group in groups]

    def _measure_all(self, candidates: Sequence[Candidate]) -> None:
        self._bench.expect(len(candidates) * self.dwell_s)
        humps: list[Range] = []
        for number, candidate in enumerate(candidates, 1):
            # The next assessment brings it back if the final on its hump did not settle it.
            on_hump = candidate.emission and any(
                start < candidate.frequency_hz < stop for start, stop in humps
            )
            if self._has_room() and not on_hump:
                self._bench.step(
                    f"Final {number} of {len(candidates)} at {format_frequency(candidate.frequency_hz, 6)}"
                )
                humps += self._measure(candidate)

    def _measure(self, candidate: Candidate) -> list[Range]:
        """Returns the stretch looked at, if that proved to be broadband."""
        bench, seen, index = self._bench, candidate.emission, self._band_of(candidate)
        assert index is not None
        band = bench.setup.bands[index]
        self._tried.append(candidate.frequency_hz)
        groups = self._settings(index, candidate.frequency_hz, seen)
        if not groups:
            bench.notice(f"This instrument can add no final at {format_frequency(candidate.frequency_hz)}.")
            return []
        bandwidth = limit_bandwidth_hz(band, snap(candidate.frequency_hz, band, 0.0))
        look = with_input(at_least(bench.capabilities, bandwidth), self._inputs[index])
        if seen and seen.role is Role.SEARCH:
            frequency, looked_at = candidate.frequency_hz, None
            frequency = self._top_of_search(index, frequency, look)
        else:
            narrow = seen and seen.role is Role.ZOOM and (seen.rbw_hz or 0) < bandwidth / 4
            look = groups[-1][0] if narrow else look
            peak_dbm = seen.reading_dbm if seen and seen.detector is Detector.PEAK else None
            located = locate(bench, index, candidate.frequency_hz, peak_dbm, look, self._cycle_s)
            frequency, looked_at = located.frequency_hz, located.looked_at
        if self._has_final(frequency, bandwidth / 8) or self._tried.count(candidate.frequency_hz) > 1:
            frequency = snap(candidate.frequency_hz, band, bandwidth)
        if not any(start <= frequency <= stop for start, stop in band.limit.main.ranges) and seen is not None:
            return []
        finals = [Final(index, frequency, group[0], self._dwell(index, frequency, group)) for group in groups]
        self.taken += finals
        if len(finals[0].traces) == 1 or finals[0].is_steady:
            return []
        is_hump = looked_at is not None and looked_at[1] - looked_at[0] > FINAL_REACH * bandwidth
        if looked_at and not (self._scans_stretches and not self._is_narrow(seen, bandwidth)):
            self._search(finals[0], looked_at)
        return [looked_at] if looked_at and is_hump else []

    @staticmethod
    def _is_narrow(seen: Emission | None, bandwidth_hz: float) -> bool:
        return seen is None or seen.span_hz[1] - seen.span_hz[0] <= 1.5 * bandwidth_hz

    def _dwell(self, band: int, frequency_hz: float, group: Sequence[Settings]) -> list[Trace]:
        also = [settings.detector for settings in group[1:]]
        return self._bench.measure(frequency_hz, group[0], self.dwell_s, also, Role.FINAL, band)

    def _search_sweep(self, settings: Settings, span: Range, step_hz: float) -> Sweep | None:
        """A plain average through a 3 dB filter: the CISPR one needs a second at each point."""
        capabilities = self._bench.capabilities
        if Detector.AVG not in capabilities.detectors:
            return None
        plain = at_most(capabilities, 1.2 * settings.filter.width_at_6db(settings.rbw_hz))
        plain = replace(settings, rbw_hz=plain.rbw_hz, filter=Filter.DB3, detector=Detector.AVG)
        dwell_s = _SEARCH_DWELL_S * max(1.0, 20e3 / plain.rbw_hz)
        return brief_sweep(self._bench, span, plain, min(step_hz, plain.rbw_hz / 2), dwell_s)

    def _search(self, final: Final, span: Range) -> None:
        band = self._bench.setup.bands[final.band]
        level = final.traces[0].level[0] + band.chain.offset(
            final.frequency_hz, final.traces[0].unit or band.limit.unit, band.limit.unit
        )
        fails = len(band.limit.lines) == 1 and level > band.limit.main.at(final.frequency_hz)
        if not fails and (sweep := self._search_sweep(final.settings, span, final.settings.rbw_hz)):
            self._bench.scan(sweep, Role.SEARCH, final.band)

    def _top_of_search(self, band: int, near_hz: float, look: Settings) -> float:
        """A peak zoom cannot find a steady line beneath pulses, but an average one can."""
        span = (near_hz - look.rbw_hz / 2, near_hz + look.rbw_hz / 2)
        sweep = self._search_sweep(look, span, look.rbw_hz / 10)
        top = sweep and self._bench.scan(sweep, Role.SEARCH, band).peak()
        return snap(top[0] if top else near_hz, self._bench.setup.bands[band], look.rbw_hz)

    def _look_under_skirts(self, assessment: Assessment) -> bool:
        """A narrow filter shows what the skirt of a line across a limit's edge may hide."""
        bench, looked = self._bench, False
        for start, stop in assessment.skirts:
            index = self._band_of(Candidate((start + stop) / 2))
            if index is not None:
                bandwidth = limit_bandwidth_hz(bench.setup.bands[index], start)
                settings = with_input(at_most(bench.capabilities, bandwidth / 8), self._inputs[index])
                bench.step(f"Look beside the limit's edge at {format_range(start, stop)}")
                dwell_s = max(self._cycle_s, _SEARCH_DWELL_S)
                span = (start - bandwidth / 4, stop + bandwidth / 4)
                bench.scan(brief_sweep(bench, span, settings, settings.rbw_hz / 2, dwell_s), Role.ZOOM, index)
                looked = True
        return looked

    def _scan_stretches(self, assessment: Assessment) -> bool:
        """Measure every point of what is still open with the limit's own detectors."""
        bench, before = self._bench, len(self._sweeps)
        time_domain = bench.capabilities.time_domain_span_hz is not None
        reasons = {Reason.DETECTOR, Reason.BANDWIDTH, *([Reason.NOISE_FLOOR] if time_domain else [])}
        spans = [
            span for finding in assessment.findings if finding.reason in reasons for span in finding.ranges
        ]
        spans = [span for span in spans if not intersect([span], self._declined)]
        for index in self._inputs:
            band = bench.setup.bands[index]
            for start, stop in self._stretches(index, spans):
                for settings in final_settings(bench.capabilities, band, (start + stop) / 2):
                    if settings.detector is Detector.PEAK or not self._has_room():
                        continue
                    settings = with_input(settings, self._inputs[index])
                    sweep = Sweep(
                        start,
                        stop,
                        settings,
                        self.dwell_s,
                        time_domain=time_domain and settings.filter is Filter.DB6,
                    )
                    bench.expect(estimate_seconds(bench.capabilities, sweep))
                    bench.step(f"Scan {format_range(start, stop)} with {settings.detector.label}")
                    bench.scan(sweep, Role.SCAN, index)
                    self._sweeps.append((index, sweep))
                    self._tried.append(0.0)
        return len(self._sweeps) > before

    def _stretches(self, index: int, spans: list[Range]) -> list[Range]:
        band, stretches = self._bench.setup.bands[index], []
        for part in bandwidth_stretches(snap(band.start_hz, band, 0.0), snap(band.stop_hz, band, 0.0)):
            width = limit_bandwidth_hz(band, sum(part) / 2)
            # One window of a time-domain scan takes no longer than one point.
            gap = self._bench.capabilities.time_domain_span_hz or 0.0
            padded = merge(
                ((round(start - width), round(stop + width)) for start, stop in spans),
                max(gap / 3, 10 * width),
            )
            stretches += intersect(padded, [part])
        return stretches
