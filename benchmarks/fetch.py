"""Fetch 100,001 points through the driver, beside other clients, from one server of prepared bytes."""

import multiprocessing
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from multiprocessing.connection import Connection

import numpy as np
from harness import Row, median_seconds, show

from ismscope.drivers import SweptAnalyzer, connect

POINTS = 100_001
LEVELS = np.random.default_rng(1).normal(-90, 5, POINTS).astype("<f4")
BLOCK = b"#6%d" % LEVELS.nbytes + LEVELS.tobytes() + b"\n"
REPLIES = {
    "*IDN?": "Rohde&Schwarz,FSW-26,1331.5003K26/100000,6.20",
    "*OPT?": "K54",
    "*OPC?": "1",
    "*STB?": "0",
    "*ESR?": "1",
    "FREQ:STAR?": "30000000",
    "FREQ:STOP?": "1000000000",
    "INST?": "SAN",
    "INST:LIST?": "'SANALYZER','Spectrum'",
}


def serve(pipe: Connection) -> None:
    """In a process of its own, so that it shares no interpreter lock with the clients."""
    replies = {query: f"{reply}\n".encode() for query, reply in REPLIES.items()}
    levels = (",".join(f"{level:.9E}" for level in LEVELS) + "\n").encode()
    axis = (",".join(f"{hertz:.9E}" for hertz in np.linspace(30e6, 1e9, POINTS)) + "\n").encode()

    def talk(client: socket.socket, binary: bool) -> None:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError), client, client.makefile("rb") as lines:
            for line in lines:
                command = line.decode().strip().upper().rpartition(";")[2]
                if command.startswith("FORM"):
                    binary = "REAL" in command
                elif command.startswith("TRAC"):
                    client.sendall(axis if ":X?" in command else BLOCK if binary else levels)
                elif "?" in command:
                    client.sendall(replies.get(command, b"0\n"))

    with socket.create_server(("127.0.0.1", 0)) as server:
        pipe.send(server.getsockname()[1])
        while True:
            threading.Thread(target=talk, args=(server.accept()[0], False), daemon=True).start()


@contextmanager
def server_port() -> Iterator[int]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=serve, args=(theirs,), daemon=True)
    process.start()
    try:
        yield ours.recv()
    finally:
        process.terminate()


def driver(port: int, stack: ExitStack) -> Callable[[], object]:
    analyzer = stack.enter_context(connect(f"TCPIP::127.0.0.1::{port}::SOCKET", protect=False)).analyzer
    assert isinstance(analyzer, SweptAnalyzer)
    analyzer.link.write("FORM REAL,32")
    return lambda: analyzer.fetch(1, POINTS)


def raw_socket(port: int, stack: ExitStack) -> Callable[[], object]:
    client = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.sendall(b"FORM REAL,32\n")
    buffer = memoryview(bytearray(len(BLOCK)))

    def fetch() -> object:
        client.sendall(b"TRAC? TRACE1\n")
        received = 0
        while received < len(buffer):
            received += client.recv_into(buffer[received:])
        return np.frombuffer(buffer[8:-1], "<f4")

    return fetch


def pymeasure(port: int, stack: ExitStack) -> Callable[[], object]:
    from pymeasure.instruments.rohdeschwarz.fsseries import FSW

    resource = f"TCPIP::127.0.0.1::{port}::SOCKET"
    analyzer = FSW(resource, visa_library="@py", read_termination="\n", write_termination="\n")
    stack.enter_context(closing(analyzer.adapter))
    return lambda: analyzer.read_trace()[1]


def rs_instrument(port: int, stack: ExitStack) -> Callable[[], object]:
    from RsInstrument import RsInstrument

    options = "SelectVisa=socketio, QueryInstrumentStatus=False"
    analyzer = stack.enter_context(
        closing(RsInstrument(f"TCPIP::127.0.0.1::{port}::SOCKET", options=options))
    )
    analyzer.write("FORM REAL,32")
    return lambda: analyzer.query_bin_or_ascii_float_list("TRAC? TRACE1")


def measure() -> list[Row]:
    with server_port() as port, ExitStack() as stack:
        ours, *others = (client(port, stack) for client in (driver, pymeasure, rs_instrument, raw_socket))
        for fetch in (ours, *others):
            np.testing.assert_allclose(np.asarray(fetch()), LEVELS, atol=1e-4)
        # In pairs, so that no client is timed with the caches that a slower one has just emptied.
        pairs = [median_seconds(ours, other, repeats=31) for other in others]
    work = f"Fetch {POINTS:,} points"
    details = [f"{mine * 1e3:.2f} ms and {theirs * 1e3:.2f} ms" for mine, theirs in pairs]
    return [
        Row(work, "PyMeasure's read_trace, times faster", pairs[0][1] / pairs[0][0], 20, False, details[0]),
        Row(work, "RsInstrument's float list, times faster", pairs[1][1] / pairs[1][0], 1, False, details[1]),
        Row(work, "a raw socket, times slower", pairs[2][0] / pairs[2][1], 4, True, details[2]),
    ]


if __name__ == "__main__":
    show(measure())
