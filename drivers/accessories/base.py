"""The link to a piece of equipment beside the analyzer."""

from collections.abc import Callable
from typing import TypeVar

from ...emc.clock import RealClock
from ...instrument.contract import Closing
from ...instrument.scpi import Scpi
from ...instrument.transport.channel import VisaChannel
from ...instrument.transport.faults import LinkError
from ...instrument.transport.link import Link

Result = TypeVar("Result")

_STATES = {"1": True, "ON": True, "0": False, "OFF": False}


class Accessory(Closing):
    """The link is opened when it is needed, and again after a fault."""

    def __init__(self, link: Link) -> None:
        self.link = link

    def reliably(self, work: Callable[[], Result]) -> Result:
        return self.link.persist(lambda: self._opened(work))

    def contact(self, work: Callable[[], Result]) -> Result:
        """The first exchange, which gives up soon because the address may be wrong."""
        return self.link.contact(lambda: self._opened(work))

    def close(self) -> None:
        """Free the link. Never raises."""
        self.link.close()

    def _opened(self, work: Callable[[], Result]) -> Result:
        if not self.link.is_open:
            self.link.open()
        return work()


class ScpiAccessory(Accessory):
    def __init__(self, resource: str, visa_library: str | None, timeout_s: float) -> None:
        super().__init__(
            Link(resource, lambda wait_s: VisaChannel(resource, visa_library, wait_s), RealClock(), timeout_s)
        )
        self.scpi = Scpi(self.link, compound=False)

    def state(self, query: str) -> bool:
        reply = self.link.query(query)
        state = _STATES.get(reply.strip("+\"'").upper())
        if state is None:
            raise LinkError(f"{query} answered {reply[:40]!a}, which is neither on nor off")
        return state
