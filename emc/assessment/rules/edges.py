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
from ...trace import Array, Detector, Trace
from ..traces.comparability import width_hz
from ..traces.grid import Indices, skirt_db, window
from ..traces.noise import dbm_shift

EDGE_TOLERANCE = 1 / 24
"""A line within this share of a bandwidth from an edge is on the edge, where the stricter limit holds."""
_SKIRT_REACH = 2.5
_SKIRT_SLACK = 1.2
"""Real filters are a little wider than a Gaussian far from their centre."""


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
        near = window(frequency_hz, *(self.frequency_hz + np.array([-1, 1]) * _SKIRT_REACH * width))
        index = np.arange(near.start, near.stop)
        offset = np.maximum(bounds[index] - self.frequency_hz, self.frequency_hz - bounds[index + 1])
        drop = skirt_db(offset.clip(min=0), _SKIRT_SLACK * width)
        highest = self.reading + dbm_shift(trace.unit) + 1.0 - drop
        if trace.noise_dbm is None and len(index):
            # A saved trace's skirt must also keep falling as a filter's does.
            inner = np.arange(len(index)) + np.where(frequency_hz[index] < self.frequency_hz, 1, -1)
            inner = inner.clip(0, len(index) - 1)
            falling = reading[index[inner]] - 0.7 * (drop - drop[inner]) + 1.0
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
        here, *beside = np.nan_to_num(line.at([edge, edge * (1 - 1e-9), edge * (1 + 1e-9)]), nan=np.inf)
        if max(beside) < here + 0.01:
            continue
        located = _strongest_line(traces, edge)
        if located is None:
            continue
        _, frequency, reading, width = located
        # A narrower filter places a line more finely, but the limit's own still reads it whole on the edge.
        bandwidth = line.bandwidth_hz or cispr_band(edge).bandwidth_hz
        around = frequency + np.array([-1, 0, 1]) * EDGE_TOLERANCE * max(width, bandwidth)
        limit = float(np.nan_to_num(line.at(around), nan=np.inf).min())
        if limit > here + 0.01:
            narrow = (trace for trace in traces if width_hz(trace) <= bandwidth / 4)
            looked = any(trace.frequency_hz[0] <= edge <= trace.frequency_hz[-1] for trace in narrow)
            found.append(EdgeLine(frequency, reading, limit, looked))
    return found


def _strongest_line(traces: Sequence[Trace], edge_hz: float) -> _Look | None:
    """The strongest line near an edge, placed by the finest look at it."""
    looks = [look for trace in traces if (look := _look(trace, edge_hz, _SKIRT_REACH * width_hz(trace)))]
    if not looks:
        return None
    rough = max(looks, key=lambda look: look.reading)
    again = (_look(trace, rough.frequency_hz, max(rough.width_hz, width_hz(trace))) for trace in traces)
    alike = [look for look in again if look and look.reading > rough.reading - 6]
    finest = min(alike, key=lambda look: (round(look.width_hz / rough.width_hz), look.step_hz), default=rough)
    return finest._replace(reading=rough.reading)


def _look(trace: Trace, centre_hz: float, reach_hz: float) -> _Look | None:
    near = window(trace.frequency_hz, centre_hz - reach_hz, centre_hz + reach_hz)
    level = trace.level[near]
    if len(level) < 3 or not np.isfinite(level).all():
        return None
    top = near.start + int(level.argmax())
    if not near.start < top < near.stop - 1 or level.max() < level.min() + 6:
        return None
    step = float(trace.frequency_hz[top + 1] - trace.frequency_hz[top - 1]) / 2
    frequency, reading = line_top(trace, top)
    return (
        _Look(step, frequency, reading - dbm_shift(trace.unit), width_hz(trace))
        if step <= 1.01 * width_hz(trace)
        else None
    )


def line_top(trace: Trace, top: int) -> tuple[float, float]:
    """The frequency and level of the line whose highest point is `top`, between the points."""
    frequency, level, width = trace.frequency_hz, trace.level, width_hz(trace)
    near = window(frequency, frequency[top] - 0.35 * width, frequency[top] + 0.35 * width)
    near = slice(max(min(near.start, top - 1), 0), max(near.stop, top + 2))
    offsets, levels = (frequency[near] - frequency[top]) / width, level[near]
    if len(offsets) > 3:
        # A keyed signal leaves gaps in its own shape.
        present = levels > level[top] - 6
        offsets, levels = offsets[present], levels[present]
    if len(np.unique(offsets)) >= 3:
        # In decibels a Gaussian filter is a parabola.
        curve, slope, middle = np.polyfit(offsets, levels, 2)
        if curve < -6 and abs(vertex := -slope / (2 * curve)) < 0.5:
            holds_top = trace.detector is Detector.PEAK and trace.stepped is False
            height = level[top] if holds_top else min(middle - curve * vertex**2, level[top] + 6)
            return float(frequency[top] + vertex * width), float(max(height, level[top]))
    return float(frequency[top]), float(level[top])
