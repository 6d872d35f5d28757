"""Overload shown by a step of attenuation, on instruments and preamplifiers that raise no flag."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...trace import Array, Trace
from ..setup import Observation, Role
from ..thresholds import (
    CLEAR_OF_NOISE_DB,
    HIGHEST_PRODUCT_DBM,
    LINEAR_WITHIN_DB,
    PREAMPLIFIER_DB,
    REPEATS_WITHIN_DB,
)
from .grid import Mask
from .noise import dbm_shift, expected_floor_dbm


def net_attenuation_db(trace: Trace) -> float:
    return (trace.attenuation_db or 0.0) - (PREAMPLIFIER_DB if trace.preamp else 0.0)


def too_strong_for_a_product(trace: Trace, reading: Array) -> Mask:
    """Where an overloaded trace shows a real signal, which a repeat must show too before it is believed."""
    if trace.unit is None or not trace.unit.at_input:
        return np.ones(len(reading), dtype=bool)
    return reading - dbm_shift(trace.unit) - net_attenuation_db(trace) > HIGHEST_PRODUCT_DBM


def is_linear(reading: Trace, padded: Trace) -> bool:
    """Compression reads higher behind more attenuation; a product of overload reads lower."""
    rise = float(padded.level[0] - reading.level[0])
    floor = expected_floor_dbm(padded)
    lifted_by_noise = floor is not None and padded.level[0] < floor + CLEAR_OF_NOISE_DB
    return rise >= -LINEAR_WITHIN_DB and (rise <= LINEAR_WITHIN_DB or lifted_by_noise)


def shows_overload(reading: Trace, padded: Trace, again: Trace) -> bool:
    """The first reading must come back without the pad, or else it was the signal that changed."""
    repeats = abs(float(again.level[0] - reading.level[0])) <= REPEATS_WITHIN_DB
    return repeats and not is_linear(reading, padded) and not is_linear(again, padded)


def mark_overloads(observations: Sequence[Observation]) -> list[Observation]:
    """Flag all that was measured in a band and view with an input that failed its check."""
    checks = [item for item in observations if item.role is Role.LINEARITY]
    failed = {
        _input(first)
        for first, padded, again in zip(checks, checks[1:], checks[2:], strict=False)
        if first.trace.frequency_hz[0] == padded.trace.frequency_hz[0] == again.trace.frequency_hz[0]
        and _loading(padded.trace) < _loading(first.trace) == _loading(again.trace)
        and shows_overload(first.trace, padded.trace, again.trace)
    }
    return [
        replace(item, trace=replace(item.trace, overloaded=True)) if _input(item) in failed else item
        for item in observations
    ]


def _loading(trace: Trace) -> tuple[bool, float]:
    return bool(trace.preamp), -(trace.attenuation_db or 0.0)


def _input(item: Observation) -> tuple[object, ...]:
    return item.device, item.band, frozenset(item.conditions.items()), _loading(item.trace)
