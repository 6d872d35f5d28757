"""What a server needs of the instrument behind it, and the instrument of its client."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from .faults import BOOT_S, Fault, Faults, Injection
from .overrides import Override
from .world import World

_LOGGED_COMMANDS = 10_000
_LOGGED_CHARACTERS = 1000
_GLANCE_S = 0.02


class Client(Protocol):
    raw_socket: bool

    def queued(self) -> list[bytes]:
        """The further messages that wait behind the present one."""
        ...

    def interrupted(self) -> bool:
        """Asked during a wait: whether the client has left or sent a device clear, or the server closes."""
        ...

    def send_ahead(self, data: bytes) -> None:
        """Send the first part of a reply while the rest is still being measured."""
        ...


class _EarlierUser:
    """The client whose commands leave an instrument in some state."""

    raw_socket = False

    def queued(self) -> list[bytes]:
        return []

    def interrupted(self) -> bool:
        return False

    def send_ahead(self, data: bytes) -> None:
        pass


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
    single_client = False
    offered_variants: ClassVar[tuple[str, ...]] = ()
    """Other behaviours, which a word after the model's name chooses."""
    left_overs: ClassVar[Mapping[str, str]] = {}
    """The states that people leave it in, each as the commands that did it, with semicolons between."""

    def __init__(self, world: World, variants: frozenset[str] = frozenset()) -> None:
        self.world = world
        self.variants = variants
        self.serial = "SIMULATED"
        self.faults = Faults()
        self.overrides: list[Override] = []
        self.log: list[str] = []
        self.refused: list[str] = []
        self.local = True
        self.on_reboot: Callable[[float], None] = lambda seconds: None
        self._booted_s = -math.inf

    @property
    def radiating(self) -> bool:
        """Whether the instrument's own generator output is on."""
        return False

    @property
    def booting(self) -> bool:
        return self.world.until(self._booted_s) > 0

    def handle(self, message: bytes, client: Client) -> Reply:
        with self.world.lock:
            try:
                return Reply() if self.booting else self._respond(message.decode("latin-1"), client)
            except Interrupted:
                return Reply()

    def status_byte(self) -> int:
        return 0

    def leave(self, state: str) -> bool:
        """Go into one of `left_overs`, and say whether every command for it was taken."""
        for command in self.left_overs[state].split(";"):
            self._respond(command.strip(), _EarlierUser())
        taken = not self.refused
        self.log, self.refused, self.local = [], [], True
        return taken

    def reboot(self, injection: Injection) -> None:
        seconds = BOOT_S if injection.delay_s is None else injection.delay_s
        self._booted_s = self.world.now() + seconds
        self.power_on()
        self.on_reboot(seconds)

    def power_on(self) -> None:
        """Forget every setting."""
        self.local = True

    @abstractmethod
    def _respond(self, message: str, client: Client) -> Reply: ...

    def _reboot_if_due(self, names: Sequence[str], by_default: bool) -> None:
        if injection := self.faults.take(Fault.REBOOT, names, by_default):
            self.reboot(injection)
            raise Interrupted

    def _record(self, command: str) -> None:
        self.log.append(command[:_LOGGED_CHARACTERS])
        del self.log[:-_LOGGED_COMMANDS]

    def _record_refusal(self, command: str, reason: str) -> None:
        self.refused.append(f"{command[:_LOGGED_CHARACTERS]} ({reason})")
        del self.refused[:-_LOGGED_COMMANDS]

    def _wait(self, remaining_s: Callable[[], float], client: Client) -> None:
        """Let the clock run until nothing remains. Other clients are served meanwhile."""
        while (left := remaining_s()) > 0:
            if self.world.virtual and math.isfinite(left):
                self.world.clock.sleep(left)
                return
            self._glance(left, client)

    def _glance(self, at_most_s: float, client: Client) -> None:
        """Spend a moment of real time with the lock released, and see what the client has done."""
        self.world.lock.release()
        try:
            if client.interrupted():
                raise Interrupted
            sleep = time.sleep if self.world.virtual else self.world.clock.sleep
            sleep(min(at_most_s, _GLANCE_S))
        finally:
            self.world.lock.acquire()
