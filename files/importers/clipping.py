"""Find the levels of a saved trace that a display's limit or a blank trace put there."""

from dataclasses import replace

import numpy as np

from ...emc.errors import InputError
from ...emc.trace import Trace

_TYPED_POINTS = 20
"""A table this short may be typed by hand, in round numbers that repeat."""
_FLAT_POINTS = 3
"""Two equal neighbours are only a line that lies midway between them."""
_FLAT_RBWS = 0.5
"""Over half a bandwidth the top of a real line curves by 0.75 dB or more, which rounding seldom hides."""
_ROUNDING_DB = 2.0
"""Quiet noise that was rounded to whole decibels spreads this far, and repeats its highest value."""


def require_varying(trace: Trace, source: object) -> None:
    levels = trace.level[np.isfinite(trace.level)]
    if len(levels) > _TYPED_POINTS and np.ptp(levels) == 0:
        raise InputError(
            f"{source}: all {len(levels):,} levels are the same, so this is no measurement: the trace was "
            "blank or off the screen. Set the reference level so that the noise shows, and sweep again."
        )


def clipped_level(trace: Trace) -> float | None:
    """The highest level, if the trace is cut off flat there."""
    levels = trace.level[np.isfinite(trace.level)]
    if len(levels) <= _TYPED_POINTS:
        return None
    if np.ptp(levels) <= _ROUNDING_DB and np.allclose(levels - levels[0], np.round(levels - levels[0])):
        return None
    edges = np.diff((trace.level == levels.max()).astype(np.int8), prepend=0, append=0)
    first, last = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0) - 1
    is_wide = trace.frequency_hz[last] - trace.frequency_hz[first] >= _FLAT_RBWS * (trace.rbw_hz or 0)
    return float(levels.max()) if (is_wide & (last - first + 1 >= _FLAT_POINTS)).any() else None


def without_top(trace: Trace) -> Trace:
    """The trace with any clipped points not measured."""
    top = clipped_level(trace)
    return trace if top is None else replace(trace, level=np.where(trace.level == top, np.nan, trace.level))
