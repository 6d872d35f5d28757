"""The tinySA's shell and timing, against its firmware."""

import socket
import time

import numpy as np
import pytest
import serial

from ismscope.emc.clock import VirtualClock
from ismscope.simulator import Simulator
from tests.simulator.physics import carrier, keyed
from tests.simulator.talk import CARRIER


class Port:
    def __init__(self, incoming, write):
        self.read, self.write = incoming.read, write

    def read_until(self, end):
        data = b""
        while not data.endswith(end) and (byte := self.read(1)):
            data += byte
        return data


class Shell:
    def __init__(self, simulator, port):
        self.simulator, self.port = simulator, port

    def type(self, line):
        self.port.write(line.encode() + b"\r")
        assert self.port.read_until(line.encode() + b"\r\n").endswith(b"\r\n")

    def __call__(self, line):
        self.type(line)
        return self.port.read_until(b"ch> ")[:-4].decode().strip()

    def scan(self, start, stop, points, zero=174):
        self.type(f"scanraw {start} {stop} {points}")
        frame = self.port.read(3 * points + 2 + 4)
        assert frame[:1] + frame[-5:] == b"{}ch> "
        return np.frombuffer(frame[1:-5], [("mark", "S1"), ("level", "<u2")])["level"] / 32 - zero


@pytest.fixture
def shell(stack):
    def start(name="tinysa", scene=CARRIER, real_time=False):
        clock = None if real_time else VirtualClock()
        simulator = stack.enter_context(Simulator(name, scene, clock=clock, transport="socket"))
        link = stack.enter_context(
            socket.create_connection(("127.0.0.1", int(simulator.resource.split("::")[2])), 20)
        )
        return Shell(simulator, Port(stack.enter_context(link.makefile("rb")), link.sendall))

    return start


@pytest.mark.parametrize(("name", "seconds"), [("tinysa", 7.5), ("tinysa+slow", 1.5 * 7.5)])
def test_a_wide_scan_takes_the_time_of_its_sub_steps(shell, name, seconds):
    sa = shell(name)
    assert sa("ultra on") + sa("rbw 850") + sa("sweeptime 60") == ""
    sa.scan("10M", "6G", 100)
    assert sa.simulator.clock.elapsed == pytest.approx(seconds, rel=0.03)


def test_spur_removal_loses_a_short_burst(shell):
    def highest(spur):
        sa = shell(scene={"signal": [keyed(900e6, -40, 20e-6, 10e-3)]})
        assert sa("ultra on") + sa("rbw 300") + sa(f"spur {spur}") == ""
        return sa.scan("900M", "900M", 1000).max()

    assert highest("off") == pytest.approx(-40, abs=0.5)
    assert highest("auto") < -70


def test_the_basic_model_narrows_its_filter_for_spur_removal(shell):
    sa = shell("tinysa+basic")
    assert sa("rbw 600") + sa("rbw ?").split()[-1] == "620.7kHz"
    assert sa("spur on") + sa("rbw").split()[-1] == "269.3kHz"
    assert (sa("lna on"), sa("zero").split()[-1]) == ("lna?", "128dBm")
    assert sa.simulator.refused == ["lna on (lna?)"]


def test_an_external_gain_is_taken_off_a_raw_scan(shell):
    assert shell("tinysa+external-gain").scan("99M", "101M", 100).max() == pytest.approx(-60, abs=0.5)


def test_a_trigger_holds_back_a_scan_in_zero_span(shell):
    sa = shell("tinysa+trigger")
    assert sa("abort on") == ""
    sa.type("scanraw 100M 100M 10")
    sa.port.write(b"abort\r")
    assert sa.port.read_until(b"ch> ") == b"{}abort\r\nch> "
    assert sa("trigger auto") == ""
    assert sa.scan("100M", "100M", 10) == pytest.approx([-40] * 10, abs=0.5)


@pytest.mark.parametrize(
    ("name", "setup", "line", "ends"),
    [
        ("tinysa", "abort on", "abort", True),
        ("tinysa", "abort on", "", False),
        ("tinysa", "abort off", "abort", False),
        ("tinysa+old-firmware", "abort on", "resume", False),
    ],
)
def test_only_an_allowed_abort_ends_a_scan(shell, name, setup, line, ends):
    sa = shell(name, real_time=True)
    sa(setup), sa("rbw 0.2")
    sa.port.write(f"scanraw 100M 100003k 30\r{line}\r".encode())  # 0.56 s
    frame = sa.port.read_until(f"{line}\r\nch> ".encode() if line else b"ch> \r\nch> ")
    assert (b"}ch> " not in frame, frame.count(b"x") < 30) == (ends, ends)


def test_points_arrive_while_a_scan_runs(shell):
    sa = shell(real_time=True)
    sa("rbw 0.2")
    began = time.monotonic()
    sa.type("scanraw 100M 101M 10000")  # three minutes
    assert sa.port.read(1 + 3 * 20)[1::3] == b"x" * 20
    assert time.monotonic() - began > 20 * 18.7e-3


def test_a_repeated_scan_goes_on_until_it_is_aborted(shell):
    sa = shell()
    sa("abort on")
    sa.type("scanraw 99M 101M 10 3")
    assert sa.port.read(3 * 32)[::32] == b"{{{"
    sa.port.write(b"abort\r")
    assert sa.port.read_until(b"ch> ").endswith(b"abort\r\nch> ")
    assert sa("status") == "Resumed"


def test_the_display_sweeps_holds_and_marks(shell):
    sa = shell(scene={"signal": [carrier(100e6, -40, source="device")]})
    assert sa("sweep 90M 110M 201") + sa("sweep span 10M") + sa("calc maxh") == ""
    assert sa("sweep") == "95000000 105000000 201"
    assert sa("marker 1 peak").split()[:3] == ["1", "100", "100000000"]
    sa.simulator.device_on = False
    assert sa("trace dBuV") + sa("pause") + sa("status") == "Paused"
    assert float(sa("data 2").split()[100]) == pytest.approx(67, abs=0.5)
    assert sa("frequencies").split()[100] == "100000000"
    assert sa("deviceid 7") + sa("deviceid") == "deviceid 7"
    assert sa("trigger ?").startswith("trigger {value}")
    assert sa.simulator.refused == []


def test_a_command_is_overridden(shell):
    sa = shell()
    sa.simulator.on("vbat", "3300 mV")
    assert sa("vbat") == "3300 mV"


def test_a_reboot_on_the_serial_port_is_silence_and_then_a_preset(stack):
    pytest.importorskip("tty")
    simulator = stack.enter_context(Simulator("tinysa+units", clock=VirtualClock()))
    sa = Shell(simulator, stack.enter_context(serial.Serial(simulator.resource[4:-7], timeout=20)))
    simulator.inject("reboot")
    sa.port.write(b"zero 100\r")
    assert simulator.commands == []
    simulator.clock.sleep(30)
    assert sa("zero").endswith("174dBm")
