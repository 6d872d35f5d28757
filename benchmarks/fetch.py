"""Fetch 100,001 points through the driver, beside other clients, from one server of prepared bytes."""

import multiprocessing
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from multiprocessing.connection import Connection

import numpy as np
import pyvisa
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


def pyvisa_binary(port: int, stack: ExitStack) -> Callable[[], object]:
    resource = f"TCPIP::127.0.0.1::{port}::SOCKET"
    analyzer = pyvisa.ResourceManager("@py").open_resource(resource, read_termination="\n")
    stack.callback(analyzer.close)
    analyzer.write("FORM REAL,32")
    return lambda: analyzer.query_binary_values("TRAC? TRACE1", container=np.array)


def pymeasure(port: int, stack: ExitStack) -> Callable[[], object]:
    from pymeasure.instruments.rohdeschwarz.fsseries import FSW

    resource = f"TCPIP::127.0.0.1::{port}::SOCKET"
    analyzer = FSW(resource, visa_library="@py", read_termination="\n", write_termination="\n")
    stack.enter_context(closing(analyzer.adapter))
    return lambda: analyzer.read_trace()[1]


def measure() -> list[Row]:
    with server_port() as port, ExitStack() as stack:
        ours, *others = (client(port, stack) for client in (driver, pyvisa_binary, pymeasure))
        for fetch in (ours, *others):
            np.testing.assert_allclose(np.asarray(fetch()), LEVELS, atol=1e-4)
        # In pairs, so that no client is timed with the caches that a slower one has just emptied.
        pairs = [median_seconds(ours, other, repeats=31) for other in others]
    work = f"Fetch {POINTS:,} points"
    details = [f"{mine * 1e3:.2f} ms and {theirs * 1e3:.2f} ms" for mine, theirs in pairs]
    peers = (
        "pyvisa's own binary read, times faster",
        "PyMeasure's read_trace, which reads ASCII, times faster",
    )
    return [
        Row(work, peer, theirs / mine, target, False, detail)
        for peer, (mine, theirs), target, detail in zip(peers, pairs, (1, 20), details, strict=True)
    ]


if __name__ == "__main__":
    show(measure())
