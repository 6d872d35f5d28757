"""The bursts in a record of level against time: their length, period and duty."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .trace import Array

_EDGE_DB = 6.0
"""A pulse's length is taken at half its amplitude."""
_WEAKEST_DB = 12.0
"""How far under the strongest burst another still counts. An MRI's 90° pulse is 6 dB under its 180° one."""
_NOISE_REACH_DB = 14.0
"""One sample of Gaussian noise in 30 million lies this far over the median: exp(-ln 2 × 10^1.4)."""
_REACH_IN_QUARTILE_RANGES = 5.0
"""A peak detector narrows the noise. Its highest of 32,001 points lies about 4 such ranges up."""
_LEAST_RISE_DB = 3.0
"""Kept between the noise and a burst, so that drift and rounding make none."""
_MOSTLY = 0.75
_REGULAR_SHARE = 0.05
"""Intervals this close to their median are one period."""
_RESOLVED_POINTS = 3
"""A burst far shorter than a point can fall across two."""


@dataclass(frozen=True)
class Burst:
    first: int
    """The index of its first point."""
    points: int
    level: float
    is_whole: bool
    """Neither end of the record cuts it."""


@dataclass(frozen=True)
class PulseTrain:
    """At least one burst. Every time is uncertain by one point."""

    bursts: tuple[Burst, ...]
    point_s: float
    record_s: float
    floor: float
    """The level between the bursts."""

    @property
    def level(self) -> float:
        return max(burst.level for burst in self.bursts)

    @property
    def is_resolved(self) -> bool:
        """Otherwise the length and the duty are upper bounds."""
        return self._points >= _RESOLVED_POINTS

    @property
    def length_s(self) -> float | None:
        """The median. None if no burst both began and ended in the record."""
        if not self._points:
            return None
        # A peak detector lights the point at each end, of which the burst fills half on average.
        return (self._points - 1 if self.is_resolved else math.ceil(self._points)) * self.point_s

    @property
    def intervals_s(self) -> list[float]:
        """From the start of each burst to that of the next."""
        starts = [burst.first for burst in self.bursts if burst.first > 0]
        return [(later - earlier) * self.point_s for earlier, later in pairwise(starts)]

    @property
    def period_s(self) -> float | None:
        """None for one burst, and for bursts that do not keep one period throughout the record."""
        if not (intervals := self.intervals_s):
            return None
        mean_s = float(np.mean(intervals))
        slack_s = _REGULAR_SHARE * mean_s + self.point_s
        is_regular = max(abs(interval - mean_s) for interval in intervals) <= slack_s
        return mean_s if is_regular and self._longest_end_s <= mean_s + slack_s else None

    @property
    def cycle_s(self) -> float | None:
        """How long to watch so as to meet a burst. None if the record is too short to tell."""
        if (period_s := self.period_s) is not None:
            return period_s
        longest_s = max(self.intervals_s, default=0.0)
        return longest_s if longest_s >= self._longest_end_s else None

    @property
    def duty(self) -> float | None:
        """The share of the time that is burst, from 0 to 1. None where the cycle is unknown."""
        length_s = self.length_s
        if length_s is None or self.cycle_s is None:
            return None
        if self.period_s is not None:
            return min(length_s / self.period_s, 1.0)
        lengths = [burst.points - 1 if self.is_resolved else burst.points for burst in self.bursts]
        return sum(lengths) * self.point_s / self.record_s

    @property
    def _points(self) -> float:
        whole = [burst.points for burst in self.bursts if burst.is_whole]
        return float(np.median(whole)) if whole else 0.0

    @property
    def _longest_end_s(self) -> float:
        """The longer of the quiet stretches before the first burst and after the last."""
        first, last = self.bursts[0], self.bursts[-1]
        return max(first.first * self.point_s, self.record_s - (last.first + last.points) * self.point_s)


def find_bursts(level: ArrayLike, point_s: float) -> PulseTrain | None:
    """`level` is in decibels, one value every `point_s`. None for noise, and for a steady signal."""
    levels = np.nan_to_num(np.asarray(level, dtype=np.float64), nan=-np.inf)
    top = float(levels.max(initial=-np.inf))
    between = levels[np.isfinite(levels) & (levels < top - _EDGE_DB)]
    if not between.size:
        return None
    lower, floor, upper = np.percentile(between, (25, 50, 75)).tolist()
    reach_db = _NOISE_REACH_DB
    # A smaller share may be only the dips of the noise, whose spread says nothing of its peaks.
    if between.size >= _MOSTLY * levels.size:
        reach_db = min(max(_REACH_IN_QUARTILE_RANGES * (upper - lower), _LEAST_RISE_DB), reach_db)
    if top < floor + reach_db + _LEAST_RISE_DB:
        return None
    threshold = max(floor + reach_db, top - _WEAKEST_DB - _EDGE_DB)
    edges = np.flatnonzero(np.diff(levels >= threshold, prepend=False, append=False))
    bursts = [_burst(levels, start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
    strong = tuple(burst for burst in bursts if burst.level >= top - _WEAKEST_DB)
    return PulseTrain(strong, point_s, levels.size * point_s, floor)


def _burst(levels: Array, start: int, stop: int) -> Burst:
    stretch = levels[start:stop]
    top = float(stretch.max())
    first, last = np.flatnonzero(stretch >= top - _EDGE_DB)[[0, -1]].tolist()
    return Burst(start + first, last - first + 1, top, is_whole=start > 0 and stop < levels.size)
