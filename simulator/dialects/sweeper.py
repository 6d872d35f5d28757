"""How a SCPI analyzer sweeps, singly or freely, and hands out its traces."""

import contextlib
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from ...emc.clock import VirtualClock
from ...emc.trace import Array
from .. import scpi
from ..detectors import Detection
from ..frontend import FrontEnd
from ..recorder import BLANK_DBM, Hold, Leg, Recorder, Run
from ..scpi import Call, ScpiError
from ..scpi_instrument import SWEEPING, Register, ScpiInstrument
from ..tuning import Tuning, swept
from ..world import World
from .model import Model
from .state import AnalyzerState, Trigger
from .triggers import level_trigger_s

_BINARY = {"REAL,32": "f4", "REAL,64": "f8", "INT,32": "i4"}
_LOGARITHMIC_LEGS = 16
_GENERATOR_ISOLATION_DB = 50.0
"""How far down a tracking generator leaks into the input. An assumption: data sheets give no such figure."""
_WAITING_FOR_TRIGGER = 32


class Sweeper(ScpiInstrument):
    model: ClassVar[Model]
    restarts_hold = True
    """Whether starting a single sweep clears max hold."""
    overload_bits = (0, 0)
    """In the family's overload register: for the mixer, and for the IF stage."""
    summary_bit = 8
    """The overload register's bit in the questionable register."""
    overload_is_momentary = False
    """Whether the mixer's bit shows only this instant, so that a burst during the sweep is merely latched."""
    level_format = "%.9E"

    def __init__(
        self, world: World, options: Iterable[str] | None, variants: frozenset[str] = frozenset()
    ) -> None:
        self.files: dict[str, bytes] = {}
        self.features = self.model.features(options)
        self.recorder = Recorder(world)
        self.meter = Recorder(world, stream=1)
        """For readings at one frequency."""
        self.overload = Register(self._overload_condition)
        super().__init__(world, self.model.identity, variants)
        world.before_change = self._take_in_holds

    def reset(self) -> None:
        super().reset()
        self.settings = AnalyzerState.preset(self.model)
        self.abort()
        self.recorder.clear()
        self.sweeps_held = 0
        """How many sweeps have gone into the held and averaged traces."""
        self._swept_with: Hashable = None
        self._swept_until_s = self.world.now()

    def fresh(self) -> Self:
        return type(self)(World(self.world.scene, VirtualClock()), self.features, self.variants)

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
        self._start_if_triggered()
        return math.inf if self._armed else max(self.recorder.remaining_s, self.meter.remaining_s)

    def operation_condition(self) -> int:
        return super().operation_condition() | _WAITING_FOR_TRIGGER * bool(self._armed)

    def abort(self) -> None:
        self._armed: tuple[Call, int, bool] | None = None
        """The command whose sweeps wait for a trigger, how many they are, and whether holds carry on."""
        self.recorder.abort()
        self.meter.abort()

    def tuning(self) -> Tuning:
        now = self.settings
        start, stop = now.start_hz - now.frequency_offset_hz, now.stop_hz - now.frequency_offset_hz
        return swept(start, stop, now.points, now.sweep_s, now.filters)

    def legs(self) -> Sequence[Leg]:
        now, tuning = self.settings, self.tuning()
        if not (now.log_axis and now.span_hz and now.points > 1):
            return [(tuning, now.front)]
        # A tuning has one width for all of its points, so a logarithmic axis is swept in stretches.
        frequency = now.frequencies_hz - now.frequency_offset_hz
        widths = np.gradient(frequency)
        legs: list[Leg] = []
        for part in np.array_split(np.arange(now.points), min(_LOGARITHMIC_LEGS, now.points)):
            start_s, bucket_hz = tuning.start_s[: len(part)], float(widths[part[-1]])
            leg = replace(tuning, frequency_hz=frequency[part], start_s=start_s, bucket_hz=bucket_hz)
            legs.append((leg, now.front))
        return legs

    def sweep_count(self) -> int:
        return max(self.settings.count, 1)

    def average_count(self) -> int:
        return self.settings.average_count

    def averages_done(self) -> int:
        self.polled()
        if self.settings.continuous:
            self._run_freely(wait=self.world.virtual)
        run = self.recorder.last
        to_come = len(run.passes) - self.recorder.passes_done if run else 0
        return min(max(self.sweeps_held - to_come, 0), self.average_count())

    def sweeps_done(self) -> int:
        self.polled()
        return 0 if self._armed else self.recorder.passes_done

    def initiate(self, call: Call, resume: bool = False) -> None:
        if self.settings.continuous:
            self.restart_holds()
        else:
            self.arm(call, self.sweep_count(), resume or not self.restarts_hold)

    def arm(self, call: Call, count: int, keep: bool) -> None:
        """Start sweeps, as soon as the trigger allows."""
        self.recorder.abort()
        self._armed = call, count, keep
        self._start_if_triggered()

    def trigger_now(self) -> None:
        self._start_if_triggered(by_command=True)

    def _trigger_s(self) -> float | None:
        """When the next sweep can start, if ever."""
        now = self.settings
        if now.trigger is Trigger.LEVEL:
            return level_trigger_s(self.world, self.legs(), now.trigger_dbm)
        return self.world.now() if now.trigger is Trigger.FREE else None

    def _start_if_triggered(self, by_command: bool = False) -> None:
        armed, self._armed = self._armed, None
        if armed is None:
            return
        start_s = self.world.now() if by_command else self._trigger_s()
        if start_s is None:
            self._armed = armed
            return
        call, count, keep = armed
        legs = self.legs()
        self.begin(self._start(legs, count, self._unchanged(legs) and keep, start_s), call)

    def _start(self, legs: Sequence[Leg], count: int, keep: bool, start_s: float) -> Run:
        now = self.settings
        run = self.recorder.start(legs, now.wanted, count, keep, start_s)
        self.sweeps_held = self.sweeps_held + count if keep else count
        if now.generator:
            leak_mw = 10 ** ((now.generator_dbm - _GENERATOR_ISOLATION_DB) / 10)
            run.result = {n: 10 * np.log10(10 ** (dbm / 10) + leak_mw) for n, dbm in run.result.items()}
        return run

    def begin(self, run: Run, call: Call) -> None:
        """Note a run that a command has started."""
        run.end_s += self.faults.slowed_s(call.names, run.end_s - run.passes[0])
        self.operation.event |= SWEEPING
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
                self.sweeps_held, self._swept_until_s = 0, self.world.now()

    def freeze(self, number: int) -> None:
        """Before a trace stops being written, give it the sweeps that have run since the last look."""
        if self.settings.continuous and number in self.settings.wanted:
            self._catch_up()

    def trace_dbm(self, number: int) -> Array:
        self._start_if_triggered()
        self.polled()
        if self.settings.continuous:
            self._run_freely(wait=self.world.virtual)
        levels = self.recorder.trace(number)
        if levels is None:
            return np.full(sum(len(tuning.frequency_hz) for tuning, _ in self.legs()), BLANK_DBM)
        return levels

    def axis(self) -> Array:
        """The frequency of each point, or its time in zero span."""
        now = self.settings
        return now.frequencies_hz if now.span_hz else np.linspace(0, now.sweep_s, now.points)

    def plotted(self, number: int) -> tuple[Array, Array]:
        """The axis and a trace in dBm, which must have been swept with as many points."""
        dbm, axis = self.trace_dbm(number), self.axis()
        if len(dbm) != len(axis):
            raise ScpiError(-230)
        return axis, dbm

    def trace_reply(self, number: int) -> bytes:
        dbm = self.trace_dbm(number)
        now = self.settings
        return self.encode(1000 * now.shown(dbm, "DBM") if now.encoding == "INT,32" else now.shown(dbm))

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
        legs, triggered_s = self.legs(), self._trigger_s()
        if triggered_s is None:
            return
        pass_s = sum(tuning.duration_s for tuning, _ in legs)
        free = self.settings.trigger is Trigger.FREE
        if wait:
            self.world.clock.sleep(self.world.until((self._swept_until_s if free else triggered_s) + pass_s))
        now, keep = self.world.now(), self._unchanged(legs)
        missed = int((now - self._swept_until_s) / pass_s + 1e-6) if self.settings.holding and free else 1
        count = min(max(missed, 1), 100_000)
        holds = {hold for _, hold in self.settings.wanted.values()}
        if holds <= {Hold.WRITE, Hold.AVERAGE} and count >= self.average_count():
            count, keep = self.average_count(), False
        run = self._start(legs, count, keep, now - count * pass_s if free else triggered_s)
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
        if self.overload_is_momentary:
            window = now_s, 0.0
        present = [one for one in emitters if one.occurs(now_s, 0.0) or one.occurs(*window)]
        mixer = any(front.overloaded(present) for front in fronts)
        clipping = last is not None and last.if_overload
        return self.overload_bits[0] * mixer | self.overload_bits[1] * clipping

    def questionable_condition(self) -> int:
        return self.summary_bit * bool(self._overload_condition())
