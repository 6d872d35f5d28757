"""Saved traces that may have been given the wrong way round."""

from collections.abc import Sequence

import numpy as np

from ...ranges import Range, intersect
from ...trace import Trace
from ..findings import Finding, Reason
from ..setup import Observation, Role
from ..thresholds import SWAPPED_DB, SWAPPED_OVER_LIMIT_DB
from ..traces.comparability import never_lower, width_hz
from ..traces.grid import Mask, highest_within
from .case import Case, Ruling
from .points import Points

_CAUSE = (
    f"The off trace has a line {SWAPPED_OVER_LIMIT_DB:g} dB or more above the on trace. Were the two swapped?"
)
_REMEDY = (
    "If so, give them the other way round. If a transmitter came and went, measure both again or exclude it."
)


def doubt_swapped_traces(judged: Sequence[Points], case: Case) -> Ruling:
    """A procedure knows which trace is which, since it does the switching. Its traces name their band."""
    saved = [item for item in case.off if item.role is Role.SCAN and item.band is None]
    if not saved or case.line is not case.requirement.line:
        return Ruling(judged)
    on = [points for points in judged if points.role is Role.SCAN]
    vanished = intersect([span for item in saved for span in _vanished(item, on, case)], case.needed)
    return Ruling(judged, [Finding(Reason.UNCONFIRMED, tuple(vanished), _CAUSE, _REMEDY)] if vanished else [])


def _vanished(saved: Observation, on: Sequence[Points], case: Case) -> list[Range]:
    """Where the off trace has a line that no on trace comes near, though one would have read it in full."""
    alike = [points for points in on if never_lower(points.trace, saved.trace)]
    if not alike or any(_plainly_covers(points.trace, saved.trace) for points in alike):
        return []
    return [span for off in case.judge([saved]) for span in off.cells(_far_above(off, alike))]


def _plainly_covers(on: Trace, off: Trace) -> bool:
    """The usual case, which is quick to see: the same points, and none much higher in the off trace."""
    if on.unit is not off.unit or not np.array_equal(on.frequency_hz, off.frequency_hz):
        return False
    return not (off.level >= on.level + SWAPPED_OVER_LIMIT_DB).any()


def _far_above(off: Points, on: Sequence[Points]) -> Mask:
    lines = np.flatnonzero(off.signal)
    # An ambient may have drifted by a bandwidth.
    reach = width_hz(off.trace)
    start, stop = off.bounds[lines] - reach, off.bounds[lines + 1] + reach
    highest = np.fmax.reduce([highest_within(points.bounds, points.level, start, stop) for points in on])
    needed_db = np.where(off.level[lines] > off.threshold[lines], SWAPPED_OVER_LIMIT_DB, SWAPPED_DB)
    far_above = np.zeros_like(off.signal)
    far_above[lines] = off.level[lines] - highest >= needed_db
    return far_above
