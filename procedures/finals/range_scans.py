"""Sweeps that follow up a whole stretch, where one final would not do."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

from ...emc import Assessment, Detector, Filter, Reason, Role
from ...emc.assessment.rules.inference import COMB_GAP
from ...emc.quantities import format_range
from ...emc.ranges import Range, intersect, merge, subtract
from ...instrument import Input, Sweep, estimate_seconds
from ..measuring.limit_settings import (
    at_most,
    bandwidth_stretches,
    final_settings,
    limit_bandwidth_hz,
    with_input,
)
from ..measuring.sweep_timing import longest_dwell_s
from ..running.bench import Bench
from .zoom import brief_sweep, snap

_SKIRT_DWELL_S = 0.02


def open_stretches(
    bench: Bench, assessment: Assessment, bands: Iterable[int], leave: Sequence[Range]
) -> Iterator[tuple[int, Range]]:
    """What the limit's own detector could still settle, by band."""
    window_hz = bench.capabilities.time_domain_span_hz or 0.0
    # Quasi-peak reads noise lower than peak does, but only a time-domain scan can afford the whole floor.
    reasons = {Reason.DETECTOR, Reason.BANDWIDTH, *([Reason.NOISE_FLOOR] if window_hz else [])}
    spans = [span for item in assessment.findings if item.reason in reasons for span in item.ranges]
    # An ambient that has had no final yet may be pulses, which weigh far less than their peak.
    spans += [
        row.span_hz
        for row in assessment.emissions
        if Reason.AMBIENT in row.reasons
        and row.detector is not row.limit_detector
        and row.role is not Role.FINAL
    ]
    spans = subtract(spans, leave)
    for index in bands:
        band = bench.setup.bands[index]
        for part in bandwidth_stretches(snap(band.start_hz, band), snap(band.stop_hz, band)):
            width = limit_bandwidth_hz(band, sum(part) / 2)
            padded = [(float(round(start - width)), float(round(stop + width))) for start, stop in spans]
            joined = merge(padded, max(window_hz / 3, COMB_GAP * width))
            yield from ((index, stretch) for stretch in intersect(joined, [part]))


def scan_stretch(
    bench: Bench, band: int, stretch: Range, chosen: Input, dwell_s: float
) -> list[Callable[[], object]]:
    """Measure every point with each of the limit's detectors. Returns the scans, for repeating."""
    capabilities, scans = bench.capabilities, []
    for settings in final_settings(capabilities, bench.setup.bands[band], sum(stretch) / 2):
        longest_s = min(dwell_s, longest_dwell_s(capabilities, settings))
        # A point must still hold a whole cycle, and the meter's rise.
        if settings.detector is not Detector.PEAK and longest_s >= max(1.0, dwell_s / 2 + 0.25):
            time_domain = capabilities.time_domain_span_hz is not None and settings.filter is Filter.DB6
            sweep = Sweep(*stretch, with_input(settings, chosen), longest_s, time_domain=time_domain)
            bench.expect(estimate_seconds(capabilities, sweep))
            bench.step(f"Scan {format_range(*stretch)} with {settings.detector.label}")
            scans.append(partial(bench.scan, sweep, Role.SCAN, band))
            scans[-1]()
    return scans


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
            settings = with_input(
                at_most(bench.capabilities, limit_bandwidth_hz(band, snap(sum(span) / 2, band)) / 8), chosen
            )
            bench.step(f"Look beside the limit's edge at {format_range(*span)}")
            dwell_s = max(cycle_s, _SKIRT_DWELL_S)
            bench.scan(brief_sweep(bench, span, settings, settings.rbw_hz / 2, dwell_s), Role.ZOOM, index)
            covered.append(span)
    return covered
