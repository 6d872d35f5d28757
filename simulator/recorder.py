"""Sweeps as they run on the clock, and the traces that they leave."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from ..emc.trace import Array
from .detectors import Detection, Look
from .emitters import Emitter, amplitude_of
from .frontend import IF_OVERLOAD_DB, FrontEnd
from .tuning import Tuning
from .world import World

BLANK_DBM = -200.0
"""What a trace holds where nothing has been measured."""

_RETRACE = 0.02  # at most this share of a sweep passes before the next, so that signals do not stay in step
_MOST_PASSES = 200_000
_AVERAGED_PASSES = 24


class Hold(Enum):
    WRITE = auto()
    MAX = auto()
    MIN = auto()
    AVERAGE = auto()
    VIEW = auto()
    BLANK = auto()


Leg = tuple[Tuning, FrontEnd]
"""A stretch of a pass with one set of settings. A receiver's scan has one for each range."""
Wanted = Mapping[int, tuple[Detection, Hold]]


@dataclass
class Run:
    legs: Sequence[Leg]
    wanted: Wanted
    emitters: list[Emitter]
    passes: Array
    end_s: float
    seed: list[int]
    keep: bool
    second_intercept_dbm: float | None = None
    rf_overload: bool = False
    if_overload: bool = False
    result: dict[int, Array] = field(default_factory=dict)


class Recorder:
    """Levels are in dBm at the input. A run sees the scene as it was when the run began."""

    def __init__(self, world: World, stream: int = 0) -> None:
        self._world = world
        self._seeds = ([stream, number] for number in itertools.count())
        self._traces: dict[int, Array] = {}
        self._pending: Run | None = None
        self.last: Run | None = None

    @property
    def remaining_s(self) -> float:
        return self._world.until(self._pending.end_s) if self._pending else 0.0

    @property
    def passes_done(self) -> int:
        return int(self._progress(self.last)) if self.last else 0

    def start(
        self,
        legs: Sequence[Leg],
        wanted: Wanted,
        count: int = 1,
        keep: bool = False,
        at_s: float | None = None,
    ) -> Run:
        """Begin `count` passes. With `keep`, held traces carry on from what they show."""
        self.abort()
        seed = [self._world.scene.seed, *next(self._seeds)]
        pass_s = sum(tuning.duration_s for tuning, _ in legs)
        passes = (self._world.now() if at_s is None else at_s) + _pass_starts(pass_s, count, seed)
        run = Run(legs, wanted, self._world.emitters(), passes, passes[-1] + pass_s, seed, keep)
        run.second_intercept_dbm = self._world.scene.analyzer.second_harmonic_intercept
        present = [one for one in run.emitters if one.occurs(passes[0], run.end_s - passes[0])]
        run.rf_overload = any(front.overloaded(present) for _, front in legs)
        run.result = _measure(run, passes)
        self._pending = self.last = run
        return run

    def abort(self) -> None:
        """Stop where the run has got to."""
        if run := self._pending:
            self._traces = self._showing(run)
            if self.remaining_s:
                run.passes = run.passes[: self.passes_done]
                run.end_s = self._world.now()
            self._pending = None

    def clear(self, number: int | None = None) -> None:
        if not self.remaining_s:
            self.abort()
        self._traces = {key: trace for key, trace in self._traces.items() if number not in (None, key)}

    def trace(self, number: int) -> Array | None:
        """What a trace shows now. Before the run has ended, that is partial or stale."""
        if not self.remaining_s:
            self.abort()
        return (self._showing(self._pending) if self._pending else self._traces).get(number)

    def _progress(self, run: Run) -> float:
        """How many passes are done, with the fraction of the present one."""
        if run is not self._pending or not self.remaining_s:
            return len(run.passes)
        share = (self._world.now() - run.passes[0]) / (run.end_s - run.passes[0])
        return max(share, 0.0) * len(run.passes)

    def _showing(self, run: Run) -> dict[int, Array]:
        done = self._progress(run)
        fresh = run.result if done == len(run.passes) else _measure(run, run.passes[: max(int(done), 1)])
        shown = dict(self._traces)
        for number, levels in fresh.items():
            old, hold = shown.get(number), run.wanted[number][1]
            if old is None or len(old) != len(levels):
                old = np.full(len(levels), BLANK_DBM)
            elif run.keep and hold is not Hold.WRITE:
                levels = np.where(old == BLANK_DBM, levels, _combine(hold, [old, levels]))
            reached = int(min(done, 1) * len(levels))
            shown[number] = np.concatenate([levels[:reached], old[reached:]])
        return shown


def _pass_starts(pass_s: float, count: int, seed: list[int]) -> Array:
    if count == 1:
        return np.zeros(1)
    gaps = pass_s * (1 + _RETRACE * np.random.default_rng(seed).random(min(count, _MOST_PASSES) - 1))
    return np.concatenate([[0.0], np.cumsum(gaps)])


def _combine(hold: Hold, traces: list[Array]) -> Array:
    if len(traces) == 1:
        return traces[0]
    return {Hold.MIN: np.min, Hold.AVERAGE: np.mean}.get(hold, np.max)(traces, axis=0)


def _groups(hold: Hold, passes: Array) -> Iterator[Array]:
    """The sets of passes to observe. A maximum takes all at once; the other holds take the latest singly."""
    if hold is Hold.MAX:
        yield passes
    else:
        yield from passes[-1 if hold is Hold.WRITE else -_AVERAGED_PASSES :, None]


def _measure(run: Run, passes: Array) -> dict[int, Array]:
    rng = np.random.default_rng([*run.seed, 1])
    parts: dict[int, list[Array]] = {number: [] for number in run.wanted}
    for tuning, front in run.legs:
        length_s = passes[-1] - passes[0] + tuning.duration_s
        emitters = front.distort(run.emitters, passes[0], length_s, run.second_intercept_dbm)
        for number, (detection, hold) in run.wanted.items():
            looks = [Look(emitters, tuning, front, group, rng) for group in _groups(hold, passes)]
            parts[number].append(_combine(hold, [look.read_dbm(detection) for look in looks]))
            strongest = max(look.strongest for look in looks)
            run.if_overload |= strongest > amplitude_of(front.reference_dbm + IF_OVERLOAD_DB)
        passes = passes + tuning.duration_s
    return {number: np.concatenate(levels) for number, levels in parts.items()}
