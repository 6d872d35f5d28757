"""The SCPI signal generator of a shielding test."""

from contextlib import suppress

from ...emc import InstrumentError
from ...instrument.scpi import flag, number
from ...instrument.transport.link import TIMEOUT_S
from .base import ScpiAccessory


class ScpiGenerator(ScpiAccessory):
    """Closing switches off an output that this switched on."""

    _transmitting = False

    def transmit(self, frequency_hz: float, level_dbm: float) -> None:
        tuning = [number("FREQ", frequency_hz, "", 1, 1), number("POW", level_dbm, " dBm", 0.1, 0.1)]

        def work() -> None:
            # Nothing is radiated until the frequency and the level are proven.
            self.scpi.apply([flag("OUTP", False), *tuning])
            self.scpi.apply([flag("OUTP", True)])

        self._transmitting = True
        self.reliably(work)

    def silence(self) -> None:
        self.reliably(lambda: self.scpi.apply([flag("OUTP", False)]))
        self._transmitting = False

    def close(self) -> None:
        if self._transmitting:
            with suppress(InstrumentError):
                self.silence()
        super().close()


def open_generator(
    resource: str, *, visa_library: str | None = None, timeout_s: float = TIMEOUT_S
) -> ScpiGenerator:
    """A SCPI signal generator that knows FREQ, POW and OUTP. Opening changes nothing."""
    generator = ScpiGenerator(resource, visa_library, timeout_s)
    generator.contact(lambda: generator.state("OUTP?"))
    return generator
