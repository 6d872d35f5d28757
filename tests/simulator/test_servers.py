"""Transports, time and faults."""

import socket
import threading

import numpy as np
import pytest
import pyvisa

from ismscope.emc.clock import RealClock
from ismscope.emc.errors import InputError
from ismscope.simulator import Fault, Simulator
from ismscope.simulator.servers import serial

NETWORK = ["socket", "vxi11", "hislip"]
TRANSPORTS = [
    *NETWORK,
    pytest.param("serial", marks=pytest.mark.skipif(not serial.AVAILABLE, reason="no pty")),
]
SWEEP = "INIT:CONT OFF;:FREQ:STAR 60MHz;STOP 68MHz;:BAND 100kHz;:FORM REAL,32;:SWE:TIME 10;:INIT"


def highest(link):
    return link.query_binary_values("TRAC? TRACE1", container=np.array).max()


@pytest.fixture
def raw(stack):
    """A plain socket to a simulator, which shows a closed link as pyvisa-py does not."""

    def open_socket(simulator):
        address = ("127.0.0.1", int(simulator.resource.split("::")[2]))
        return stack.enter_context(
            stack.enter_context(socket.create_connection(address, 10)).makefile("rwb", 0)
        )

    return open_socket


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_long_virtual_sweep_and_a_large_block(bench, transport):
    simulator, link = bench(transport=transport)
    points = 1001 if transport == "serial" else 32_001
    assert link.query(f"SWE:POIN {points};:{SWEEP};*WAI;:SWE:TIME 10000;:INIT;*OPC?") == "1"
    assert simulator.clock.elapsed == pytest.approx(10_010)
    assert highest(link) == pytest.approx(-34.36, abs=0.2)
    assert not simulator.local
    link.write("&GTL")
    assert simulator.local
    assert simulator.commands[-2:] == ["TRAC? TRACE1", "&GTL"]


@pytest.mark.parametrize("transport", ["vxi11", "hislip"])
def test_a_device_clear_ends_a_wait_in_real_time(bench, transport):
    _, link = bench(transport=transport, clock=RealClock())
    link.write("NO;:INIT:CONT OFF;:SWE:TIME 1000;:INIT;*OPC?")
    link.timeout = 100
    with pytest.raises(pyvisa.VisaIOError, match="Timeout"):
        link.read()
    link.timeout = 10_000
    assert link.read_stb() == 4
    link.clear()
    assert link.query("ABOR;*OPC?;*TST?") == "1;0"


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_closing_ends_every_thread_even_during_a_real_sweep(connect, transport):
    before = set(threading.enumerate())
    with Simulator(transport=transport) as simulator:
        connect(simulator.resource).write("INIT:CONT OFF;:SWE:TIME 1000;:INIT;*OPC?")
        assert simulator.commands[-1] == "*OPC?"
    assert set(threading.enumerate()) <= before


def test_real_time_passes_and_a_departed_client_is_noticed(bench, connect):
    simulator, link = bench(clock=RealClock())
    start = simulator.clock.now()
    link.query("INIT:CONT OFF;:SWE:TIME 0.1;:INIT;*OPC?")
    assert simulator.clock.now() - start >= 0.099
    link.write("SWE:TIME 1000;:INIT;*WAI\nABOR")
    assert simulator.commands[-1] == "*WAI"
    other = connect(simulator.resource)
    link.close()
    assert other.query("*OPC?") == "1"


def test_the_log_is_bounded(bench):
    simulator, link = bench()
    link.query("*CLS;" * 10_500 + "*OPC?")
    assert len(simulator.commands) == 10_000


def test_bad_arguments_name_the_remedy(bench):
    taken = int(bench()[0].resource.split("::")[2])
    for arguments, message in [
        ({"model": "fsw"}, "Did you mean 'fsv'"),
        ({"transport": "gpib"}, "Choose from"),
        ({"model": "tinysa", "transport": "hislip"}, "serial or socket"),
        ({"port": 70_000}, "not a port"),
        ({"port": taken}, "Choose another"),
    ]:
        with pytest.raises(InputError, match=message):
            Simulator(**arguments).start()


def test_tinysa_falls_back_to_a_socket(monkeypatch):
    monkeypatch.setattr(serial, "AVAILABLE", False)
    with Simulator("tinysa") as simulator:
        assert simulator.resource.endswith("::SOCKET")


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_late_reply_comes_after_the_next_message(bench, transport):
    simulator, link = bench(transport=transport)
    simulator.inject(Fault.LATE_REPLY, on="*tst")
    assert link.query("*OPC?") == "1"
    link.timeout = 100
    with pytest.raises(pyvisa.VisaIOError, match="Timeout"):
        link.query("*TST?")
    link.timeout = 10_000
    # HiSLIP numbers its messages, and so tells a late reply from the right one.
    assert link.query("*OPC?") == ("1" if transport == "hislip" else "0")


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_fragments_and_delays_do_no_harm_and_garbage_does(bench, transport):
    simulator, link = bench(transport=transport)
    link.query(f"{SWEEP};*OPC?")
    simulator.inject(Fault.FRAGMENTED)
    simulator.inject(Fault.LATE_REPLY, after=1, delay=0.05)
    assert highest(link) == highest(link) == pytest.approx(-34.36, abs=0.2)
    simulator.inject(Fault.GARBAGE, on="TRACe:DATA", times=2)
    assert all("GARBAGE" in link.query(":trace:data? trace1") for _ in range(2))
    assert highest(link) == pytest.approx(-34.36, abs=0.2)
    assert simulator.faults_fired == [Fault.FRAGMENTED, Fault.LATE_REPLY, Fault.GARBAGE, Fault.GARBAGE]


def test_links_drop_mid_block_and_while_idle(bench, raw):
    simulator, _ = bench()
    link = raw(simulator)
    simulator.inject(Fault.DROP_MID_BLOCK)
    link.write(b"FORM REAL,32;:TRAC? TRACE1\n")
    data = link.readall()
    assert data.startswith(b"#42764")
    assert len(data) == 1385
    link = raw(simulator)
    simulator.inject(Fault.DROP_IDLE)
    assert link.readall() == b""
    simulator.inject(Fault.DROP_IDLE, on="*OPC", after=1)
    link = raw(simulator)
    link.write(b"*OPC?\n*TST?\n*OPC?\n")
    assert link.readall() == b"1\n0\n1\n"


def test_an_early_opc_and_a_slow_sweep(bench):
    simulator, link = bench()
    simulator.inject(Fault.EARLY_OPC)
    assert link.query(f"*OPC?;:{SWEEP};*OPC?;:STAT:OPER:COND?") == "1;1;8"
    assert simulator.clock.elapsed == 0
    simulator.inject(Fault.SLOW_SWEEP)
    assert link.query("INIT;*OPC?;:SWE:TIME?") == "1;10"
    assert simulator.clock.elapsed == pytest.approx(160)


@pytest.mark.parametrize("transport", NETWORK)
def test_a_second_client_is_refused_but_not_one_that_reconnects(bench, connect, transport):
    simulator, first = bench(transport=transport)
    first.query("*IDN?")
    simulator.inject(Fault.REFUSE_SECOND_CLIENT, times=5)
    with pytest.raises(Exception, match=r"VI_ERROR|creating link|reset|pipe"):
        connect(simulator.resource, timeout=100).query("*IDN?")
    assert simulator.faults_fired == [Fault.REFUSE_SECOND_CLIENT]
    first.close()
    assert connect(simulator.resource).query("*TST?") == "0"
