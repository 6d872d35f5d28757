"""Long runs of I/Q samples, at a cost that goes with how much the signal changes."""

import functools
import math
from dataclasses import replace

import numpy as np

from ...emc.trace import Array
from ..detectors import Detection
from ..recorder import Hold, Leg, Recorder, Run

_STRETCH = 64
"""Samples that share one value of the envelope, where it is steady."""
_STEADY_DB = 0.1
_NEGLIGIBLE_DB = 30.0
"""Under the noise."""
_FEWEST_FROM_STOCK, _STOCK = 2**17, 3 * 2**21
_NO_NOISE = ((math.inf, -300.0, -300.0),)


def capture(recorder: Recorder, leg: Leg, start_s: float) -> tuple[Run, np.ndarray]:
    """The run, and a row of I and Q in √mW for each point of a zero-span leg. The signal lies along I."""
    tuning, front = leg
    count, quiet = len(tuning.start_s), replace(front, hardware=replace(front.hardware, noise=_NO_NOISE))
    noise_mw = float(front.noise_mw_per_hz(tuning.frequency_hz[:1])[0]) * tuning.filters.noise_hz

    def look(at: np.ndarray, dwell_s: float, *detections: Detection) -> Run:
        part = replace(
            tuning, frequency_hz=tuning.frequency_hz[at], start_s=tuning.start_s[at], dwell_s=dwell_s
        )
        wanted = {index: (detection, Hold.WRITE) for index, detection in enumerate(detections)}
        return recorder.start([(part, quiet)], wanted, at_s=start_s)

    run = look(np.arange(0, count, _STRETCH), _STRETCH * tuning.dwell_s, Detection.PEAK, Detection.NEGATIVE)
    highest, lowest = run.result[0], run.result[1]
    envelope = np.repeat(_amplitude(highest), _STRETCH)[:count]
    changing = (highest - lowest > _STEADY_DB) & (highest > 10 * math.log10(noise_mw) - _NEGLIGIBLE_DB)
    if len(at := np.flatnonzero(np.repeat(changing, _STRETCH)[:count])):
        closer = look(at, tuning.dwell_s, Detection.PEAK)
        envelope[at] = _amplitude(closer.result[0])
        closer.rf_overload, closer.if_overload, run = run.rf_overload, run.if_overload, closer
    run.end_s = start_s + tuning.duration_s
    samples = _noise(count, run.seed) * np.float32(math.sqrt(noise_mw / 2))
    samples[:, 0] += envelope
    return run, samples


def _noise(count: int, seed: list[int]) -> np.ndarray:
    """Drawing millions of samples would take most of a capture's time, so long ones share a stock."""
    rng = np.random.default_rng([*seed, 2])
    if not _FEWEST_FROM_STOCK <= count <= _STOCK:
        return rng.standard_normal((count, 2), dtype=np.float32)
    first = rng.integers(_STOCK - count + 1)
    return _stock()[first : first + count]


@functools.cache
def _stock() -> np.ndarray:
    return np.random.default_rng(0).standard_normal((_STOCK, 2), dtype=np.float32)


def _amplitude(dbm: Array) -> np.ndarray:
    return (10 ** (dbm / 20)).astype(np.float32)
