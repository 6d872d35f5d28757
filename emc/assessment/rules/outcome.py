"""From points to ranges: what is proven clear, what is proven broken, and why the rest is open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...limits import LimitLine
from ...ranges import Range, contains, intersect, merge, subtract
from ..result import Reason
from ..setup import Role
from ..thresholds import SLIVER_HZ
from .case import Case, Ruling
from .points import Points


@dataclass
class Outcome:
    cleared: list[Range] = field(default_factory=list)
    broken: list[Range] = field(default_factory=list)
    open: dict[Reason, list[Range]] = field(default_factory=dict)


@dataclass(frozen=True)
class Judgement:
    """What became of one case."""

    case: Case
    ruling: Ruling
    outcome: Outcome
    against_chances: Sequence[Points]
    """The same traces against the requirement's second chances."""

    def open_ranges(self, reason: Reason) -> list[Range]:
        worded = [span for item in self.ruling.findings if item.reason is reason for span in item.ranges]
        return merge([*self.outcome.open.get(reason, []), *worded])


def line_outcome(judged: Sequence[Points], needed: list[Range]) -> Outcome:
    """Every needed frequency ends up cleared, broken or open."""
    scans = [points for points in judged if points.role in (Role.SCAN, Role.FINAL)]
    cleared = merge((span for points in scans for span in points.cells(points.clear)), SLIVER_HZ)
    broken = merge(span for points in judged for span in points.cells(points.broken))
    handed_on = merge(span for points in scans for span in points.cells(points.superseded))
    reasons: dict[Reason, list[Range]] = {}
    doubted: list[Range] = []
    for points in judged:
        for reason, mask in points.open.items():
            mask = mask & ~points.superseded
            over = points.cells(mask & points.over)
            doubted += over
            if points.role is Role.SCAN or points.decisive.any():
                over += intersect(subtract(points.cells(mask & ~points.over), cleared + broken), needed)
            reasons.setdefault(reason, []).extend(over)
    explained = [span for spans in reasons.values() for span in spans] + broken
    # Points that were handed on to a reading which is itself in doubt share that reading's reason.
    unexplained = subtract(needed, merge(cleared + explained + (handed_on if explained else []), SLIVER_HZ))
    reasons.setdefault(Reason.COVERAGE, []).extend(unexplained)
    still_open = {reason: merge(spans) for reason, spans in reasons.items() if spans}
    return Outcome(subtract(cleared, doubted + broken), broken, still_open)


def with_second_chances(
    judged: Sequence[Points], chances: Mapping[LimitLine, Sequence[Points]], needed: list[Range]
) -> tuple[list[Points], list[Points]]:
    """What a second chance clears is clear, and an excess is proven only where every chance is broken too.

    Returns the points against the main line, and those against the second chances.
    """
    excused: list[Range] = []
    lost: list[list[Range]] = []
    for line, chance in chances.items():
        outcome = line_outcome(chance, needed)
        excused += intersect(outcome.cleared, line.ranges)
        lost.append(outcome.broken + _handed_on_to_failures(chance, outcome) + subtract(needed, line.ranges))
    main = []
    for points in judged:
        saved = contains(excused, points.frequency) & ~points.clear
        points = replace(points.with_clear(saved), broken=points.broken & ~saved)
        all_lost = np.logical_and.reduce([contains(spans, points.frequency) for spans in lost])
        main.append(points.with_open(Reason.DETECTOR, points.broken & ~all_lost))
    # An excess over a second chance alone is no excess.
    proven = merge(span for points in main for span in points.cells(points.broken))
    return main, [
        points.with_superseded(~points.decisive | ~(points.clear | contains(proven, points.frequency)))
        for chance in chances.values()
        for points in chance
    ]


def _handed_on_to_failures(judged: Sequence[Points], outcome: Outcome) -> list[Range]:
    if not outcome.broken:
        return []
    return [span for points in judged for span in points.cells(points.superseded & ~points.clear)]
