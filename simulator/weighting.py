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
from .timing import Gate, Schedule
from .tuning import IMPULSE_WIDTHS

_STEP_S = 1e-3
_METER_STEPS = 1596  # ten time constants of the slowest meter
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


@functools.cache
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


@functools.lru_cache(maxsize=16)
def _meter_spectrum(meter_s: float, size: int) -> np.ndarray:
    x = np.arange(_METER_STEPS) * _STEP_S / meter_s
    response = x * np.exp(-x)
    return np.fft.rfft(response / response.sum(), size)


def _deflection(drive: Array, constants: Constants) -> Array:
    size = 2 ** math.ceil(math.log2(len(drive) + _METER_STEPS))
    moved = np.fft.irfft(np.fft.rfft(drive, size) * _meter_spectrum(constants.meter_s, size))
    return np.maximum.accumulate(np.maximum(moved[: len(drive)], 0))


def after(response: Array, elapsed_s: Array) -> Array:
    """What one of these responses has reached after each time."""
    return np.interp(elapsed_s, np.arange(len(response)) * _STEP_S, response)


def _time_s(length_s: float) -> Array:
    return np.arange(math.ceil(length_s / _STEP_S) + 1, dtype=np.float64) * _STEP_S


def average_of(constants: Constants, bursts: Gate | Schedule, length_s: float, is_rms: bool) -> Array:
    """The response of the average detector, or of the RMS-average one, to bursts of height 1."""
    time = _time_s(length_s)
    if not is_rms:
        return _deflection(bursts.time_on(time, _STEP_S) / _STEP_S, constants)
    window = 1 / constants.rms_corner_hz
    start = np.maximum(time + _STEP_S - window, 0)
    energy = bursts.time_on(start, time + _STEP_S - start)
    return _deflection(np.sqrt(np.maximum(energy, 0) / window), constants)


@functools.lru_cache(maxsize=128)
def average_response(constants: Constants, period_s: float, on_s: float, is_rms: bool) -> Array:
    return average_of(constants, Gate(period_s, on_s), TIME_S[-1], is_rms)


@functools.lru_cache(maxsize=512)
def _charge_map(constants: Constants, length_s: float, impulse: bool, floor: float) -> list[float]:
    """The voltage after one burst of height 1 on top of `floor`, for voltages before it from 0 to 1 above."""
    rate, final = diode(constants)
    if impulse:
        # Two critically coupled pairs of tuned circuits, whose impulse bandwidth is 1 / length_s.
        x = (np.arange(_CHARGE_STEPS) + 0.5) * 8 / _CHARGE_STEPS
        shape = np.exp(-x) * np.abs(np.sin(x) - x * np.cos(x))
        shape /= shape.max()
        step = 8 / _CHARGE_STEPS / (math.pi / math.sqrt(2) / (IMPULSE_WIDTHS * length_s))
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


def _charged(charges: list[float], before: float) -> float:
    place = min(before, 0.999999) * (_CHARGE_LEVELS - 1)
    below = int(place)
    return charges[below] + (place - below) * (charges[below + 1] - charges[below])


@functools.lru_cache(maxsize=512)
def quasi_peak_response(
    constants: Constants, period_s: float, on_s: float, impulse: bool, floor: float
) -> Array:
    """What bursts of height 1 add to a steady reading of `floor`."""
    charges = _charge_map(constants, on_s if impulse else min(on_s, 12 * constants.charge_s), impulse, floor)
    held_s = 0.0 if impulse else on_s
    decay = math.exp(-(period_s - held_s) / constants.discharge_s)
    starts, ends = [0.0], []
    while len(ends) * period_s <= TIME_S[-1]:
        ends.append(_charged(charges, starts[-1]))
        starts.append(max((ends[-1] + floor) * decay - floor, 0.0))
        if abs(starts[-1] - starts[-2]) <= 1e-5 * starts[-1]:
            break
    burst, since = np.divmod(TIME_S, period_s)
    burst = np.minimum(burst, len(ends) - 1).astype(int)
    return _metered(constants, np.array(starts)[burst], np.array(ends)[burst], since, held_s, floor)


def quasi_peak_of(
    constants: Constants, bursts: Schedule, length_s: float, impulse: bool, floor: float
) -> Array:
    """The same for bursts at any times, counted from when the detector starts from rest."""
    lengths = bursts.ends_s - bursts.starts_s
    held_s = np.zeros(len(bursts)) if impulse else lengths
    decays = np.exp(-(np.diff(bursts.starts_s, append=math.inf) - held_s) / constants.discharge_s)
    # Lengths within 2 % of each other share one map.
    charging_s = np.clip(lengths, 1e-9, math.inf if impulse else 12 * constants.charge_s)
    charging_s = np.exp(np.rint(50 * np.log(charging_s)) / 50)
    starts, ends = [0.0], []
    for length, decay in zip(charging_s.tolist(), decays.tolist(), strict=True):
        ends.append(_charged(_charge_map(constants, length, impulse, floor), starts[-1]))
        starts.append(max((ends[-1] + floor) * decay - floor, 0.0))
    time = _time_s(length_s)
    burst = np.maximum(bursts.starts_s.searchsorted(time, "right") - 1, 0)
    since = time - bursts.starts_s[burst]
    first, last = np.array(starts)[burst], np.array(ends)[burst] * (since >= 0)
    return _metered(constants, first, last, np.maximum(since, 0), held_s[burst], floor)


def _metered(
    constants: Constants, first: Array, last: Array, since_s: Array, held_s: Array | float, floor: float
) -> Array:
    """From the voltage before and after the latest burst, the time since it began, and its length."""
    charging = last - (last - first) * np.exp(-since_s / constants.charge_s)
    falling = (last + floor) * np.exp(-np.maximum(since_s - held_s, 0) / constants.discharge_s) - floor
    return _deflection(np.where(since_s < held_s, charging, np.maximum(falling, 0)), constants)
