"""All that reaches past pyvisa into pyvisa-py. Its version is pinned, and a test names each attribute."""

import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .faults import no_reply

CHUNK = 1 << 16
# From the USBTMC and USB488 specifications.
_TO_INTERFACE = 0xA1
_INITIATE_CLEAR, _CHECK_CLEAR_STATUS, _GO_TO_LOCAL = 5, 6, 161
_SUCCESS, _PENDING = 1, 2


class WatchedSocket(socket.socket):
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


class SerialReader:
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
                raise no_reply(timeout_s)
            self._unread += self._port.read(max(1, self._port.in_waiting))
        reply = bytes(self._unread[:length])
        del self._unread[:length]
        return reply

    def clear(self) -> None:
        self._port.reset_input_buffer()
        self._unread.clear()


class Internals:
    """What lies beneath one open resource. With another VISA library, nothing is found."""

    def __init__(self, visa: Any) -> None:
        self.socket: socket.socket | None = None
        self.serial: SerialReader | None = None
        self._session: Any = getattr(visa.visalib, "sessions", {}).get(visa.session)
        interface: Any = getattr(self._session, "interface", None)
        self._interface = interface
        self._raw = isinstance(interface, socket.socket)
        if self._raw:
            self.socket = self._session.interface = _watched(interface)
            self._session.max_recv_size = CHUNK
        elif isinstance(getattr(interface, "sock", None), socket.socket):
            self.socket = interface.sock = _watched(interface.sock)
        elif hasattr(interface, "reset_input_buffer"):
            self.serial = SerialReader(interface)
        else:
            self.socket = getattr(interface, "_sync", None)

    def receive_exactly(self, count: int, deadline: float) -> bytes | None:
        """Straight from a raw socket; None on other links, or while pyvisa-py holds unread bytes."""
        if self._raw and not self._session._pending_buffer:
            return self._session.interface.receive_exactly(count, deadline)
        return None

    def limit_writes(self, timeout_s: float) -> None:
        """pyvisa-py leaves a USB write to pyusb's default timeout."""
        if hasattr(self._interface, "usb_dev"):
            self._interface.usb_dev.default_timeout = max(1, round(timeout_s * 1000))

    def clear(self, timeout_s: float) -> bool:
        """A device clear over USB, which pyvisa-py lacks. False on any other link."""
        if not hasattr(self._interface, "usb_dev"):
            return False
        deadline = time.monotonic() + timeout_s
        if self._usb_request(_INITIATE_CLEAR, 1, timeout_s) == _SUCCESS:
            while self._usb_request(_CHECK_CLEAR_STATUS, 2, timeout_s) == _PENDING:
                if time.monotonic() > deadline:
                    break
                time.sleep(0.02)
            self._interface.usb_send_ep.clear_halt()
        return True

    def go_to_local(self, timeout_s: float) -> bool | None:
        """Whether the instrument took it; None where the library's own call is to be used."""
        interface = self._interface
        if hasattr(interface, "device_local"):
            interface.device_local(self._session.link, 0, 0, int(timeout_s * 1000))
        elif hasattr(interface, "async_remote_local_control"):
            interface.async_remote_local_control("justGTL")
        elif hasattr(interface, "usb_dev"):
            able = interface._capabilities.ren_control
            return able and self._usb_request(_GO_TO_LOCAL, 1, timeout_s) == _SUCCESS
        elif hasattr(interface, "ibloc"):
            interface.ibloc()  # pyvisa-py's own call sends the text "0x1" in place of the byte.
        else:
            return None
        return True

    def _usb_request(self, request: int, length: int, timeout_s: float) -> int:
        device, index = self._interface.usb_dev, self._interface.usb_intf.index
        return device.ctrl_transfer(_TO_INTERFACE, request, 0, index, length, int(timeout_s * 1000))[0]


def _watched(plain: socket.socket) -> WatchedSocket:
    watched = WatchedSocket(fileno=plain.detach())
    with suppress(OSError):  # Some systems report a refused connection here; the first write does too.
        watched.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        watched.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    return watched
