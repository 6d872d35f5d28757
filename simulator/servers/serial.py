"""A serial port on a pseudo-terminal."""

import contextlib
import os
import sys
import time

from .hub import Stream

AVAILABLE = hasattr(os, "openpty")


class Terminal(Stream):
    """The instrument's end of a pseudo-terminal, whose other end is at `path`."""

    def __init__(self, greeting: bytes) -> None:
        assert sys.platform != "win32"
        import tty

        master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(master, False)
        super().__init__(master)
        self.path = os.ttyname(self._slave)
        self._greeting = greeting

    def send(self, data: bytes) -> None:
        # A terminal holds only a few kilobytes. What nobody reads is lost once the next command comes.
        rest, stalled_since = memoryview(data), time.monotonic()
        while rest and not self.ended:
            try:
                rest, stalled_since = rest[os.write(self.source, rest) :], time.monotonic()
            except BlockingIOError:
                stalled_s = time.monotonic() - stalled_since
                self.fill(min(stalled_s + 1e-4, 0.05))
                if self.buffer and stalled_s > 0.5:
                    return

    def hang_up(self) -> None:
        """A terminal cannot be unplugged and keep its name, so the link just comes up anew."""
        self.buffer.clear()
        with contextlib.suppress(OSError):
            os.write(self.source, self._greeting)

    def stop(self) -> None:
        self.ended = True

    def close(self) -> None:
        os.close(self.source)
        os.close(self._slave)

    def _receive(self) -> bytes:
        return os.read(self.source, 65536)
