"""Loopback listeners, with one thread that accepts and one for each connection."""

import contextlib
import os
import selectors
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

from ...emc.errors import InputError

HOST = "127.0.0.1"
LONGEST_MESSAGE = 2**20

_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)
_QUICK_ACK: int | None = getattr(socket, "TCP_QUICKACK", None)
_SETTLING_S = 2.0
_GLANCE_S = 0.01


def readable(sources: list[Any], timeout_s: float | None) -> list[Any]:
    """Those of the sockets or descriptors that have something to read."""
    with _Selector() as selector:
        for source in sources:
            selector.register(source, selectors.EVENT_READ)
        return [key.fileobj for key, _ in selector.select(timeout_s)]


class Stream:
    """A connection's bytes. Reading past their end raises EOFError."""

    def __init__(self, source: Any, port: int = 0) -> None:
        self.source = source
        self.port = port
        self.alarms: list[socket.socket] = []
        """Readable once the server closes. Shutting a socket down does not wake its reader everywhere."""
        self.is_client = False
        """Whether this is a client's main connection, once its protocol has admitted it."""
        self.ended = False
        self.working = True
        self.waiting = False
        """Whether it is held up by a sweep or a timeout, so that there is no use in waiting for it."""
        self.buffer = bytearray()

    @property
    def settled(self) -> bool:
        """Whether all that has arrived has been acted on."""
        try:
            return self.waiting or not (readable([self.source], 0) or self.working)
        except (OSError, ValueError):
            return not self.working

    def fill(self, timeout_s: float | None = None) -> bool:
        """Take in what arrives within the time, and say whether anything did."""
        if self.ended:
            return False
        self.working = False
        try:
            ready = readable([self.source, *self.alarms], timeout_s)
        finally:
            self.working = True
        if ready != [self.source]:
            self.ended |= bool(ready)
            return False
        try:
            data = self._receive()
        except OSError:
            data = b""
        self.buffer += data
        self.ended = not data or len(self.buffer) > 2 * LONGEST_MESSAGE
        return bool(data)

    def read(self, count: int) -> bytes:
        while len(self.buffer) < count:
            if not self.fill():
                raise EOFError
        data = bytes(self.buffer[:count])
        del self.buffer[:count]
        return data

    def read_until(self, terminator: bytes) -> bytes:
        while (end := self.buffer.find(terminator)) < 0:
            if not self.fill():
                raise EOFError
        return self.read(end + 1)[:-1]

    def send(self, data: bytes) -> None:
        # What a client sent before it left is still carried out, so a failure is only noted by the next read.
        with contextlib.suppress(OSError):
            self.source.sendall(data)

    def hang_up(self) -> None:
        self.buffer.clear()
        self.stop()

    def stop(self) -> None:
        self.ended = True
        with contextlib.suppress(OSError):
            self.source.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.source.close()

    def _receive(self) -> bytes:
        data = self.source.recv(65536)
        if _QUICK_ACK is not None:
            # A client that leaves Nagle's algorithm on would otherwise stall for 40 ms after each write.
            with contextlib.suppress(OSError):
                self.source.setsockopt(socket.IPPROTO_TCP, _QUICK_ACK, 1)
        return data


Serve = Callable[[Stream], None]


class Hub:
    def __init__(self) -> None:
        self._listeners: dict[socket.socket, Serve] = {}
        self._threads: dict[Stream, threading.Thread] = {}
        self._accepting = threading.Lock()
        self._bell, self._ear = socket.socketpair()
        self._paused: dict[int, tuple[float, Serve]] = {}
        """By port, when it is to listen again."""
        self._nudge, self._nudged = socket.socketpair()
        self._acceptor = threading.Thread(target=self._accept, name="simulator", daemon=True)

    @property
    def streams(self) -> list[Stream]:
        return list(self._threads)

    def clients(self, port: int) -> list[Stream]:
        return [one for one in self.streams if one.is_client and one.port == port and not one.ended]

    def listen(self, serve: Serve, port: int = 0) -> int:
        try:
            listener = socket.create_server((HOST, port))
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise InputError(
                f"Cannot listen on port {port}: {cause}. Choose another, or 0 for any."
            ) from None
        listener.setblocking(False)
        self._listeners[listener] = serve
        return listener.getsockname()[1]

    def pause(self, port: int, seconds: float) -> None:
        """Stop listening on a port for a while, so that connections to it are refused."""
        with self._accepting:
            for listener, serve in self._listeners.items():
                if listener.getsockname()[1] == port:
                    self._paused[port] = time.monotonic() + seconds, serve
        self._nudge.send(b".")

    def start(self) -> None:
        self._acceptor.start()

    def attend(self, stream: Stream, serve: Serve) -> None:
        def run() -> None:
            try:
                with contextlib.suppress(EOFError):
                    serve(stream)
            finally:
                stream.ended, stream.working = True, False
                stream.close()
                self._threads.pop(stream, None)

        stream.alarms = [self._ear]
        thread = self._threads[stream] = threading.Thread(target=run, name="simulator link", daemon=True)
        thread.start()

    def settle(self, but: Stream | None = None) -> None:
        """Wait until what clients have sent has been acted on, since a write returns before that."""
        if but is None and threading.current_thread() in list(self._threads.values()):
            return  # A test's own handler is asking, and would wait for itself.
        deadline = time.monotonic() + _SETTLING_S
        while time.monotonic() < deadline:
            with self._accepting:
                knocking = but is None and self._listeners and readable(list(self._listeners), 0)
                others = [one for one in self.streams if but is None or (one.is_client and one is not but)]
            if not knocking and all(stream.settled for stream in others):
                return
            time.sleep(0.0005)

    def close(self) -> None:
        self._bell.close()
        if self._acceptor.is_alive():
            self._acceptor.join()
        for listener in self._listeners:
            listener.close()
        self._listeners.clear()
        threads = dict(self._threads)
        for stream in threads:
            stream.stop()
        for thread in threads.values():
            thread.join(_SETTLING_S)
        for end in (self._ear, self._nudge, self._nudged):
            end.close()

    def _accept(self) -> None:
        while True:
            ready = readable([self._ear, self._nudged, *self._listeners], _GLANCE_S if self._paused else None)
            if self._ear in ready:
                return
            if self._nudged in ready:
                self._nudged.recv(64)
            with self._accepting:
                self._keep_pauses()
            for listener in filter(self._listeners.__contains__, ready):
                with self._accepting, contextlib.suppress(OSError):
                    connection, _ = listener.accept()
                    connection.setblocking(True)
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self.attend(Stream(connection, listener.getsockname()[1]), self._listeners[listener])

    def _keep_pauses(self) -> None:
        for listener in [one for one in self._listeners if one.getsockname()[1] in self._paused]:
            del self._listeners[listener]
            listener.close()
        for port, (until, serve) in list(self._paused.items()):
            if time.monotonic() >= until:
                with contextlib.suppress(InputError):  # The port is still taken, and is tried again.
                    self.listen(serve, port)
                    del self._paused[port]
