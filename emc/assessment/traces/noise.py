"""The instrument's own noise floor, estimated from the scans."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...quantities import DBM_TO_DBUV, Unit
from ...trace import Array, Detector, Trace
from ..thresholds import (
    CREST_DEVIATIONS,
    DATA_SHEET_SLACK_DB,
    HIGHEST_CREST_DB,
    HIGHEST_RISE_DB,
    MOST_FLOOR_BIAS_DB,
    NO_FLOOR_ABOVE_DBM_HZ,
    WIDEST_FLOOR_RANGE_DB,
    WIDEST_SIGNAL,
)
from .comparability import width_hz

_BLOCKS = 64
"""The floor is estimated in this many blocks along a scan."""
_FEWEST_A_BLOCK = 8
_MOST_A_BLOCK = 256
"""A median of so many points is within 0.1 standard deviations of the true one."""
_LN_2 = 0.69
"""The median of noise power, as a share of its mean. The highest of n samples adds ln n."""
_RAREST_PEAK = 17
"""Noise power passes this many times its mean in one sample of 24 million."""
_CREST_ESTIMATE_SLACK = 1.5
"""A scan's measured crest may be this many times the expected one and still be noise alone."""
_MAD_TO_DEVIATION = 1.48
_OVER_MEAN_POWER_DB = {Detector.QP: 4.5, Detector.AVG: -1.0, Detector.WEIGHTED: -2.0, Detector.APD: 3.6}
"""How each detector reads Gaussian noise."""


def noise_reading_db(detector: Detector | None, width: float, seconds: float) -> float:
    """How far above its mean power a detector typically reads Gaussian noise watched for `seconds`."""
    if detector is Detector.PEAK:
        return 10 * math.log10(math.log(1 + width * seconds) + _LN_2)
    return _OVER_MEAN_POWER_DB.get(detector, 0.0) if detector else 0.0


def _watched_s(trace: Trace) -> float:
    return max(trace.dwell_s or 0.0, (trace.instrument_s or 0.0) / len(trace))


def _expected_crest_db(trace: Trace) -> float:
    """How far the highest of many peak readings of noise lies over the typical one."""
    if trace.detector is not Detector.PEAK or trace.noise_dbm is None:
        return 0.0
    typical = math.log(1 + width_hz(trace) * _watched_s(trace)) + _LN_2
    return 10 * math.log10(1 + _RAREST_PEAK / typical)


def expected_floor_dbm(trace: Trace) -> float | None:
    """What the trace would read with nothing connected, going by the data sheet."""
    if trace.noise_dbm is None:
        return None
    return trace.noise_dbm + noise_reading_db(trace.detector, width_hz(trace), _watched_s(trace))


def dbm_shift(unit: Unit | None) -> float:
    """Add to dBm to get this unit at the input. Other units are left as they are."""
    return DBM_TO_DBUV if unit is Unit.DBUV else 0.0


def scatter_db(values: Array) -> float:
    """A standard deviation that a few strong signals do not sway."""
    return _MAD_TO_DEVIATION * float(np.median(np.abs(values - np.median(values))))


@dataclass(frozen=True)
class Floor:
    """The typical noise reading along one scan, and how far the noise strays above it."""

    scan: Trace
    frequency_hz: Array
    level: Array
    crest_db: float

    @classmethod
    def of(cls, scan: Trace, device_off: bool = False) -> "Floor":
        stride = max(len(scan) // (_BLOCKS * _MOST_A_BLOCK), 1)
        frequency, level = scan.frequency_hz[::stride], scan.level[::stride]
        finite = np.isfinite(level)
        frequency, level = frequency[finite], level[finite]
        if len(level) < 2 * _FEWEST_A_BLOCK:
            return cls(scan, scan.frequency_hz[:1], np.array([-np.inf]), 0.0)
        blocks = min(_BLOCKS, len(level) // _FEWEST_A_BLOCK)
        chosen = np.linspace(0, len(level) - 1, len(level) // blocks * blocks).astype(int).reshape(blocks, -1)
        medians = np.median(level[chosen], axis=1)
        floor = _without_humps(medians, max(int(WIDEST_SIGNAL * blocks) // 2, 1))
        # The opening follows the lowest blocks, which lie a little under the typical one.
        floor += min(float(np.median(medians - floor)), MOST_FLOOR_BIAS_DB)
        crest = min(
            CREST_DEVIATIONS * scatter_db((level[chosen] - medians[:, None]).ravel()), HIGHEST_CREST_DB
        )
        if device_off and scan.noise_rise_db and (expected := expected_floor_dbm(scan)) is not None:
            # Where the data sheet says that the noise rises, a broad rise that it explains is no ambient.
            explained = expected + MOST_FLOOR_BIAS_DB + dbm_shift(scan.unit)
            floor = np.maximum(floor, np.minimum(medians, explained))
        starts = frequency[chosen[:, 0]]
        return cls(scan, starts, np.minimum(floor, _highest_floor(scan, starts)), crest)

    def crest_in(self, trace: Trace) -> float:
        """A long dwell smooths the noise that a quick scan shows."""
        if len(trace) == 1:
            return 0.0
        if trace.noise_dbm is None or self.scan.noise_dbm is None:
            return self.crest_db
        return _expected_crest_db(trace) + max(
            self.crest_db - _CREST_ESTIMATE_SLACK * _expected_crest_db(self.scan), 0.0
        )

    def under(self, trace: Trace, frequency_hz: Array) -> Array:
        """The floor as `trace` would read it, allowing for its attenuation, filter and detector."""
        ours, theirs = expected_floor_dbm(self.scan), expected_floor_dbm(trace)
        shift = 0.0 if ours is None or theirs is None else theirs - ours
        shift -= trace.noise_rise_db - self.scan.noise_rise_db
        level = self._upper_level + shift + dbm_shift(trace.unit) - dbm_shift(self.scan.unit)
        if len(frequency_hz) <= _BLOCKS:
            return level[self.frequency_hz[1:].searchsorted(frequency_hz, "right")]
        # The same, and far quicker for a long trace.
        counts = np.diff(
            frequency_hz.searchsorted(self.frequency_hz[1:]), prepend=0, append=len(frequency_hz)
        )
        return np.repeat(level, counts)

    @cached_property
    def _upper_level(self) -> Array:
        """A step in the floor lies somewhere within a block, so each block takes its higher neighbour.

        At the ends that is the slope, carried on.
        """
        beyond = np.pad(self.level, 1, mode="reflect", reflect_type="odd")
        return sliding_window_view(beyond, 3).max(axis=1)


def _without_humps(medians: Array, reach: int) -> Array:
    """The floor keeps its steps and slopes, and may rise somewhat at an end, as an antenna factor does."""
    inner = _opened(medians, reach)
    to_the_ends = _opened(np.pad(medians, reach, mode="edge"), reach)[reach:-reach]
    floor = np.minimum(to_the_ends, inner + HIGHEST_RISE_DB).clip(max=medians.min() + WIDEST_FLOOR_RANGE_DB)
    # However wide, what stands this high with lower ground on both sides is a signal.
    ground = np.maximum(np.minimum.accumulate(medians), np.minimum.accumulate(medians[::-1])[::-1])
    return np.minimum(floor, ground) if (floor - ground).max() > HIGHEST_RISE_DB else floor


def _opened(values: Array, reach: int) -> Array:
    """A morphological opening: it removes what is narrower than twice the reach."""
    size = 2 * reach + 1
    lowest = sliding_window_view(np.pad(values, reach, mode="edge"), size).min(axis=1)
    return sliding_window_view(np.pad(lowest, reach, mode="edge"), size).max(axis=1)


def _highest_floor(scan: Trace, frequency_hz: Array) -> Array | float:
    expected = expected_floor_dbm(scan)
    if expected is not None:
        edges, slack = np.array(DATA_SHEET_SLACK_DB).T
        return expected - scan.noise_rise_db + slack[edges.searchsorted(frequency_hz)] + dbm_shift(scan.unit)
    if scan.unit is not None and scan.unit.at_input and scan.rbw_hz:
        return NO_FLOOR_ABOVE_DBM_HZ + 10 * math.log10(scan.rbw_hz) + dbm_shift(scan.unit)
    return math.inf
