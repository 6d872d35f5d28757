"""A line that did not come back with the device is not held against it."""

from collections.abc import Sequence

import numpy as np

from ...ranges import Range, contains, intersect, merge
from ..findings import Finding, Reason
from ..setup import Role
from ..thresholds import LINE_REACH, SAME_SIGNAL_DB
from ..traces.comparability import width_hz
from .case import Case, Ruling
from .points import Points

_DID_NOT_FOLLOW = (
    "A line over the limit did not come back when the device was switched on again. "
    "It may be a passing transmitter, or the device may emit it only now and then.",
    "Repeat the run. If the device needs time to start, set [switch] settle; if it pauses, set cycle.",
)


def require_following(judged: Sequence[Points], case: Case) -> Ruling:
    """Withdraw each fail whose recheck missed it. A fail that had no recheck stands."""
    rechecks = [item.trace for item in case.on if item.role is Role.RECHECK]
    missed: list[Range] = []
    for frequency in {float(trace.frequency_hz[0]) for trace in rechecks}:
        own = [trace for trace in rechecks if trace.frequency_hz[0] == frequency]
        width = width_hz(own[0])
        failing = [
            float(points.reading[near].max())
            for points in judged
            if (near := points.broken & (np.abs(points.frequency - frequency) <= width / 2)).any()
        ]
        # A peak reading is never under the reading that failed, while the line is there.
        if failing and max(float(trace.level[0]) for trace in own) < min(failing) - SAME_SIGNAL_DB:
            line = [(frequency - LINE_REACH * width, frequency + LINE_REACH * width)]
            broken = (span for points in judged for span in points.cells(points.broken))
            missed += [span for span in broken if intersect([span], line)]
    if not missed:
        return Ruling(judged)
    return Ruling(
        [
            points.with_open(Reason.UNCONFIRMED, points.broken & contains(missed, points.frequency))
            for points in judged
        ],
        findings=[Finding(Reason.UNCONFIRMED, tuple(merge(missed)), *_DID_NOT_FOLLOW)],
    )
