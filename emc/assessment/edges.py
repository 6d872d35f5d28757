"""Lines that stand just across a limit's edge, where the limit is laxer or absent.

The skirt of the measuring filter carries such a line over the edge. An emission is judged at its own
frequency, so the skirt takes the limit of its line.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..limits import LimitLine
from ..trace import Array, Detector, Trace
from .grid import Indices, skirt_db, window
from .noise import dbm_shift
from .powers import width_hz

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

    def skirt(self, trace: Trace, frequency_hz: Array, reading: Array, bounds: Array) -> Indices:
        """The indices of the points that hold nothing but this line."""
        width = width_hz(trace)
        near = window(frequency_hz, *(self.frequency_hz + np.array([-1, 1]) * _SKIRT_REACH * width))
        index = np.arange(near.start, near.stop)
        offset = np.maximum(bounds[index] - self.frequency_hz, self.frequency_hz - bounds[index + 1]).clip(
            min=0
        )
        highest = self.reading + dbm_shift(trace.unit) + 1.0 - skirt_db(offset, _SKIRT_SLACK * width)
        return index[reading[index] <= highest]


def edge_lines(traces: Sequence[Trace], line: LimitLine) -> list[EdgeLine]:
    found = []
    for edge in line.edges:
        here, *beside = np.nan_to_num(line.at([edge, edge * (1 - 1e-9), edge * (1 + 1e-9)]), nan=np.inf)
        if max(beside) < here + 0.01:
            continue
        located = _strongest_line(traces, edge)
        if located is None:
            continue
        frequency, reading, width = located
        around = frequency + np.array([-1, 0, 1]) * EDGE_TOLERANCE * width
        limit = float(np.nan_to_num(line.at(around), nan=np.inf).min())
        if limit > here + 0.01:
            found.append(EdgeLine(frequency, reading, limit))
    return found


def _strongest_line(traces: Sequence[Trace], edge_hz: float) -> tuple[float, float, float] | None:
    """Frequency, reading and filter width of the strongest line near an edge, from the finest look at it."""
    looks = []
    for trace in traces:
        width = width_hz(trace)
        near = window(trace.frequency_hz, edge_hz - _SKIRT_REACH * width, edge_hz + _SKIRT_REACH * width)
        if near.stop - near.start < 5 or not np.isfinite(trace.level[near]).all():
            continue
        top = near.start + int(trace.level[near].argmax())
        if near.start < top < near.stop - 1 and trace.level[top] > trace.level[near].min() + 6:
            frequency, reading = line_top(trace, top)
            step = (trace.frequency_hz[top + 1] - trace.frequency_hz[top - 1]) / 2
            looks.append((step, frequency, reading - dbm_shift(trace.unit), width))
    if not looks:
        return None
    strongest = max(reading for _, _, reading, _ in looks)
    _, frequency, _, width = min(look for look in looks if look[2] > strongest - 3)
    return frequency, strongest, width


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
