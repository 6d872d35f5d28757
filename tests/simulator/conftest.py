import contextlib

import pytest
import pyvisa

from ismscope.emc.clock import VirtualClock
from ismscope.simulator import Simulator


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def connect(stack):
    """Open a resource with pyvisa-py."""

    def open_resource(resource, timeout=10_000):
        link = pyvisa.ResourceManager("@py").open_resource(
            resource, read_termination="\n", write_termination="\n", timeout=timeout, encoding="latin-1"
        )
        stack.callback(_close, link)
        return link

    return open_resource


@pytest.fixture
def bench(stack, connect):
    """Start a simulator on virtual time, and give it with an open link."""

    def start(model="fsv", scene="mri-b", **arguments):
        arguments.setdefault("clock", VirtualClock())
        simulator = stack.enter_context(Simulator(model, scene, **arguments))
        return simulator, connect(simulator.resource)

    return start


def _close(link):
    # pyvisa-py spends seconds on saying goodbye to a VXI-11 server that has hung up.
    with contextlib.suppress(Exception):
        link.visalib.sessions[link.session].interface.sock.close()
    with contextlib.suppress(Exception):
        link.close()
