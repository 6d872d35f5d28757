from contextlib import ExitStack
from dataclasses import dataclass

import pytest

from ismscope.drivers import Connection, connect
from ismscope.emc.clock import RealClock, VirtualClock
from ismscope.simulator import Simulator


@dataclass
class Bench:
    simulator: Simulator
    connection: Connection
    notices: list[str]

    @property
    def analyzer(self):
        return self.connection.analyzer


@pytest.fixture
def bench():
    """Start a simulated model with these signals at its input, and connect to it."""
    with ExitStack() as stack:

        def start(model, *signals, real_time=False, transport=None, options=None, before=None, **connecting):
            clock, notices = RealClock() if real_time else VirtualClock(), []
            scene = {"seed": 1, "signal": [{"source": "ambient", **signal} for signal in signals]}
            simulator = Simulator(model, scene, clock=clock, transport=transport, options=options)
            stack.enter_context(simulator)
            if before:
                before(simulator)
            connection = connect(simulator.resource, clock=clock, on_notice=notices.append, **connecting)
            return Bench(simulator, stack.enter_context(connection), notices)

        yield start
