"""Sweeps with the limit's own detector over what finals have left open."""

from collections.abc import Iterator
from dataclasses import replace

from ...emc import Assessment, Detector, Reason, Verdict
from ...emc.assessment.thresholds import COMB_GAP
from ...emc.ranges import Range, intersect, merge, subtract
from ...instrument import Sweep, estimate_seconds
from ...instrument.grid import is_stepped, points_needed
from ..measuring.limit_settings import final_settings, limit_bandwidth_hz
from ..measuring.sweep_timing import longest_dwell_s, steps_in
from ..running.bench import Bench

BUDGET_S = 300.0
"""In each position, unless the plan says settle = "scan". What does not fit stays open."""


class Stretches:
    def __init__(self, bench: Bench, dwell_s: float, whatever_it_takes: bool) -> None:
        self._bench, self._dwell_s = bench, dwell_s
        self._left_s = float("inf") if whatever_it_takes else BUDGET_S
        self._swept: list[Range] = []

    def propose(self, assessment: Assessment) -> list[tuple[int, Sweep]]:
        """Each with its band. Each stretch is proposed once, and none once the device has failed."""
        if assessment.verdict is Verdict.FAIL:
            return []
        chosen = []
        spans = subtract(assessment.open_ranges(Reason.DETECTOR, Reason.BANDWIDTH), self._swept)
        for index, band in enumerate(self._bench.setup.bands):
            width = limit_bandwidth_hz(band, (band.start_hz + band.stop_hz) / 2)
            padded = [(float(round(start - width)), float(round(stop + width))) for start, stop in spans]
            for stretch in intersect(merge(padded, COMB_GAP * width), [(band.start_hz, band.stop_hz)]):
                sweeps = list(self._sweeps(index, stretch))
                seconds = sum(estimate_seconds(self._bench.capabilities, sweep) for sweep in sweeps)
                if seconds <= self._left_s:
                    self._left_s -= seconds
                    self._swept.append(stretch)
                    chosen += [(index, sweep) for sweep in sweeps]
        return chosen

    def _sweeps(self, index: int, stretch: Range) -> Iterator[Sweep]:
        capabilities = self._bench.capabilities
        for settings in final_settings(capabilities, self._bench.setup.bands[index], sum(stretch) / 2):
            stepped = is_stepped(capabilities, settings)
            sweep = Sweep(
                *stretch, settings, time_domain=stepped and capabilities.time_domain_span_hz is not None
            )
            dwell_s = self._dwell_s
            if settings.detector is Detector.QP and not stepped:
                # The meter follows the sweep through the filter, however many points the instrument takes.
                dwell_s *= min(steps_in(sweep) / points_needed(capabilities, sweep), 1.0)
            if settings.detector is not Detector.PEAK and dwell_s <= longest_dwell_s(capabilities, settings):
                yield replace(sweep, dwell_s=dwell_s)
