"""Bytes to and from a VISA resource, with pyvisa-py's rough edges taken off."""

import select
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from .faults import LinkError, cause_of
from .opening import open_resource

_CHUNK = 1 << 16


class Channel(Protocol):
    """One connection. After any `LinkError` it is closed, never used again."""

    def write(self, data: bytes) -> None: ...

    def read_until(self, end: bytes, timeout_s: float) -> bytes:
        """Up to and including the byte `end`."""
        ...

    def read_exactly(self, count: int, timeout_s: float) -> bytes: ...

    def clear(self) -> None:
        """Discard any reply that outlived an earlier connection."""
        ...

    def go_to_local(self) -> bool:
        """Free the front panel, if the transport has a message for that."""
        ...

    def cut(self) -> None:
        """From any thread: end a read that is under way, if the transport allows."""
        ...

    def close(self) -> None: ...


class _WatchedSocket(socket.socket):
    """pyvisa-py spins when its peer closes, and checks its deadline only in silence. This raises instead."""

    deadline = float("inf")

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        data = super().recv(size, flags)
        if not data:
            raise ConnectionResetError
        if time.monotonic() > self.deadline:
            raise TimeoutError
        return data

    def receive_exactly(self, count: int, deadline: float) -> bytearray:
        """Into one buffer, where pyvisa-py would copy a long trace four times."""
        data = bytearray(count)
        rest = memoryview(data)
        while rest:
            if time.monotonic() > deadline:
                raise TimeoutError
            if select.select([self], [], [], 0.1)[0]:
                if not (received := self.recv_into(rest)):
                    raise ConnectionResetError
                rest = rest[received:]
        return data


class _SerialReader:
    """pyvisa-py reads a serial port a byte at a time, and cannot be stopped meanwhile."""

    def __init__(self, port: Any) -> None:
        self.stopped = False
        self._port = port
        self._port.timeout = 0.1
        self._unread = bytearray()

    def read(self, length_of: Callable[[bytearray], int], timeout_s: float) -> bytes:
        """`length_of` says how much of what has come is the reply, or 0 while it is incomplete."""
        deadline = time.monotonic() + timeout_s
        while not (length := length_of(self._unread)):
            if self.stopped or time.monotonic() > deadline:
                raise LinkError(f"no reply within {timeout_s:.3g} s")
            self._unread += self._port.read(max(1, self._port.in_waiting))
        reply = bytes(self._unread[:length])
        del self._unread[:length]
        return reply

    def clear(self) -> None:
        self._port.reset_input_buffer()
        self._unread.clear()


class VisaChannel:
    def __init__(self, resource: str, library: str | None, timeout_s: float) -> None:
        from pyvisa.constants import StatusCode

        self._timeout_s = self._applied_s = timeout_s
        self._end: bytes | None = None
        self._socket: socket.socket | None = None
        self._serial: _SerialReader | None = None
        self._session: Any = None
        self._full_count = StatusCode.success_max_count_read
        self._visa = open_resource(resource, library, timeout_s)
        self._raw_socket = self._visa.resource_class == "SOCKET"
        try:
            with self._faults():
                self._visa.timeout = timeout_s * 1000
                self._adapt_to_pyvisa_py()
        except BaseException:
            self.close()
            raise

    def _adapt_to_pyvisa_py(self) -> None:
        """These are internals of pyvisa-py, whose version is pinned; the link's tests cover each."""
        session = getattr(self._visa.visalib, "sessions", {}).get(self._visa.session)
        interface = getattr(session, "interface", None)
        if session is not None and isinstance(interface, socket.socket):
            self._socket = session.interface = _watched(interface)
            self._session, session.max_recv_size = session, _CHUNK
        elif interface is not None and isinstance(getattr(interface, "sock", None), socket.socket):
            self._socket = interface.sock = _watched(interface.sock)
        elif hasattr(interface, "reset_input_buffer"):
            self._serial = _SerialReader(interface)
        else:
            self._socket = getattr(interface, "_sync", None)

    def write(self, data: bytes) -> None:
        with self._faults():
            self._allow(self._timeout_s)
            self._visa.write_raw(data)

    def read_until(self, end: bytes, timeout_s: float) -> bytes:
        data = b""
        with self._faults():
            if self._serial is not None:
                return self._serial.read(lambda unread: unread.find(end) + 1, timeout_s)
            deadline = self._allow(timeout_s)
            self._stop_at(end)
            while not data.endswith(end):
                chunk, status = self._read(_CHUNK, deadline)
                data += chunk
                if data and status != self._full_count:
                    break  # GPIB and USB may end a message without a line feed.
        return data

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        data = b""
        with self._faults():
            if self._serial is not None:
                return self._serial.read(lambda unread: count * (len(unread) >= count), timeout_s)
            deadline = self._allow(timeout_s)
            if self._session is not None and not self._session._pending_buffer:
                return self._session.interface.receive_exactly(count, deadline)
            self._stop_at(None)
            while len(data) < count:
                data += self._read(count - len(data), deadline)[0]
        return data

    def _read(self, count: int, deadline: float) -> tuple[bytes, Any]:
        if time.monotonic() > deadline:
            raise TimeoutError
        with self._visa.ignore_warning(self._full_count):
            chunk, status = self._visa.visalib.read(self._visa.session, count)
        if not chunk and self._end is None:
            raise LinkError("a reply ended early")
        return bytes(chunk), status

    def _allow(self, timeout_s: float) -> float:
        if timeout_s != self._applied_s and self._serial is None:
            self._visa.timeout = timeout_s * 1000
            self._applied_s = timeout_s
        deadline = time.monotonic() + timeout_s
        if isinstance(self._socket, _WatchedSocket):
            self._socket.deadline = deadline + 1  # VXI-11 reports its own timeout a little later.
        return deadline

    def _stop_at(self, end: bytes | None) -> None:
        from pyvisa.constants import ResourceAttribute, SerialTermination

        if end == self._end:
            return
        if end is not None:
            self._visa.set_visa_attribute(ResourceAttribute.termchar, end[0])
        self._visa.set_visa_attribute(ResourceAttribute.termchar_enabled, end is not None)
        if hasattr(self._visa, "end_input"):
            self._visa.end_input = SerialTermination.termination_char if end else SerialTermination.none
        self._end = end

    def clear(self) -> None:
        # A new socket has nothing to discard, and pyvisa-py's clear() of one can spin for ever.
        with suppress(Exception):
            if self._serial is not None:
                self._serial.clear()
            elif not self._raw_socket:
                self._allow(self._timeout_s)
                self._visa.clear()

    def go_to_local(self) -> bool:
        from pyvisa.constants import RENLineOperation

        if self._raw_socket:
            return False
        with suppress(Exception):
            self._allow(self._timeout_s)
            session = getattr(self._visa.visalib, "sessions", {}).get(self._visa.session)
            interface: Any = getattr(session, "interface", None)
            if session is not None and hasattr(interface, "device_local"):
                interface.device_local(session.link, 0, 0, int(self._timeout_s * 1000))
            elif hasattr(interface, "async_remote_local_control"):
                interface.async_remote_local_control("justGTL")
            else:
                self._visa.visalib.gpib_control_ren(self._visa.session, RENLineOperation.address_gtl)
            return True
        return False

    def cut(self) -> None:
        with suppress(Exception):
            if self._socket is not None:
                self._socket.shutdown(socket.SHUT_RDWR)
            elif self._serial is not None:
                self._serial.stopped = True

    def close(self) -> None:
        with suppress(Exception):
            self._allow(self._timeout_s)
        with suppress(Exception):
            self._visa.close()

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if self._socket is not None:
                self.cut()  # Or closing would wait for a silent instrument to acknowledge it.
            if isinstance(error, LinkError) or not isinstance(error, Exception):
                raise
            # The backends raise anything from a bare Exception to a struct.error.
            raise LinkError(cause_of(error, self._applied_s)) from error


def _watched(plain: socket.socket) -> _WatchedSocket:
    watched = _WatchedSocket(fileno=plain.detach())
    with suppress(OSError):  # Some systems report a refused connection here; the first write does too.
        watched.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        watched.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    return watched
