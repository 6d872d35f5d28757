"""The thread that owns the instrument in the live view."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, replace

import numpy as np

from ..drivers import Connection
from ..emc import (
    Aborted,
    Detector,
    Device,
    InputError,
    InstrumentError,
    Observation,
    Role,
    StorageError,
    Trace,
)
from ..emc.cispr16 import cispr_band
from ..emc.quantities import format_frequency
from ..instrument import LinkNotice, LinkState, Settings, Sweep, estimate_seconds, segments
from ..instrument.checks import check_envelope, check_reading
from ..procedures import Result
from ..procedures.measuring.limit_settings import at_least
from ..procedures.running.claims import Claims
from .address import Address
from .job import Job, LinkWatch
from .live_meter import LiveMeter, highest_between, unconfirmed_notes
from .recent import Recent
from .spectra import Spectra
from .spots import Spot, SpotLog
from .tuning import Entries, Tuning, tune

Connect = Callable[[Callable[[str], None]], Connection]
"""Opens the instrument, given whom to tell about the link."""
OFF_HOLD_S = 2.0
_READING_S = 1.0
_HUNT_S = 0.1
_NEWS_DB = 3.0
"""A zero-span record that tops the max hold by this much has met a burst that the sweeps missed."""
_WORTH_INTERRUPTING_S = 0.5
"""An interrupt costs a new connection, so a short sweep is left to finish."""
_LEAST_CYCLE_S = 0.03
_RETRY_S = 1.0


@dataclass(frozen=True, eq=False)
class _Task:
    doing: str
    work: Callable[[], None]


@dataclass(frozen=True)
class Parking:
    """One frequency, watched in place of sweeping."""

    frequency_hz: float
    record_s: float | None = None
    """The length of each zero-span record. None takes single readings, for a hunt."""
    seeks: bool = False
    """First move to the top of the line that is there."""


class LiveJob(Job):
    """Sweeps until it is stopped. Its public methods are for the screen's thread, and return at once."""

    def __init__(self, connect: Connect, entries: Entries, address: Address | None = None) -> None:
        super().__init__()
        self._connect, self._entries, self.address = connect, entries, address
        self.connection: Connection | None = None
        self.tuning: Tuning | None = None
        self.spectra, self.recent, self.link = Spectra(), Recent(), LinkWatch()
        self._doing = "Connecting"
        self.paused = False
        self.refusal: str | None = None
        """Why the instrument will not sweep as it is tuned."""
        self.device_on: bool | None = None
        """Known only where the bench has its own switch."""
        self.parking: Parking | None = None
        self.parked: deque[Trace] = deque(maxlen=1000)
        """What has been read there and not yet shown."""
        self.saved: deque[Result] = deque()
        """The runs of hunts, which still need their reports."""
        self.readings: deque[Trace] = deque()
        self.notices: deque[str] = deque()
        self.meter: LiveMeter | None = None
        self._passes = 0
        self._spot_logs: list[SpotLog] = []
        self._tasks: deque[_Task] = deque()
        self._lock, self._wake, self._stopped = threading.Lock(), threading.Event(), False

    @classmethod
    def at(cls, address: Address, entries: Entries, real_time: bool = True) -> "LiveJob":
        return cls(lambda hear: address.connect(real_time, hear), entries, address)

    @property
    def doing(self) -> str:
        return "Choosing the attenuation" if self.meter and self.meter.is_ranging else self._doing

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
            self.recent = Recent()
            self.refusal, self.paused = None, False
            self._meter.range_afresh()
        self._break_in()

    def change(self, **texts: str) -> None:
        self.retune(tune(replace(self._tuned.entries, **texts), self._open.analyzer.capabilities))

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
        with self._lock:
            self.spectra.forget(Device.ON)
            self.recent = Recent()
            self._meter.range_afresh()

    def set_paused(self, paused: bool) -> None:
        self.paused = paused
        self._break_in()

    def park(self, parking: Parking | None) -> None:
        """With None, sweep again. Raises `InputError` at once for what the instrument cannot do."""
        capabilities = self._open.analyzer.capabilities
        if parking and parking.record_s:
            check_envelope(capabilities, parking.frequency_hz, self._peak_settings, parking.record_s)
        elif parking:
            check_reading(capabilities, parking.frequency_hz, [self._tuned.sweep.settings], self.hunt_s)
        with self._lock:
            self.parking, self.refusal = parking, None
            self.parked.clear()
        if not self._tasks:
            self._break_in()

    @property
    def hunt_s(self) -> float:
        """How long each reading of a hunt lasts."""
        return _HUNT_S + self._tuned.cycle_s

    def read_spot(self, log: SpotLog, spot: Spot) -> None:
        """However the work ends, the log is saved."""
        if log not in self._spot_logs:
            self._spot_logs.append(log)

        def read() -> None:
            sweep = self._tuned.sweep
            spot.trace = self._meter.dwell(log.frequency_hz, sweep.settings, self._tuned.burst_watch_s, sweep)

        self._queue(_Task("Reading the spot", read))

    def save_spots(self, log: SpotLog) -> None:
        """Once the last of them has been read."""
        if log in self._spot_logs:
            self._queue(_Task("Saving the spots", lambda: self._save_spots(log)))

    def capture_off(self) -> None:
        self._order("Capturing the off trace", self._capture_off)

    def take_reading(self, frequency_hz: float, detector: Detector) -> None:
        """In the CISPR bandwidth. Raises `UnsupportedError` at once for what the instrument lacks."""
        capabilities = self._open.analyzer.capabilities
        settings = replace(at_least(capabilities, cispr_band(frequency_hz).bandwidth_hz), detector=detector)
        dwell_s = _READING_S + self._tuned.cycle_s
        check_reading(capabilities, frequency_hz, [settings], dwell_s)
        doing = f"Reading {detector.label} at {format_frequency(frequency_hz, 6)}"
        self._order(doing, lambda: self._read(frequency_hz, settings, dwell_s))

    def switch_device(self, on: bool) -> None:
        self._order(f"Switching the device {'on' if on else 'off'}", lambda: self._switch(on))

    def work(self) -> None:
        with ExitStack() as stack:
            # Retuning an instrument in the middle of someone's run would spoil that run.
            claims = Claims(stack)
            if self.address:
                claims.address("instrument", self.address.resource)
            connection = stack.enter_context(self._connect(self._hear))
            claims.instrument(connection.analyzer.identity)
            self.notices.extend(unconfirmed_notes(connection.analyzer))
            self.connection, self.meter = connection, LiveMeter(connection.analyzer, self.link)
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
                for log in list(self._spot_logs):
                    self._save_spots(log)

    def _hear(self, notice: str) -> None:
        state = notice.state if isinstance(notice, LinkNotice) else LinkState.WARNING
        if state is LinkState.WARNING:
            self.notices.append(notice)
        elif state is LinkState.RESTORED:
            self.link.restored()
        else:
            self.link.lost(notice)

    @property
    def _open(self) -> Connection:
        assert self.connection is not None
        return self.connection

    @property
    def _meter(self) -> LiveMeter:
        assert self.meter is not None
        return self.meter

    @property
    def _tuned(self) -> Tuning:
        assert self.tuning is not None
        return self.tuning

    @property
    def _peak_settings(self) -> Settings:
        return replace(self._tuned.sweep.settings, detector=Detector.PEAK)

    @property
    def _is_wanted_elsewhere(self) -> bool:
        return bool(self._tasks) or self.paused or self.parking is not None

    def _order(self, doing: str, work: Callable[[], None]) -> None:
        if not any(task.doing == doing for task in list(self._tasks)):
            self._queue(_Task(doing, work))

    def _queue(self, task: _Task) -> None:
        """A task under way is left to finish. Begun again, it would read a spot that the probe has left."""
        self._tasks.append(task)
        if len(self._tasks) == 1:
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
                self._doing = task.doing
                task.work()
                self._tasks.popleft()
            elif parking := self.parking:
                self._watch(parking)
            elif not (self.paused or self.refusal):
                self._scan(Device.ON, self._tuned.sweep, yields=True)
        except Aborted:
            pass
        except InstrumentError as error:
            self.link.lost(str(error))
            started, rest_s = time.monotonic(), _RETRY_S
        except (InputError, StorageError) as error:
            if task:
                self.notices.append(f"{self._tasks.popleft().doing} failed. {error}")
            else:
                self.refusal, rest_s = str(error), _RETRY_S
        self.link.rest()
        if not self._stopped:
            self._wake.wait(max(0.0, started + rest_s - time.monotonic()))

    def _scan(self, device: Device, tuned: Sweep, yields: bool) -> list[Trace]:
        """One pass. If it `yields`, it gives way to a task, a pause or a hunt."""
        analyzer, traces = self._open.analyzer, []
        for part in segments(analyzer.capabilities, tuned):
            part = self._meter.paced(
                replace(part, settings=self._meter.ranged(part.settings, tuned)), self._passes
            )
            self._doing = "Sweeping" if yields else self._doing
            self.link.expect(estimate_seconds(analyzer.capabilities, part))
            # Asked only now, since from here on a new wish interrupts the sweep.
            if self._tuned.sweep != tuned or (yields and self._is_wanted_elsewhere):
                raise Aborted("Something else is wanted.")
            traces.append(self._meter.vetted(analyzer.sweep(part)))
            with self._lock:
                if self._tuned.sweep != tuned:
                    raise Aborted("The sweep is no longer wanted.")
                self.spectra.add(Observation(traces[-1], device))
                if device is Device.ON:
                    self.recent.add(traces[-1])
        self._passes += 1
        return traces

    def _capture_off(self) -> None:
        self.spectra.forget(Device.OFF)
        held_s = 0.0
        while held_s < max(OFF_HOLD_S, self._tuned.cycle_s):
            traces = self._scan(Device.OFF, self._tuned.sweep, yields=False)
            held_s += max(sum(trace.instrument_s or 0.0 for trace in traces), 0.1)
        self.notices.append("The off trace is captured. Switch the device on.")

    def _top_near(self, frequency_hz: float, settings: Settings) -> float:
        return self._meter.top_near(frequency_hz, settings, self._tuned.sweep, self._hold())

    def _hold(self) -> list[Trace]:
        return [item.trace for item in self.spectra.held() if item.device is Device.ON]

    def _read(self, frequency_hz: float, settings: Settings, dwell_s: float) -> None:
        trace = self._meter.dwell(
            self._top_near(frequency_hz, settings), settings, dwell_s, self._tuned.sweep
        )
        self.spectra.add(Observation(trace, Device.ON, Role.FINAL))
        self.readings.append(trace)

    def _keep_top(self, record: Trace) -> None:
        """What zero span has seen must count against a pass."""
        hertz, top, reach_hz = (
            float(record.frequency_hz[0]),
            float(record.level.max()),
            (record.rbw_hz or 0.0) / 2,
        )
        if top > highest_between(self._hold(), hertz - reach_hz, hertz + reach_hz) + _NEWS_DB:
            reading = replace(
                record,
                frequency_hz=record.frequency_hz[:1],
                level=np.array([top]),
                dwell_s=record.instrument_s,
            )
            self.spectra.add(Observation(reading, Device.ON, Role.ZOOM))

    def _watch(self, parking: Parking) -> None:
        self._doing, settings, moved = "Tuning", self._tuned.sweep.settings, parking
        if parking.seeks:
            moved = replace(parking, frequency_hz=self._top_near(parking.frequency_hz, settings), seeks=False)
        settings = self._meter.ranged(
            self._peak_settings if parking.record_s else settings, self._tuned.sweep
        )
        self._doing = "Recording" if parking.record_s else self._doing
        self.link.expect(parking.record_s or self.hunt_s)
        # Asked only now, since from here on a new wish interrupts the wait.
        if self.parking is not parking or self._tasks:
            return
        if parking.record_s:
            trace = self._open.analyzer.envelope(moved.frequency_hz, settings, parking.record_s)
        else:
            trace = self._open.analyzer.measure(moved.frequency_hz, settings, self.hunt_s)[0]
        trace = self._meter.vetted(trace)
        if parking.record_s:
            self._keep_top(trace)
        with self._lock:
            if self.parking is parking:
                self.parking = moved
                self.parked.append(trace)

    def _save_spots(self, log: SpotLog) -> None:
        if result := log.save(asdict(self._open.analyzer.identity)):
            self.saved.append(result)
        self._spot_logs.remove(log)

    def _switch(self, on: bool) -> None:
        assert self._open.rig is not None
        self._open.analyzer.protect()
        self._open.rig.switch(on)
        self.device_on = on
        self._meter.range_afresh()


def _apart_from_input(sweep: Sweep) -> Sweep:
    return replace(sweep, settings=replace(sweep.settings, attenuation_db=None))
