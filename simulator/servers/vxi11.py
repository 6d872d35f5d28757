"""The VXI-11 core channel: ONC RPC over TCP, on a port of its own without a portmapper."""

import struct
import time
from collections import deque
from dataclasses import replace

from ..faults import Fault
from ..instrument import Reply, SimulatedInstrument
from .hub import LONGEST_MESSAGE, Hub, Stream
from .session import Session, struck

_CREATE_LINK, _WRITE, _READ, _READ_STATUS, _TRIGGER, _CLEAR, _REMOTE, _LOCAL, _LOCK, _UNLOCK = range(10, 20)
_DESTROY_LINK = 23
_NOT_SUPPORTED, _OUT_OF_RESOURCES, _TIMEOUT = 8, 9, 15
_END_FLAG, _TERMINATOR_FLAG = 8, 128
_COUNT_REASON, _TERMINATOR_REASON, _END_REASON = 1, 2, 4
_LAST_FRAGMENT = 1 << 31
_GLANCE_S = 0.02


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _opaque(data: bytes) -> bytes:
    return _words(len(data)) + data + bytes(-len(data) % 4)


class Vxi11Session(Session):
    """A write returns at once even where the instrument has to wait, so calls are answered during a sweep."""

    def __init__(self, hub: Hub, instrument: SimulatedInstrument, stream: Stream) -> None:
        super().__init__(hub, instrument, stream)
        self._partial = b""
        self._input: deque[bytes] = deque()
        self._output: deque[Reply] = deque()
        self._late_until = 0.0
        self._read: tuple[int, int, bytes, float] | None = None
        """The read that awaits its answer: transaction, most bytes, terminator and deadline."""
        self._cleared = False

    def serve(self) -> None:
        while True:
            while self._input:
                self._cleared = False
                self._queue(self.execute(self._input.popleft()))
            self._answer_read()
            if self._read is None:
                self._take_call()
            elif not self.stream.fill(_GLANCE_S) and self.stream.ended:
                return

    def interrupted(self) -> bool:
        if super().interrupted():
            return True
        self._answer_read()
        if self.stream.buffer and self._read is None:
            self._take_call()
        return self._cleared

    def _queue(self, reply: Reply) -> None:
        if reply.fault and struck(reply, Fault.LATE_REPLY):
            self._late_until = time.monotonic() + (
                1e9 if reply.fault.delay_s is None else reply.fault.delay_s
            )
        if reply.data:
            self._output.append(reply)
        elif reply.hang_up:
            self.stream.hang_up()

    def _take_call(self) -> None:
        record, mark = b"", 0
        while not mark & _LAST_FRAGMENT:
            (mark,) = struct.unpack(">I", self.stream.read(4))
            if len(record) + (mark & ~_LAST_FRAGMENT) > 2 * LONGEST_MESSAGE:
                raise EOFError
            record += self.stream.read(mark & ~_LAST_FRAGMENT)
        try:
            transaction, procedure = struct.unpack_from(">I16xI", record)
            offset = 24
            for _ in ("credentials", "verifier"):
                (length,) = struct.unpack_from(">4xI", record, offset)
                offset += 8 + length + -length % 4
            result = self._call(transaction, procedure, record[offset:])
        except struct.error:
            raise EOFError from None
        if result is not None:
            self.stream.send(_record(transaction, result))

    def _call(self, transaction: int, procedure: int, arguments: bytes) -> bytes | None:
        if procedure == _CREATE_LINK:
            return _words(0 if self.admit() else _OUT_OF_RESOURCES, 1, 0, LONGEST_MESSAGE)
        if procedure == _WRITE:
            flags, length = struct.unpack_from(">12xII", arguments)
            self._write(arguments[20 : 20 + length], bool(flags & _END_FLAG))
            return _words(0, length)
        if procedure == _READ:
            most, timeout_ms, flags, terminator = struct.unpack_from(">4xII4xI3xc", arguments)
            deadline = time.monotonic() + timeout_ms / 1000
            self._read = transaction, most, terminator if flags & _TERMINATOR_FLAG else b"", deadline
            return None
        if procedure == _READ_STATUS:
            with self.instrument.world.lock:
                return _words(0, self.instrument.status_byte() | 16 * bool(self._output))
        if procedure == _CLEAR:
            self._partial, self._cleared, self._late_until = b"", True, 0.0
            self._input.clear()
            self._output.clear()
        elif procedure in (_LOCAL, _REMOTE):
            self.instrument.local = procedure == _LOCAL
        elif procedure == _DESTROY_LINK:
            self.stream.is_client = False
        elif procedure not in (_TRIGGER, _LOCK, _UNLOCK):
            return _words(_NOT_SUPPORTED) if procedure else b""
        return _words(0)

    def _write(self, data: bytes, end: bool) -> None:
        # A new message discards a reply that was not read, unless a fault has made that one late.
        self._output = deque(reply for reply in self._output if struck(reply, Fault.LATE_REPLY))
        self._late_until = 0.0
        *messages, self._partial = (self._partial[-LONGEST_MESSAGE:] + data + b"\n" * end).split(b"\n")
        self._input.extend(filter(None, messages))

    def _answer_read(self) -> None:
        if self._read is None:
            return
        transaction, most, terminator, deadline = self._read
        if self._output and time.monotonic() >= self._late_until:
            reply = self._output[0]
            data = reply.data[:most]
            if terminator and terminator in data:
                data = data[: data.index(terminator) + 1]
            reply.data = reply.data[len(data) :]
            reason = _COUNT_REASON * (len(data) == most) | _END_REASON * (not reply.data)
            reason |= _TERMINATOR_REASON * bool(terminator and data.endswith(terminator))
            if not reply.data:
                self._output.popleft()
            piece = replace(reply, data=data, hang_up=reply.hang_up and not reply.data)
            self.transmit(_record(transaction, _words(0, reason) + _opaque(data)), piece)
        elif time.monotonic() >= deadline:
            self.stream.send(_record(transaction, _words(_TIMEOUT, 0, 0)))
        else:
            return
        self._read = None


def _record(transaction: int, result: bytes) -> bytes:
    """An accepted, successful reply without authentication."""
    return _words(_LAST_FRAGMENT | 24 + len(result), transaction, 1, 0, 0, 0, 0) + result
