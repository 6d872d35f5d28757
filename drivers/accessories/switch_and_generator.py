"""The switch that powers the device under test, and the generator of a shielding test."""

from collections.abc import Callable
from contextlib import suppress
from typing import Self

from ...emc import InputError, InstrumentError
from ...emc.clock import RealClock
from ...instrument.contract import Closing
from ...instrument.scpi import Scpi, SettingRefused, flag, number
from ...instrument.transport.channel import VisaChannel
from ...instrument.transport.faults import LinkError
from ...instrument.transport.link import TIMEOUT_S, Link

_STATES = {"1": True, "ON": True, "0": False, "OFF": False}


class _Device(Closing):
    def __init__(self, resource: str, visa_library: str | None, timeout_s: float) -> None:
        self._link = Link(resource, lambda s: VisaChannel(resource, visa_library, s), RealClock(), timeout_s)
        self._scpi = Scpi(self._link, compound=False)

    def _reliably(self, work: Callable[[], object]) -> None:
        self._link.persist(lambda: self._opened(work))

    def _opened(self, work: Callable[[], object]) -> None:
        if not self._link.is_open:
            self._link.open()
        work()

    def _state(self, query: str) -> bool:
        reply = self._link.query(query)
        state = _STATES.get(reply.strip("+\"'").upper())
        if state is None:
            raise LinkError(f"{query} answered {reply[:40]!a}, which is neither on nor off")
        return state

    def _contact(self, query: str) -> Self:
        self._link.contact(lambda: self._opened(lambda: self._state(query)))
        return self

    def close(self) -> None:
        """Free the link. Never raises."""
        self._link.close()


class _OutputStuck(SettingRefused):
    remedy = "Check its commands and any interlock, and set it by hand."


class ScpiSwitch(_Device):
    """Closing leaves the output as it is."""

    def __init__(
        self, resource: str, on: str, off: str, query: str, visa_library: str | None, timeout_s: float
    ) -> None:
        super().__init__(resource, visa_library, timeout_s)
        self._commands, self._query = {True: on, False: off}, query

    def switch(self, on: bool) -> None:
        def work() -> None:
            self._link.write(self._commands[on])
            if self._state(self._query) != on:
                raise _OutputStuck(f"the output stayed {'off' if on else 'on'} after {self._commands[on]!r}")

        self._reliably(work)

    def arrange(self, conditions: dict[str, str]) -> None:
        """Only a simulator's switch knows this."""
        lines = [f"SIM:COND {_quoted(key)},{_quoted(value)}" for key, value in conditions.items()]

        def work() -> None:
            self._scpi.send("SIM:COND:CLE", *lines)
            self._state(self._query)

        self._reliably(work)


class ScpiGenerator(_Device):
    """Closing switches off an output that this switched on."""

    _transmitting = False

    def transmit(self, frequency_hz: float, level_dbm: float) -> None:
        tuning = [number("FREQ", frequency_hz, "", 1, 1), number("POW", level_dbm, " dBm", 0.1, 0.1)]

        def work() -> None:
            # Nothing is radiated until the frequency and the level are proven.
            self._scpi.apply([flag("OUTP", False), *tuning])
            self._scpi.apply([flag("OUTP", True)])

        self._transmitting = True
        self._reliably(work)

    def silence(self) -> None:
        self._reliably(lambda: self._scpi.apply([flag("OUTP", False)]))
        self._transmitting = False

    def close(self) -> None:
        if self._transmitting:
            with suppress(InstrumentError):
                self.silence()
        super().close()


class SimulatedRig:
    """A simulator's switch and generator, reached on loopback when they are first needed."""

    def __init__(self, switch_port: int, generator_port: int, timeout_s: float) -> None:
        switch, generator = (f"TCPIP::127.0.0.1::{port}::SOCKET" for port in (switch_port, generator_port))
        self._switch = ScpiSwitch(switch, "OUTP ON", "OUTP OFF", "OUTP?", None, timeout_s)
        self._generator = ScpiGenerator(generator, None, timeout_s)

    def switch(self, on: bool) -> None:
        self._switch.switch(on)

    def arrange(self, conditions: dict[str, str]) -> None:
        self._switch.arrange(conditions)

    def transmit(self, frequency_hz: float, level_dbm: float) -> None:
        self._generator.transmit(frequency_hz, level_dbm)

    def silence(self) -> None:
        self._generator.silence()

    def close(self) -> None:
        self._generator.close()
        self._switch.close()


def _quoted(text: str) -> str:
    return '"' + " ".join(text.splitlines()).replace('"', '""') + '"'


def open_switch(
    resource: str,
    *,
    on: str = "OUTP ON",
    off: str = "OUTP OFF",
    query: str = "OUTP?",
    visa_library: str | None = None,
    timeout_s: float = TIMEOUT_S,
) -> ScpiSwitch:
    """A SCPI switch or supply. `query` must answer 1 or ON, 0 or OFF; opening only asks it."""
    if not all(command.strip() and command.isprintable() for command in (on, off, query)):
        raise InputError("A switch's on, off and query commands must each be one line of SCPI.")
    return ScpiSwitch(resource, on, off, query, visa_library, timeout_s)._contact(query)


def open_generator(
    resource: str, *, visa_library: str | None = None, timeout_s: float = TIMEOUT_S
) -> ScpiGenerator:
    """A SCPI signal generator that knows FREQ, POW and OUTP. Opening changes nothing."""
    return ScpiGenerator(resource, visa_library, timeout_s)._contact("OUTP?")
