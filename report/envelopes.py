"""Traces of any length as a fixed number of columns, in which no spike is lost."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..emc import Band, Device, Observation, Role, Setup, Trace, Unit
from ..emc.quantities import DBM_TO_DBUV
from ..emc.ranges import subtract
from ..emc.trace import Array
from .sweeps import detector_label

COLUMNS = 900
_POINTS_AT_ONCE = 2**18
_LOGARITHMIC_FROM = 8.0
_HOLE_STEPS = 10
"""Points this many times further apart than their neighbours have nothing measured between them."""

Offset = Callable[[Array], Array | float]


@dataclass(frozen=True)
class Span:
    """A frequency axis."""

    start_hz: float
    stop_hz: float

    @classmethod
    def over(cls, start_hz: float, stop_hz: float) -> "Span":
        room = max(start_hz * 1e-3, 1.0) if stop_hz <= start_hz else 0.0
        return cls(start_hz - room, stop_hz + room)

    @property
    def logarithmic(self) -> bool:
        return self.start_hz > 0 and self.stop_hz / self.start_hz >= _LOGARITHMIC_FROM

    @cached_property
    def edges(self) -> Array:
        return (np.geomspace if self.logarithmic else np.linspace)(self.start_hz, self.stop_hz, COLUMNS + 1)

    @cached_property
    def centres(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2


@dataclass(frozen=True)
class Envelope:
    """The lowest and highest level in each column; NaN where there is none."""

    span: Span
    low: Array
    high: Array

    def worst(self, other: "Envelope") -> "Envelope":
        return Envelope(self.span, np.fmax(self.low, other.low), np.fmax(self.high, other.high))


Curves = dict[tuple[Device, str], Envelope]
"""By the device's state and the detector."""


def envelope(trace: Trace, span: Span, offset: Offset = lambda _: 0.0) -> Envelope:
    """Each point is corrected first, since the highest reading need not be the highest level."""
    low, high = np.full(COLUMNS, np.nan), np.full(COLUMNS, np.nan)
    occupied = np.zeros(COLUMNS, dtype=bool)
    inside = trace.between(span.start_hz, span.stop_hz)
    for first in range(0, len(inside), _POINTS_AT_ONCE):
        frequency = inside.frequency_hz[first : first + _POINTS_AT_ONCE]
        level = _finite(inside.level[first : first + _POINTS_AT_ONCE] + offset(frequency))
        starts = frequency.searchsorted(span.edges[:-1])
        used = np.diff(starts, append=len(frequency)) > 0
        low[used] = np.fmin(low[used], np.fmin.reduceat(level, starts[used]))
        high[used] = np.fmax(high[used], np.fmax.reduceat(level, starts[used]))
        occupied |= used
    between = span.centres[~occupied]
    low[~occupied] = high[~occupied] = _finite(_bridge(trace, between) + offset(between))
    return Envelope(span, low, high)


def _finite(level: Array) -> Array:
    return np.where(np.isfinite(level), level, np.nan)


def _bridge(trace: Trace, frequency: Array) -> Array:
    """The straight line between neighbouring points, for columns that hold none."""
    known, last = trace.frequency_hz, len(trace) - 1
    index = known.searchsorted(frequency)
    outer_left, left, right, outer_right = ((index + shift).clip(0, last) for shift in (-2, -1, 0, 1))
    step = known[right] - known[left]
    usual = np.maximum(known[left] - known[outer_left], known[outer_right] - known[right])
    measured = (step > 0) & ((step <= _HOLE_STEPS * usual) | (usual == 0))
    share = (frequency - known[left]) / np.where(measured, step, np.nan)
    return _finite(trace.level[left]) * (1 - share) + _finite(trace.level[right]) * share


def scans_in(observations: Iterable[Observation], span: Span, band: int | None) -> list[Observation]:
    """An overloaded scan is shown only where it was not repeated."""
    scans = [
        item
        for item in observations
        if item.role is Role.SCAN
        and (band is None or item.band in (None, band))
        and item.trace.frequency_hz[0] <= span.stop_hz
        and item.trace.frequency_hz[-1] >= span.start_hz
    ]
    return [item for item in scans if not (item.trace.overloaded and _was_repeated(item, scans))]


def _was_repeated(scan: Observation, scans: Sequence[Observation]) -> bool:
    def extent(item: Observation) -> tuple[float, float]:
        return float(item.trace.frequency_hz[0]), float(item.trace.frequency_hz[-1])

    def kind(item: Observation) -> object:
        return item.device, item.conditions, item.trace.detector

    clean = [extent(item) for item in scans if not item.trace.overloaded and kind(item) == kind(scan)]
    return not subtract([extent(scan)], clean)


def to_level(band: Band, setup: Setup, unit: Unit) -> Offset:
    """What the assessment adds to a reading in this unit."""
    return lambda hz: band.chain.offset(hz, unit, band.limit.unit) + setup.penalty_db(band.limit)


def level_curves(scans: Iterable[Observation], span: Span, band: Band, setup: Setup) -> Curves:
    return _curves(
        (item, envelope(item.trace, span, to_level(band, setup, item.trace.unit)))
        for item in scans
        if item.trace.unit is not None
    )


def reading_curves(scans: Iterable[Observation], span: Span, unit: Unit | None) -> Curves:
    """The scans that were read in this unit, uncorrected. Those in dBµV count as dBm."""
    return _curves(
        (item, envelope(item.trace, span, lambda _, item=item: -DBM_TO_DBUV * (item.trace.unit is Unit.DBUV)))
        for item in scans
        if reading_unit(item.trace) is unit
    )


def reading_unit(trace: Trace) -> Unit | None:
    return Unit.DBM if trace.unit and trace.unit.at_input else trace.unit


def _curves(found: Iterable[tuple[Observation, Envelope]]) -> Curves:
    curves: Curves = {}
    for item, shape in found:
        key = (item.device, detector_label(item.trace))
        if np.isfinite(shape.high).any():
            curves[key] = curves[key].worst(shape) if key in curves else shape
    return curves
