"""How a SCPI analyzer sweeps, singly or freely, and hands out its traces."""

import contextlib
from collections.abc import Hashable, Iterable, Sequence
from typing import ClassVar

import numpy as np

from ...emc.trace import Array
from .. import scpi
from ..detectors import Detection
from ..frontend import FrontEnd
from ..recorder import BLANK_DBM, Hold, Leg, Recorder, Run
from ..scpi import Call, ScpiError
from ..scpi_instrument import Register, ScpiInstrument
from ..tuning import Tuning, swept
from ..world import World
from .model import Model
from .state import AnalyzerState

_BINARY = {"REAL,32": "f4", "REAL,64": "f8", "INT,32": "i4"}


class Sweeper(ScpiInstrument):
    model: ClassVar[Model]
    restarts_hold = True
    """Whether starting a single sweep clears max hold."""
    overload_bits = (0, 0)
    """In the family's overload register: for the mixer, and for the IF stage."""
    summary_bit = 8
    """The overload register's bit in the questionable register."""
    level_format = "%.9E"

    def __init__(self, world: World, options: Iterable[str] | None) -> None:
        self.features = self.model.features(options)
        self.recorder = Recorder(world)
        self.meter = Recorder(world, stream=1)
        """For readings at one frequency."""
        self.overload = Register(self._overload_condition)
        super().__init__(world, self.model.identity)
        world.before_change = self._take_in_holds

    def reset(self) -> None:
        super().reset()
        self.settings = AnalyzerState.preset(self.model)
        self.abort()
        self.recorder.clear()
        self._swept_with: Hashable = None
        self._swept_until_s = self.world.now()

    @property
    def radiating(self) -> bool:
        return self.settings.generator

    @property
    def option_names(self) -> list[str]:
        return [token for feature, token in self.model.options.items() if feature in self.features]

    def require(self, feature: str) -> None:
        if feature not in self.features:
            raise ScpiError(-241)

    def busy_s(self) -> float:
        return max(self.recorder.remaining_s, self.meter.remaining_s)

    def abort(self) -> None:
        self.recorder.abort()
        self.meter.abort()

    def tuning(self) -> Tuning:
        now = self.settings
        start, stop = now.start_hz - now.frequency_offset_hz, now.stop_hz - now.frequency_offset_hz
        return swept(start, stop, now.points, now.sweep_s, now.filters)

    def legs(self) -> Sequence[Leg]:
        return [(self.tuning(), self.settings.front)]

    def sweep_count(self) -> int:
        return max(self.settings.count, 1)

    def initiate(self, call: Call, resume: bool = False) -> None:
        if self.settings.continuous:
            self.restart_holds()
        else:
            keep = self._unchanged(legs := self.legs()) and (resume or not self.restarts_hold)
            self.begin(self.recorder.start(legs, self.settings.wanted, self.sweep_count(), keep), call)

    def begin(self, run: Run, call: Call) -> None:
        """Note a run that a command has started."""
        run.end_s += self.faults.slowed_s(call.names, run.end_s - run.passes[0])
        self.operation.event |= 8
        self._latch(run)

    def read_at(
        self, leg: Leg, detections: Sequence[Detection], call: Call, at_s: float | None = None
    ) -> Array:
        """Start a reading with several detectors, and give the levels that it will end with."""
        wanted = {index: (detection, Hold.WRITE) for index, detection in enumerate(detections)}
        run = self.meter.start([leg], wanted, at_s=at_s)
        self.begin(run, call)
        return np.array([run.result[index][0] for index in wanted])

    def set_continuous(self, call: Call) -> None:
        continuous = call.boolean()
        if continuous and not self.settings.continuous:
            self.abort()
            self._swept_until_s = self.world.now()
        elif self.settings.continuous and not continuous:
            self._catch_up()
        self.settings.continuous = continuous

    def restart_holds(self, number: int | None = None) -> None:
        for key, (_, hold) in self.settings.wanted.items():
            if hold is not Hold.WRITE and number in (None, key):
                self.recorder.clear(key)
                self._swept_until_s = self.world.now()

    def trace_dbm(self, number: int) -> Array:
        if self.settings.continuous:
            self._run_freely(wait=self.world.virtual)
        levels = self.recorder.trace(number)
        points = sum(len(tuning.frequency_hz) for tuning, _ in self.legs()) if levels is None else 0
        return np.full(points, BLANK_DBM) if levels is None else levels

    def axis(self) -> Array:
        """The frequency of each point, or its time in zero span."""
        now = self.settings
        ends = (now.start_hz, now.stop_hz) if now.span_hz else (0, now.sweep_s)
        return np.linspace(*ends, now.points)

    def trace_reply(self, number: int) -> bytes:
        dbm = self.trace_dbm(number)
        return self.encode(1000 * dbm if self.settings.encoding == "INT,32" else self.settings.shown(dbm))

    def encode(self, values: Array, text_format: str | None = None) -> bytes:
        if self.settings.encoding == "ASC":
            return self.as_text(values, text_format or self.level_format)
        order = "<" if self.settings.little_endian else ">"
        return self.as_block(values.astype(order + _BINARY[self.settings.encoding]).tobytes())

    def as_text(self, values: Array, text_format: str) -> bytes:
        return (",".join([text_format] * len(values)) % tuple(values.tolist())).encode()

    def as_block(self, payload: bytes) -> bytes:
        return scpi.block(payload)

    def _unchanged(self, legs: Sequence[Leg]) -> bool:
        """Whether the last sweep had these settings. Any change restarts max hold."""
        before = self._swept_with
        self._swept_with = (
            tuple((one.frequency_hz[0], one.frequency_hz[-1], one.filters, front) for one, front in legs),
            tuple(trace.detection for trace in self.settings.traces.values()),
        )
        return before == self._swept_with

    def _run_freely(self, wait: bool = False) -> None:
        """Make up the sweeps since the last look, and at least one, so that a client never finds none."""
        legs = self.legs()
        pass_s = sum(tuning.duration_s for tuning, _ in legs)
        if wait:
            self.world.clock.sleep(self.world.until(self._swept_until_s + pass_s))
        now, keep = self.world.now(), self._unchanged(legs)
        missed = int((now - self._swept_until_s) / pass_s) if self.settings.holding else 1
        count = min(max(missed, 1), 100_000)
        run = self.recorder.start(legs, self.settings.wanted, count, keep, now - count * pass_s)
        run.end_s = self._swept_until_s = now
        self._latch(run)

    def _catch_up(self) -> None:
        # A receiver whose scan table is in conflict has been running nothing.
        with contextlib.suppress(ScpiError):
            self._run_freely()

    def _take_in_holds(self) -> None:
        if self.settings.continuous and self.settings.holding:
            self._catch_up()

    def _latch(self, run: Run) -> None:
        bits = self.overload_bits[0] * run.rf_overload | self.overload_bits[1] * run.if_overload
        self.overload.event |= bits
        self.questionable.event |= self.summary_bit * bool(bits)

    def fronts(self) -> list[FrontEnd]:
        """The input settings now in use."""
        return [self.settings.front]

    def _overload_condition(self) -> int:
        """From what is at the input now, and from the bursts that the latest run met with these settings."""
        fronts, emitters = self.fronts(), self.world.emitters()
        runs = [run for run in (self.recorder.last, self.meter.last) if run and run.legs[0][1] in fronts]
        last = max(runs, key=lambda run: run.end_s, default=None)
        now_s = self.world.now()
        window = (last.passes[0], last.end_s - last.passes[0]) if last and len(last.passes) else (now_s, 0.0)
        present = [one for one in emitters if one.occurs(now_s, 0.0) or one.occurs(*window)]
        mixer = any(front.overloaded(present) for front in fronts)
        clipping = last is not None and last.if_overload
        return self.overload_bits[0] * mixer | self.overload_bits[1] * clipping

    def questionable_condition(self) -> int:
        return self.summary_bit * bool(self._overload_condition())
