"""Faults on demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum


class Fault(StrEnum):
    LATE_REPLY = "late-reply"
    """The reply comes only once the client has sent its next message."""
    DROP_MID_BLOCK = "drop-mid-block"
    """Half of the reply is sent, and the connection closed."""
    DROP_IDLE = "drop-idle"
    """The connection is closed between commands."""
    FRAGMENTED = "fragmented"
    """The reply arrives whole, but in small pieces."""
    EARLY_OPC = "early-opc"
    """The instrument reports the end of a sweep that is still running."""
    GARBAGE = "garbage"
    """Meaningless bytes take the reply's place."""
    SLOW_SWEEP = "slow-sweep"
    """A sweep takes far longer than the instrument said."""
    REFUSE_SECOND_CLIENT = "refuse-second-client"
    """A client is turned away while another is connected."""
    REBOOT = "reboot"
    """Links drop and new ones are refused for a while. The instrument comes back preset."""


BOOT_S = 30.0
"""How long a reboot takes unless it is given a delay."""
REPLY_FAULTS = (Fault.LATE_REPLY, Fault.DROP_MID_BLOCK, Fault.FRAGMENTED, Fault.GARBAGE)


@dataclass
class Injection:
    fault: Fault
    on: str | None = None
    times: int = 1
    after: int = 0
    delay_s: float | None = None


class Faults:
    """The faults that wait for their occasion."""

    def __init__(self) -> None:
        self.waiting: list[Injection] = []
        self.fired: list[Fault] = []

    def take(self, fault: Fault, names: Sequence[str] = (), by_default: bool = True) -> Injection | None:
        """Count an occasion for a fault, and say whether it strikes.

        `names` are the spellings of the command at hand. `by_default` says whether this is an occasion for
        a fault that names no command.
        """
        for injection in self.waiting:
            on = injection.on
            fits = by_default if on is None else any(_bare(name).startswith(_bare(on)) for name in names)
            if injection.fault is not fault or not fits:
                continue
            if injection.after > 0:
                injection.after -= 1
                continue
            injection.times -= 1
            self.waiting = [other for other in self.waiting if other.times > 0]
            self.fired.append(fault)
            return injection
        return None

    def take_for_reply(self, names: Sequence[str], is_data: bool) -> Injection | None:
        return next(filter(None, (self.take(fault, names, is_data) for fault in REPLY_FAULTS)), None)

    def slowed_s(self, names: Sequence[str], duration_s: float) -> float:
        """The time that a slow-sweep fault adds to the sweep now starting."""
        injection = self.take(Fault.SLOW_SWEEP, names)
        if injection is None:
            return 0.0
        return 9 * duration_s + 60 if injection.delay_s is None else injection.delay_s


def _bare(command: str) -> str:
    return command.strip().upper().lstrip(":").removeprefix("SENSE:").removeprefix("SENS:")
