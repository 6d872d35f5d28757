"""Let a final in the orientation where an emission was worst stand for it in the others.

It does so only where the other orientation shows the same kind of signal, and no stronger: its peak, its
brief weighted reading and its average search must each be no higher.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...ranges import Range, contains, merge
from ...trace import Array, Detector, Trace
from ..setup import Role
from ..thresholds import COMB_GAP, DISTINCT_DB, LINE_REACH, OFF_SIGNAL_DB
from ..traces.comparability import width_hz
from ..traces.grid import Mask, highest_within
from .case import ORIENTATION, Case, Ruling
from .points import Points

ORIENTATION_SLACK_DB = 1.5
"""The scatter of brief readings. Another orientation may read this much higher, if the margin allows."""


@dataclass(frozen=True)
class _Final:
    """A weighted reading that decided an emission, and what else its own view shows."""

    points: Points
    case: Case
    judged: Sequence[Points]

    @property
    def slack_db(self) -> float:
        margin_db = float(self.points.threshold[0] - self.points.level[0])
        return ORIENTATION_SLACK_DB if self.points.broken[0] else min(margin_db, ORIENTATION_SLACK_DB)

    @cached_property
    def reach(self) -> Range:
        hertz, reach_hz = float(self.points.frequency[0]), LINE_REACH * width_hz(self.points.trace)
        start, stop = self.points.claimed_hz or (hertz, hertz)
        return start - reach_hz, stop + reach_hz

    @cached_property
    def nearby(self) -> list[Points]:
        start, stop = self.reach
        return [points for points in self.judged if points.bounds[0] < stop and points.bounds[-1] > start]

    def highest(self, searched: bool, frequency_hz: Array) -> Array:
        """The highest level that a search, or else any peak reading, shows around each frequency."""
        is_pulsed = self.points.claimed_hz is not None and not searched
        gap_hz = width_hz(self.points.trace) * (COMB_GAP if is_pulsed else 1)
        highest = np.full(len(frequency_hz), -np.inf)
        for points in self.nearby:
            is_alike = points.role is Role.SEARCH if searched else points.trace.detector is Detector.PEAK
            if is_alike and not points.trace.overloaded:
                around = frequency_hz - gap_hz, frequency_hz + gap_hz
                highest = np.fmax(highest, highest_within(points.bounds, points.level, *around))
        return highest


def stand_for_other_orientations(rulings: Mapping[Case, Ruling]) -> Mapping[Case, Ruling]:
    """Views that each had their own finals are left as they are."""
    if len({frozenset(_place(case)) for case in rulings}) == len(rulings):
        return {}
    finals = [final for case, ruling in rulings.items() for final in _finals(case, ruling.points)]
    changed = {}
    for case, ruling in rulings.items():
        judged = list(ruling.points)
        own = [final.reach for final in finals if final.case is case]
        for final in finals:
            if final.case is not case and _place(final.case) == _place(case):
                judged = [_settled(points, judged, case, final, own) for points in judged]
        if any(new is not old for new, old in zip(judged, ruling.points, strict=True)):
            changed[case] = Ruling(judged)
    return changed


def _place(case: Case) -> set[tuple[str, str]]:
    return {pair for pair in case.view if pair[0] not in ORIENTATION}


def _finals(case: Case, judged: Sequence[Points]) -> list[_Final]:
    """Those whose emission is wholly settled in their own view."""
    found = [
        _Final(points, case, judged)
        for points in judged
        if points.role is Role.FINAL and len(points.trace) == 1 and points.trace.detector is not Detector.PEAK
        if points.decisive[0] and not points.superseded[0] and (points.clear[0] or points.broken[0])
    ]
    return [
        final
        for final in found
        if final.points.broken[0]
        or not any((_waiting(points) & contains([final.reach], points.frequency)).any() for points in judged)
    ]


def _waiting(points: Points) -> Mask:
    return points.over & ~(points.clear | points.broken | points.superseded)


def _settled(points: Points, judged: Sequence[Points], case: Case, final: _Final, own: list[Range]) -> Points:
    is_search = points.role is Role.SEARCH
    is_prescan = points.role in (Role.SCAN, Role.WATCH) and points.trace.detector is Detector.PEAK
    if not (is_search or is_prescan) or points.trace.overloaded:
        return points
    first, after = points.frequency.searchsorted(final.reach)
    near = slice(int(first), int(after))
    frequency = points.frequency[near]
    shows = points.over[near] if is_search else points.signal[near] | ~points.clear[near]
    if not (shows & ~points.superseded[near]).any():
        return points
    weaker = points.level[near] <= final.highest(is_search, frequency) + final.slack_db
    weaker &= ~points.broken[near] & ~contains(own, frequency)
    # What is under the limit as it stands needs no proof, but is listed by the final.
    listed = weaker & points.clear[near] & points.signal[near]
    waiting = weaker & ~points.clear[near]
    if waiting.any() and not is_search:
        waiting &= _weighs_no_more(case, final, float(points.level[near].max()))
        waiting &= contains(_searched(judged), frequency) | bool(final.points.broken[0])
    # Beside a final that fails, nothing is left to settle either.
    return points.with_clear(listed | waiting, near)


def _searched(judged: Sequence[Points]) -> list[Range]:
    searches = [points for points in judged if points.role is Role.SEARCH and not points.trace.overloaded]
    return merge(span for points in searches for span in points.cells(np.isfinite(points.level)))


def _weighs_no_more(case: Case, final: _Final, peak: float) -> bool:
    """Whether each brief reading on the emission saw it, with the weighting that it has at the final."""
    ours, theirs = (_brief_readings(each, final) for each in (case, final.case))
    if not ours or not theirs:
        return False
    own, reference = (max(float(trace.level[0]) for trace in traces) for traces in (ours, theirs))
    weaker_db = float(final.highest(False, final.points.frequency)[0]) - peak
    stand_out = all(
        trace.level[0] > case.background.floor(trace, trace.frequency_hz)[0][0] + OFF_SIGNAL_DB
        for trace in ours
    )
    return stand_out and reference - weaker_db - DISTINCT_DB <= own <= reference + final.slack_db


def _brief_readings(case: Case, final: _Final) -> list[Trace]:
    start, stop = final.reach
    return [
        item.trace
        for item in case.on
        if item.role is Role.COMPARISON and start <= item.trace.frequency_hz[0] <= stop
        if item.trace.detector is final.points.trace.detector and not item.trace.overloaded
    ]
