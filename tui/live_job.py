"""The thread that owns the instrument in the live view."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from ..drivers import Connection
from ..emc import Aborted, Detector, Device, InputError, InstrumentError, Observation, Role, Trace
from ..emc.cispr16 import cispr_band
from ..emc.quantities import format_frequency
from ..instrument import Input, Settings, Sweep, estimate_seconds, scan, segments
from ..instrument.checks import check_reading
from ..instrument.ranging import excess_db, find_signals, input_for, safer_input
from ..procedures.measuring.limit_settings import at_least, with_input
from .job import Job, LinkWatch
from .spectra import Spectra
from .tuning import Entries, Tuning, tune

Connect = Callable[[Callable[[str], None]], Connection]
"""Opens the instrument, given whom to tell about the link."""

OFF_HOLD_S = 2.0
_READING_S = 1.0
_HUNT_S = 0.1
_LOOK_S = 0.3
_WORTH_INTERRUPTING_S = 0.5
"""An interrupt costs a new connection, so a short sweep is left to finish."""
_LEAST_CYCLE_S = 0.03
_RETRY_S = 1.0


@dataclass(frozen=True, eq=False)
class _Task:
    doing: str
    work: Callable[[], None]


class LiveJob(Job):
    """Sweeps until it is stopped. Its public methods are for the screen's thread, and return at once."""

    def __init__(self, connect: Connect, entries: Entries) -> None:
        super().__init__()
        self._connect, self._entries = connect, entries
        self.connection: Connection | None = None
        self.tuning: Tuning | None = None
        self.spectra, self.link = Spectra(), LinkWatch()
        self.doing = "Connecting"
        self.paused = False
        self.refusal: str | None = None
        """Why the instrument will not sweep as it is tuned."""
        self.device_on: bool | None = None
        """Known only where the bench has its own switch."""
        self.hunting_hz: float | None = None
        self.hunted: deque[Trace] = deque(maxlen=10_000)
        self.readings: deque[Trace] = deque()
        self.notices: deque[str] = deque()
        self.overloaded_at = -float("inf")
        self._input: Input | None = None
        self._seeking = False
        self._tasks: deque[_Task] = deque()
        self._lock, self._wake, self._stopped = threading.Lock(), threading.Event(), False

    def stop(self) -> None:
        self._stopped = True
        self._wake.set()
        if self.connection and self.running:
            self.connection.analyzer.interrupt()

    def retune(self, tuning: Tuning) -> None:
        """A change of limit keeps the traces. The off trace also outlives a change of attenuation."""
        with self._lock:
            before, self.tuning = self.tuning, tuning
            if before is None or before.sweep == tuning.sweep:
                return
            if _apart_from_input(before.sweep) == _apart_from_input(tuning.sweep):
                self.spectra.forget(Device.ON)
            else:
                self.spectra = Spectra()
            self._input, self.refusal, self.paused = None, None, False
        self._break_in()

    def evidence(self) -> list[Observation]:
        """What to judge and to save. One overloaded sweep spoils the whole max hold.

        A later, clean sweep is no repeat of it, since the signal may have gone by then.
        """
        held = self.spectra.held()
        hold = [item for item in held if item.device is Device.ON and item.role is Role.SCAN]
        if not any(item.trace.overloaded for item in hold):
            return held
        return [
            replace(item, trace=replace(item.trace, overloaded=True)) if item in hold else item
            for item in held
        ]

    def clear_hold(self) -> None:
        """Also ranges the input afresh: otherwise it only ever grows less sensitive."""
        with self._lock:
            self.spectra.forget(Device.ON)
            self._input = None

    def set_paused(self, paused: bool) -> None:
        self.paused = paused
        self._break_in()

    def hunt(self, frequency_hz: float | None, seek: bool = False) -> None:
        """Park on one frequency or, with `seek`, on the top of the line there. With None, sweep again."""
        if frequency_hz is not None:
            check_reading(
                self._open.analyzer.capabilities, frequency_hz, [self._tuned.sweep.settings], _HUNT_S
            )
        with self._lock:
            self.hunting_hz, self._seeking, self.refusal = frequency_hz, seek, None
            self.hunted.clear()
        self._break_in()

    def capture_off(self) -> None:
        self._order("Capturing the off trace", self._capture_off)

    def take_reading(self, frequency_hz: float, detector: Detector) -> None:
        """In the CISPR bandwidth. Raises `UnsupportedError` at once for what the instrument lacks."""
        capabilities = self._open.analyzer.capabilities
        settings = replace(at_least(capabilities, cispr_band(frequency_hz).bandwidth_hz), detector=detector)
        check_reading(capabilities, frequency_hz, [settings], _READING_S)
        doing = f"Reading {detector.label} at {format_frequency(frequency_hz, 6)}"
        self._order(doing, lambda: self._read(frequency_hz, settings))

    def switch_device(self, on: bool) -> None:
        self._order(f"Switching the device {'on' if on else 'off'}", lambda: self._switch(on))

    def work(self) -> None:
        with self._connect(self.link.hear) as connection:
            self.connection = connection
            self.tuning = tune(self._entries, connection.analyzer.capabilities)
            try:
                if connection.rig:
                    self.switch_device(True)
                while not self._stopped:
                    self._cycle()
            finally:
                if connection.rig:
                    with suppress(InstrumentError):
                        connection.rig.switch(False)

    @property
    def _open(self) -> Connection:
        assert self.connection is not None
        return self.connection

    @property
    def _tuned(self) -> Tuning:
        assert self.tuning is not None
        return self.tuning

    @property
    def _is_wanted_elsewhere(self) -> bool:
        return bool(self._tasks) or self.paused or self.hunting_hz is not None

    def _order(self, doing: str, work: Callable[[], None]) -> None:
        if not any(task.doing == doing for task in list(self._tasks)):
            self._tasks.append(_Task(doing, work))
            self._break_in()

    def _break_in(self) -> None:
        self._wake.set()
        waited_s, expected_s = self.link.waited
        if expected_s - waited_s > _WORTH_INTERRUPTING_S and self.connection:
            self.connection.analyzer.interrupt()

    def _cycle(self) -> None:
        """A task stays first in line until it is done, so that neither an interrupt nor a fault loses it."""
        self._wake.clear()
        rest_s, task = _LEAST_CYCLE_S, self._tasks[0] if self._tasks else None
        started = time.monotonic()
        try:
            if task:
                self.doing = task.doing
                task.work()
                self._tasks.popleft()
            elif self.hunting_hz is not None:
                self._hunt(self.hunting_hz)
            elif not (self.paused or self.refusal):
                self._scan(Device.ON, self._tuned.sweep, yields=True)
        except Aborted:
            pass
        except InstrumentError as error:
            self.link.hear(str(error))
            started, rest_s = time.monotonic(), _RETRY_S
        except InputError as error:
            if task:
                self.notices.append(f"{self._tasks.popleft().doing} failed. {error}")
            else:
                self.refusal, rest_s = str(error), _RETRY_S
        self.link.rest()
        if not self._stopped:
            self._wake.wait(max(0.0, started + rest_s - time.monotonic()))

    def _ranged(self, settings: Settings) -> Settings:
        sweep = self._tuned.sweep
        if sweep.settings.attenuation_db is not None:
            return replace(settings, attenuation_db=sweep.settings.attenuation_db)
        if (chosen := self._input) is None:
            doing, self.doing = self.doing, "Choosing the attenuation"
            capabilities = self._open.analyzer.capabilities
            signals = find_signals(capabilities, sweep.start_hz, self._look)
            chosen = self._input = input_for(capabilities, *signals)
            self.doing = doing
        return with_input(settings, chosen)

    def _look(self, sweep: Sweep) -> Trace:
        self.link.expect(estimate_seconds(self._open.analyzer.capabilities, sweep))
        return scan(self._open.analyzer, sweep)

    def _vetted(self, trace: Trace) -> Trace:
        """Flag a level past the mixer's linear range, and back the input off after any overload."""
        self.link.answered()
        capabilities = self._open.analyzer.capabilities
        if not trace.overloaded and excess_db(capabilities, trace) <= 0:
            return trace
        trace, self.overloaded_at = replace(trace, overloaded=True), time.monotonic()
        self._input = safer_input(capabilities, [trace]) or self._input
        return trace

    def _scan(self, device: Device, tuned: Sweep, yields: bool) -> list[Trace]:
        """One pass. If it `yields`, it gives way to a task, a pause or a hunt."""
        analyzer, traces = self._open.analyzer, []
        for part in segments(analyzer.capabilities, tuned):
            part = replace(part, settings=self._ranged(part.settings))
            self.doing = "Sweeping" if yields else self.doing
            self.link.expect(estimate_seconds(analyzer.capabilities, part))
            # Asked only now, since from here on a new wish interrupts the sweep.
            if self._tuned.sweep != tuned or (yields and self._is_wanted_elsewhere):
                raise Aborted("Something else is wanted.")
            traces.append(self._vetted(analyzer.sweep(part)))
            with self._lock:
                if self._tuned.sweep != tuned:
                    raise Aborted("The sweep is no longer wanted.")
                self.spectra.add(Observation(traces[-1], device))
        return traces

    def _capture_off(self) -> None:
        self.spectra.forget(Device.OFF)
        held_s = 0.0
        while held_s < OFF_HOLD_S:
            traces = self._scan(Device.OFF, self._tuned.sweep, yields=False)
            held_s += max(sum(trace.instrument_s or 0.0 for trace in traces), 0.1)
        self.notices.append("The off trace is captured. Switch the device on.")

    def _dwell(self, frequency_hz: float, settings: Settings, dwell_s: float) -> Trace:
        settings = self._ranged(settings)
        self.link.expect(dwell_s)
        return self._vetted(self._open.analyzer.measure(frequency_hz, settings, dwell_s)[0])

    def _top_near(self, frequency_hz: float, settings: Settings) -> float:
        """A marker stands on a point of the sweep, which may be far enough off a line to lose decibels."""
        analyzer, reach_hz = self._open.analyzer, self._tuned.sweep.settings.rbw_hz / 2
        start_hz = max(frequency_hz - reach_hz, analyzer.capabilities.min_hz)
        stop_hz = min(frequency_hz + reach_hz, analyzer.capabilities.max_hz)
        settings = self._ranged(replace(settings, detector=Detector.PEAK))
        sweep = Sweep(
            start_hz, stop_hz, settings, hold_s=_LOOK_S, step_hz=min(settings.rbw_hz, reach_hz) / 10
        )
        top = self._vetted(self._look(sweep)).peak()
        return top[0] if top else frequency_hz

    def _read(self, frequency_hz: float, settings: Settings) -> None:
        trace = self._dwell(self._top_near(frequency_hz, settings), settings, _READING_S)
        self.spectra.add(Observation(trace, Device.ON, Role.FINAL))
        self.readings.append(trace)

    def _hunt(self, frequency_hz: float) -> None:
        self.doing, settings = "Tuning", self._tuned.sweep.settings
        top_hz = self._top_near(frequency_hz, settings) if self._seeking else frequency_hz
        trace = self._dwell(top_hz, settings, _HUNT_S)
        with self._lock:
            if self.hunting_hz == frequency_hz:
                self.hunting_hz, self._seeking = top_hz, False
                self.hunted.append(trace)

    def _switch(self, on: bool) -> None:
        assert self._open.rig is not None
        self._open.analyzer.protect()
        self._open.rig.switch(on)
        self.device_on, self._input = on, None


def _apart_from_input(sweep: Sweep) -> Sweep:
    return replace(sweep, settings=replace(sweep.settings, attenuation_db=None))
