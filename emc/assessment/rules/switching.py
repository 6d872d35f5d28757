"""A line that did not come back with the device is not held against it."""

from collections.abc import Sequence

import numpy as np

from ...ranges import Range, contains, intersect, merge
from ...trace import Detector, Trace
from ..findings import Finding, Reason
from ..setup import Observation, Role
from ..thresholds import DISTINCT_DB, LINE_REACH, SAME_SIGNAL_DB
from ..traces.comparability import width_hz
from ..traces.grid import cell_bounds
from .case import Case, Ruling
from .points import Points

_DID_NOT_FOLLOW = (
    "A line over the limit did not come back when the device was switched on again. "
    "It may be a passing transmitter, or the device may emit it only now and then.",
    "Repeat the run. If the device needs time to start, set [switch] settle; if it pauses, set cycle.",
)


def require_following(judged: Sequence[Points], case: Case) -> Ruling:
    """Withdraw each fail that a recheck did not bear out. A fail that had no recheck stands."""
    judged = [
        each.with_open(Reason.AMBIENT, each.broken) if _stayed_as_peak(each, case) else each
        for each in judged
    ]
    rechecks = [item.trace for item in case.on if item.role is Role.RECHECK and len(item.trace) == 1]
    readings_off = [item.trace for item in case.off if item.role is Role.FINAL and len(item.trace) == 1]
    missed: list[Range] = []
    stayed: list[Range] = []
    for frequency in {float(trace.frequency_hz[0]) for trace in rechecks}:
        own = [trace for trace in rechecks if trace.frequency_hz[0] == frequency]
        width = width_hz(own[0])
        failing = [
            (points.trace, _peak_to_expect(points.trace, float(points.reading[near].max()), case))
            for points in judged
            if (near := points.broken & (np.abs(points.frequency - frequency) <= width / 2)).any()
        ]
        # The off reading makes its own frequency an ambient's, but not the skirts that a scan shows.
        if any(
            off.frequency_hz[0] == frequency
            and (off.detector, off.rbw_hz) == (trace.detector, trace.rbw_hz)
            and off.level[0] > level - DISTINCT_DB
            for off in readings_off
            for trace, level in failing
        ):
            stayed += _broken_near(judged, frequency, width)
        # A peak reading is never under the reading that failed, while the line is there.
        elif failing and _came_back_at(own, case) < min(level for _, level in failing) - SAME_SIGNAL_DB:
            missed += _broken_near(judged, frequency, width)
    for reason, spans in ((Reason.AMBIENT, stayed), (Reason.UNCONFIRMED, missed)):
        if spans:
            judged = [
                each.with_open(reason, each.broken & contains(spans, each.frequency)) for each in judged
            ]
    findings = [Finding(Reason.UNCONFIRMED, tuple(merge(missed)), *_DID_NOT_FOLLOW)] if missed else []
    return Ruling(judged, findings=findings)


def _peak_to_expect(trace: Trace, reading: float, case: Case) -> float:
    if trace.computed_within_db is None:
        return reading
    return peak_of_computed(reading, case.on, float(trace.frequency_hz[0]), trace.rbw_hz)


def peak_of_computed(
    reading: float, on: Sequence[Observation], frequency_hz: float, rbw_hz: float | None
) -> float:
    """A level computed for impulses can lie above their peak in the narrow filter that it is listed with.

    A TEM cell's sum comes without its envelopes, and then the level itself is all that is known.
    """
    peak = _highest_peak(on, Role.ENVELOPE, frequency_hz, rbw_hz)
    return min(reading, peak) if np.isfinite(peak) else reading


def _highest_peak(
    observations: Sequence[Observation], role: Role, frequency_hz: float, rbw_hz: float | None
) -> float:
    levels = (
        float(item.trace.level.max())
        for item in observations
        if item.role is role and item.trace.detector is Detector.PEAK
        if (item.trace.frequency_hz[0], item.trace.rbw_hz) == (frequency_hz, rbw_hz)
    )
    return max(levels, default=-np.inf)


def _stayed_as_peak(points: Points, case: Case) -> bool:
    """A computed level cannot be read again, so its envelope's peak is compared with the off readings."""
    computed = points.trace
    if computed.computed_within_db is None or not points.broken.any():
        return False
    place = float(computed.frequency_hz[0]), computed.rbw_hz
    off_dbm = _highest_peak(case.off, Role.FINAL, *place)
    return off_dbm > _highest_peak(case.on, Role.ENVELOPE, *place) - SAME_SIGNAL_DB


def _came_back_at(readings: Sequence[Trace], case: Case) -> float:
    """The highest recheck of a line: on its frequency, or in a sweep round it, since it may have drifted."""
    levels = [float(trace.level[0]) for trace in readings]
    for sweep in (item.trace for item in case.on if item.role is Role.RECHECK and len(item.trace) > 1):
        if sweep.frequency_hz[0] <= readings[0].frequency_hz[0] <= sweep.frequency_hz[-1]:
            bounds = cell_bounds(sweep)
            ambient = case.background.ambient(sweep, bounds[:-1], bounds[1:])
            levels += sweep.level[sweep.level >= ambient.level + DISTINCT_DB].tolist()
    return max(levels)


def _broken_near(judged: Sequence[Points], frequency_hz: float, width: float) -> list[Range]:
    line = [(frequency_hz - LINE_REACH * width, frequency_hz + LINE_REACH * width)]
    return [span for points in judged for span in points.cells(points.broken) if intersect([span], line)]
