"""Saved traces that may have been given the wrong way round."""

from collections.abc import Sequence

import numpy as np

from ...ranges import Range, intersect
from ...trace import Trace
from ..findings import Finding, Reason
from ..setup import Role
from ..thresholds import DISTINCT_DB, SWAPPED_DB, SWAPPED_OVER_LIMIT_DB
from ..traces.background import comparable
from ..traces.comparability import never_lower, width_hz
from ..traces.grid import cell_bounds, cells, highest_within
from ..traces.noise import dbm_shift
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
    saved = [item.trace for item in case.off if item.role is Role.SCAN and item.band is None]
    if not saved or case.line is not case.requirement.line:
        return Ruling(judged)
    on = [points for points in judged if points.role is Role.SCAN]
    vanished = intersect([span for off in saved for span in _vanished(off, on, case)], case.needed)
    return Ruling(judged, [Finding(Reason.UNCONFIRMED, tuple(vanished), _CAUSE, _REMEDY)] if vanished else [])


def _vanished(off: Trace, on: Sequence[Points], case: Case) -> list[Range]:
    """Where the off trace has a line that no on trace comes near, though one would have read it in full."""
    alike = [points for points in on if comparable(points.trace, off) and never_lower(points.trace, off)]
    if not alike or off.unit is None:
        return []
    floor, crest = case.background.floor(off, off.frequency_hz)
    is_line = off.level > floor + max(crest, DISTINCT_DB)
    frequency, reading = off.frequency_hz[is_line], off.level[is_line]
    bounds, lines = cell_bounds(off), np.flatnonzero(is_line)
    # An ambient may have drifted by a bandwidth.
    start, stop = bounds[lines] - width_hz(off), bounds[lines + 1] + width_hz(off)
    on_readings = [
        highest_within(points.bounds, points.reading, start, stop) - dbm_shift(points.trace.unit)
        for points in alike
    ]
    higher_db = reading - dbm_shift(off.unit) - np.fmax.reduce(on_readings)
    level = reading + case.band.chain.offset(frequency, off.unit, case.band.limit.unit)
    is_line[lines] = higher_db >= np.where(level > case.line.at(frequency), SWAPPED_OVER_LIMIT_DB, SWAPPED_DB)
    return cells(bounds, is_line)
