"""The stretch of spectrum that each point of a trace stands for."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...ranges import Range
from ...trace import Array, Detector, Trace
from ..thresholds import FEWEST_SWEPT_POINTS, FINAL_CELL, HOLE_RATIO, STANDARD_STEP, WIDEST_STEP
from .comparability import width_hz

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

_EDGE_DB = 6.02
"""How far down a filter is at the edges of its width."""
_NEIGHBOURS = 5
"""The gaps on each side that show what is usual there."""
_TOP_REACH = 0.35
"""In bandwidths. The top 3 dB of a line, which is fitted to place it."""


def cell_bounds(trace: Trace) -> Array:
    """The edges between the points' cells: one more than there are points."""
    frequency = trace.frequency_hz
    if len(frequency) == 1:
        return frequency[0] + np.array([-FINAL_CELL, FINAL_CELL]) * width_hz(trace)
    bounds = np.empty(len(frequency) + 1)
    np.add(frequency[:-1], frequency[1:], out=bounds[1:-1])
    bounds[1:-1] *= 0.5
    bounds[0], bounds[-1] = 2 * frequency[0] - bounds[1], 2 * frequency[-1] - bounds[-2]
    return bounds


def skirt_db(offset_hz: Array | float, width: float) -> Array:
    """How far down a Gaussian filter is, `offset_hz` from its centre."""
    return _EDGE_DB * np.square(2 * np.asarray(offset_hz) / width)


def loss_between_points(trace: Trace) -> Array | float:
    """How much of a signal between two points each could have missed, in dB; infinite at a hole."""
    width = width_hz(trace)
    if len(trace) == 1 or not width:
        return 0.0
    gaps = np.diff(trace.frequency_hz)
    # A live scan can afford to follow up every near miss; a saved one is held to the standard's step.
    allowed = 0.0 if trace.stepped and trace.noise_dbm is not None else STANDARD_STEP * width
    if gaps.max() <= allowed:
        return 0.0
    if trace.detector is Detector.PEAK and not trace.stepped and _is_sweep(trace):
        loss = np.where(_holes(gaps, width), np.inf, 0.0)
    else:
        loss = np.where(
            gaps <= allowed, 0.0, np.where(gaps > WIDEST_STEP * width, np.inf, skirt_db(gaps / 2, width))
        )
    return np.maximum(np.append(loss, 0.0), np.append(0.0, loss))


def _is_sweep(trace: Trace) -> bool:
    return len(trace) >= FEWEST_SWEPT_POINTS or trace.stepped is False


def _holes(gaps: Array, width: float) -> Mask:
    """Gaps far wider than those on both sides. A swept peak detector sees across an ordinary one."""
    holes = np.zeros(len(gaps), dtype=bool)
    wide = np.flatnonzero(gaps > width)
    windows = sliding_window_view(np.pad(gaps, _NEIGHBOURS), _NEIGHBOURS)
    usual = np.maximum(np.median(windows[wide], axis=1), np.median(windows[wide + _NEIGHBOURS + 1], axis=1))
    holes[wide] = gaps[wide] > HOLE_RATIO * usual
    return holes


def runs(mask: Mask) -> tuple[Indices, Indices]:
    """The first index of each run of true values, and the index after its last."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return changes[0::2], changes[1::2]


def cells(bounds: Array, mask: Mask) -> list[Range]:
    firsts, afters = runs(mask)
    return list(zip(bounds[firsts].tolist(), bounds[afters].tolist(), strict=True))


def window(frequency_hz: Array, start_hz: float, stop_hz: float) -> slice:
    return slice(int(frequency_hz.searchsorted(start_hz)), int(frequency_hz.searchsorted(stop_hz, "right")))


def highest_within(bounds: Array, level: Array, start_hz: Array, stop_hz: Array) -> Array:
    """The highest level among the cells that touch each range; NaN where none does."""
    firsts = bounds[1:].searchsorted(start_hz)
    afters = bounds[:-1].searchsorted(stop_hz, "right")
    highest = np.full(len(start_hz), np.nan)
    touching = np.flatnonzero(afters > firsts)
    if len(touching):
        lowest, top = firsts[touching].min(), afters[touching].max()
        pairs = np.column_stack((firsts[touching], afters[touching])).ravel() - lowest
        highest[touching] = np.fmax.reduceat(np.append(level[lowest:top], np.nan), pairs)[0::2]
    return highest


def line_top(trace: Trace, top: int) -> tuple[float, float]:
    """The frequency and level of the line whose highest point is `top`, between the points."""
    frequency, level, width = trace.frequency_hz, trace.level, width_hz(trace)
    near = window(frequency, frequency[top] - _TOP_REACH * width, frequency[top] + _TOP_REACH * width)
    near = slice(max(min(near.start, top - 1), 0), max(near.stop, top + 2))
    offsets, levels = (frequency[near] - frequency[top]) / width, level[near]
    if len(offsets) > 3:
        # A keyed signal leaves gaps in its own shape.
        present = levels > level[top] - _EDGE_DB
        offsets, levels = offsets[present], levels[present]
    if len(np.unique(offsets)) >= 3:
        # In decibels a Gaussian filter is a parabola. One with under a quarter of its curve is no line.
        curve, slope, middle = np.polyfit(offsets, levels, 2)
        if curve < -_EDGE_DB and abs(vertex := -slope / (2 * curve)) < 0.5:
            holds_top = trace.detector is Detector.PEAK and trace.stepped is False
            height = level[top] if holds_top else min(middle - curve * vertex**2, level[top] + _EDGE_DB)
            return float(frequency[top] + vertex * width), float(max(height, level[top]))
    return float(frequency[top]), float(level[top])
