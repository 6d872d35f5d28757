"""How much of an intermittent signal each point of a sweep meets, in the best of several passes."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..emc.trace import Array
from .scene import Kind
from .timing import Gate, Schedule, Window, all_open, can_list

_MOST_WATCHES = 300_000
"""Points times passes. Beyond it the passes are thinned, so a max hold fills in a little later."""
_VIDEO_MEMORY = 2.0  # in periods of the video bandwidth, after which 3 parts in a million remain
_LEAST_MEMORY_S = 1e-4


def passes_meeting(schedule: Schedule, passes: Array, start_s: float, length_s: float, most: int) -> Array:
    """The passes in which a burst comes while the signal is tuned: at least one, and at most `most`."""
    meeting = passes[schedule.touches(passes + start_s, length_s)]
    return meeting[:: math.ceil(len(meeting) / max(most, 1))] if len(meeting) else passes[:1]


@dataclass(eq=False)
class Bursts:
    """An intermittent signal, over the points that it reaches."""

    points: slice
    amplitude: Array
    kind: Kind
    gate: Gate | None
    windows: tuple[Window, ...]
    start_s: Array
    """When the first pass begins to be tuned to it at each point."""
    length_s: float
    passes: Array

    @property
    def impulse(self) -> bool:
        return self.kind == "pulses"

    @property
    def coherent(self) -> Array | float:
        """The amplitude, unless it is that of noise."""
        return 0.0 if self.kind == "noise" else self.amplitude

    def with_noise(self, background: Array) -> Array:
        """The RMS of all the noise during a burst."""
        return np.hypot(background, self.amplitude) if self.kind == "noise" else background

    def timing(self, start_s: float, stop_s: float) -> tuple[Gate | None, Schedule | None]:
        """The bursts as a list, as a periodic gate, or as a gate too quick to list inside a list."""
        if not self.windows:
            return self.gate, None
        layers = (*self.windows, self.gate) if self.gate else self.windows
        quickest = min(layers, key=lambda layer: layer.period_s)
        schedule = all_open(layers, start_s, stop_s)
        if can_list(quickest, stop_s - start_s):
            return None, schedule
        return Gate(quickest.period_s, min(quickest.on_s, quickest.period_s)), schedule

    def occurs(self) -> bool:
        """Whether its windows are open during any watch."""
        _, schedule, starts = self._watched
        return schedule is None or bool(schedule.touches(starts, self.length_s).any())

    def time_seen_s(self) -> Array | float:
        """How long it is on during each point's watches together, if it is seen at all."""
        gate, schedule, starts = self._watched
        if schedule is not None:
            return schedule.time_on(starts, self.length_s).sum(axis=0) * (gate.duty if gate else 1.0)
        assert gate
        return max(min(self.length_s, gate.on_s), self.length_s * gate.duty * len(self.passes))

    def video_share(self, video_hz: float) -> Array:
        """How much of a burst's height the video filter shows while each point is tuned."""
        memory_s = _VIDEO_MEMORY / video_hz
        gate, schedule, starts = self._watches(memory_s) if memory_s > _LEAST_MEMORY_S else self._watched
        share = np.ones(len(self.start_s))
        if gate:
            until, since = self._nearest(gate)
            seen = (until <= self.length_s) | (since < gate.on_s)
            if math.isinf(speed := 2 * math.pi * video_hz):
                share *= seen
            else:
                crest = math.expm1(-speed * gate.on_s) / math.expm1(-speed * gate.period_s)
                share *= crest * np.where(seen, 1.0, np.exp(-speed * np.maximum(since - gate.on_s, 0)))
        if schedule is not None:
            share *= schedule.through_video(starts, self.length_s, video_hz).max(axis=0)
        return share

    def stays_on(self) -> np.ndarray:
        """Whether it is on throughout each point's watch."""
        gate, schedule, starts = self._watched
        stays = np.ones(len(self.start_s), dtype=bool)
        if gate:
            stays &= self._nearest(gate)[1] + self.length_s <= gate.on_s
        if schedule is not None:
            stays &= schedule.covers(starts, self.length_s).any(axis=0)
        return stays

    def share_on(self) -> Array:
        """Of each point's watch."""
        gate, schedule, starts = self._watched
        share = np.ones(len(self.start_s))
        if gate:
            until, since = self._nearest(gate)
            lit = gate.time_on(gate.phase_s + np.array([-until, since]), self.length_s)
            share *= lit.max(axis=0) / self.length_s
        if schedule is not None:
            share *= schedule.time_on(starts, self.length_s).max(axis=0) / self.length_s
        return share

    def _nearest(self, gate: Gate) -> tuple[Array, Array]:
        return gate.nearest(self.start_s, self.passes - self.passes[0])

    @functools.cached_property
    def _watched(self) -> tuple[Gate | None, Schedule | None, Array]:
        return self._watches(_LEAST_MEMORY_S)

    def _watches(self, memory_s: float) -> tuple[Gate | None, Schedule | None, Array]:
        """The timing, and when each point's watch starts, with a row for each pass that matters."""
        if not self.windows:
            return self.gate, None, self.start_s
        shifts = self.passes - self.passes[0]
        first, last = self.start_s.min() - memory_s, self.start_s.max() + self.length_s
        gate, schedule = self.timing(first, last + shifts[-1])
        assert schedule is not None
        shifts = passes_meeting(schedule, shifts, first, last - first, _MOST_WATCHES // len(self.start_s))
        return gate, schedule, self.start_s + shifts[:, None]
