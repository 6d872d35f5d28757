"""From points to ranges: what is proven clear, what is proven broken, and why the rest is open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...limits import LimitLine
from ...ranges import Range, contains, intersect, merge, subtract
from ..result import Reason
from ..setup import Role
from .points import Points

_SLIVER_HZ = 1.0
"""Rounding leaves gaps like this between cells that meet."""


@dataclass
class Outcome:
    cleared: list[Range] = field(default_factory=list)
    broken: list[Range] = field(default_factory=list)
    open: dict[Reason, list[Range]] = field(default_factory=dict)


def line_outcome(judged: Sequence[Points], needed: list[Range]) -> Outcome:
    """Every needed frequency ends up cleared, broken or open."""
    scans = [points for points in judged if points.observation.role in (Role.SCAN, Role.FINAL)]
    cleared = merge((span for points in scans for span in points.cells(points.clear)), _SLIVER_HZ)
    broken = merge(span for points in judged for span in points.cells(points.broken))
    handed_on = merge(span for points in scans for span in points.cells(points.superseded))
    reasons: dict[Reason, list[Range]] = {}
    doubted: list[Range] = []
    for points in judged:
        for reason, mask in points.open.items():
            mask = mask & ~points.superseded
            over = points.cells(mask & points.over)
            doubted += over
            if points.observation.role is Role.SCAN or points.decisive.any():
                over += intersect(subtract(points.cells(mask & ~points.over), cleared + broken), needed)
            reasons.setdefault(reason, []).extend(over)
    explained = [span for spans in reasons.values() for span in spans] + broken
    # Points that were handed on to a reading which is itself in doubt share that reading's reason.
    unexplained = subtract(needed, merge(cleared + explained + (handed_on if explained else []), _SLIVER_HZ))
    reasons.setdefault(Reason.COVERAGE, []).extend(unexplained)
    still_open = {reason: merge(spans) for reason, spans in reasons.items() if spans}
    return Outcome(subtract(cleared, doubted + broken), broken, still_open)


def apply_second_chances(
    judged: Sequence[Points], chances: Mapping[LimitLine, Sequence[Points]], needed: list[Range]
) -> None:
    """What a second chance clears is clear, and an excess is proven only where every chance is broken too."""
    excused: list[Range] = []
    lost: list[list[Range]] = []
    for line, chance in chances.items():
        outcome = line_outcome(chance, needed)
        excused += intersect(outcome.cleared, line.ranges)
        lost.append(outcome.broken + _handed_on_to_failures(chance, outcome) + subtract(needed, line.ranges))
    for points in judged:
        saved = contains(excused, points.frequency) & ~points.clear
        points.superseded |= saved
        points.clear |= saved
        points.broken &= ~saved
        waiting = points.broken & ~np.logical_and.reduce(
            [contains(spans, points.frequency) for spans in lost]
        )
        if waiting.any():
            points.broken &= ~waiting
            points.open[Reason.DETECTOR] = waiting | points.open.get(Reason.DETECTOR, waiting)
    # An excess over a second chance alone is no excess.
    proven = merge(span for points in judged for span in points.cells(points.broken))
    for points in (points for chance in chances.values() for points in chance):
        points.superseded |= ~points.decisive | ~(points.clear | contains(proven, points.frequency))


def _handed_on_to_failures(judged: Sequence[Points], outcome: Outcome) -> list[Range]:
    if not outcome.broken:
        return []
    return [span for points in judged for span in points.cells(points.superseded & ~points.clear)]
