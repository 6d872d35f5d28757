"""What an ideal CISPR receiver would make of a scene. Nothing here comes from ismscope."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

MHZ = 1e6

# Start and stop in MHz, then the level at each, for each detector.
TABLES: dict[str, dict[str, list[tuple[float, float, float, float]]]] = {
    "cispr11-g2b-radiated": {
        "qp": [
            (30, 80.872, 30, 30),
            (80.872, 81.848, 50, 50),
            (81.848, 134.786, 30, 30),
            (134.786, 136.414, 50, 50),
            (136.414, 230, 30, 30),
            (230, 1000, 37, 37),
        ]
    },
    "cispr11-g1a-radiated": {"qp": [(30, 230, 40, 40), (230, 1000, 47, 47)]},
    "cispr11-g1b-radiated": {"qp": [(30, 230, 30, 30), (230, 1000, 37, 37)]},
    "fcc15-b-radiated": {
        "qp": [(30, 88, 40, 40), (88, 216, 43.52, 43.52), (216, 960, 46.02, 46.02), (960, 1000, 53.98, 53.98)]
    },
    "cispr11-g1b-microwave": {"peak": [(1000, 3000, 70, 70)], "avg": [(1000, 3000, 50, 50)]},
    "cispr11-cooker-magnetic": {"qp": [(0.009, 0.07, 69, 69), (0.07, 0.1485, 69, 39)]},
    "cispr11-g2b-conducted": {
        "qp": [(0.15, 0.5, 66, 56), (0.5, 5, 56, 56), (5, 30, 60, 60)],
        "avg": [(0.15, 0.5, 56, 46), (0.5, 5, 46, 46), (5, 30, 50, 50)],
    },
    "cispr11-g2b-oven-ed4": {
        "peak": [(1000, 2300, 92, 92), (2300, 2400, 110, 110), (2500, 5725, 92, 92)],
        "weighted": [(1000, 2400, 60, 60), (2500, 5725, 60, 60)],
    },
}
ISM_MHZ = [(13.553, 13.567), (26.957, 27.283), (40.66, 40.70), (2400, 2500)]

LOOP_FACTOR_DB = -20.0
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
    extra: Mapping[str, Any] = field(default_factory=dict)
    """Further keys of the scene, which leave the highest reading as it is."""

    @property
    def cycle_s(self) -> float:
        if self.train:
            return self.train[1]
        return 1 / self.rate_hz if self.rate_hz else self.period_s


@dataclass(frozen=True)
class Path:
    """From the limit's quantity to the instrument's input."""

    limit: str
    distance_m: float | None
    gain_dbi: float
    loss_db: float

    @property
    def bandwidth_hz(self) -> float:
        if "oven" in self.limit or "microwave" in self.limit:
            return 1e6
        return 200 if "cooker" in self.limit else 120e3 if self.distance_m else 9e3

    def limit_dbm(self, hertz: float, detector: str) -> float:
        """Infinite where there is no limit."""
        mhz = hertz / MHZ
        levels = [
            low + (high - low) * math.log(mhz / start) / math.log(stop / start)
            for start, stop, low, high in TABLES[self.limit][detector]
            if start <= mhz <= stop
        ]
        is_exempt = "cispr11" in self.limit and any(start < mhz < stop for start, stop in ISM_MHZ)
        if not levels or is_exempt:
            return math.inf
        if "cooker" in self.limit:
            return min(levels) - LOOP_FACTOR_DB - 106.99 - self.loss_db
        if self.distance_m is None:
            return min(levels) - 106.99 - self.loss_db
        field = min(levels) + (
            10 if self.distance_m == 3 and re.fullmatch("cispr11.*radiated", self.limit) else 0
        )
        return field + self.gain_dbi - 20 * math.log10(mhz) - 77.216 - self.loss_db

    def edges_hz(self) -> list[float]:
        rows = [row[:2] for rows in TABLES[self.limit].values() for row in rows]
        return sorted({round(edge * MHZ) for row in rows + ISM_MHZ for edge in row})

    def excess_db(self, signal: Signal, start_hz: float, stop_hz: float, blur_hz: float = 0.0) -> float:
        """How far one signal is over the limit within a band, if it may lie `blur_hz` from where it does."""
        low = max(signal.hertz * (1 - signal.spread) - signal.width_hz / 2 - blur_hz, start_hz)
        high = min(signal.hertz + signal.width_hz / 2 + blur_hz, stop_hz)
        if low > high:
            return -math.inf
        places = [low, high, *(edge for edge in self.edges_hz() if low <= edge <= high)]
        return max(
            signal.dbm - below_peak_db(signal, detector, self.bandwidth_hz) - self.limit_dbm(place, detector)
            for detector in TABLES[self.limit]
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
            path.excess_db(signal, start_hz, stop_hz, blur) for blur in (0.0, _blur_hz(signal, path))
        )
        beside = [
            path.excess_db(other, start_hz, stop_hz, _blur_hz(other, path))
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
