"""A loopback server that answers each line as a test tells it to, however badly."""

import socket
import threading
from contextlib import contextmanager, suppress


@contextmanager
def serving(answer, strip=None):
    """Yield a VISA resource. `answer(line, connection)` sends what it likes, or closes the connection."""

    def talk(connection):
        with suppress(OSError, ValueError), connection, connection.makefile("rb") as lines:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for line in lines:
                answer(line.decode().strip(strip), connection)

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=talk, args=(server.accept()[0],), daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=accept, daemon=True).start()
        yield f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        with suppress(OSError):
            server.shutdown(socket.SHUT_RDWR)


def replying(replies):
    """Answer the lines that are keys of `replies`, and ignore the rest."""

    def answer(line, connection):
        if line in replies:
            reply = replies[line]
            connection.sendall(reply if isinstance(reply, bytes) else f"{reply}\n".encode())

    return answer


@contextmanager
def refusing():
    """A loopback port that is ours, with nothing listening on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
