"""USB, through pyusb and pyvisa-py's own USBTMC code."""

import importlib
import threading
import time
from contextlib import ExitStack

import pytest

from ismscope.drivers import connect
from ismscope.emc import Aborted, InstrumentError
from ismscope.emc.clock import VirtualClock
from ismscope.instrument import Sweep, scan
from ismscope.simulator import Simulator
from tests.drivers.scenes import SURVEY, assert_reads, carrier

pytest.importorskip("usb")
from tests.instrument.fake_usb import RESOURCE, FakeUsbtmc

INITIATE_CLEAR = 5


@pytest.fixture
def plug(monkeypatch):
    """Plug a simulated model into the fake bus. Gives the device, and a function that connects to it."""
    monkeypatch.delenv("PYVISA_LIBRARY", raising=False)
    monkeypatch.setattr("ismscope.instrument.transport.opening.has_makers_visa", lambda: False)
    with ExitStack() as stack:

        def start(model="dsa815", **quirks):
            clock, scene = VirtualClock(), {"seed": 1, "signal": [carrier(source="ambient")]}
            simulator = stack.enter_context(Simulator(model, scene, clock=clock, transport="socket"))
            device = FakeUsbtmc(int(simulator.resource.split("::")[2]), **quirks)
            stack.callback(device.unplug)
            monkeypatch.setattr("usb.backend.libusb1.get_backend", lambda: device)
            importlib.import_module("pyvisa_py.usb")  # Without libusb, its first import gave up.
            return device, lambda **more: stack.enter_context(connect(RESOURCE, clock=clock, **more))

        yield start


@pytest.mark.parametrize("model", ["dsa815", "n9020", "ssa3000"])
@pytest.mark.parametrize("quirks", [{}, {"overshoots": True}, {"line_feeds": False}])
def test_a_scan_reads_true_and_the_panel_is_freed(plug, model, quirks):
    device, open_it = plug(model, **quirks)
    notices = []
    connection = open_it(on_notice=notices.append)
    # On the X-series this trace is longer than one read.
    stop_hz = 1e9 if model == "n9020" else 100e6
    assert_reads(scan(connection.analyzer, Sweep(30e6, stop_hz, SURVEY.settings)))
    assert device.remote
    connection.close()
    assert not device.remote
    assert notices == []


def test_a_write_waits_for_a_busy_instrument_longer_than_pyusb_would(plug):
    device, open_it = plug()
    notices = []
    analyzer = open_it(on_notice=notices.append, timeout_s=20).analyzer
    device.busy_until = time.monotonic() + 1.2
    assert_reads(analyzer.sweep(SURVEY))
    assert notices == []


@pytest.mark.timeout(60)
@pytest.mark.parametrize("deaf_to", ["queries", "bytes"])
def test_stop_ends_a_wait_and_the_device_is_cleared_before_its_next_use(plug, deaf_to):
    device, open_it = plug()
    analyzer = open_it(timeout_s=1000).analyzer
    device.silent, device.busy_until = True, time.monotonic() + 1000 * (deaf_to == "bytes")
    threading.Timer(0.1, analyzer.interrupt).start()
    with pytest.raises(Aborted):
        analyzer.sweep(SURVEY)
    device.silent, device.busy_until = False, 0.0
    assert_reads(analyzer.sweep(SURVEY))
    assert INITIATE_CLEAR in device.requests


def test_a_device_that_a_makers_driver_holds_is_explained(plug):
    _, open_it = plug(serial_readable=False)
    with pytest.raises(InstrumentError, match=r"no such USB device.*pyvisa-py, since no maker's VISA"):
        open_it()


def test_the_usb_internals_that_we_use_are_there(plug):
    plug()
    from pyvisa import ResourceManager

    with ResourceManager("@py").open_resource(RESOURCE) as visa:
        interface = visa.visalib.sessions[visa.session].interface
        assert interface.usb_dev.default_timeout == 1000
        assert interface._capabilities.ren_control
        assert interface.usb_intf.index == 0
        assert callable(interface.usb_send_ep.clear_halt)


@pytest.mark.timeout(60)
@pytest.mark.parametrize("deaf_to", ["queries", "bytes"])
def test_stop_acts_within_2_s(plug, deaf_to):
    """The timeouts are added up, since a loaded machine would spoil a stopwatch."""
    device, open_it = plug("n9020")
    connection = open_it()
    device.silent, device.busy_until = True, time.monotonic() + 1000 * (deaf_to == "bytes")

    def stop_once_it_waits():
        while not device.waits_s:
            time.sleep(0.01)
        stopped_at.append(len(device.waits_s) - 1)
        connection.analyzer.interrupt()

    stopped_at = []
    threading.Thread(target=stop_once_it_waits, daemon=True).start()
    with pytest.raises(Aborted):
        connection.analyzer.sweep(SURVEY)
    assert sum(device.waits_s[stopped_at[0] :]) <= 2
