import socket
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial

import pytest

from ismscope.emc import Aborted, InputError, InstrumentError
from ismscope.emc.clock import RealClock
from ismscope.instrument.scpi import Scpi, SettingRefused, flag, number, word
from ismscope.instrument.transport.channel import VisaChannel
from ismscope.instrument.transport.faults import LinkError
from ismscope.instrument.transport.link import Link
from tests.instrument.wire import replying, serving


@contextmanager
def linked(answer, timeout_s=30.0, notices=None):
    with serving(answer) as resource:
        notice = None if notices is None else notices.append
        link = Link(resource, partial(VisaChannel, resource, None), RealClock(), 30.0, notice)
        link.open()
        link.timeout_s = timeout_s
        yield link
        link.close()


def test_a_block_of_line_feeds_arrives_whole_from_fragments():
    payload = b"\n" * 5000

    def answer(line, connection):
        reply = b"#45000" + payload + b"\n" if line == "TRAC?" else b"next\n"
        for start in range(0, len(reply), 3):
            connection.sendall(reply[start : start + 3])

    with linked(answer) as link:
        assert link.query_block("TRAC?") == payload
        assert link.query("NEXT?") == "next"


@pytest.mark.parametrize("length", [4095, 4096, 4097, 65535, 65536, 65537, 2**20 - 1, 2**20])
def test_replies_at_and_beside_a_chunk_size(length):
    text = "7" * (length - 1)
    with linked(replying({"A?": text, "B?": f"#9{length - 1:09}{text}"})) as link:
        assert link.query("A?") == text
        assert link.query_block("B?") == text.encode()


@pytest.mark.parametrize(
    "reply", [b"#0abcd\n", b"-70.1,-70.2\n", b"#2x4abcd\n", b"#14abcdef\n", b"#9999999999"]
)
def test_a_malformed_block_is_a_fault_and_closes_the_channel(reply):
    with linked(replying({"TRAC?": reply})) as link:
        with pytest.raises(LinkError, match="block"):
            link.query_block("TRAC?")
        assert not link.is_open


def test_a_late_reply_never_answers_a_later_query():
    timed_out = threading.Event()

    def answer(line, connection):
        if line == "SLOW?":
            timed_out.wait()
        connection.sendall(f"to {line}\n".encode())

    with linked(answer, timeout_s=0.05) as link:
        with pytest.raises(LinkError, match="no reply"):
            link.query("SLOW?")
        timed_out.set()
        link.timeout_s = 30
        with pytest.raises(LinkError, match="closed"):
            link.query("NEXT?")
        link.open()
        assert link.query("NEXT?") == "to NEXT?"


def test_a_close_in_mid_block_is_seen_as_one_and_not_waited_out():
    def answer(line, connection):
        connection.sendall(b"#3400abc")
        connection.shutdown(socket.SHUT_RDWR)

    with linked(answer) as link, pytest.raises(LinkError, match="closed the connection"):
        link.query_block("TRAC?")


def test_an_endless_trickle_meets_the_deadline():
    def answer(line, connection):
        while True:
            connection.sendall(b"1")
            time.sleep(0.005)

    with linked(answer, timeout_s=0.1) as link, pytest.raises(LinkError, match="no reply"):
        link.query("A?")


def test_a_peer_that_never_stops_talking_does_not_hang_the_handshake(monkeypatch):
    monkeypatch.setattr("ismscope.instrument.transport.opening._HANDSHAKE_S", 0.1)
    over = threading.Event()

    def talk(listener):
        with suppress(OSError), listener.accept()[0] as connection:
            while not over.wait(0.005):
                connection.sendall(b"x" * 100)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=talk, args=[listener], daemon=True).start()
        with pytest.raises(LinkError):
            VisaChannel(f"TCPIP::127.0.0.1,{listener.getsockname()[1]}::INSTR", None, 0.2)
        over.set()


def test_small_writes_are_not_held_back():
    with serving(replying({})) as resource:
        channel = VisaChannel(resource, None, 1.0)
        used = channel._visa.visalib.sessions[channel._visa.session].interface
        assert used.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        channel.close()


def test_an_interrupt_ends_a_blocked_read_and_counts_once():
    def answer(line, connection):
        link.interrupt() if line == "HANG?" else connection.sendall(b"1\n")

    with linked(answer, timeout_s=1000) as link:
        with pytest.raises(Aborted):
            link.query("HANG?")
        link.open()
        assert link.query("A?") == "1"


def test_repeats_are_bounded_and_announced():
    notices, tries = [], []

    def work():
        tries.append(1)
        raise LinkError("it broke")

    with (
        linked(replying({}), 0.01, notices) as link,
        pytest.raises(InstrumentError, match="4 times: it broke"),
    ):
        link.persist(work)
    assert len(tries) == 4
    assert len(notices) == 3


@pytest.mark.parametrize("step", [number("BAND", 120e3), word("BAND", "PULS"), flag("BAND", True)])
def test_a_setting_that_reads_back_differently_is_refused(step):
    with linked(replying({"BAND?": "300000"})) as link, pytest.raises(SettingRefused, match="300000"):
        Scpi(link, compound=True).apply([step])


def test_a_held_setting_is_sent_again_only_when_it_has_changed():
    state, sent = {}, []

    def answer(line, connection):
        if line.endswith("?"):
            connection.sendall(state["BAND"].encode() + b"\n")
        else:
            sent.append(line)
            state.update([line.split()])

    with linked(answer) as link:
        scpi, held = Scpi(link, compound=False), [number("BAND", 1000)]
        scpi.configure([], held, [])
        scpi.configure([], held, [])
        assert len(sent) == 1
        state["BAND"] = "3000"
        assert scpi.configure([], held, []) == {"BAND": "1000"}


def test_a_name_that_is_no_resource_is_bad_input():
    with pytest.raises(InputError, match="TCPIP::host::INSTR"):
        VisaChannel("my analyzer", None, 1.0)


@pytest.mark.parametrize(
    ("resource", "package"),
    [("USB0::0x1AB1::0x0960::X::INSTR", "ismscope.usb."), ("GPIB0::20::INSTR", "gpib-ctypes")],
)
def test_a_missing_backend_is_named(resource, package, monkeypatch):
    def open_resource(*arguments, **options):
        raise ValueError("Please install something to use this resource type.")

    monkeypatch.setattr("pyvisa.ResourceManager.open_resource", open_resource)
    with pytest.raises(InstrumentError, match=package):
        VisaChannel(resource, None, 1.0)
