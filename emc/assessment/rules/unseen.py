"""What a scan saw over the limit, and no final saw again: a click, or a burst rarer than the dwell."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ... import metering
from ...cispr16 import CisprBand, cispr_band
from ...ranges import contains
from ...trace import Detector
from ..result import Reason
from ..setup import Role
from ..thresholds import ALIKE_DB, VANISHED_DB
from ..traces.comparability import width_hz
from ..traces.grid import Mask, highest_within
from .case import Case, Ruling
from .points import Points

_REWORDED = (Reason.DETECTOR, Reason.BANDWIDTH)
_READ = {Detector.QP: metering.quasi_peak, Detector.AVG: metering.average}
_METER_STEP_S, _METER_STEPS = 0.005, 400
"""Two seconds, in which each meter has passed its top."""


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
        is_missed = final.level[0] < seen - wider_db - VANISHED_DB
        if scan.role is Role.SEARCH and not is_missed:
            is_missed = _is_beyond_weighted_finals(scan, frequency, seen, judged)
        (missed if is_missed else found).append(frequency)
    if not missed:
        return np.zeros_like(scan.over)
    gone = [
        (start, stop)
        for start, stop in scan.cells(scan.over)
        if any(start <= at <= stop for at in missed) and not any(start <= at <= stop for at in found)
    ]
    return contains(gone, scan.frequency) & scan.over


def most_in_search(final: Points, search: Points) -> float:
    """The highest plain average that one point of a search can read of what a weighted final has read.

    A burst that filled the point moves the final's meter by a known amount, even if it comes only once.
    """
    band, detector = cispr_band(float(final.frequency[0])), final.trace.detector
    has_meter = detector is Detector.AVG or (detector is Detector.QP and band.charge_s is not None)
    if search.trace.detector is not Detector.AVG or not search.trace.dwell_s or not has_meter:
        return math.inf
    return float(final.level[0]) + _lone_burst_db(detector, band, search.trace.dwell_s)


def _is_beyond_weighted_finals(
    search: Points, frequency: float, seen: float, judged: Sequence[Points]
) -> bool:
    if seen <= search.threshold[np.abs(search.frequency - frequency).argmin()]:
        return False
    allowed = [
        most_in_search(final, search)
        for final in judged
        if final.role is Role.FINAL and final.frequency[0] == frequency and final.decisive[0]
    ]
    return seen > max(allowed, default=math.inf) + ALIKE_DB


@lru_cache(maxsize=256)
def _lone_burst_db(detector: Detector, band: CisprBand, seconds: float) -> float:
    """How far under its own level a detector reads one burst of this length."""
    lit_s = (seconds - np.arange(_METER_STEPS) * _METER_STEP_S).clip(0, _METER_STEP_S)
    burst = metering.Envelope(_METER_STEP_S, np.zeros(_METER_STEPS), (lit_s > 0).astype(float), lit_s)
    return -20 * math.log10(_READ[detector](burst, band))
