"""Let a sweep with a lower detector clear many lines at once, where finals show that it read them truly.

Such a sweep can be too brief for an emission that pauses. It then reads far under the peak for no good
reason, so each drop from peak must be one that a final has found too.
"""

from collections.abc import Sequence

import numpy as np

from ...cispr16 import cispr_band
from ...ranges import contains, intersect, merge
from ...trace import Array, Detector
from ..result import Reason
from ..setup import Role
from ..thresholds import ALIKE_DB, COMB_GAP, MAINS_CYCLE_S, SEARCH_SLACK_DB, STEADY_DB, VANISHED_DB
from ..traces.comparability import bandwidth_power, width_hz
from ..traces.grid import Mask, highest_within
from ..traces.watches import recurrence_s
from .case import Case, Ruling
from .inference import weighting_db
from .points import Points

BRIEF_AVERAGE_ALLOWANCE_DB = 3.0
"""What a brief average may lose: 1.6 dB on 60 Hz pulses in a 50 Hz cycle, and 1.4 dB between its points."""
LONGEST_PEAK_DWELL_S = 0.1
"""A peak scan that watched longer has promised to catch bursts that a brief average would not."""
LINE_TOP_REACH = 1.5
"""In bandwidths. Every point of a line's skirt that is within 50 dB of its top is this near to it."""
HUMP_REACH = 5
"""In bandwidths. What is still as strong this far off is broadband, and was on while the sweep crossed it."""
FEWEST_AGREEING_FINALS = 3
"""So many finals with the same weighting speak for other lines that a receiver's scan shows to have it."""
_LIFTED = (Reason.DETECTOR, Reason.BANDWIDTH, Reason.NOISE_FLOOR)


def clear_by_brief_average(judged: Sequence[Points], case: Case) -> Ruling:
    """The highest of short averages is never under the meter's, if the emission was on for one of them."""
    sweeps = [points for points in judged if _is_brief_average(points, case)]
    if not sweeps:
        return Ruling(judged)
    found = np.array([0.0, *(weighting for _, weighting in _weightings(judged))])
    changed = []
    for points in judged:
        if points in sweeps:
            points = points.with_superseded(points.level + BRIEF_AVERAGE_ALLOWANCE_DB <= points.threshold)
        elif _is_quick_peak(points):
            for sweep in sweeps:
                points = points.with_clear(_cleared(points, sweep, found))
        changed.append(points)
    return Ruling(changed)


def doubted_by_companion(peak: Points, scan: Points, judged: Sequence[Points]) -> Mask:
    """Where a receiver's weighted scan may have ended before its meter rose to a burst that the peak saw."""
    doubted = np.zeros(len(peak.level), dtype=bool)
    if peak.trace.time != scan.trace.time or peak.trace.time is None or len(peak.level) != len(scan.level):
        return doubted
    drop = peak.level - scan.level
    doubted = peak.over & peak.signal & scan.clear & (drop > STEADY_DB + SEARCH_SLACK_DB)
    finals = _weightings(judged)
    agreeing = np.zeros(len(drop), dtype=int)
    emissions = merge(peak.cells(peak.over), COMB_GAP * width_hz(peak.trace))
    for span in emissions:
        if intersect([span], scan.cells(scan.broken)):
            doubted &= ~contains([span], peak.frequency)
    for frequency, weighting in finals:
        agreeing += np.abs(drop - weighting) <= SEARCH_SLACK_DB
        is_same = contains([span for span in emissions if span[0] <= frequency <= span[1]], peak.frequency)
        doubted &= ~(is_same & (drop <= weighting + SEARCH_SLACK_DB))
    return doubted & (agreeing < FEWEST_AGREEING_FINALS)


def _weightings(judged: Sequence[Points]) -> list[tuple[float, float]]:
    """The frequency of each final that could clear the line, and how far it read under its own peak."""
    return [
        (float(final.frequency[0]), weighting_db(final, judged))
        for final in judged
        if len(final.trace) == 1 and final.bounding[0] and final.trace.detector is final.line.detector
    ]


def _is_brief_average(points: Points, case: Case) -> bool:
    trace = points.trace
    return (
        points.role is Role.SEARCH
        and trace.detector is Detector.AVG is case.line.detector
        and not trace.overloaded
        and (trace.dwell_s or 0.0) >= 0.98 * MAINS_CYCLE_S  # Instruments round the sweep time.
        and bandwidth_power(trace, case.line, cispr_band(float(np.median(points.frequency)))).clears
    )


def _is_quick_peak(points: Points) -> bool:
    trace = points.trace
    if points.role is Role.WATCH:
        return len(trace) > 1 and recurrence_s(trace) < LONGEST_PEAK_DWELL_S
    return (
        points.role in (Role.SCAN, Role.ZOOM)
        and trace.detector is Detector.PEAK
        and len(trace) > 1
        and (trace.dwell_s or np.inf) <= LONGEST_PEAK_DWELL_S
    )


def _cleared(peak: Points, sweep: Points, weightings: Array) -> Mask:
    cleared = np.zeros(len(peak.level), dtype=bool)
    for reason in _LIFTED:
        cleared |= peak.open.get(reason, False)
    cleared &= peak.bounding & ~peak.superseded
    cleared &= (peak.frequency >= sweep.bounds[0]) & (peak.frequency <= sweep.bounds[-1])
    index = np.flatnonzero(cleared)
    if not len(index):
        return cleared
    frequency, width = peak.frequency[index], width_hz(peak.trace)

    def highest(points: Points, values: Array, offset: float = 0.0) -> Array:
        start, stop = (frequency + (offset + side * LINE_TOP_REACH) * width for side in (-1, 1))
        return highest_within(points.bounds, values, start, stop)

    top, average = highest(peak, peak.level), highest(sweep, sweep.level)
    is_explained = (np.abs((top - average)[:, None] - weightings) <= ALIKE_DB).any(axis=1)
    beside = np.fmax(highest(peak, peak.level, -HUMP_REACH), highest(peak, peak.level, HUMP_REACH))
    was_on = (highest(sweep, sweep.signal.astype(float)) > 0) | (beside > top - VANISHED_DB)
    is_under = average + BRIEF_AVERAGE_ALLOWANCE_DB <= peak.threshold[index]
    cleared[index] = is_under & (~peak.signal[index] | (is_explained & was_on))
    return cleared
