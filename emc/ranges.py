"""Sets of frequency ranges."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .quantities import format_range

Range = tuple[float, float]
"""Start and stop in hertz."""


def merge(ranges: Iterable[Range], gap_hz: float = 0.0) -> list[Range]:
    """Sort, and join ranges that overlap or lie within `gap_hz` of each other."""
    merged: list[Range] = []
    for start, stop in sorted(ranges):
        if merged and start <= merged[-1][1] + gap_hz:
            merged[-1] = (merged[-1][0], max(merged[-1][1], stop))
        else:
            merged.append((start, stop))
    return merged


def subtract(ranges: Iterable[Range], holes: Iterable[Range]) -> list[Range]:
    left: list[Range] = []
    cuts, first = merge(holes), 0
    for start, stop in merge(ranges):
        while first < len(cuts) and cuts[first][1] < start:
            first += 1
        index = first
        while index < len(cuts) and cuts[index][0] <= stop:
            if cuts[index][0] > start:
                left.append((start, cuts[index][0]))
            start = max(start, cuts[index][1])
            index += 1
        if start < stop or index == first:
            left.append((start, stop))
    return left


def intersect(ranges: Iterable[Range], others: Iterable[Range]) -> list[Range]:
    """What both sets hold. Ranges that merely touch share nothing."""
    ranges = list(ranges)
    return subtract(ranges, subtract([(-np.inf, np.inf)], others))


def contains(ranges: Iterable[Range], frequency_hz: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which frequencies lie in one of the ranges, edges included."""
    merged = merge(ranges)
    if not merged:
        return np.zeros(frequency_hz.shape, dtype=bool)
    starts, stops = np.array(merged).T
    index = np.searchsorted(starts, frequency_hz, "right") - 1
    return (index >= 0) & (frequency_hz <= stops[index])


def total_hz(ranges: Iterable[Range]) -> float:
    """How much spectrum the ranges cover between them."""
    return sum((stop - start for start, stop in merge(ranges)), 0.0)


def widen(ranges: Iterable[Range], by_hz: float) -> list[Range]:
    return merge((start - by_hz, stop + by_hz) for start, stop in ranges)


def format_share(share: float) -> str:
    """Never rounded to none or to all unless it is."""
    if 0 < share < 0.001:
        return "under 0.1 %"
    return "over 99.9 %" if 0.999 < share < 1 else f"{100 * share:.1f} %"


def format_ranges(ranges: Iterable[Range], most: int = 4) -> str:
    ranges = list(ranges)
    shown = ", ".join(format_range(*span) for span in ranges[:most])
    return shown if len(ranges) <= most else f"{shown} and {len(ranges) - most} more"
