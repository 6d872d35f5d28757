"""What a scan saw over the limit, and no final saw again: a click, or a burst rarer than the dwell."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...ranges import contains
from ...trace import Detector
from ..result import Reason
from ..setup import Role
from ..thresholds import VANISHED_DB
from ..traces.comparability import width_hz
from ..traces.grid import Mask, highest_within
from .case import Case, Ruling
from .points import Points

_REWORDED = (Reason.DETECTOR, Reason.BANDWIDTH)


def name_unseen(judged: Sequence[Points], case: Case) -> Ruling:
    """Another detector would not help there, so the reason changes."""
    changed = []
    for points in judged:
        waiting = np.logical_or.reduce([points.open.get(reason, points.over & False) for reason in _REWORDED])
        if waiting.any() and (missed := unseen(points, judged) & waiting).any():
            others = {why: mask & ~missed if why in _REWORDED else mask for why, mask in points.open.items()}
            points = replace(points, open=others).with_open(Reason.INTERMITTENT, missed)
        changed.append(points)
    return Ruling(changed)


def unseen(scan: Points, judged: Sequence[Points]) -> Mask:
    """The excesses of a peak scan or a search that every final on them has missed."""
    peaks: dict[float, Points] = {}
    for final in judged:
        if final.role is Role.FINAL and final.trace.detector is Detector.PEAK and final.bounding[0]:
            frequency = float(final.frequency[0])
            peaks[frequency] = max(final, peaks.get(frequency, final), key=lambda points: points.level[0])
    shows_bursts = scan.trace.detector is Detector.PEAK or scan.role is Role.SEARCH
    if len(scan.trace) == 1 or not shows_bursts or not scan.over.any():
        return np.zeros_like(scan.over)
    missed, found = [], []
    for frequency, final in peaks.items():
        seen = highest_within(scan.bounds, scan.level, final.frequency, final.frequency)[0]
        # Pulses read higher in a wider filter, in proportion to its width.
        wider_db = 20 * math.log10(max(width_hz(scan.trace) / width_hz(final.trace), 1.0))
        (missed if final.level[0] < seen - wider_db - VANISHED_DB else found).append(frequency)
    if not missed:
        return np.zeros_like(scan.over)
    gone = [
        (start, stop)
        for start, stop in scan.cells(scan.over)
        if any(start <= at <= stop for at in missed) and not any(start <= at <= stop for at in found)
    ]
    return contains(gone, scan.frequency) & scan.over
