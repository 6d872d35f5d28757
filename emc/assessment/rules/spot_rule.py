"""Above 1 GHz, the weighted or APD reading at the device's own highest peak in a range stands for all of it.

A higher peak that is not the device's stands for nothing. It could hide one that is, so it needs a reading of
its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...limits import Requirement
from ...ranges import Range
from ...trace import Array, Detector
from ..result import SPOT_DETECTORS, Reason, Spot
from ..setup import Role
from ..thresholds import ALIKE_DB, COMB_GAP, DISTINCT_DB, STANDARD_STEP, VANISHED_DB
from ..traces.background import Background
from ..traces.comparability import width_hz
from ..traces.grid import Mask, highest_within, window
from .case import Case, Ruling
from .points import Points

READING_REACH_HZ = 1e6
"""How far beside a reading its peak may lie: the width of the filter that found it."""
APD_REACH_HZ = 10e6 + READING_REACH_HZ
"""Edition 6, as recalled, takes the APD up to 10 MHz to either side of the peak."""
_TILE_HZ = 9e6
"""What one weighted reading is sure to cover: its span of 10 MHz, less the filter's width."""
_TILES_AT_A_TIME = 3
"""Enough for a Wi-Fi channel. If these do not clear, more would not help."""


@dataclass(frozen=True, eq=False)
class _Part:
    """The points of one peak trace that lie in the range."""

    points: Points
    near: slice
    foreign: Mask
    """Signals that are there with the device off, or that a second look did not find again."""

    @property
    def frequency(self) -> Array:
        return self.points.frequency[self.near]

    @property
    def level(self) -> Array:
        return self.points.level[self.near]

    @property
    def pending(self) -> Mask:
        return (self.points.bounding & ~self.points.clear)[self.near]


@dataclass(frozen=True)
class _Peak:
    points: Points
    frequency_hz: float
    level: float


def settle_spots(judged: Sequence[Points], case: Case) -> Ruling:
    if case.line.detector in SPOT_DETECTORS:
        for spot_range in case.requirement.spot_ranges:
            judged = _settle(spot_range, judged, case)
    return Ruling(judged)


def spots_wanted(
    requirement: Requirement, judged: Sequence[Points], band: int, background: Background | None = None
) -> Iterator[Spot]:
    """Where a reading would settle what is still open."""
    lines = (requirement.line, *requirement.second_chances)
    detectors = [line.detector for line in lines if line.detector in SPOT_DETECTORS]
    for spot_range in requirement.spot_ranges:
        parts = _parts(spot_range, judged, background)
        own = _own_peak(parts)
        waiting = [(part, part.pending & ~part.points.superseded[part.near]) for part in parts]
        if own and any((mask & _stood_for(part, own)).any() for part, mask in waiting):
            lacking = tuple(one for one in detectors if not _readings_at(own, one, judged))
            if lacking:
                yield Spot(own.frequency_hz, band, own.points.observation.conditions, lacking)
        hiding = [(part, mask & ~_stood_for(part, own)) for part, mask in waiting]
        for peak in _tiles(hiding, _readings(Detector.WEIGHTED, judged)):
            yield Spot(peak.frequency_hz, band, peak.points.observation.conditions, (Detector.WEIGHTED,))


def _settle(spot_range: Range, judged: Sequence[Points], case: Case) -> Sequence[Points]:
    readings = _readings(case.line.detector, judged)
    if not any(spot_range[0] <= one.bounds[-1] and one.bounds[0] <= spot_range[1] for one in readings):
        return judged
    parts = _parts(spot_range, judged, case.background)
    own = _own_peak(parts)
    at_own = _readings_at(own, case.line.detector, judged) if own else []
    changed = {}
    for part in parts:
        points, pending = part.points, part.pending
        if Reason.COVERAGE in points.open:
            pending = pending & (~points.open[Reason.COVERAGE] | points.over)[part.near]
        stood_for = pending & _stood_for(part, own)
        points = _decided_by(at_own, spot_range, points, stood_for, part.near)
        if (hiding := pending & ~stood_for).any():
            for reading in readings:
                covered = hiding & _is_within(reading, part.frequency)
                points = _decided_by([reading], spot_range, points, covered, part.near)
        changed[part.points] = points
    return [changed.get(points, points) for points in judged]


def _decided_by(
    readings: Sequence[Points], spot_range: Range, points: Points, mask: Mask, part: slice
) -> Points:
    """Clear where all the readings are clear, handed on where one is broken, and else as they were."""
    inside = [(reading, window(reading.frequency, *spot_range)) for reading in readings]
    if inside and all(reading.clear[near].all() and reading.bounding.any() for reading, near in inside):
        return points.with_clear(mask, part)
    if any(reading.broken[near].any() for reading, near in inside):
        return points.with_superseded(mask, part)
    return points


def _parts(spot_range: Range, judged: Sequence[Points], background: Background | None) -> list[_Part]:
    peaks = [
        (points, near)
        for points in judged
        if points.trace.detector is Detector.PEAK
        and (near := _in_range(points, spot_range)).start < near.stop
    ]
    looks = [points for points, _ in peaks if points.role is Role.ZOOM and points.bounding.any()]
    return [_Part(points, near, _foreign(points, near, looks, background)) for points, near in peaks]


def _in_range(points: Points, spot_range: Range) -> slice:
    """With any point in an ISM band whose narrow cell reaches in: its neighbour reads the same signal."""
    near = window(points.frequency, *spot_range)
    if near.start == near.stop:
        return near

    def reaches_in(index: int) -> bool:
        if not 0 <= index < len(points.frequency) or not np.isnan(points.limit[index]):
            return False
        start, stop = points.bounds[index : index + 2]
        is_narrow = stop - start <= STANDARD_STEP * width_hz(points.trace)
        return bool(is_narrow and start <= spot_range[1] and stop >= spot_range[0])

    first = near.start - 1 if reaches_in(near.start - 1) else near.start
    return slice(first, near.stop + 1 if reaches_in(near.stop) else near.stop)


def _foreign(points: Points, near: slice, looks: Sequence[Points], background: Background | None) -> Mask:
    foreign = np.zeros(near.stop - near.start, dtype=bool)
    index = np.flatnonzero(points.signal[near])
    if not len(index):
        return foreign
    frequency, reading = points.frequency[near][index], points.reading[near][index]
    # Two sweeps catch different teeth of a pulsed signal's comb.
    gap = COMB_GAP * width_hz(points.trace)
    start, stop = frequency - gap, frequency + gap
    if background:
        off = background.ambient(points.trace, start, stop)
        foreign[index] = off.is_signal & (reading < off.level + DISTINCT_DB)
    again = np.full(len(index), np.nan)
    for look in looks:
        seen = highest_within(look.bounds, look.level, frequency - gap / 2, frequency + gap / 2)
        again = np.fmax(again, np.where(_is_within(look, frequency), seen, np.nan))
    foreign[index] |= again < points.level[near][index] - VANISHED_DB
    return foreign


def _own_peak(parts: Sequence[_Part]) -> _Peak | None:
    """The highest point that may be the device's, signals before noise."""
    found: list[tuple[bool, float, int, _Peak]] = []
    for order, part in enumerate(parts):
        points, near = part.points, part.near
        usable = points.bounding[near] & ~np.isnan(points.limit[near]) & ~part.foreign
        signals = usable & points.signal[near]
        if points.role is Role.ZOOM:
            usable = signals
        if points.role in (Role.SCAN, Role.ZOOM) and usable.any():
            index = int(np.where(signals if signals.any() else usable, part.level, -np.inf).argmax())
            peak = _Peak(points, float(part.frequency[index]), float(part.level[index]))
            # A second look moves the choice only if the peak has moved, and not by its scatter.
            handicap = ALIKE_DB if points.role is Role.ZOOM else 0.0
            found.append((bool(signals.any()), peak.level - handicap, order, peak))
    return max(found)[-1] if found else None


def _stood_for(part: _Part, own: _Peak | None) -> Mask:
    """The points that a reading at the device's own peak settles."""
    if own is None:
        return np.zeros_like(part.foreign)
    return ~part.foreign | (part.level <= own.level)


def _readings(detector: Detector, judged: Sequence[Points]) -> list[Points]:
    return [points for points in judged if points.trace.detector is detector and not points.trace.overloaded]


def _readings_at(peak: _Peak, detector: Detector, judged: Sequence[Points]) -> list[Points]:
    """None unless one was taken on the peak itself, and not at another orientation that was scanned."""
    conditions = peak.points.observation.conditions
    elsewhere = [one.observation.conditions for one in judged if one.role is Role.SCAN]
    readings = _readings(detector, judged)
    if not any(
        _is_within(one, peak.frequency_hz, READING_REACH_HZ)
        and (one.observation.conditions == conditions or one.observation.conditions not in elsewhere)
        for one in readings
    ):
        return []
    reach = APD_REACH_HZ if detector is Detector.APD else READING_REACH_HZ
    return [one for one in readings if _is_within(one, peak.frequency_hz, reach)]


def _is_within(points: Points, frequency_hz: Array | float, reach_hz: float = 0.0) -> Mask:
    return np.logical_and(
        points.bounds[0] - reach_hz <= frequency_hz, frequency_hz <= points.bounds[-1] + reach_hz
    )


def _tiles(hiding: Sequence[tuple[_Part, Mask]], readings: Sequence[Points]) -> Iterator[_Peak]:
    """The middle of each stretch that one reading would cover, with the trace that is highest there."""
    hiding = [(part, mask) for part, mask in hiding if mask.any()]
    if not hiding:
        return
    left = np.unique(np.concatenate([part.frequency[mask] for part, mask in hiding]))
    if any(_is_within(reading, left).any() for reading in readings):
        return
    for _ in range(_TILES_AT_A_TIME):
        if len(left):
            tile, left = np.split(left, [left.searchsorted(left[0] + _TILE_HZ, "right")])
            tops = [
                (part.level[mask & np.isin(part.frequency, tile)].max(initial=-np.inf), order)
                for order, (part, mask) in enumerate(hiding)
            ]
            level, order = max(tops)
            yield _Peak(hiding[order][0].points, float(round((tile[0] + tile[-1]) / 2)), float(level))
