"""What may be typed as a resource, and which VISA library opens it. Only loopback is ever reached."""

import threading

import pytest
import pyvisa

from ismscope.drivers import connect
from ismscope.emc import Aborted, InputError, InstrumentError
from ismscope.emc.clock import VirtualClock
from ismscope.instrument.transport import opening
from ismscope.instrument.transport.internals import Internals
from ismscope.instrument.transport.resources import canonical, check_resource
from ismscope.simulator import Simulator
from tests.drivers.scenes import SURVEY, assert_reads, carrier
from tests.instrument.wire import refusing, replying, serving

USB, GPIB, LAN = "USB0::1::2::X::INSTR", "GPIB0::20::INSTR", "TCPIP::192.0.2.10::INSTR"


@pytest.fixture(autouse=True)
def no_library_named(monkeypatch):
    monkeypatch.delenv("PYVISA_LIBRARY", raising=False)


@pytest.mark.parametrize(
    ("typed", "resource"),
    [
        ("192.0.2.10", LAN),
        (" analyzer.lab ", "TCPIP::analyzer.lab::INSTR"),
        ("fsv-101234", "TCPIP::fsv-101234::INSTR"),
        ("192.0.2.10:5025", "TCPIP::192.0.2.10::5025::SOCKET"),
        ("usb-bench:5555", "TCPIP::usb-bench::5555::SOCKET"),
        ("analyzer:4880", "TCPIP::analyzer::hislip0::INSTR"),
        ("COM3", "ASRL3::INSTR"),
        ("com12:", "ASRL12::INSTR"),
        (r"\\.\COM12", "ASRL12::INSTR"),
        ("ASRL3", "ASRL3::INSTR"),
        ("/dev/ttyACM0", "ASRL/dev/ttyACM0::INSTR"),
        (GPIB, GPIB),
    ],
)
def test_what_has_one_meaning_is_a_resource(typed, resource):
    assert canonical(typed) == resource
    check_resource(resource)


@pytest.mark.parametrize(
    "typed",
    ["192.0.2", "192.0.2.300", "host:0", "host:70000", "host:port", "plan.toml", "two words", "TCPIP:host"],
)
def test_anything_else_is_refused_without_a_look_up(typed):
    with pytest.raises(InputError, match="COM3"):
        check_resource(canonical(typed))


def test_a_host_and_port_reach_an_instrument():
    with Simulator("fsv", transport="socket") as simulator:
        port = simulator.resource.split("::")[2]
        with connect(f"127.0.0.1:{port}", protect=False) as connection:
            assert connection.analyzer.identity.driver == "fsv"


@pytest.mark.parametrize(
    ("resource", "flag", "variable", "installed", "chosen"),
    [
        (USB, None, None, True, "@ivi"),
        (GPIB, None, None, True, "@ivi"),
        (USB, None, None, False, "@py"),
        (LAN, None, None, True, "@py"),
        (LAN, None, "@ivi", False, "@ivi"),
        (USB, None, "@py", True, "@py"),
        (USB, "@py", "@ivi", True, "@py"),
    ],
)
def test_the_choice_of_library(monkeypatch, resource, flag, variable, installed, chosen):
    monkeypatch.setattr(opening, "has_makers_visa", lambda: installed)
    monkeypatch.setenv("PYVISA_LIBRARY", variable or "")
    assert opening.library_for(resource, flag) == chosen


def test_a_failure_says_that_the_environment_chose_the_library(monkeypatch):
    with refusing() as port:
        monkeypatch.setenv("PYVISA_LIBRARY", "@nobody")
        with pytest.raises(InputError, match="'@nobody', which PYVISA_LIBRARY names"):
            connect(f"127.0.0.1:{port}")
        monkeypatch.setenv("PYVISA_LIBRARY", "@py")
        with pytest.raises(InstrumentError, match="as PYVISA_LIBRARY asks"):
            connect(f"TCPIP::127.0.0.1,{port}::INSTR")


def test_a_failure_with_the_makers_visa_names_the_other_choice(monkeypatch):
    class Manager:
        def open_resource(self, name, open_timeout):
            raise pyvisa.VisaIOError(pyvisa.constants.VI_ERROR_RSRC_NFOUND)

    monkeypatch.setattr(opening, "has_makers_visa", lambda: True)
    monkeypatch.setattr(opening, "resource_manager", {"@ivi": Manager()}.get)
    with pytest.raises(InstrumentError, match="maker's VISA, since one is installed; --visa-library @py"):
        connect(GPIB)


@pytest.fixture
def opaque_library(monkeypatch):
    """As with a maker's VISA, nothing beneath pyvisa can be reached."""
    nothing = type("Visa", (), {"visalib": None, "session": 0})
    monkeypatch.setattr("ismscope.instrument.transport.channel.Internals", lambda visa: Internals(nothing))


@pytest.mark.parametrize("transport", ["socket", "vxi11"])
def test_a_sweep_needs_only_the_calls_of_the_visa_standard(opaque_library, transport):
    clock, scene = VirtualClock(), {"signal": [carrier(source="ambient")]}
    with (
        Simulator("dsa815", scene, clock=clock, transport=transport) as simulator,
        connect(simulator.resource, clock=clock) as connection,
    ):
        assert_reads(connection.analyzer.sweep(SURVEY))


@pytest.mark.timeout(60)
def test_stop_ends_a_wait_that_cannot_be_cut(opaque_library):
    replies = {"*IDN?": "Rohde&Schwarz,FSV-7,1,1", "*OPT?": "0"}
    with (
        serving(replying(replies)) as resource,
        connect(resource, protect=False, timeout_s=1000) as connection,
    ):
        threading.Timer(0.1, connection.analyzer.interrupt).start()
        with pytest.raises(Aborted):
            connection.analyzer.sweep(SURVEY)
