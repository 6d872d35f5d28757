"""When a signal is on: periodically, at random or once, and all of these inside one another."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..emc.trace import Array

MOST_BURSTS = 200_000
"""Beyond this many in one reading, bursts are no longer listed one by one."""
_BURSTS_A_BLOCK = 256


@dataclass(frozen=True, eq=False)
class Schedule:
    """Bursts one by one, in order and apart."""

    starts_s: Array
    ends_s: Array

    def __len__(self) -> int:
        return len(self.starts_s)

    def between(self, start_s: float, stop_s: float) -> "Schedule":
        """The bursts that touch this time, uncut."""
        part = slice(self.ends_s.searchsorted(start_s, "right"), self.starts_s.searchsorted(stop_s, "right"))
        return Schedule(self.starts_s[part], self.ends_s[part])

    def within(self, other: "Schedule") -> "Schedule":
        """The times at which both are on."""
        first = other.ends_s.searchsorted(self.starts_s, "right")
        counts = np.maximum(other.starts_s.searchsorted(self.ends_s) - first, 0)
        mine = np.repeat(np.arange(len(self)), counts)
        theirs = first[mine] + np.arange(len(mine)) - (np.cumsum(counts) - counts)[mine]
        return Schedule(
            np.maximum(self.starts_s[mine], other.starts_s[theirs]),
            np.minimum(self.ends_s[mine], other.ends_s[theirs]),
        )

    def touches(self, start_s: Array, length_s: float) -> np.ndarray:
        """Whether the signal is on at any moment of each watch."""
        following = np.append(self.starts_s, math.inf)[self.ends_s.searchsorted(start_s, "right")]
        return following <= start_s + length_s

    def covers(self, start_s: Array, length_s: float) -> np.ndarray:
        """Whether the signal is on throughout each watch."""
        latest = np.append(-math.inf, self.ends_s)[self.starts_s.searchsorted(start_s, "right")]
        return latest > start_s + length_s

    def time_on(self, start_s: Array, length_s: Array | float) -> Array:
        if not len(self):
            return np.zeros(np.shape(start_s))
        edges = np.column_stack([self.starts_s, self.ends_s]).ravel()
        totals = np.repeat(np.append(0.0, np.cumsum(self.ends_s - self.starts_s)), 2)[1:-1]
        return np.interp(start_s + length_s, edges, totals) - np.interp(start_s, edges, totals)

    def through_video(self, start_s: Array, length_s: float, video_hz: float) -> Array:
        """The highest output of a one-pole filter in each watch, for bursts of height 1."""
        if math.isinf(video_hz) or not len(self):
            return self.touches(start_s, length_s).astype(float)
        speed = 2 * math.pi * video_hz
        rises = -np.expm1(-speed * np.maximum(self.ends_s - self.starts_s, 1e-15))
        # Each burst's rise decays until the later ones end. Summed as logarithms, which cannot overflow.
        ages = speed * (self.ends_s - self.ends_s[0])
        tops = np.minimum(np.exp(np.logaddexp.accumulate(np.log(rises) + ages) - ages), 1.0)
        bottoms = np.append(0.0, tops[:-1] * np.exp(-speed * (self.starts_s[1:] - self.ends_s[:-1])))

        def output(time_s: Array) -> Array:
            latest = np.maximum(self.starts_s.searchsorted(time_s, "right") - 1, 0)
            since_start, since_end = time_s - self.starts_s[latest], time_s - self.ends_s[latest]
            rising = 1 - (1 - bottoms[latest]) * np.exp(-speed * np.maximum(since_start, 0))
            return np.where(since_end < 0, rising, tops[latest] * np.exp(-speed * np.maximum(since_end, 0)))

        stop_s = start_s + length_s
        inside = highest_of_slices(tops, self.ends_s.searchsorted(start_s), self.ends_s.searchsorted(stop_s))
        return np.maximum(inside, np.maximum(output(start_s), output(stop_s)))


def highest_of_slices(values: Array, first: np.ndarray, last: np.ndarray) -> Array:
    """`values[first:last].max()` for each pair of indices, and 0 where that is empty."""
    bounds = np.stack([first, last], axis=-1).ravel()
    highest = np.maximum.reduceat(np.append(values, 0.0), bounds)[::2].reshape(first.shape)
    return np.where(last > first, highest, 0.0)


def _joined(starts_s: Array, on_s: float) -> Schedule:
    """Bursts of one length, with those that overlap made one."""
    if not len(starts_s):
        return Schedule(starts_s, starts_s)
    apart = np.diff(starts_s) > on_s * (1 + 1e-9)
    return Schedule(starts_s[np.append(True, apart)], starts_s[np.append(apart, True)] + on_s)


@dataclass(frozen=True)
class Gate:
    """On for `on_s` in every `period_s`. One burst starts at `phase_s`."""

    period_s: float
    on_s: float
    phase_s: float = 0.0

    @property
    def duty(self) -> float:
        return self.on_s / self.period_s

    def schedule(self, start_s: float, stop_s: float) -> Schedule:
        first, last = ((moment - self.phase_s) // self.period_s for moment in (start_s, stop_s))
        return _joined(self.phase_s + self.period_s * np.arange(first, last + 1), self.on_s)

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
class RandomGate:
    """Bursts that start independently of each other (a Poisson process), `period_s` apart on average."""

    period_s: float
    on_s: float
    seed: tuple[int, ...]

    def schedule(self, start_s: float, stop_s: float) -> Schedule:
        block_s = _BURSTS_A_BLOCK * self.period_s
        blocks = range(int(max(start_s - self.on_s, 0) // block_s), int(max(stop_s, 0) // block_s) + 1)
        starts = np.concatenate([_random_starts(self.seed, block) for block in blocks])
        return _joined(starts * block_s, self.on_s)


@functools.lru_cache(maxsize=1024)
def _random_starts(seed: tuple[int, ...], block: int) -> Array:
    """In units of a block. Each block has its own seed, so any time can be asked for in any order."""
    rng = np.random.default_rng([*seed, block])
    return block + np.sort(rng.random(rng.poisson(_BURSTS_A_BLOCK)))


@dataclass(frozen=True)
class Once:
    start_s: float
    on_s: float
    period_s: float = math.inf

    def schedule(self, start_s: float, stop_s: float) -> Schedule:
        return Schedule(np.array([self.start_s]), np.array([self.start_s + self.on_s]))


Window = Gate | RandomGate | Once


def can_list(window: Window, length_s: float) -> bool:
    return length_s / window.period_s <= MOST_BURSTS


def all_open(windows: Iterable[Window], start_s: float, stop_s: float) -> Schedule:
    """When every window is open, around this time. One that is too quick to list counts as open."""
    schedule = Schedule(np.array([start_s - 1.0]), np.array([stop_s + 1.0]))
    for window in windows:
        if can_list(window, stop_s - start_s):
            schedule = window.schedule(start_s, stop_s).between(start_s, stop_s).within(schedule)
    return schedule
