"""What Rohde & Schwarz instruments share."""

import re

from ...emc import Detector
from ...instrument import Identity
from ...instrument.scpi import SettingRefused, to_number
from ..swept import SweptAnalyzer

DETECTORS = {
    Detector.PEAK: "POS",
    Detector.QP: "QPE",
    Detector.AVG: "AVER",
    Detector.RMS: "RMS",
    Detector.WEIGHTED: "POS",
    Detector.APD: "SAMP",
    Detector.SAMPLE: "SAMP",
}
_OVERLOAD_BITS = 0b1101
"""RF, IF and a tripped input. Bit 1 is an underload."""


def model_of(identity: Identity, families: str) -> tuple[str, str] | None:
    """The family and number of a model such as FSV-7 or FSVA3044, if it is one of `families`."""
    found = re.match(rf"({families})[- ]?(\d*)(?![A-Z])", identity.model.upper())
    return (found[1], found[2]) if found and identity.maker.lower().startswith(("rohde", "r&s")) else None


class RohdeAnalyzer(SweptAnalyzer):
    answers_in_a_sweep = True

    def overloaded(self) -> bool | None:
        # The latch misses an overload that began before it was cleared.
        replies = self.scpi.ask("STAT:QUES:POW?", "STAT:QUES:POW:COND?")
        return any(int(to_number(reply)) & _OVERLOAD_BITS for reply in replies)

    def unlock(self) -> None:
        if not self.link.go_to_local():
            self.link.write("&GTL")

    def switch_off_transducers(self) -> None:
        self.scpi.send("CORR:TRAN OFF", "CORR:TSET OFF")  # The selected one, and any set of them.
        for name in self._active_transducers():
            self.scpi.send(f"CORR:TRAN:SEL '{name}'", "CORR:TRAN OFF")
        if left := self._active_transducers():
            raise SettingRefused(f"CORR:TRAN:ACT? still named {left[0]!a} after 'CORR:TRAN OFF'")

    def _active_transducers(self) -> list[str]:
        if (reply := self.ask_if_known("CORR:TRAN:ACT?")) is None:
            self.not_read_back("the transducers")
        names = (name.strip(" '\"") for name in (reply or "").split(","))
        return [name for name in names if name]
