"""The CISPR 16-1-1 detectors, computed from their time constants.

The quasi-peak detector is a diode that charges a capacitor; it and the averages drive a critically damped
meter. Each function gives the highest deflection so far, by time since the first burst began.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..emc.cispr16 import CISPR_BANDS
from ..emc.trace import Array
from .emitters import Gate

_STEP_S = 1e-3
_FFT_SIZE = 4096
TIME_S = np.arange(2500, dtype=np.float64) * _STEP_S
"""The time axis of the responses. Every band's meter has settled by its end."""

_CHARGE_STEPS = 48
_CHARGE_LEVELS = 65


@dataclass(frozen=True)
class Constants:
    charge_s: float
    discharge_s: float
    meter_s: float
    rms_corner_hz: float


def constants_for(width_hz: float) -> Constants:
    """The constants of the band whose filter is nearest. Band E has no quasi-peak, and borrows band D's."""
    band = min(CISPR_BANDS, key=lambda band: abs(math.log(band.bandwidth_hz / width_hz)))
    corner = {"A": 10.0, "E": 1000.0}.get(band.name, 100.0)
    return Constants(band.charge_s or 1e-3, band.discharge_s or 0.55, band.meter_s, corner)


def conduction(envelope: Array, held: Array) -> Array:
    """The diode's current over one carrier cycle: A·(sin θ − θ·cos θ), with cos θ = U/A."""
    cosine = np.minimum(held / np.maximum(envelope, 1e-30), 1.0)
    return envelope * (np.sqrt(1 - cosine**2) - cosine * np.arccos(cosine))


@functools.cache
def diode(constants: Constants) -> tuple[float, float]:
    """The charging rate with which a sine reaches 63 % in the charge time, and the share of it then held."""
    share = np.linspace(0, 1, 2001)
    current = conduction(np.ones_like(share), share)
    rate, final = 1 / constants.charge_s, 1.0
    for _ in range(20):
        slope = rate * current - share / constants.discharge_s
        final = float(np.interp(0, -slope, share))
        rising = np.linspace(0, (1 - 1 / math.e) * final, 200)
        rate *= float(np.trapezoid(1 / np.interp(rising, share, slope), rising)) / constants.charge_s
    return rate, final


def meter_step(time_s: float, constants: Constants) -> float:
    """How far the meter has risen after a step."""
    x = time_s / constants.meter_s
    return 1 - (1 + x) * math.exp(-x)


@functools.cache
def _meter_spectrum(meter_s: float) -> np.ndarray:
    x = np.arange(_FFT_SIZE - len(TIME_S)) * _STEP_S / meter_s
    response = x * np.exp(-x)
    return np.fft.rfft(response / response.sum(), _FFT_SIZE)


def _deflection(drive: Array, constants: Constants) -> Array:
    moved = np.fft.irfft(np.fft.rfft(drive, _FFT_SIZE) * _meter_spectrum(constants.meter_s))
    return np.maximum.accumulate(np.maximum(moved[: len(TIME_S)], 0))


@functools.lru_cache(maxsize=64)
def average_response(constants: Constants, period_s: float, on_s: float) -> Array:
    return _deflection(Gate(period_s, on_s).time_on(TIME_S, _STEP_S) / _STEP_S, constants)


@functools.lru_cache(maxsize=64)
def rms_average_response(constants: Constants, period_s: float, on_s: float) -> Array:
    window = 1 / constants.rms_corner_hz
    start = np.maximum(TIME_S + _STEP_S - window, 0)
    energy = Gate(period_s, on_s).time_on(start, TIME_S + _STEP_S - start)
    return _deflection(np.sqrt(np.maximum(energy, 0) / window), constants)


@functools.lru_cache(maxsize=512)
def _charge_map(constants: Constants, length_s: float, impulse: bool, floor: float) -> list[float]:
    """The voltage after one burst of height 1 on top of `floor`, for voltages before it from 0 to 1 above."""
    rate, final = diode(constants)
    if impulse:
        # Two critically coupled pairs of tuned circuits, whose impulse bandwidth is 1 / length_s.
        x = (np.arange(_CHARGE_STEPS) + 0.5) * 8 / _CHARGE_STEPS
        shape = np.exp(-x) * np.abs(np.sin(x) - x * np.cos(x))
        shape /= shape.max()
        step = 8 / _CHARGE_STEPS / (math.pi / math.sqrt(2) / (1.0645 * length_s))
        turns = np.exp(1j * np.pi * (np.arange(4) + 0.5) / 4)
        envelopes = np.abs(floor + shape[:, None] * turns)
    else:
        step = length_s / _CHARGE_STEPS
        envelopes = np.full((_CHARGE_STEPS, 1), floor + 1)
    before = final * (floor + np.linspace(0, 1, _CHARGE_LEVELS))[:, None]
    held = before + np.zeros(envelopes.shape[1])
    for envelope in envelopes:
        held = held + step * rate * conduction(envelope, held)
        if not impulse:
            held -= step * held / constants.discharge_s
    return (held.mean(axis=1) / final - floor).tolist()


@functools.lru_cache(maxsize=512)
def quasi_peak_response(
    constants: Constants, period_s: float, on_s: float, impulse: bool, floor: float
) -> Array:
    """What bursts of height 1 add to a steady reading of `floor`."""
    after = _charge_map(constants, on_s if impulse else min(on_s, 12 * constants.charge_s), impulse, floor)
    held_s = 0.0 if impulse else on_s
    decay = math.exp(-(period_s - held_s) / constants.discharge_s)
    starts, ends = [0.0], []
    while len(ends) * period_s <= TIME_S[-1]:
        place = min(starts[-1], 0.999999) * (_CHARGE_LEVELS - 1)
        below = int(place)
        ends.append(after[below] + (place - below) * (after[below + 1] - after[below]))
        starts.append(max((ends[-1] + floor) * decay - floor, 0.0))
        if abs(starts[-1] - starts[-2]) <= 1e-5 * starts[-1]:
            break
    burst, since = np.divmod(TIME_S, period_s)
    burst = np.minimum(burst, len(ends) - 1).astype(int)
    first, last = np.array(starts)[burst], np.array(ends)[burst]
    charging = last - (last - first) * np.exp(-since / constants.charge_s)
    falling = (last + floor) * np.exp(-np.maximum(since - held_s, 0) / constants.discharge_s) - floor
    return _deflection(np.where(since < held_s, charging, np.maximum(falling, 0)), constants)
