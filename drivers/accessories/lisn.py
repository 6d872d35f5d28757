"""A LISN whose line is chosen by an R&S receiver, over the receiver's control cable."""

from collections.abc import Callable
from typing import TypeVar

from ...emc import InputError, InstrumentError
from ...instrument import Analyzer
from ...instrument.transport.link import Link

Result = TypeVar("Result")

_FOUR_LINES = ("env432", "env4200", "esh2z5")
_OTHER_NAMES = {"TWOP": "ESH3Z5", "FOUR": "ESH2Z5"}
_PHASES = {"L": "L1", "L1": "L1", "L2": "L2", "L3": "L3", "N": "N"}


def phase_for(network: str, line: str) -> str:
    """The receiver's word for a line of the plan."""
    offered = ["L1", "L2", "L3", "N"] if network in _FOUR_LINES else ["L1", "N"]
    phase = _PHASES.get(line.strip().upper())
    if phase is None or phase not in offered:
        raise InputError(f"The {network.upper()} has no line {line!r}. Choose from {', '.join(offered)}.")
    return phase


class ReceiverLisn:
    """Shares the receiver's link. What is read back is the receiver's setting, not the LISN's relay."""

    def __init__(self, receiver: Analyzer, network: str) -> None:
        link = getattr(receiver, "link", None)
        if not isinstance(link, Link) or "rohde" not in receiver.identity.maker.lower():
            raise InputError(
                f"The {receiver.identity} cannot switch a LISN: that takes an R&S receiver. "
                "Remove [lisn], and the operator is asked to change the line."
            )
        self._receiver, self._link, self._network = receiver, link, network
        self._wanted: dict[str, str] = {}
        # An unknown query is never answered, so the error queue is asked in the same line.
        reply = self._reliably(lambda: link.query("*CLS;:INP:LISN:TYPE?;:SYST:ERR?"))
        if ";" not in reply or reply.startswith("-"):
            raise InputError(
                f"The {receiver.identity} has no control for a LISN ({reply[:60]!a}). "
                "Remove [lisn], and the operator is asked to change the line."
            )

    def select(self, line: str) -> None:
        self._wanted = {"TYPE": self._network.upper(), "PHAS": phase_for(self._network, line)}
        if self._network == "env216":
            self._wanted["FILT:HPAS"] = "OFF"  # It would hide everything below 150 kHz.

        def work() -> None:
            for header, value in self._wanted.items():
                self._link.write(f"INP:LISN:{header} {value}")

        self._reliably(work)
        if difference := self.difference():
            raise InstrumentError(f"{difference}. Check the LISN's model in [lisn].")

    def difference(self) -> str | None:
        """How the receiver's setting differs from the line that was selected, as after a preset."""
        for header, value in self._wanted.items():
            reply = self._reliably(lambda header=header: self._link.query(f"INP:LISN:{header}?")).upper()
            if {"0": "OFF", **_OTHER_NAMES}.get(reply, reply) != value:
                return f"The receiver answers {reply[:20]!a} to INP:LISN:{header}?, where {value} was set"
        return None

    def _reliably(self, work: Callable[[], Result]) -> Result:
        def attempt() -> Result:
            if not self._link.is_open:
                self._receiver.protect()  # Its driver reconnects, and checks who answers.
            return work()

        return self._link.persist(attempt)
