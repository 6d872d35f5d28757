"""Signals as the physics sees them: a place in frequency, a strength, and a pattern in time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..emc.trace import Array
from .modulation import Modulation
from .scene import Kind
from .timing import Gate, Window, all_open

DRIFT_PERIOD_S = 30.0


@dataclass(frozen=True)
class Echo:
    """A second path whose phase turns once in `period_s`, as one from a moving reflector does."""

    strength: float
    """Against the direct path, in voltage."""
    period_s: float
    phase_s: float

    def gain(self, time_s: Array) -> Array:
        """1 where the two paths add."""
        turn = np.exp(2j * math.pi * (time_s - self.phase_s) / self.period_s)
        return np.abs(1 + self.strength * turn) / (1 + self.strength)


@dataclass(frozen=True)
class Warming:
    """A first-order approach to the warm state."""

    since_s: float
    time_constant_s: float
    shift_hz: float
    change_db: float

    def progress(self, time_s: Array) -> Array:
        return -np.expm1(-np.maximum(time_s - self.since_s, 0) / self.time_constant_s)


@dataclass(frozen=True)
class Slope:
    from_hz: float
    """Where the stated level holds."""
    db_per_decade: float

    def gain(self, frequency_hz: Array) -> Array:
        return (np.maximum(frequency_hz, 1.0) / self.from_hz) ** (self.db_per_decade / 20)


@dataclass(frozen=True)
class Emitter:
    kind: Kind
    frequency_hz: float
    amplitude: float
    """In √mW, as are all amplitudes here. Pulses and noise have it in `stated_in_hz` of bandwidth."""
    width_hz: float = 0.0
    stated_in_hz: float = 0.0
    gate: Gate | None = None
    drift_hz: float = 0.0
    windows: tuple[Window, ...] = ()
    """It exists only while all of these are open."""
    modulation: Modulation | None = None
    echo: Echo | None = None
    warming: Warming | None = None
    slope: Slope | None = None

    @property
    def power_mw(self) -> float:
        """Over the whole width, while it is on.

        Pulses count by power like noise, not by voltage: cables and antennas disperse them.
        """
        width = self.width_hz
        if self.slope:
            frequency = np.geomspace(max(self.frequency_hz - width / 2, 1), self.frequency_hz + width / 2, 99)
            width = float(np.trapezoid(self.slope.gain(frequency) ** 2, frequency))
        spread = max(width / self.stated_in_hz, 1.0) if self.stated_in_hz else 1.0
        return self.amplitude**2 * spread

    @property
    def reach_hz(self) -> float:
        """How far from `frequency_hz` any of it can ever be."""
        sidebands = self.modulation.reach_hz if self.modulation else 0.0
        shift = abs(self.warming.shift_hz) if self.warming else 0.0
        return (self.width_hz + self.drift_hz) / 2 + sidebands + shift

    @property
    def changes_in_s(self) -> float:
        """The time over which `slow_gain` changes."""
        fading = self.echo.period_s if self.echo else math.inf
        return min(fading, self.warming.time_constant_s if self.warming else math.inf)

    def centre_hz(self, time_s: Array) -> Array:
        centre = self.frequency_hz + self.drift_hz / 2 * np.sin(2 * math.pi * time_s / DRIFT_PERIOD_S)
        return centre + self.warming.shift_hz * self.warming.progress(time_s) if self.warming else centre

    def slow_gain(self, time_s: Array) -> Array:
        """What fading and warming make of the amplitude."""
        gain = self.echo.gain(time_s) if self.echo else np.ones(time_s.shape)
        if self.warming:
            gain = gain * 10 ** (self.warming.change_db * self.warming.progress(time_s) / 20)
        return gain

    def share_on(self, start_s: float, length_s: float) -> float:
        share = float(self.gate.time_on(np.array(start_s), length_s)) / length_s if self.gate else 1.0
        if self.windows:
            schedule = all_open(self.windows, start_s, start_s + length_s)
            share *= float(schedule.time_on(np.array(start_s), length_s)) / length_s
        return share

    def occurs(self, start_s: float, length_s: float) -> bool:
        if self.windows and not len(all_open(self.windows, start_s, start_s + length_s)):
            return False
        if self.gate is None:
            return True
        into = (start_s - self.gate.phase_s) % self.gate.period_s
        return into < self.gate.on_s or into + length_s >= self.gate.period_s

    def harmonic(self, order: int, amplitude: float) -> "Emitter":
        """Every change of frequency is multiplied along with the frequency itself."""
        return replace(
            self,
            frequency_hz=order * self.frequency_hz,
            amplitude=amplitude,
            width_hz=order * self.width_hz,
            drift_hz=order * self.drift_hz,
            modulation=self.modulation
            and replace(self.modulation, deviation_hz=order * self.modulation.deviation_hz),
            warming=self.warming and replace(self.warming, shift_hz=order * self.warming.shift_hz),
            slope=self.slope and replace(self.slope, from_hz=order * self.slope.from_hz),
        )


def amplitude_of(dbm: float) -> float:
    return 10 ** (dbm / 20)
