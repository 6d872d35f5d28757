"""Commands and replies over a channel that is replaced after any fault."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from ...emc import Aborted, InstrumentError
from ...emc.clock import Clock, VirtualClock
from .channel import Channel
from .faults import LinkError
from .notices import LinkNotice, LinkState

Result = TypeVar("Result")

TIMEOUT_S = 5.0
_PAUSES = (0.004, 0.1, 0.4)
"""The wait before each repeat, as a share of the timeout."""
_SLOWEST_BYTES_PER_S = 20e3
_LONGEST_BLOCK = 200_000_000
_SLICE_S = 0.1


class Link:
    """The way to one instrument. One thread owns it; only `interrupt` may come from another."""

    def __init__(
        self,
        name: str,
        open_channel: Callable[[float], Channel],
        clock: Clock,
        timeout_s: float = TIMEOUT_S,
        on_notice: Callable[[LinkNotice], None] | None = None,
    ) -> None:
        self.name = name
        self.clock = clock
        self.timeout_s = timeout_s
        self.notice = on_notice or (lambda text: None)
        self.reboot_s = 0.0
        """How long an instrument that has gone is waited for."""
        self.busy_until = 0.0
        """Until this time on the clock, silence may only mean that a sweep is running."""
        self._open_channel = open_channel
        self._channel: Channel | None = None
        self._interrupted = threading.Event()
        self._lock = threading.Lock()
        self._waiting_on: Channel | None = None
        self._cut = False
        self._shielded = False

    @property
    def is_open(self) -> bool:
        return self._channel is not None

    def open(self) -> None:
        self.close()
        self._channel = self._open_channel(self.timeout_s)

    def close(self) -> None:
        channel, self._channel = self._channel, None
        if channel is not None:
            channel.close()

    def clear(self) -> None:
        self._opened().clear()

    def go_to_local(self) -> bool:
        return self._opened().go_to_local()

    def write(self, command: str, end: str = "\n") -> None:
        with self._exchange() as channel:
            channel.write((command + end).encode())

    def read_until(self, end: bytes) -> bytes:
        with self._exchange() as channel:
            return channel.read_until(end, self._patience())

    def read_exactly(self, count: int) -> bytes:
        with self._exchange() as channel:
            return channel.read_exactly(count, self._patience() + count // _SLOWEST_BYTES_PER_S)

    def query(self, command: str) -> str:
        with self._exchange() as channel:
            channel.write(f"{command}\n".encode())
            return channel.read_until(b"\n", self._patience()).decode("latin-1").strip()

    def query_block(self, command: str) -> memoryview:
        """A definite-length block, read by its length since it may hold line feeds."""
        with self._exchange() as channel:
            channel.write(f"{command}\n".encode())
            head = channel.read_exactly(2, self._patience())
            if head[:1] != b"#" or head[1:] not in b"123456789":
                raise LinkError(f"{command} was not answered with a block")
            digits = channel.read_exactly(int(head[1:]), self.timeout_s)
            if not digits.isdigit() or (length := int(digits)) > _LONGEST_BLOCK:
                raise LinkError(f"{command} was answered with a damaged block")
            data = channel.read_exactly(length + 1, self.timeout_s + length // _SLOWEST_BYTES_PER_S)
            if data[-1:] == b"\r":
                channel.read_until(b"\n", self.timeout_s)
            elif data[-1:] != b"\n":
                raise LinkError(f"the block that answered {command} was longer than it said")
            return memoryview(data)[:-1]

    def persist(self, work: Callable[[], Result]) -> Result:
        """Do the work, which must open the link if it is closed, and repeat it a few times after faults."""
        for attempt, pause in enumerate((*_PAUSES, None)):
            try:
                result = work()
            except LinkError as fault:
                self.close()
                if pause is None:
                    problem = f"{self.name} failed {attempt + 1} times: {fault}. {fault.remedy}"
                    raise InstrumentError(problem) from fault
                text = f"Link fault: {fault}. Reconnecting ({attempt + 1} of {len(_PAUSES)})."
                self.notice(LinkNotice(text, LinkState.FAULT))
                if self._interrupted.wait(pause * self.timeout_s):
                    self.check_interrupt()
            else:
                if attempt:
                    self.notice(LinkNotice("Link restored.", LinkState.RESTORED))
                return result
        raise AssertionError("the last attempt returns or raises")

    def contact(self, work: Callable[[], Result]) -> Result:
        """Like `persist`, for an address that may be wrong: give up within a few seconds."""
        usual_s, self.timeout_s = self.timeout_s, min(self.timeout_s, 3.0)
        started, pauses = time.monotonic(), [0.2, 0.02]
        try:
            while True:
                try:
                    return work()
                except LinkError as fault:
                    self.close()
                    if not pauses or time.monotonic() - started > 2:
                        raise InstrumentError(
                            f"Cannot reach {self.name}: {fault}. Check the address, the cable, "
                            "and that the instrument is on and no other program is using it."
                        ) from fault
                    time.sleep(pauses.pop())
        finally:
            self.timeout_s = usual_s

    def sleep(self, seconds: float) -> None:
        """Wait on the clock, unless interrupted."""
        slice_s = seconds if isinstance(self.clock, VirtualClock) else _SLICE_S
        end = self.clock.now() + seconds
        while seconds > 0:
            self.check_interrupt()
            self.clock.sleep(min(seconds, slice_s))
            seconds = min(seconds - slice_s, end - self.clock.now())
        self.check_interrupt()

    def interrupt(self) -> None:
        with self._lock:
            self._interrupted.set()
            if self._waiting_on is not None and not self._shielded:
                self._cut = True
                self._waiting_on.cut()

    def clear_interrupt(self) -> None:
        self._interrupted.clear()

    def check_interrupt(self) -> None:
        if self._interrupted.is_set() and not self._shielded:
            self._interrupted.clear()
            raise Aborted("The measurement was stopped.")

    @contextmanager
    def tidying(self, timeout_s: float) -> Iterator[None]:
        """For the last words to an instrument: brief, and deaf to interrupts."""
        usual = self.timeout_s, self.busy_until
        self.timeout_s, self.busy_until, self._shielded = min(self.timeout_s, timeout_s), 0.0, True
        try:
            yield
        finally:
            (self.timeout_s, self.busy_until), self._shielded = usual, False

    def _patience(self) -> float:
        if isinstance(self.clock, VirtualClock):
            return self.timeout_s
        return self.timeout_s + max(0.0, self.busy_until - self.clock.now())

    def _opened(self) -> Channel:
        if self._channel is None:
            raise LinkError("the link is closed")
        return self._channel

    @contextmanager
    def _exchange(self) -> Iterator[Channel]:
        """Whatever breaks an exchange closes the channel, so that its reply never answers a later query."""
        channel = self._opened()
        with self._lock:
            self.check_interrupt()
            self._waiting_on, self._cut = channel, False
        finished = False
        try:
            yield channel
            finished = True
        except LinkError:
            self.check_interrupt()
            raise
        finally:
            with self._lock:
                self._waiting_on = None
            if self._cut or not finished:
                self.close()
        if self._cut:
            self.check_interrupt()
