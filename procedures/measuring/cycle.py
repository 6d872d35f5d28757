"""How a stated cycle is watched for, and whether it was."""

from dataclasses import replace

from ...emc import Assessment, Reason
from ...emc.assessment import Finding
from ...emc.assessment.thresholds import SLIVER_HZ
from ...emc.quantities import format_duration
from ...emc.ranges import merge, subtract
from ...instrument import estimate_seconds
from ..running.bench import Bench
from .band_scan import BandScan, is_recorded

WORTH_A_WATCH_S = 60.0
"""Where holding the whole cycle at every step adds no more than this to a scan, it needs no watch."""
ENOUGH_OF_CYCLE = 0.85
"""An instrument with a fixed number of points shares the time out among them, and may round it down."""


def for_cycle(bench: Bench, brief: BandScan, whole: BandScan, cycle_s: float) -> BandScan:
    """The scan that holds the whole cycle at every step, or if that takes long, a brief one and a watch."""
    brief_s, whole_s = (
        sum(estimate_seconds(bench.capabilities, sweep) for sweep in scan.sweeps) for scan in (brief, whole)
    )
    return whole if whole_s <= brief_s + WORTH_A_WATCH_S else replace(brief, watch_s=cycle_s)


def is_begun(bench: Bench, scan: BandScan) -> bool:
    """Whether a resumed run has made this scan's slow sweep, and so should carry on with it."""
    return any(is_recorded(bench, sweep, scan.index) for sweep in scan.sweeps if sweep.dwell_s)


def short_of_cycle(assessment: Assessment, cycle_s: float | None) -> Assessment:
    """A plan that states its cycle cannot pass where that was not watched for."""
    short = [
        (watch.start_hz, watch.stop_hz)
        for watch in assessment.watches
        if cycle_s and (watch.seconds or 0.0) < ENOUGH_OF_CYCLE * cycle_s
    ]
    ranges = subtract(merge(short, SLIVER_HZ), assessment.open_ranges())
    if not ranges or not cycle_s or Reason.INCOMPLETE in assessment.reasons:
        return assessment
    return assessment.with_findings(
        Finding(
            Reason.COVERAGE,
            tuple(ranges),
            f"No watch of the whole cycle, {format_duration(cycle_s)}, could clear the limit here. "
            "In so long a time, the peaks of the instrument's own noise may reach it; "
            "or broadband pulses hide bursts from a peak reading.",
            "For noise, use less attenuation, a preamplifier, a better antenna or a shorter distance. "
            'For pulses, use a quasi-peak detector with [finals] settle = "scan".',
        )
    )
