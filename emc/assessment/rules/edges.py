"""Lines that stand just across a limit's edge, where the limit is laxer or absent.

The skirt of the measuring filter carries such a line over the edge. An emission is judged at its own
frequency, so the skirt takes the limit of its line.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...cispr16 import cispr_band
from ...limits import LimitLine
from ...trace import Array, Trace
from ..thresholds import (
    DISTINCT_DB,
    EDGE_TOLERANCE,
    FILTER_SLACK,
    NARROW_LOOK,
    SKIRT_FALL,
    SKIRT_REACH,
    SKIRT_RIPPLE_DB,
    WIDEST_STEP,
)
from ..traces.comparability import width_hz
from ..traces.grid import Indices, line_top, skirt_db, window
from ..traces.noise import dbm_shift

_ROUNDING_DB = 0.01
"""Limits that differ by less are the same."""
_JUST_BESIDE = 1e-9


@dataclass(frozen=True)
class EdgeLine:
    frequency_hz: float
    reading: float
    """Less `dbm_shift`, so that traces in dBm and dBµV compare."""
    limit: float
    """Infinite where none applies."""
    looked_beneath: bool
    """A narrow filter has shown what its skirt hides."""

    def excuses(self, trace: Trace) -> bool:
        """Nobody can look beneath a saved trace, so there an unrestricted band is enough."""
        return self.looked_beneath or (trace.noise_dbm is None and math.isinf(self.limit))

    def skirt(
        self, trace: Trace, frequency_hz: Array, reading: Array, bounds: Array
    ) -> tuple[Indices, Array]:
        """The points within reach of this line, and the most that it can make each of them read."""
        width = width_hz(trace)
        near = window(frequency_hz, *(self.frequency_hz + np.array([-1, 1]) * SKIRT_REACH * width))
        index = np.arange(near.start, near.stop)
        offset = np.maximum(bounds[index] - self.frequency_hz, self.frequency_hz - bounds[index + 1])
        drop = skirt_db(offset.clip(min=0), FILTER_SLACK * width)
        highest = self.reading + dbm_shift(trace.unit) + SKIRT_RIPPLE_DB - drop
        if trace.noise_dbm is None and len(index):
            # A saved trace's skirt must also keep falling as a filter's does.
            inner = np.arange(len(index)) + np.where(frequency_hz[index] < self.frequency_hz, 1, -1)
            inner = inner.clip(0, len(index) - 1)
            falling = reading[index[inner]] - SKIRT_FALL * (drop - drop[inner]) + SKIRT_RIPPLE_DB
            highest = np.where(drop > drop[inner], np.minimum(highest, falling), highest)
        return index, highest


class _Look(NamedTuple):
    step_hz: float
    frequency_hz: float
    reading: float
    width_hz: float


def edge_lines(traces: Sequence[Trace], line: LimitLine) -> list[EdgeLine]:
    found = []
    for edge in line.edges:
        here, *beside = np.nan_to_num(
            line.at([edge, edge * (1 - _JUST_BESIDE), edge * (1 + _JUST_BESIDE)]), nan=np.inf
        )
        if max(beside) < here + _ROUNDING_DB:
            continue
        located = _strongest_line(traces, edge)
        if located is None:
            continue
        _, frequency, reading, width = located
        # A narrower filter places a line more finely, but the limit's own still reads it whole on the edge.
        bandwidth = line.bandwidth_hz or cispr_band(edge).bandwidth_hz
        around = frequency + np.array([-1, 0, 1]) * EDGE_TOLERANCE * max(width, bandwidth)
        limit = float(np.nan_to_num(line.at(around), nan=np.inf).min())
        if limit > here + _ROUNDING_DB:
            narrow = (trace for trace in traces if width_hz(trace) <= NARROW_LOOK * bandwidth)
            looked = any(trace.frequency_hz[0] <= edge <= trace.frequency_hz[-1] for trace in narrow)
            found.append(EdgeLine(frequency, reading, limit, looked))
    return found


def _strongest_line(traces: Sequence[Trace], edge_hz: float) -> _Look | None:
    """The strongest line near an edge, placed by the finest look at it."""
    looks = [look for trace in traces if (look := _look(trace, edge_hz, SKIRT_REACH * width_hz(trace)))]
    if not looks:
        return None
    rough = max(looks, key=lambda look: look.reading)
    again = (_look(trace, rough.frequency_hz, max(rough.width_hz, width_hz(trace))) for trace in traces)
    alike = [look for look in again if look and look.reading > rough.reading - DISTINCT_DB]
    finest = min(alike, key=lambda look: (round(look.width_hz / rough.width_hz), look.step_hz), default=rough)
    return finest._replace(reading=rough.reading)


def _look(trace: Trace, centre_hz: float, reach_hz: float) -> _Look | None:
    near = window(trace.frequency_hz, centre_hz - reach_hz, centre_hz + reach_hz)
    level = trace.level[near]
    if len(level) < 3 or not np.isfinite(level).all():
        return None
    top = near.start + int(level.argmax())
    if not near.start < top < near.stop - 1 or level.max() < level.min() + DISTINCT_DB:
        return None
    step = float(trace.frequency_hz[top + 1] - trace.frequency_hz[top - 1]) / 2
    frequency, reading = line_top(trace, top)
    return (
        _Look(step, frequency, reading - dbm_shift(trace.unit), width_hz(trace))
        if step <= WIDEST_STEP * width_hz(trace)
        else None
    )
