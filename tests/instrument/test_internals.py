"""What `transport/internals.py` reaches for inside pyvisa-py. A new version must pass this first."""

import socket
from operator import attrgetter
from types import SimpleNamespace

import pytest
import pyvisa

from ismscope.instrument.transport.internals import Internals
from ismscope.simulator import Simulator

USED = {
    "socket": {"interface": socket.socket, "_pending_buffer": bytearray, "max_recv_size": int},
    "vxi11": {"interface.sock": socket.socket, "interface.device_local": callable, "link": int},
    "hislip": {"interface._sync": socket.socket, "interface.async_remote_local_control": callable},
    "serial": {"interface.reset_input_buffer": callable, "interface.in_waiting": int},
}


@pytest.mark.parametrize("transport", USED)
def test_each_attribute_is_there_and_found(transport):
    if transport == "serial":
        pytest.importorskip("pty")
    with (
        Simulator("fsv", transport=transport) as simulator,
        pyvisa.ResourceManager("@py").open_resource(simulator.resource) as visa,
    ):
        for name, kind in USED[transport].items():
            value = attrgetter(name)(visa.visalib.sessions[visa.session])
            assert callable(value) if kind is callable else isinstance(value, kind), name
        found = Internals(visa)
        assert (found.serial if transport == "serial" else found.socket) is not None


def test_another_library_is_left_alone():
    found = Internals(SimpleNamespace(visalib=object(), session=1))
    assert (found.socket, found.serial, found.go_to_local(1), found.clear(1)) == (None, None, None, False)


def test_gpib_goes_to_local_by_the_board_s_own_call():
    calls = []
    session = SimpleNamespace(interface=SimpleNamespace(ibloc=lambda: calls.append("ibloc")))
    assert Internals(SimpleNamespace(visalib=SimpleNamespace(sessions={1: session}), session=1)).go_to_local(
        1
    )
    assert calls == ["ibloc"]


@pytest.mark.filterwarnings("ignore:GPIB library not found")
def test_gpib_ctypes_has_that_call():
    assert callable(pytest.importorskip("gpib_ctypes.Gpib").Gpib.ibloc)
