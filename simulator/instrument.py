"""What a server needs of the instrument behind it, and the instrument of its client."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from .faults import Faults, Injection
from .world import World

_LOGGED_COMMANDS = 10_000
_LOGGED_CHARACTERS = 1000
_GLANCE_S = 0.02


class Client(Protocol):
    raw_socket: bool

    def has_queued(self) -> bool:
        """Whether a further message waits behind the present one."""
        ...

    def interrupted(self) -> bool:
        """Asked during a wait: whether the client has left or cleared the device, or the server closes."""
        ...


class Interrupted(Exception):
    """The rest of a message is abandoned."""


@dataclass
class Reply:
    data: bytes = b""
    fault: Injection | None = None
    hang_up: bool = False
    """Close the connection once the data are sent."""


class SimulatedInstrument(ABC):
    terminator = b"\n"
    greeting = b""
    """Sent unasked when the link comes up."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.serial = "SIMULATED"
        self.faults = Faults()
        self.log: list[str] = []
        self.local = True

    @property
    def radiating(self) -> bool:
        """Whether the instrument's own generator output is on."""
        return False

    def handle(self, message: bytes, client: Client) -> Reply:
        with self.world.lock:
            try:
                return self._respond(message.decode("latin-1"), client)
            except Interrupted:
                return Reply()

    def status_byte(self) -> int:
        return 0

    @abstractmethod
    def _respond(self, message: str, client: Client) -> Reply: ...

    def _record(self, command: str) -> None:
        self.log.append(command[:_LOGGED_CHARACTERS])
        del self.log[:-_LOGGED_COMMANDS]

    def _wait(self, remaining_s: Callable[[], float], client: Client) -> None:
        """Let the clock run until nothing remains. Other clients are served meanwhile."""
        if self.world.virtual:
            self.world.clock.sleep(remaining_s())
            return
        while (left := remaining_s()) > 0:
            self.world.lock.release()
            try:
                if client.interrupted():
                    raise Interrupted
                self.world.clock.sleep(min(left, _GLANCE_S))
            finally:
                self.world.lock.acquire()
