"""What the tests of the oven, shielding and monitor procedures share."""

import math
import tomllib
from contextlib import contextmanager

from ismscope.drivers import connect
from ismscope.emc import Aborted
from ismscope.emc.clock import VirtualClock
from ismscope.procedures import Session, make_plan
from ismscope.procedures.catalog import template
from ismscope.procedures.running.events import Measured, Notice, Step
from ismscope.simulator import Simulator


def plan_for(procedure, **changes):
    """The template with some keys changed. None removes one."""
    data = tomllib.loads(template(procedure)) | changes
    return make_plan({key: value for key, value in data.items() if value is not None})


def field_dbuv_m(dbm, frequency_hz, gain_dbi):
    return dbm + 20 * math.log10(frequency_hz / 1e6) - gain_dbi + 77.2


class Attendant:
    """Agrees to every prompt and notes all that happens. The `on_` hooks may interfere."""

    def __init__(self, simulator, connection):
        self.simulator, self.connection = simulator, connection
        self.prompts, self.steps, self.notices, self.sweeps = [], [], [], []
        self.on_prompt = self.on_step = self.on_sweep = lambda _: None

    @property
    def session(self):
        return Session(operator=self, listener=self._hear, connection=self.connection)

    def stop_at(self, count, error=Aborted):
        def stop(_):
            if len(self.sweeps) == count:
                self.on_sweep = lambda _: None
                raise error("Stopped by the test.")

        self.on_sweep = stop

    def confirm(self, prompt):
        self.prompts.append(prompt.text)
        self.on_prompt(prompt.text)

    def review(self, candidates):
        return candidates

    def _hear(self, event):
        if isinstance(event, Step):
            self.steps.append(event.text)
            self.on_step(event.text)
        elif isinstance(event, Notice):
            self.notices.append(event.text)
        elif isinstance(event, Measured):
            self.sweeps.append(event.observation)
            self.on_sweep(event.observation)


@contextmanager
def attended(model, scene):
    """A simulator that the test can look into and change, behind its real driver."""
    clock = VirtualClock()
    with Simulator(model, scene, clock=clock) as simulator, connect(simulator.resource, clock=clock) as link:
        yield Attendant(simulator, link)
