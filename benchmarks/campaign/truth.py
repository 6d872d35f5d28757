"""What an ideal CISPR receiver would make of a scene. Nothing here comes from ismscope."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from .limits import Path

DITHER_HZ = 32e3
DETECTOR_TIMES_S = {200: (0.045, 0.5, 0.16), 9e3: (1e-3, 0.16, 0.16), 120e3: (1e-3, 0.55, 0.1)}
"""Charge, discharge and meter, by bandwidth: CISPR 16-1-1."""

QP_BELOW_PEAK_DB = {
    9e3: {1000: 1.9, 100: 6.1, 20: 12.5, 10: 16.4, 2: 27.0},
    120e3: {1000: 3.9, 100: 11.2, 20: 20.6, 10: 25.6, 2: 37.5},
}
"""By bandwidth and pulse rate: the CISPR 16-1-1 pulse response, tied to its absolute calibration."""
PULSE_DOUBT_DB = 0.8
"""Models of the detector that all meet the standard differ by about this much."""


@dataclass(frozen=True)
class Signal:
    source: str
    kind: str
    hertz: float
    dbm: float = 0.0
    width_hz: float = 0.0
    rate_hz: float = 0.0
    on_s: float = 0.0
    period_s: float = 0.0
    train: tuple[float, float] | None = None
    """The signal comes only for the first of these times in every second one."""
    spread: float = 0.0
    """Of a dithered clock, as a share of its frequency."""
    axis: tuple[float, ...] | None = None
    """Of a short wire in a TEM cell."""
    extra: Mapping[str, Any] = field(default_factory=dict)
    """Further keys of the scene, which leave the highest reading as it is."""

    @property
    def cycle_s(self) -> float:
        if self.train:
            return self.train[1]
        return 1 / self.rate_hz if self.rate_hz else self.period_s


def excess_db(signal: Signal, path: Path, start_hz: float, stop_hz: float, blur_hz: float = 0.0) -> float:
    """How far one signal is over the limit within a band, if it may lie `blur_hz` from where it does."""
    low = max(signal.hertz * (1 - signal.spread) - signal.width_hz / 2 - blur_hz, start_hz)
    high = min(signal.hertz + signal.width_hz / 2 + blur_hz, stop_hz)
    if low > high:
        return -math.inf
    places = [low, high, *(edge for edge in path.edges_hz() if low <= edge <= high)]
    return max(
        signal.dbm - below_peak_db(signal, detector, path.bandwidth_hz) - path.limit_dbm(place, detector)
        for detector in path.table.rows
        for place in places
    )


def below_peak_db(signal: Signal, detector: str, bandwidth_hz: float) -> float:
    if signal.kind == "pulses" and detector == "qp":
        return QP_BELOW_PEAK_DB[bandwidth_hz][round(signal.rate_hz)]
    if signal.kind == "pulses":
        return -20 * math.log10(max(signal.rate_hz, 2.7) / (1.05 * bandwidth_hz))
    if signal.spread:
        return _dithered_db(signal, bandwidth_hz)
    if signal.kind == "keyed" and bandwidth_hz == 200:
        # The filter passes the carrier and part of its first sidebands.
        return -10 * math.log10(signal.on_s / signal.period_s)
    if signal.kind == "keyed" and detector in ("qp", "avg"):
        return _keyed_db(signal.on_s, signal.period_s, signal.train, detector, bandwidth_hz)
    return 0.0


def _dithered_db(signal: Signal, bandwidth_hz: float) -> float:
    """Half way between what a Gaussian filter loses of the passing sweep, and of its turn."""
    haste = 2 * DITHER_HZ * signal.spread * signal.hertz / (bandwidth_hz / math.sqrt(2)) ** 2
    passing_db = 5 * math.log10(1 + (2 * math.log(2) / math.pi * haste) ** 2)
    return (passing_db + max(passing_db - 6, 0)) / 2


def _doubt_db(signal: Signal, path: Path) -> float:
    if signal.spread:
        return 3.5
    if signal.kind == "keyed" and path.bandwidth_hz == 200:
        return -10 * math.log10(signal.on_s / signal.period_s) + 0.3
    is_brief = signal.kind == "pulses" or (signal.kind == "keyed" and signal.on_s < 0.01)
    return PULSE_DOUBT_DB if is_brief else 0.0


@cache
def _keyed_db(
    on_s: float, period_s: float, train: tuple[float, float] | None, detector: str, bandwidth_hz: float
) -> float:
    """Step a detector and its critically damped meter through a few cycles of bursts."""
    charge_s, discharge_s, meter_s = DETECTOR_TIMES_S[min(bandwidth_hz, 120e3)]
    step_s, held, first, second, highest = 1e-3, 0.0, 0.0, 0.0, 0.0
    gates = [
        (round(on / step_s), round(period / step_s)) for on, period in filter(None, [(on_s, period_s), train])
    ]
    # After a pause of 3 s, each burst finds the detector at rest again.
    last_s = min(3 * gates[-1][1] * step_s, 6.0) + 2 if period_s < 3 else min(on_s, 2.0) + 1
    for tick in range(round(last_s / step_s)):
        is_on = all(tick % period < on for on, period in gates)
        if detector != "qp":
            held = float(is_on)
        elif is_on:
            # A diode charges ever more slowly: 63 % in the charge time, and 87 % in three.
            held += (1 - held) * (0.63 if held < 0.3 else 0.4) * step_s / charge_s
        else:
            held *= math.exp(-step_s / discharge_s)
        first += (held - first) * step_s / meter_s
        second += (first - second) * step_s / meter_s
        highest = max(highest, second)
    return -20 * math.log10(highest)


def true_excess_db(signals: list[Signal], path: Path, start_hz: float, stop_hz: float) -> tuple[float, float]:
    """The least and the most by which the device can be said to exceed the limit.

    The two differ where the standard itself leaves room: for pulses, for signals that overlap, and for a
    signal that a receiver's filter cannot place on one side of an edge.
    """
    own = [signal for signal in signals if signal.source == "device"]
    least = most = -math.inf
    for signal in own:
        doubt = _doubt_db(signal, path)
        exact, near = (
            excess_db(signal, path, start_hz, stop_hz, blur) for blur in (0.0, _blur_hz(signal, path))
        )
        beside = [
            excess_db(other, path, start_hz, stop_hz, _blur_hz(other, path))
            for other in own
            if other is not signal
            and abs(other.hertz - signal.hertz) < (other.width_hz + signal.width_hz) / 2 + path.bandwidth_hz
        ]
        together = sum(10 ** (excess / 20) for excess in (near, *beside))
        least = max(least, exact - doubt)
        most = max(most, 20 * math.log10(together) + doubt if together else -math.inf)
    return least, most


def _blur_hz(signal: Signal, path: Path) -> float:
    return path.bandwidth_hz if signal.width_hz else path.bandwidth_hz / 12
