"""Let closer readings stand for the points of a scan that it could not settle."""

from collections.abc import Sequence

import numpy as np

from ...ranges import Range, contains
from ..setup import Role
from ..traces.comparability import is_closer, never_lower, reads_at_least, width_hz
from ..traces.grid import highest_within
from .inference import COMB_GAP, infer_from_finals
from .points import Points
from .spot_rule import settle_spot

_VANISHED_DB = 10.0


def settle(judged: Sequence[Points], spot_ranges: Sequence[Range]) -> list[Range]:
    """Update the points in place. Returns the stretches that were cleared only by inference from a final."""
    inferred = infer_from_finals(judged)
    for scan in (points for points in judged if points.observation.role is Role.SCAN):
        _supersede_by_scan(scan, judged)
    for spot_range in spot_ranges:
        settle_spot(spot_range, judged)
    return inferred


def _supersede_by_scan(scan: Points, judged: Sequence[Points]) -> None:
    bounding, decisive = scan.cells(scan.bounding), scan.cells(scan.decisive)
    for other in judged:
        if other is scan or not other.open:
            continue
        waiting = other.over & ~other.superseded
        if other.trace.overloaded:
            # Two sweeps catch different teeth of the same comb.
            gap = COMB_GAP * width_hz(other.trace)
            repeated = highest_within(
                scan.bounds, scan.level, other.bounds[:-1] - gap, other.bounds[1:] + gap
            )
            believed = ~other.over | (repeated > other.level - _VANISHED_DB)
            is_repeat = never_lower(scan.trace, other.trace) and not scan.trace.overloaded
            covered = scan.cells(np.isfinite(scan.level)) if is_repeat else bounding
            other.superseded |= contains(covered, other.frequency) & believed
        elif len(other.trace) == 1:
            continue
        elif is_closer(scan.trace, other.trace):
            other.superseded |= contains(bounding, other.frequency) & ~other.broken
        elif not reads_at_least(scan.trace.detector, other.trace.detector):
            cleared = scan.cells(scan.bounding & scan.clear) + decisive
            other.superseded |= contains(cleared, other.frequency) & ~other.decisive & ~other.broken
        else:
            other.superseded |= contains(decisive, other.frequency) & ~other.decisive & ~other.broken
        # The doubt passes to the closer scan, so that no third trace which missed the signal can lift it.
        if (handed_on := waiting & other.superseded).any():
            scan.over |= contains(other.cells(handed_on), scan.frequency) & (scan.level > scan.threshold)
