"""Commands and replies over a channel that is replaced after any fault."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from ...emc import Aborted, InstrumentError
from ...emc.clock import Clock, VirtualClock
from ...emc.quantities import format_duration
from .channel import Channel
from .faults import CHECK_THE_CABLE, BadReply, LinkDown, LinkError, NoReply
from .notices import LinkNotice, LinkState
from .recovery import REPEATS, Trouble

Result = TypeVar("Result")

TIMEOUT_S = 5.0
HEARTBEAT_S = 2.0
"""With the timeout and the repeats, this makes silence during a sweep a failure within 10 s."""
_SECOND_CHANCE_S = 0.75
"""After a fault, the wait for a connection, a greeting, or a reply that has already failed to come."""
_REBOOT_POLL_S = (1.0, 10.0)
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
        self.greeting_end = "\r\n"
        """A tinySA needs the CR and SCPI takes it for a blank, but a strict parser wants the LF alone."""
        self.reboot_s = 0.0
        """How long an instrument that has gone is waited for."""
        self.busy_until = 0.0
        """Until this time on the clock, silence may only mean that a sweep is running."""
        self.heartbeat_s = None if isinstance(clock, VirtualClock) else HEARTBEAT_S
        """How often a sweeping instrument is asked for a sign of life. Virtual time needs none."""
        self.save_traffic: Callable[[], Path | None] = lambda: None
        """Called on giving up. Says where the last traffic can be found."""
        self._open_channel = open_channel
        self._command: str | None = None
        self._suspects: set[str | None] = set()
        self._answering = False
        self._heard_at = 0.0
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
        self._command, self._answering = None, False
        self._channel = self._open_channel(self._reply_s())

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
            self._send(channel, command, end)

    def read_until(self, end: bytes) -> bytes:
        with self._exchange(reads=True) as channel:
            return channel.read_until(end, self._patience())

    def read_exactly(self, count: int) -> bytes:
        with self._exchange(reads=True) as channel:
            return channel.read_exactly(count, self._patience() + count // _SLOWEST_BYTES_PER_S)

    def query(self, command: str) -> str:
        with self._exchange(reads=True) as channel:
            self._send(channel, command)
            return channel.read_until(b"\n", self._patience()).decode("latin-1").strip()

    def query_block(self, command: str) -> memoryview:
        """A definite-length block, read by its length since it may hold line feeds."""
        with self._exchange(reads=True) as channel:
            self._send(channel, command)
            head = bytes(channel.read_exactly(2, self._patience()))
            if len(head) < 2 or head[:1] != b"#" or head[1:] not in b"123456789":
                raise BadReply(
                    f"{command} was not answered with a block, but began {head.decode('latin-1')!a}"
                )
            digits = channel.read_exactly(int(head[1:]), self.timeout_s)
            if not digits.isdigit() or (length := int(digits)) > _LONGEST_BLOCK:
                raise BadReply(f"{command} was answered with a block of length {digits.decode('latin-1')!a}")
            data = channel.read_exactly(length + 1, self.timeout_s + length // _SLOWEST_BYTES_PER_S)
            if data[length:] == b"\r":
                channel.read_until(b"\n", self.timeout_s)
            elif data[length:] not in (b"\n", b""):
                raise BadReply(f"the block that answered {command} was longer than it said")
            return memoryview(data)[:length]

    def persist(self, work: Callable[[], Result]) -> Result:
        """Do the work, which must open the link if it is closed, and repeat it a few times after faults."""
        began = self.clock.now()
        trouble = Trouble(began, self.timeout_s)
        self._heard_at = time.monotonic()
        try:
            while True:
                try:
                    result = work()
                    break
                except LinkError as fault:
                    self.close()
                    self._recover(trouble, fault)
                began, self._heard_at = self.clock.now(), time.monotonic()
                self._answering = False
        finally:
            self._suspects = set()
        if trouble:
            self.notice(LinkNotice("Link restored.", LinkState.RESTORED, (trouble.since, began)))
        return result

    def _recover(self, trouble: Trouble, fault: LinkError) -> None:
        """Return when it is time for another attempt, or raise."""
        gone, gone_s = bool(trouble) and not self._answering, self.clock.now() - trouble.since
        self._suspects |= {None, "*IDN?"} | ({self._command} if isinstance(fault, NoReply) else set())
        if gone and gone_s < self.reboot_s:
            if not trouble.waiting:
                trouble.start_waiting()
                text = f"{self.name} is gone: {fault}. Waiting up to {format_duration(self.reboot_s)} for it."
                self.notice(LinkNotice(text, LinkState.DOWN))
            self.busy_until = 0.0
            self.sleep(min(max(gone_s / 10, _REBOOT_POLL_S[0]), _REBOOT_POLL_S[1]))
            return
        cause = trouble.add(fault, self._command, time.monotonic() - self._heard_at)
        given_up = gone and trouble.waiting
        if given_up or (pause_s := trouble.pause_s()) is None:
            outcome = (
                f"stayed away for {format_duration(gone_s)}" if given_up else f"failed {len(trouble)} times"
            )
            problem = f"{self.name} {outcome}: {trouble.explain(self._answering)}"
            raise InstrumentError(problem + self._evidence()) from fault
        text = f"Link fault: {cause}. Reconnecting ({len(trouble)} of {REPEATS})."
        self.notice(LinkNotice(text, LinkState.FAULT))
        if self._interrupted.wait(pause_s):
            self.check_interrupt()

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
                        raise InstrumentError(self._unreachable(fault)) from fault
                    time.sleep(pauses.pop())
        finally:
            self.timeout_s = usual_s

    def _unreachable(self, fault: LinkError) -> str:
        if isinstance(fault, NoReply):
            cause, remedy = f"{fault} to {self._command!a}", CHECK_THE_CABLE
        else:
            cause, remedy = str(fault), fault.remedy if isinstance(fault, LinkDown) else ""
        evidence = self._evidence() if self._answering else ""
        return f"Cannot reach {self.name}: {cause}. Check the address. {remedy}".strip() + evidence

    def _evidence(self) -> str:
        path = self.save_traffic()
        return f" The last traffic is in {path}: send it with a bug report." if path else ""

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

    @contextmanager
    def briefly(self, timeout_s: float) -> Iterator[None]:
        """For a question that may get no answer."""
        usual_s, self.timeout_s = self.timeout_s, min(self.timeout_s, timeout_s)
        try:
            yield
        finally:
            self.timeout_s = usual_s

    def _send(self, channel: Channel, command: str, end: str = "\n") -> None:
        self._command = command
        channel.write((command + end).encode(), self._patience())

    def _reply_s(self) -> float:
        if self._command not in self._suspects:
            return self.timeout_s
        # A user who chose a longer timeout has a slower link.
        return min(self.timeout_s, _SECOND_CHANCE_S * max(1.0, self.timeout_s / TIMEOUT_S))

    def _patience(self) -> float:
        if isinstance(self.clock, VirtualClock):
            return self._reply_s()
        return self._reply_s() + max(0.0, self.busy_until - self.clock.now())

    def _opened(self) -> Channel:
        if self._channel is None:
            raise LinkDown("the link is closed")
        return self._channel

    @contextmanager
    def _exchange(self, reads: bool = False) -> Iterator[Channel]:
        """Whatever breaks an exchange closes the channel, so that its reply never answers a later query."""
        channel = self._opened()
        with self._lock:
            self.check_interrupt()
            self._waiting_on, self._cut = channel, False
        finished = False
        try:
            yield channel
            finished = True
            if reads:
                self._answering, self._heard_at = True, time.monotonic()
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
