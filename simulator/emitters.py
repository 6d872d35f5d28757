"""Signals as the physics sees them: a place in frequency, a strength, and a pattern in time."""

import math
from dataclasses import dataclass

import numpy as np

from ..emc.trace import Array
from .scene import Kind

DRIFT_PERIOD_S = 30.0


@dataclass(frozen=True)
class Gate:
    """On for `on_s` in every `period_s`. One burst starts at `phase_s`."""

    period_s: float
    on_s: float
    phase_s: float = 0.0

    @property
    def duty(self) -> float:
        return self.on_s / self.period_s

    def time_on(self, start: Array, length: Array | float) -> Array:
        """How long the gate is open in each window."""
        into = (start - self.phase_s) % self.period_s
        cycles, rest = np.divmod(into + length, self.period_s)
        return cycles * self.on_s + np.minimum(rest, self.on_s) - np.minimum(into, self.on_s)

    def nearest(self, start: Array, passes: Array) -> tuple[Array, Array]:
        """Of the moments `start + passes`, the least time until a burst starts and the least since one did.

        Sorting the passes by their place in the cycle answers this for thousands of sweeps at once.
        """
        shifts = np.sort(passes % self.period_s)
        until = (self.phase_s - start) % self.period_s
        index = np.searchsorted(shifts, until, "right")
        before, after = shifts[index - 1], shifts[index % len(shifts)]
        return (until - before) % self.period_s, (after - until) % self.period_s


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

    @property
    def power_mw(self) -> float:
        """Over the whole width, while it is on.

        Pulses count by power like noise, not by voltage: cables and antennas disperse them.
        """
        spread = max(self.width_hz / self.stated_in_hz, 1.0) if self.stated_in_hz else 1.0
        return self.amplitude**2 * spread

    def centre_hz(self, time_s: Array) -> Array:
        return self.frequency_hz + self.drift_hz / 2 * np.sin(2 * math.pi * time_s / DRIFT_PERIOD_S)

    def share_on(self, start_s: float, length_s: float) -> float:
        return float(self.gate.time_on(np.array(start_s), length_s)) / length_s if self.gate else 1.0

    def occurs(self, start_s: float, length_s: float) -> bool:
        if self.gate is None:
            return True
        into = (start_s - self.gate.phase_s) % self.gate.period_s
        return into < self.gate.on_s or into + length_s >= self.gate.period_s


def amplitude_of(dbm: float) -> float:
    return 10 ** (dbm / 20)
