"""Find the levels of a saved trace that a display's limit or a blank trace put there."""

from dataclasses import replace

import numpy as np

from ...emc.errors import InputError
from ...emc.quantities import Unit
from ...emc.trace import Array, Filter, Trace

_TYPED_POINTS = 20
"""A table this short may be typed by hand. If it is flat it is not refused, though it clears nothing."""
_FLAT_POINTS = 3
"""Two equal neighbours may be only a line that lies midway between them."""
_FLAT_RBWS = 0.5
"""Over half a bandwidth the top of a real line curves by 0.75 dB or more, which rounding seldom hides."""
_ROUNDING_DB = 2.0
"""Quiet noise that was rounded to whole decibels spreads this far, and repeats its highest value."""
_AT_REFERENCE_DB = 0.02
"""A top this near the stated reference level is the top of the screen. The rest is for rounding."""
_EQUAL_TOPS = 3
"""So many separate lines do not agree to a hundredth of a decibel by chance."""
_LINE_DB = 10.0
"""Above the median, from where a point is no noise."""
_MISSING_DB = 2.0
"""Flanks may promise a top this much higher than the one shown, since no real filter is quite Gaussian."""


def require_varying(trace: Trace, source: object) -> None:
    levels = trace.level[np.isfinite(trace.level)]
    if len(levels) > _TYPED_POINTS and np.ptp(levels) == 0:
        raise InputError(
            f"{source}: all {len(levels):,} levels are the same, so this is no measurement: the trace was "
            "blank or off the screen. Set the reference level so that the noise shows, and sweep again."
        )


def clipped_level(trace: Trace) -> float | None:
    """The highest level, if the trace is cut off there."""
    levels = trace.level[np.isfinite(trace.level)]
    if not len(levels):
        return None
    is_clipped = _is_at_reference(trace) or _is_flat(trace, levels) or _has_equal_tops(trace, levels)
    return float(levels.max()) if is_clipped else None


def without_top(trace: Trace) -> Trace:
    """The trace with its highest points not measured."""
    return replace(trace, level=np.where(trace.level == np.nanmax(trace.level), np.nan, trace.level))


def with_top_restored(trace: Trace) -> Trace | None:
    """The trace with its highest points as high as their flanks promise; None where they promise no more.

    One or two clipped points are not flat, but the filter's skirts on both sides still point to the top.
    """
    if not trace.rbw_hz or not np.isfinite(trace.level).any():
        return None
    level, width_hz = trace.level.copy(), (trace.filter or Filter.DB3).width_at_6db(trace.rbw_hz)
    for first, last in zip(*_tops(trace), strict=True):
        if first >= 2 and last + 2 < len(level):
            below = _top_of_flank(trace, width_hz, first - 2, first - 1, last)
            above = _top_of_flank(trace, width_hz, last + 2, last + 1, first)
            if min(below, above) > level[first] + _MISSING_DB:
                level[first : last + 1] = min(below, above)
    return None if np.array_equal(level, trace.level, equal_nan=True) else replace(trace, level=level)


def _top_of_flank(trace: Trace, width_hz: float, outer: int, inner: int, far_end: int) -> float:
    """The top of the Gaussian filter that passes through two points, unless it lies beyond `far_end`."""
    hertz, level = trace.frequency_hz, trace.level
    step_hz, curvature = abs(hertz[inner] - hertz[outer]), 6.02 / (width_hz / 2) ** 2
    if not step_hz:
        return -np.inf
    offset_hz = (level[inner] - level[outer]) / (2 * curvature * step_hz) - step_hz / 2
    is_under_the_top = 0 < offset_hz < abs(hertz[far_end] - hertz[inner]) + step_hz / 2
    return float(level[inner] + curvature * offset_hz**2) if is_under_the_top else -np.inf


def _tops(trace: Trace) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last index of each run of points at the highest level."""
    edges = np.diff((trace.level == np.nanmax(trace.level)).astype(np.int8), prepend=0, append=0)
    return np.flatnonzero(edges > 0), np.flatnonzero(edges < 0) - 1


def _is_at_reference(trace: Trace) -> bool:
    if trace.reference_dbm is None or not (trace.unit and trace.unit.at_input):
        return False
    return bool(abs(np.nanmax(trace.to(Unit.DBM).level) - trace.reference_dbm) <= _AT_REFERENCE_DB)


def _is_flat(trace: Trace, levels: Array) -> bool:
    if 0 < np.ptp(levels) <= _ROUNDING_DB and _is_rounded(levels, 1.0):
        return False
    first, last = _tops(trace)
    is_wide = trace.frequency_hz[last] - trace.frequency_hz[first] >= _FLAT_RBWS * (trace.rbw_hz or 0)
    return bool((is_wide & (last - first + 1 >= _FLAT_POINTS)).any())


def _has_equal_tops(trace: Trace, levels: Array) -> bool:
    """In a sweep too coarse to show flanks, lines that all end at one level.

    Two are enough where that is a whole number, as a screen's top is.
    """
    top = float(levels.max())
    if len(trace) < 2 or np.median(np.diff(trace.frequency_hz)) <= (trace.rbw_hz or np.inf):
        return False
    if top < np.median(levels) + _LINE_DB or _is_rounded(levels, 0.1) or _is_rounded(levels, 0.25):
        return False
    if top.is_integer():
        return int(np.count_nonzero(levels == top)) > 1
    return len(_tops(trace)[0]) >= _EQUAL_TOPS


def _is_rounded(levels: Array, step_db: float) -> bool:
    steps = (levels - levels[0]) / step_db
    return bool(np.allclose(steps, np.round(steps), rtol=0.0, atol=1e-4))
