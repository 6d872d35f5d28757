"""How strong a line could still be, beneath an ambient where a narrow filter found none."""

from collections.abc import Sequence

import numpy as np

from ...quantities import format_level, format_range
from ...ranges import Range, contains, intersect, merge
from ..result import Reason
from ..setup import Role
from .case import Case, Ruling
from .points import Points

BETWEEN_POINTS_DB = 1.0
"""What a line loses on the edge of a point, where points are half a 3 dB bandwidth apart."""
_MOST_LISTED = 12


def bound_hidden_lines(judged: Sequence[Points], case: Case) -> Ruling:
    """A steady line reads in full through any filter, so none is stronger than the narrow sweep's top."""
    looks = case.judge(item for item in case.on if item.role is Role.BENEATH and not item.trace.overloaded)
    if not looks:
        return Ruling(judged)
    hidden = [(item.start_hz, item.stop_hz) for item in case.setup.excluded]
    failed = []
    for points in judged:
        hidden += points.cells(points.open[Reason.AMBIENT]) if Reason.AMBIENT in points.open else []
        failed += points.cells(points.broken)
    frequency = np.concatenate([look.frequency for look in looks])
    level = np.concatenate([look.level for look in looks]) + BETWEEN_POINTS_DB
    excess = np.nan_to_num(level - case.line.at(frequency), nan=-np.inf)
    bounds = []
    for span in merge((float(look.bounds[0]), float(look.bounds[-1])) for look in looks):
        top = int(np.where(contains([span], frequency), excess, -np.inf).argmax())
        if np.isfinite(excess[top]) and intersect([span], hidden) and not intersect([span], failed):
            bounds.append((float(excess[top]), float(level[top]), span))
    return Ruling(judged, notes=[_words(sorted(bounds, reverse=True), case)] if bounds else [])


def _words(bounds: Sequence[tuple[float, float, Range]], case: Case) -> str:
    parts = [
        f"{format_level(level, case.band.limit.unit)} "
        f"({abs(excess):.1f} dB {'over' if excess > 0 else 'under'}) at {format_range(*span)}"
        for excess, level, span in bounds[:_MOST_LISTED]
    ]
    more = f", and less over it at {len(bounds) - _MOST_LISTED} more" if len(bounds) > _MOST_LISTED else ""
    return (
        "Narrow filters showed no line of the device's over the limit beneath the ambients. Against the "
        f"{case.line.detector.label} limit, a hidden line could still reach {'; '.join(parts)}{more}."
    )
