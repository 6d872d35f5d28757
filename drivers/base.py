"""What every driver does alike: check, recover from faults, stop, and hand the panel back."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..emc import Aborted, Detector, InstrumentError, IsmscopeError, Trace, Unit, UnsupportedError
from ..instrument import Analyzer, Capabilities, Identity, LinkNotice, LinkState, Settings, Sweep, check
from ..instrument.checks import check_envelope, check_reading
from ..instrument.grid import is_cispr_average, points_allowed, points_needed
from ..instrument.transport.faults import BadReply, LinkError
from ..instrument.transport.link import Link
from .greeting import greet, labelled

Result = TypeVar("Result")
Levels = NDArray[np.floating]

CISPR_WIDTHS_HZ = (200.0, 9e3, 120e3, 1e6)
MOST_ENVELOPE_POINTS = 32001
"""Enough for 0.1 ms a point over three seconds, and still quick to fetch and store."""
_CREDIBLE_DBM = (-400.0, 80.0)
_FAREWELL_S = 1.0


class _AnotherInstrument(BadReply):
    remedy = "Give the instrument a fixed address, or connect to this one anew."


class Driver(Analyzer):
    """A family's driver fills in the abstract methods, and raises `LinkError` for what a repeat may cure."""

    name: ClassVar[str]

    def __init__(self, link: Link, greeting: Identity) -> None:
        self.link = link
        self._greeting = greeting
        self._prepared = self._touched = self._closed = False
        self._warned: set[str] = set()
        self._reconnections = 0
        self.identity = replace(labelled(greeting), driver=self.name)
        options, self.capabilities = link.persist(self._describe)
        self.identity = replace(self.identity, options=options)

    @classmethod
    @abstractmethod
    def recognises(cls, identity: Identity) -> bool: ...

    @abstractmethod
    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        """The installed options and what they allow. Leaves the instrument as it was."""

    @abstractmethod
    def prepare(self) -> None:
        """From any state: protect the input, silence any generator, and undo what would falsify a level."""

    @abstractmethod
    def take_sweep(self, sweep: Sweep) -> Trace: ...

    @abstractmethod
    def take_readings(self, frequency_hz: float, settings: Sequence[Settings], dwell_s: float) -> list[Trace]:
        """A one-point trace for each of the settings, which differ only in their detector."""

    def take_envelope(self, frequency_hz: float, settings: Settings, seconds: float) -> Trace:
        """Level against time, where the instrument has a zero span."""
        return super().envelope(frequency_hz, settings, seconds)

    @abstractmethod
    def stop(self) -> None:
        """End a sweep that may be running, without waiting for a reply."""

    @abstractmethod
    def release(self) -> None:
        """Leave the input protected, the instrument sweeping and the front panel free."""

    def protect(self) -> None:
        self._prepared = False
        self._reliably(lambda: None)

    def sweep(self, sweep: Sweep) -> Trace:
        sweep = self._checked(sweep)
        return self._reliably(lambda: self.take_sweep(sweep))

    def measure(
        self, frequency_hz: float, settings: Settings, dwell_s: float, also: Sequence[Detector] = ()
    ) -> list[Trace]:
        asked = [replace(self._protected(settings), detector=each) for each in (settings.detector, *also)]
        check_reading(self.capabilities, frequency_hz, asked, dwell_s)
        distinct = list(dict.fromkeys(asked))
        taken = self._reliably(lambda: self.take_readings(frequency_hz, distinct, dwell_s))
        traces = {trace.detector: trace for trace in taken}
        return [
            replace(traces[each.detector], instrument_s=0.0)
            if each in asked[:index]
            else traces[each.detector]
            for index, each in enumerate(asked)
        ]

    def envelope(self, frequency_hz: float, settings: Settings, seconds: float) -> Trace:
        check_envelope(self.capabilities, frequency_hz, settings, seconds)
        return self._reliably(lambda: self.take_envelope(frequency_hz, self._protected(settings), seconds))

    def interrupt(self) -> None:
        self.link.interrupt()

    def clear_interrupt(self) -> None:
        self.link.clear_interrupt()

    def wait_out_reboots(self, seconds: float) -> None:
        self.link.reboot_s = seconds

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            if self._touched:
                self._last_words(self.stop, self.release)
            else:
                self._last_words(self.unlock)
            self.link.close()

    def unlock(self) -> None:
        """Free the front panel, and change nothing else."""
        self.link.go_to_local()

    def trace(self, frequency_hz: ArrayLike, level: ArrayLike, settings: Settings, **read_back: Any) -> Trace:
        """A trace in dBm, taken just now with settings that the instrument has confirmed."""
        assert settings.attenuation_db is not None
        axis = _handed_over(frequency_hz)
        listening = (settings.rbw_hz, settings.filter, settings.attenuation_db, settings.preamp)
        noise_dbm = self.capabilities.noise_dbm(*listening, (axis[0], axis[-1]))
        plain = settings.detector is Detector.AVG and not is_cispr_average(self.capabilities, settings)
        return Trace(
            axis,
            _handed_over(level),
            Unit.DBM,
            settings.detector,
            settings.rbw_hz,
            settings.filter,
            attenuation_db=settings.attenuation_db,
            preamp=settings.preamp,
            plain_average=plain,
            time=self.link.clock.now(),
            noise_dbm=noise_dbm,
            noise_rise_db=noise_dbm - self.capabilities.noise_dbm(*listening),
            **read_back,
        )

    def not_read_back(self, name: str) -> None:
        """Have every result say that this setting, such as "the transducer", could not be confirmed."""
        if name not in self.unconfirmed:
            self.unconfirmed = (*self.unconfirmed, name)

    def warn(self, text: str) -> None:
        """Tell the user, once."""
        if text not in self._warned:
            self._warned.add(text)
            self.link.notice(LinkNotice(text, LinkState.WARNING))

    def _describe(self) -> tuple[tuple[str, ...], Capabilities]:
        self._reconnect()
        return self.describe()

    def _checked(self, sweep: Sweep) -> Sweep:
        check(self.capabilities, sweep)
        needed, allowed = points_needed(self.capabilities, sweep), points_allowed(self.capabilities, sweep)
        if needed > allowed:
            raise UnsupportedError(f"This sweep needs {needed} points, and one holds {allowed}. Use scan().")
        return replace(sweep, settings=self._protected(sweep.settings))

    def _protected(self, settings: Settings) -> Settings:
        if settings.attenuation_db is not None:
            return settings
        return replace(settings, attenuation_db=self.capabilities.protective_attenuation_db)

    def _reliably(self, work: Callable[[], Result]) -> Result:
        if self._closed:
            raise InstrumentError(f"The connection to {self.link.name} is closed. Connect again.")

        def attempt() -> Result:
            self._reconnect()
            if not self._prepared:
                self._touched = True
                self.prepare()
                self._prepared = True
            return work()

        self.link.check_interrupt()
        try:
            return self.link.persist(attempt)
        except (Aborted, KeyboardInterrupt):
            self._prepared = False
            self._last_words(self.stop)
            raise

    def _reconnect(self) -> None:
        if self.link.is_open:
            return
        self._prepared = False
        self._reconnections += 1
        if (found := greet(self.link, again=True)) != self._greeting:
            raise _AnotherInstrument(f"{found} {found.serial} answered in place of {self.identity}")

    def _last_words(self, *actions: Callable[[], None]) -> None:
        """Best effort, and once more on a new connection: the old one may have died unnoticed."""
        with self.link.tidying(_FAREWELL_S):
            for _ in range(2):
                fresh = not self.link.is_open
                with suppress(IsmscopeError, OSError):
                    if fresh:
                        self.link.open()
                    for action in actions:
                        action()
                    if fresh:
                        self.link.close()  # Nobody has checked who is at the other end.
                    return
                self.link.close()
                if fresh:
                    return


def _handed_over(values: ArrayLike) -> NDArray[np.float64]:
    """Read-only, so that a trace need not copy it."""
    array = np.asarray(values, dtype=np.float64)
    array.flags.writeable = False
    return array


def credible(levels: Levels, count: int | None) -> Levels:
    """The levels of a fetched trace, unless it is partial or damaged."""
    if not len(levels) or count not in (None, len(levels)):
        raise LinkError(f"a trace of {len(levels)} points came where {count or 'more'} were due")
    if not (levels.min() >= _CREDIBLE_DBM[0] and levels.max() <= _CREDIBLE_DBM[1]):
        raise LinkError("a trace held values that are no levels")
    return levels


def ladder(lowest: float, highest: float, steps: Sequence[float] = (1, 3)) -> tuple[float, ...]:
    """The bandwidths 1, 3, 10, 30 and so on, between two of them."""
    widths = (step * 10.0**decade for decade in range(9) for step in steps)
    return tuple(width for width in widths if lowest <= width <= highest)


def every(step_db: int, highest_db: int) -> tuple[float, ...]:
    return tuple(float(value) for value in range(0, highest_db + 1, step_db))
