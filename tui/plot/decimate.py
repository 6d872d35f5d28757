"""From any number of points to one span of levels a column, without losing a peak."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...emc.trace import Array
from .model import Curve


def column_bounds(x: Array, edges: Array) -> NDArray[np.intp]:
    """Column `n` holds the points `bounds[n]:bounds[n + 1]`. Both outer edges are inside."""
    bounds = x.searchsorted(edges)
    bounds[-1] = x.searchsorted(edges[-1], "right")
    return bounds


def reduce_columns(extreme: np.ufunc, level: Array, bounds: NDArray[np.intp]) -> Array:
    """`np.fmax` or `np.fmin` of each column; NaN where it has no point."""
    result = np.full(bounds.size - 1, np.nan)
    filled = bounds[1:] > bounds[:-1]
    if filled.any():
        result[filled] = extreme.reduceat(level[: bounds[-1]], bounds[:-1][filled])
    return result


def level_at(curve: Curve, frequency_hz: Array, log: bool) -> Array:
    """The level on the line between points: NaN in a gap or beyond the ends, the lower one at a step."""
    x, y = curve.frequency_hz, curve.level
    after, beyond = x.searchsorted(frequency_hz), x.searchsorted(frequency_hz, "right")
    left, right = np.maximum(beyond - 1, 0), np.minimum(after, x.size - 1)
    with np.errstate(all="ignore"):
        share = (frequency_hz - x[left]) / (x[right] - x[left])
        if log:
            share = np.where(x[left] > 0, np.log(frequency_hz / x[left]) / np.log(x[right] / x[left]), share)
        between = np.where(right > left, y[left] + (y[right] - y[left]) * share, np.nan)
    return np.where(beyond > after, np.fmin(y[left], y[right]), between)


def limit_at(limits: Sequence[Curve], frequency_hz: Array) -> Array:
    """The strictest limit at each frequency; NaN where there is none."""
    strictest = np.full(frequency_hz.shape, np.nan)
    for limit in limits:
        np.fmin(strictest, level_at(limit, frequency_hz, log=True), out=strictest)
    return strictest


@dataclass(frozen=True)
class Envelope:
    """The levels that a curve passes through in each column. NaN where it is absent."""

    curve: Curve
    bounds: NDArray[np.intp]
    low: Array
    high: Array
    highest_point: Array
    """Unlike `high`, this leaves out the lines that join the points."""


def envelope(curve: Curve, edges: Array, log: bool = False, *, top_only: bool = False) -> Envelope:
    """Decimate to the columns between `edges`. With `top_only` the lowest points are not looked for."""
    bounds = column_bounds(curve.frequency_hz, edges)
    highest = reduce_columns(np.fmax, curve.level, bounds)
    lowest = highest if top_only else reduce_columns(np.fmin, curve.level, bounds)
    crossing = level_at(curve, edges, log or curve.is_limit)
    low = np.fmin(lowest, np.fmin(crossing[:-1], crossing[1:]))
    high = np.fmax(highest, np.fmax(crossing[:-1], crossing[1:]))
    return Envelope(curve, bounds, low, high, highest)


def excess(trace: Envelope, limits: Sequence[Envelope]) -> Array:
    """The highest level over the limit in each column; NaN where there is none.

    Each point is compared with the limit at its own frequency, so a step or an ISM band inside a column
    neither hides an excess nor makes one up.
    """
    lines = [limit.curve for limit in limits]
    x, y, bounds = trace.curve.frequency_hz, trace.curve.level, trace.bounds
    strictest = np.fmin.reduce([limit.low for limit in limits])
    over = np.full(strictest.shape, np.nan)

    suspects = np.flatnonzero(trace.highest_point > strictest)
    parts = [slice(bounds[column], bounds[column + 1]) for column in suspects]
    tops = np.array(
        [
            part.start + (y[part] == top).argmax()
            for part, top in zip(parts, trace.highest_point[suspects], strict=True)
        ],
        dtype=np.intp,
    )
    settled = y[tops] > limit_at(lines, x[tops])
    over[suspects[settled]] = y[tops[settled]]
    for index in np.flatnonzero(~settled):
        levels = y[parts[index]]
        over[suspects[index]] = np.fmax.reduce(
            levels[levels > limit_at(lines, x[parts[index]])], initial=np.nan
        )

    # Between sparse points, the line is an excess where both of its ends are.
    joined = np.flatnonzero((bounds[1:] == bounds[:-1]) & (trace.high > strictest))
    ends = np.clip([bounds[joined] - 1, bounds[joined]], 0, x.size - 1)
    joined = joined[(y[ends] > limit_at(lines, x[ends])).all(axis=0)]
    over[joined] = trace.high[joined]
    return over
