"""What is there without the device: the instrument's noise and the ambient."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...trace import Array, Detector, Trace
from ..setup import Observation, Role
from ..thresholds import DISTINCT_DB as DISTINCT_DB
from ..thresholds import FLOOR_OVERLAP, OFF_SIGNAL_DB
from .comparability import is_closer, never_lower
from .grid import Mask, cell_bounds, highest_within, loss_between_points
from .noise import Floor, dbm_shift, expected_floor_dbm


def comparable(first: Trace, second: Trace) -> bool:
    """Whether their readings are in units that convert without a transducer's factor."""
    if first.unit is None or second.unit is None:
        return False
    return first.unit is second.unit or (first.unit.at_input and second.unit.at_input)


class Ambient(NamedTuple):
    level: Array
    """NaN where no off trace reaches."""
    bounded: Mask
    """Where the ambient cannot have been higher, going by the off traces' settings and points."""
    is_signal: Mask
    """Where it stands out of the noise."""


class _Off:
    def __init__(self, trace: Trace) -> None:
        self.trace, self.bounds = trace, cell_bounds(trace)

    @cached_property
    def loss(self) -> Array | float:
        return loss_between_points(self.trace)


class Background:
    """Levels are given in the unit of the device-on trace that they are asked for."""

    def __init__(self, off: Sequence[Observation], on: Sequence[Observation]) -> None:
        self._off = [_Off(item.trace) for item in off if item.role is not Role.SEARCH]
        self._scans = [
            sorted((item.trace for item in items if item.role is Role.SCAN), key=_extent, reverse=True)
            for items in (off, on)
        ]
        self._floors: dict[int, Floor] = {}

    @cached_property
    def _usable_scans(self) -> list[Trace]:
        return [scan for scans in self._scans for scan in scans if len(scan) > 1]

    def floor(self, trace: Trace, frequency_hz: Array) -> tuple[Array, float]:
        """The noise floor under a trace, and how far noise strays above it."""
        scan = next((scan for scan in self._usable_scans if self._shows_floor(scan, trace)), trace)
        if id(scan) not in self._floors:
            self._floors[id(scan)] = Floor.of(scan, device_off=scan in self._scans[0])
        floor = self._floors[id(scan)]
        expected = expected_floor_dbm(trace)
        if np.isinf(floor.level[0]) and expected is not None:
            return np.full(len(frequency_hz), expected + dbm_shift(trace.unit)), 0.0
        level = floor.under(trace, frequency_hz)
        within_an_octave = trace.frequency_hz[-1] < 2 * trace.frequency_hz[0]
        if expected is not None and trace.noise_rise_db and trace.preamp != scan.preamp and within_an_octave:
            # A preamplifier changes the shape of the rise, so here the data sheet knows better than the scan.
            level = np.maximum(level, expected + dbm_shift(trace.unit))
        return level, floor.crest_in(trace)

    @staticmethod
    def _shows_floor(scan: Trace, trace: Trace) -> bool:
        known = scan.noise_dbm is not None and trace.noise_dbm is not None
        alike = _settings(scan) == _settings(trace)
        shared = min(scan.frequency_hz[-1], trace.frequency_hz[-1]) - max(
            scan.frequency_hz[0], trace.frequency_hz[0]
        )
        return comparable(scan, trace) and (known or alike) and shared >= FLOOR_OVERLAP * _extent(trace)

    def ambient(self, trace: Trace, start_hz: Array, stop_hz: Array) -> Ambient:
        """What the device-off traces show over each range."""
        near = [
            self._seen_by(off, trace, start_hz, stop_hz)
            for off in self._off
            if comparable(off.trace, trace) and off.bounds[0] <= stop_hz[-1] and off.bounds[-1] >= start_hz[0]
        ]
        level, alike = np.full((2, len(start_hz)), np.nan)
        bounded, is_signal = np.zeros((2, len(start_hz)), dtype=bool)
        for off, seen in near:
            level, bounded = np.fmax(level, seen.level), bounded | seen.bounded
            is_signal |= seen.is_signal
            if never_lower(off, trace) and not is_closer(trace, off):
                alike = np.fmax(alike, seen.level)
        return Ambient(np.where(np.isnan(alike), level, _weighted(trace, alike, near)), bounded, is_signal)

    def _seen_by(self, off: _Off, trace: Trace, start_hz: Array, stop_hz: Array) -> tuple[Trace, Ambient]:
        reading = highest_within(off.bounds, off.trace.level, start_hz, stop_hz)
        floor, crest = self.floor(off.trace, start_hz)
        bounded = ~np.isnan(reading) & never_lower(off.trace, trace)
        if bounded.any() and isinstance(off.loss, np.ndarray):
            bounded &= np.isfinite(highest_within(off.bounds, off.loss, start_hz, stop_hz))
        is_signal = reading > floor + max(crest, OFF_SIGNAL_DB)
        return off.trace, Ambient(reading + _shift(off.trace, trace), bounded, is_signal)


def _weighted(trace: Trace, alike: Array, near: list[tuple[Trace, Ambient]]) -> Array:
    """An off reading with the same settings, raised where the ambient was stronger at another time."""
    peaks = [seen.level for off, seen in near if len(off) == 1 and off.detector is Detector.PEAK]
    weighting = np.nan_to_num(np.fmax.reduce(peaks) - alike).clip(min=0) if peaks else 0.0
    for off, seen in near:
        if len(off) > 1 and is_closer(trace, off):
            alike = np.where(seen.is_signal, np.fmax(alike, seen.level - weighting), alike)
        elif len(off) == 1 and is_closer(off, trace):
            # It never reads higher than the trace would, and may have met a burst that the others missed.
            alike = np.where(seen.is_signal, np.fmax(alike, seen.level), alike)
    return alike


def _shift(source: Trace, target: Trace) -> float:
    return dbm_shift(target.unit) - dbm_shift(source.unit)


def _extent(trace: Trace) -> float:
    return float(trace.frequency_hz[-1] - trace.frequency_hz[0])


def _settings(trace: Trace) -> tuple[object, ...]:
    return trace.detector, trace.rbw_hz, trace.attenuation_db, trace.preamp
