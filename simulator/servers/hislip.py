"""HiSLIP 1.0 in synchronised mode: one connection for messages and one for control."""

import itertools
import struct
from enum import IntEnum

from ..instrument import SimulatedInstrument
from .hub import LONGEST_MESSAGE, Hub, Stream
from .session import Session

_HEADER = struct.Struct(">2sBBIQ")
_VERSION = 0x0100
_VENDOR = int.from_bytes(b"xx")
_TOO_MANY_CLIENTS, _BAD_SEQUENCE, _UNKNOWN_TYPE = 4, 3, 1
_GOES_LOCAL = (0, 2, 6)
_DELIVERED, _MESSAGE_AVAILABLE = 1, 16


class _Type(IntEnum):
    INITIALIZE = 0
    INITIALIZE_RESPONSE = 1
    FATAL_ERROR = 2
    ERROR = 3
    LOCK = 4
    LOCK_RESPONSE = 5
    DATA = 6
    DATA_END = 7
    CLEAR_COMPLETE = 8
    CLEAR_ACKNOWLEDGE = 9
    REMOTE_LOCAL = 10
    REMOTE_LOCAL_RESPONSE = 11
    TRIGGER = 12
    MAXIMUM_SIZE = 15
    MAXIMUM_SIZE_RESPONSE = 16
    ASYNC_INITIALIZE = 17
    ASYNC_INITIALIZE_RESPONSE = 18
    ASYNC_CLEAR = 19
    STATUS_QUERY = 21
    STATUS_RESPONSE = 22
    ASYNC_CLEAR_ACKNOWLEDGE = 23
    LOCK_INFO = 24
    LOCK_INFO_RESPONSE = 25


def _packet(kind: _Type, control: int = 0, parameter: int = 0, payload: bytes = b"") -> bytes:
    return _HEADER.pack(b"HS", kind, control, parameter, len(payload)) + payload


def _receive(stream: Stream) -> tuple[int, int, int, bytes]:
    prologue, kind, control, parameter, length = _HEADER.unpack(stream.read(_HEADER.size))
    if prologue != b"HS" or length > LONGEST_MESSAGE:
        raise EOFError
    return kind, control, parameter, stream.read(length)


class HislipServer:
    def __init__(self, hub: Hub, instrument: SimulatedInstrument) -> None:
        self._hub = hub
        self._instrument = instrument
        self._sessions: dict[int, _HislipSession] = {}
        self._numbers = itertools.cycle(range(1, 0x10000))

    def serve(self, stream: Stream) -> None:
        kind, _, parameter, _ = _receive(stream)
        if kind == _Type.ASYNC_INITIALIZE and (session := self._sessions.get(parameter)):
            session.serve_control(stream)
        elif kind != _Type.INITIALIZE:
            stream.send(_packet(_Type.FATAL_ERROR, _BAD_SEQUENCE))
        elif not (session := _HislipSession(self._hub, self._instrument, stream)).admit():
            stream.send(_packet(_Type.FATAL_ERROR, _TOO_MANY_CLIENTS))
        else:
            number = next(self._numbers)
            self._sessions[number] = session
            try:
                stream.send(_packet(_Type.INITIALIZE_RESPONSE, 0, _VERSION << 16 | number))
                session.serve_messages()
            finally:
                del self._sessions[number]


class _HislipSession(Session):
    _clearing = _unread = False
    _largest = LONGEST_MESSAGE

    def interrupted(self) -> bool:
        return super().interrupted() or self._clearing

    def serve_messages(self) -> None:
        pending = b""
        while True:
            kind, _, identifier, payload = _receive(self.stream)
            self._unread = False
            if kind == _Type.CLEAR_COMPLETE:
                pending, self._clearing = b"", False
                self.stream.send(_packet(_Type.CLEAR_ACKNOWLEDGE))
            elif kind in (_Type.DATA, _Type.DATA_END):
                pending = pending[-LONGEST_MESSAGE:] + payload
                if kind == _Type.DATA_END:
                    for message in filter(None, pending.split(b"\n")):
                        self._run(message, identifier)
                    pending = b""
            elif kind != _Type.TRIGGER:
                self.stream.send(_packet(_Type.ERROR, _UNKNOWN_TYPE))

    def _run(self, message: bytes, identifier: int) -> None:
        if self._clearing:
            return
        reply = self.execute(message)
        self.hold_back(reply)
        data, size = b"" if self._clearing else reply.data, max(self._largest - _HEADER.size, 1)
        packets = (
            _packet(
                _Type.DATA if at + size < len(data) else _Type.DATA_END, 0, identifier, data[at : at + size]
            )
            for at in range(0, len(data), size)
        )
        self._unread |= bool(data)
        self.transmit(b"".join(packets), reply)

    def serve_control(self, stream: Stream) -> None:
        stream.send(_packet(_Type.ASYNC_INITIALIZE_RESPONSE, 0, _VENDOR))
        while True:
            kind, control, _, payload = _receive(stream)
            # Control overtakes messages on the wire, but must not act before those sent earlier.
            self.hub.settle(but=stream)
            stream.send(self._control(kind, control, payload))

    def _control(self, kind: int, control: int, payload: bytes) -> bytes:
        match kind:
            case _Type.MAXIMUM_SIZE:
                self._largest = int.from_bytes(payload)
                return _packet(_Type.MAXIMUM_SIZE_RESPONSE, payload=LONGEST_MESSAGE.to_bytes(8))
            case _Type.ASYNC_CLEAR:
                self._clearing = True
                return _packet(_Type.ASYNC_CLEAR_ACKNOWLEDGE)
            case _Type.STATUS_QUERY:
                if control & _DELIVERED:
                    self._unread = False
                with self.instrument.world.lock:
                    status = self.instrument.status_byte() | _MESSAGE_AVAILABLE * self._unread
                return _packet(_Type.STATUS_RESPONSE, status)
            case _Type.REMOTE_LOCAL:
                self.instrument.local = control in _GOES_LOCAL
                return _packet(_Type.REMOTE_LOCAL_RESPONSE)
            case _Type.LOCK:
                return _packet(_Type.LOCK_RESPONSE, 1)
            case _Type.LOCK_INFO:
                return _packet(_Type.LOCK_INFO_RESPONSE)
        return _packet(_Type.ERROR, _UNKNOWN_TYPE)
