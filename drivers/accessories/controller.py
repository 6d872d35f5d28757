"""What the controllers of turntables and masts have in common."""

import re
from abc import abstractmethod
from typing import ClassVar, NamedTuple

from ...emc import InstrumentError
from ...instrument.transport.faults import LinkError
from ...instrument.transport.link import Link
from .base import Accessory

_LONGEST_REPLY = 200
_POSITION = re.compile(r"([+-]?\d+(?:\.\d*)?) *(?:DEGREES|DEG|DG|CM)?", re.IGNORECASE)


class Axis(NamedTuple):
    name: str
    """As the controller addresses it."""
    is_mast: bool


class Controller(Accessory):
    """The commands of one make, in degrees and centimetres. `Positioner` decides when to send them."""

    table_axis: ClassVar[str] = ""
    mast_axis: ClassVar[str | None] = ""
    """None where it drives no mast."""
    baud: ClassVar[int | None] = None

    @abstractmethod
    def position(self, axis: Axis) -> float: ...

    @abstractmethod
    def is_busy(self, axis: Axis) -> bool:
        """False can also mean that the motor has yet to start, or that the controller cannot tell."""

    @abstractmethod
    def seek(self, axis: Axis, target: float) -> None:
        """Start a move, and return at once."""

    @abstractmethod
    def stop(self, axis: Axis) -> None: ...

    def polarize(self, axis: Axis, vertical: bool) -> None:
        raise NotImplementedError

    def is_vertical(self, axis: Axis) -> bool:
        raise NotImplementedError

    def refusal(self, command: str, reply: str) -> InstrumentError:
        self.link.close()  # Replies may still be on their way, and would answer the wrong query.
        return InstrumentError(
            f"The controller at {self.link.name} answered {reply[:40]!a} to {command!r}. "
            "Check the plan's driver and axis, and that its end stops lie within the controller's own."
        )


def read_reply(link: Link) -> str:
    """One reply, which on a socket may end in a line feed or a NUL."""
    if not link.name.upper().endswith("SOCKET"):
        return link.read_until(b"\n").decode("latin-1").strip("\0\r\n ")
    text = ""
    for _ in range(_LONGEST_REPLY):
        character = link.read_exactly(1).decode("latin-1")
        if character not in "\0\r\n":
            text += character
        elif text:
            return text.strip()
    raise LinkError(f"it answered {text[:40]!a} and did not stop")


def to_position(reply: str) -> float:
    found = _POSITION.fullmatch(reply)
    if found is None:
        raise LinkError(f"{reply[:40]!a} came where a position was due")
    return float(found[1])


def to_flag(reply: str) -> bool:
    if reply not in ("0", "1"):
        raise LinkError(f"{reply[:40]!a} came where 0 or 1 was due")
    return reply == "1"
