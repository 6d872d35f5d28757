"""Bytes to and from a VISA resource, whichever library and bus carry them."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Protocol, TypeVar

from .faults import LinkError, fault_of, is_timeout
from .internals import CHUNK, Internals, WatchedSocket
from .opening import open_resource

Result = TypeVar("Result")

_SLICE_S = 0.5
"""Where a wait cannot be cut short from outside, it is made of waits this long."""
_LONGEST_WRITE_S = 1.5
"""Where a write can be neither cut short nor safely offered again, Stop has to wait for it."""


class Channel(Protocol):
    """One connection. After any `LinkError` it is closed, never used again."""

    def write(self, data: bytes, timeout_s: float) -> None: ...

    def read_until(self, end: bytes, timeout_s: float) -> bytes:
        """Up to and including the byte `end`, or to the end of a message on a bus that marks it."""
        ...

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        """One byte fewer if the message ends there, since the bus's mark may stand for a line feed."""
        ...

    def clear(self) -> None:
        """Discard any reply that outlived an earlier connection."""
        ...

    def go_to_local(self) -> bool:
        """Free the front panel, if the transport has a message for that."""
        ...

    def cut(self) -> None:
        """From any thread: end a read or write that is under way."""
        ...

    def close(self) -> None: ...


class VisaChannel:
    def __init__(self, resource: str, library: str | None, timeout_s: float, baud: int | None = None) -> None:
        from pyvisa.constants import InterfaceType, StatusCode

        self._timeout_s = self._applied_s = timeout_s
        self._end: bytes | None = None
        self._unread = bytearray()
        self._message_ended = self._cut = False
        self._full_count = StatusCode.success_max_count_read
        self._visa = open_resource(resource, library, timeout_s)
        try:
            self._visa.timeout = timeout_s * 1000
            if baud and hasattr(self._visa, "baud_rate"):
                self._visa.baud_rate = baud
            self._beneath = Internals(self._visa)
            kind, self._raw_socket = self._visa.interface_type, self._visa.resource_class == "SOCKET"
        except Exception as error:
            self.close()
            raise fault_of(error, timeout_s) from error
        self._usb = kind == InterfaceType.usb
        self._has_messages = not self._raw_socket and kind != InterfaceType.asrl
        self._can_be_cut = self._beneath.socket is not None or self._beneath.serial is not None

    def write(self, data: bytes, timeout_s: float) -> None:
        if self._has_messages:
            self._unread.clear()
            self._message_ended = False
        with self._faults(timeout_s):
            if self._usb:  # A busy instrument refuses a whole packet, so it is safe to offer it again.
                self._in_slices(lambda: self._visa.write_raw(data), time.monotonic() + timeout_s)
            else:
                self._allow(timeout_s if self._can_be_cut else min(timeout_s, _LONGEST_WRITE_S))
                self._visa.write_raw(data)

    def read_until(self, end: bytes, timeout_s: float) -> bytes:
        with self._faults(timeout_s):
            if self._beneath.serial is not None:
                return self._beneath.serial.read(lambda unread: unread.find(end) + 1, timeout_s)
            deadline = self._allow(timeout_s)
            self._stop_at(end)
            while end not in self._unread and not (self._unread and self._message_ended):
                self._receive(CHUNK, deadline)
            return self._take(self._unread.find(end) + 1 or len(self._unread))

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        with self._faults(timeout_s):
            if self._beneath.serial is not None:
                return self._beneath.serial.read(lambda unread: count * (len(unread) >= count), timeout_s)
            deadline = self._allow(timeout_s)
            if not self._unread and (data := self._beneath.receive_exactly(count, deadline)) is not None:
                return data
            self._stop_at(None)
            while (missing := count - len(self._unread)) > 0:
                if missing == 1 and self._unread and self._message_ended:
                    break
                # Some USB firmware mishandles a request for part of a message.
                if not self._receive(max(missing, CHUNK) if self._usb else missing, deadline):
                    raise LinkError("the reply ended early")
            return self._take(count)

    def _take(self, count: int) -> bytes:
        data = bytes(self._unread[:count])
        del self._unread[:count]
        return data

    def _receive(self, count: int, deadline: float) -> int:
        if self._can_be_cut:
            return self._read(count, deadline)
        if self._unread:
            self._allow(max(deadline - time.monotonic(), _SLICE_S))
            return self._read(count, deadline)
        # A timeout loses what had come, so only the first byte is waited for in slices. USB brings packets.
        return self._in_slices(lambda: self._read(count if self._usb else 1, deadline), deadline)

    def _read(self, count: int, deadline: float) -> int:
        if time.monotonic() > deadline:
            raise TimeoutError
        with self._visa.ignore_warning(self._full_count):
            chunk, status = self._visa.visalib.read(self._visa.session, count)
        self._unread += chunk
        # pyvisa-py calls every USB transfer the end, even one that only filled the request.
        filled = status == self._full_count or (self._usb and len(chunk) == count)
        self._message_ended = self._has_messages and not filled
        return len(chunk)

    def _in_slices(self, transfer: Callable[[], Result], deadline: float) -> Result:
        """Between the slices, Ctrl-C is heard and `cut` is obeyed."""
        while True:
            self._allow(min(_SLICE_S, self._timeout_s))
            try:
                return transfer()
            except Exception as error:
                if not is_timeout(error) or self._cut or time.monotonic() > deadline:
                    raise

    def _allow(self, timeout_s: float) -> float:
        if timeout_s != self._applied_s and self._beneath.serial is None:
            self._visa.timeout = timeout_s * 1000
            self._beneath.limit_writes(timeout_s)
            self._applied_s = timeout_s
        deadline = time.monotonic() + timeout_s
        if isinstance(self._beneath.socket, WatchedSocket):
            self._beneath.socket.deadline = deadline + 1  # VXI-11 reports its own timeout a little later.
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
            if self._beneath.serial is not None:
                self._beneath.serial.clear()
            elif not self._raw_socket and not self._beneath.clear(self._timeout_s):
                self._allow(self._timeout_s)
                self._visa.clear()

    def go_to_local(self) -> bool:
        from pyvisa.constants import RENLineOperation

        if self._raw_socket:
            return False
        with suppress(Exception):
            self._allow(self._timeout_s)
            if (taken := self._beneath.go_to_local(self._timeout_s)) is not None:
                return taken
            self._visa.visalib.gpib_control_ren(self._visa.session, RENLineOperation.address_gtl)
            return True
        return False

    def cut(self) -> None:
        self._cut = True
        with suppress(Exception):
            if self._beneath.socket is not None:
                self._beneath.socket.shutdown(socket.SHUT_RDWR)
            elif self._beneath.serial is not None:
                self._beneath.serial.stopped = True

    def close(self) -> None:
        with suppress(Exception):
            self._allow(self._timeout_s)
        with suppress(Exception):
            self._visa.close()

    @contextmanager
    def _faults(self, timeout_s: float) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if self._beneath.socket is not None:
                self.cut()  # Or closing would wait for a silent instrument to acknowledge it.
            if isinstance(error, LinkError) or not isinstance(error, Exception):
                raise
            # The backends raise anything from a bare Exception to a struct.error.
            raise fault_of(error, timeout_s) from error
