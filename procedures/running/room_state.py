"""The physical state of the test: the device, the antenna and where things stand."""

from collections.abc import Callable

from ...drivers import Connection
from ...emc import Correction, Device
from ...emc.assessment.setup import describe_conditions
from ..plans.plan import Plan
from .operator import Control, Operator, Prompt

_INSTRUCTIONS = {
    "position": 'Move the antenna to "{}".',
    "polarization": "Set the antenna to {} polarization.",
    "azimuth": "Turn the device to {}°.",
    "height": "Set the antenna's height to {}.",
    "line": "Set the LISN to line {}.",
    "load": "Set the load: {}.",
}


class Stage:
    """Changes are asked for only when a sweep needs them, so a resumed run skips those it has no use for."""

    def __init__(
        self,
        connection: Connection,
        plan: Plan,
        operator: Operator,
        control: Control,
        switch: Callable[[bool], None] | None,
    ) -> None:
        self._connection, self._plan, self._operator, self._control = connection, plan, operator, control
        self._switch = switch
        self.device = Device.ON
        self.conditions: dict[str, str] = {}
        self._actual_device: Device | None = None
        self._actual_conditions: dict[str, str] | None = None
        self._standing: dict[str, str] = {}
        self._antenna: Correction | None = None
        self.has_antenna_changes = False
        self.travel: dict[str, tuple[float, float]] = {}
        self.rig_switches = connection.rig is not None

    @property
    def switches_itself(self) -> bool:
        automatic = self._switch is not None or self.rig_switches
        return automatic and not self._plan.device_stays_on

    def describe(self) -> str:
        return ", ".join(filter(None, [f"device {self.device}", describe_conditions(self.conditions)]))

    def prepare(self, antenna: Correction | None, uses_device: bool = True) -> None:
        """Bring the room to the wanted state: switch off first, then move things, and switch on last."""
        before = self._standing
        moves = [
            _INSTRUCTIONS.get(key, f"Set {key} to {{}}.").replace("{}", value)
            for key, value in self.conditions.items()
            if before.get(key) != value
        ]
        if self.has_antenna_changes and antenna is not None and antenna != self._antenna:
            moves.insert(0, f"Connect the antenna: {_antenna_name(antenna)}.")
        must_switch = uses_device and self.device is not self._actual_device
        if moves or must_switch:
            self._connection.analyzer.protect()
        if must_switch and self.device is Device.OFF:
            self._switch_device()
        if moves:
            self.ask(" ".join(moves))
        if self._connection.rig and self.conditions != self._actual_conditions:
            self._connection.rig.arrange(self.conditions)
        self._standing |= self.conditions
        self._actual_conditions, self._antenna = dict(self.conditions), antenna or self._antenna
        if must_switch and self.device is Device.ON:
            self._switch_device()

    def ask(self, text: str) -> None:
        self._operator.confirm(Prompt(text, needs_person=self._connection.rig is None))

    def _switch_device(self) -> None:
        on = self.device is Device.ON
        if self._switch is not None:
            self._switch(on)
        else:
            if not self._plan.device_stays_on:
                self.ask(f"Switch the device {self.device}.")
            if self._connection.rig:
                self._connection.rig.switch(on)
        self._actual_device = self.device
        self.wait(self._plan.switch.settle)

    def wait(self, seconds: float) -> None:
        clock = self._connection.clock
        end = clock.now() + seconds
        while (left := end - clock.now()) > 1e-4:
            self._control.checkpoint()
            clock.sleep(min(left, 0.2))

    def leave_off(self) -> None:
        """Switch off whatever is switched automatically."""
        if self._switch is not None:
            self._switch(False)
        elif self._connection.rig and not self._plan.device_stays_on:
            self._connection.rig.switch(False)


def _antenna_name(antenna: Correction) -> str:
    return antenna.name or f"{antenna.kind.label} {antenna.values_db[0]:g} dB"
