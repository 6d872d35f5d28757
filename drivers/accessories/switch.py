"""The SCPI switch or supply that powers the device under test."""

from ...emc import InputError
from ...instrument.scpi import SettingRefused
from ...instrument.transport.link import TIMEOUT_S
from .base import ScpiAccessory


class _OutputStuck(SettingRefused):
    remedy = "Check its commands and any interlock, and set it by hand."


class ScpiSwitch(ScpiAccessory):
    """Closing leaves the output as it is."""

    def __init__(
        self, resource: str, on: str, off: str, query: str, visa_library: str | None, timeout_s: float
    ) -> None:
        super().__init__(resource, visa_library, timeout_s)
        self._commands, self._query = {True: on, False: off}, query

    def switch(self, on: bool) -> None:
        def work() -> None:
            self.link.write(self._commands[on])
            if self.state(self._query) != on:
                raise _OutputStuck(f"the output stayed {'off' if on else 'on'} after {self._commands[on]!r}")

        self.reliably(work)

    def is_on(self) -> bool:
        return self.reliably(lambda: self.state(self._query))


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
    switch = ScpiSwitch(resource, on, off, query, visa_library, timeout_s)
    switch.contact(lambda: switch.state(query))
    return switch
