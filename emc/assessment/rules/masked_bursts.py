"""Where the peak is over the limit, bursts are caught only for as long as a weighted reading listened.

Fast, brief pulses fill a peak reading and weigh little. A rarer, longer burst adds nothing to that peak, and
can still break the limit.
"""

from collections.abc import Iterator
from dataclasses import replace

from ...ranges import Range, intersect, merge, subtract
from ...trace import Detector
from ..result import Watch
from ..setup import Role
from ..thresholds import COMB_GAP, LINE_REACH
from ..traces.comparability import width_hz
from .case import Case, Ruling
from .points import Points
from .scan_times import watched_s


def shorten_masked_watches(ruling: Ruling, case: Case) -> Ruling:
    """Beside a fail, no burst could change the verdict."""
    if case.requirement.spot_ranges or any(points.broken.any() for points in ruling.points):
        return ruling
    masked = merge(
        span
        for points in ruling.points
        if points.trace.detector is Detector.PEAK and points.role in (Role.SCAN, Role.WATCH)
        for span in _settled_excesses(points)
    )
    listened: dict[float, list[Range]] = {}
    for seconds, span in _weighted_readings(ruling) if masked else ():
        listened.setdefault(seconds, []).append(span)
    masked = intersect(masked, [span for spans in listened.values() for span in spans])
    if not masked:
        return ruling
    watches = []
    for watch in ruling.watches:
        whole = [(watch.start_hz, watch.stop_hz)]
        watches += [Watch(*span, watch.seconds) for span in subtract(whole, masked)]
        if inside := intersect(whole, masked):
            for seconds, spans in listened.items():
                shorter = watch.seconds and min(watch.seconds, seconds)
                watches += [Watch(*span, shorter) for span in intersect(inside, spans)]
    return replace(ruling, watches=watches)


def _settled_excesses(points: Points) -> list[Range]:
    """With the gaps that a sweep leaves in a hump of slow pulses."""
    settled = points.over & points.signal & (points.clear | points.superseded)
    return merge(points.cells(settled), COMB_GAP * width_hz(points.trace))


def _weighted_readings(ruling: Ruling) -> Iterator[tuple[float, Range]]:
    """For how long, and over what range, each reading with a lower detector listened."""
    for points in ruling.points:
        trace = points.trace
        if trace.overloaded or (trace.detector is Detector.PEAK and points.role is not Role.SEARCH):
            continue
        if len(trace) == 1:
            hertz, reach_hz = float(points.frequency[0]), LINE_REACH * width_hz(trace)
            if points.bounding[0] and trace.dwell_s:
                yield trace.dwell_s, (hertz - reach_hz, hertz + reach_hz)
        elif (points.bounding.any() or points.role is Role.SEARCH) and (seconds := watched_s(trace)):
            yield seconds, (float(points.bounds[0]), float(points.bounds[-1]))
