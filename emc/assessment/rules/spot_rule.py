"""Above 1 GHz, the weighted or APD reading at the highest peak of a range stands for all of it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...limits import Requirement
from ...ranges import Range
from ...trace import Detector
from ..result import SPOT_DETECTORS, Reason, Spot
from ..setup import Role
from ..traces.grid import window
from .case import Case, Ruling
from .points import Points


def spots_wanted(requirement: Requirement, judged: Sequence[Points], band: int) -> Iterator[Spot]:
    """Where a reading would settle what is still open."""
    lines = (requirement.line, *requirement.second_chances)
    detectors = tuple(line.detector for line in lines if line.detector in SPOT_DETECTORS)
    for spot_range in requirement.spot_ranges:
        waiting = any(
            (points.bounding & ~points.clear & ~points.superseded)[
                window(points.frequency, *spot_range)
            ].any()
            for points in judged
            if points.trace.detector not in SPOT_DETECTORS
        )
        if waiting and (highest := _highest_peak(spot_range, judged)):
            points, index = highest
            yield Spot(float(points.frequency[index]), band, points.observation.conditions, detectors)


def settle_spots(judged: Sequence[Points], case: Case) -> Ruling:
    if case.line.detector in SPOT_DETECTORS:
        for spot_range in case.requirement.spot_ranges:
            judged = _settle_spot(spot_range, judged)
    return Ruling(judged)


def _settle_spot(spot_range: Range, judged: Sequence[Points]) -> Sequence[Points]:
    peaks = [points for points in judged if points.trace.detector is Detector.PEAK]
    highest = _highest_peak(spot_range, peaks)
    if highest is None:
        return judged
    frequency = highest[0].frequency[highest[1]]
    spots = [
        (points, window(points.frequency, *spot_range))
        for points in judged
        if points.trace.detector is points.line.detector
        and points.bounds[0] - 1e6 <= frequency <= points.bounds[-1] + 1e6
        and not points.trace.overloaded
    ]
    cleared = bool(spots) and all(
        points.clear[near].all() and points.bounding.any() for points, near in spots
    )
    changed = {}
    if cleared or any(points.broken[near].any() for points, near in spots):
        for points in peaks:
            near = window(points.frequency, *spot_range)
            high = points.bounding[near] & ~points.clear[near]
            if Reason.COVERAGE in points.open:
                high &= ~points.open[Reason.COVERAGE][near] | points.over[near]
            changed[points] = points.with_clear(high, near) if cleared else points.with_superseded(high, near)
    return [changed.get(points, points) for points in judged]


def _highest_peak(spot_range: Range, peaks: Sequence[Points]) -> tuple[Points, int] | None:
    """The highest point of the scans in a range, signals before noise."""
    best = []
    for order, points in enumerate(peaks):
        near = window(points.frequency, *spot_range)
        usable = points.bounding[near] & ~np.isnan(points.limit[near])
        if points.observation.role is Role.SCAN and points.trace.detector is Detector.PEAK and usable.any():
            ranked = np.where(usable, points.level[near] + 1000 * points.signal[near], -np.inf)
            best.append((ranked.max(), order, near.start + int(ranked.argmax())))
    if not best:
        return None
    _, order, index = max(best)
    return peaks[order], index
