"""The physical state of the test: the device, the antenna and where things stand."""

from collections.abc import Callable, Mapping

from ...drivers import Connection
from ...emc import Correction, Device, InstrumentError
from ...emc.assessment import describe_conditions
from ...emc.clock import VirtualClock
from ..plans.plan import Plan
from .machines import Abilities, Machines
from .operator import Control, Operator, Prompt
from .uptime import START_UP_S

_INSTRUCTIONS = {
    "position": 'Move the antenna to "{}".',
    "polarization": "Set the antenna to {} polarization.",
    "azimuth": "Turn the device to {}°.",
    "height": "Set the antenna's height to {}.",
    "line": "Set the LISN to line {}.",
    "load": "Set the load: {}.",
    "axis": "Turn the device in the cell so that its {} axis points up.",
}
_GLANCE_S = 0.2
"""A wait looks this often for an abort."""
_MOST_GLANCES = 100
"""Of a virtual wait, which would otherwise take real time for being long."""


class RoomState:
    """Changes are made only when a sweep needs them, so a resumed run skips those it has no use for."""

    def __init__(
        self,
        connection: Connection,
        plan: Plan,
        operator: Operator,
        control: Control,
        abilities: Abilities,
        machines: Machines,
    ) -> None:
        self._connection, self._plan, self._operator, self._control = connection, plan, operator, control
        self.abilities, self._machines = abilities, machines
        self.device = Device.ON
        self.conditions: dict[str, str] = {}
        """With `device`, what is wanted for the next sweep."""
        self.has_antenna_changes = False
        self.on_unconfirmed: Callable[[str], None] = lambda instruction: None
        """Hears of each instruction that was left to a rig which never said that it does such work."""
        self._actual_device: Device | None = None
        self._may_be_on = False
        self._standing: dict[str, str] = {}
        self._given_to_rig: dict[str, str] | None = None
        self._antenna: Correction | None = None
        self._has_warned_of_motion = False

    @property
    def switches_itself(self) -> bool:
        is_automatic = self.abilities.has_switch or "device" in self.abilities.by_rig
        return is_automatic and not self._plan.device_stays_on

    @property
    def head_start_s(self) -> float:
        """How long the device has run when its first sweep begins."""
        return START_UP_S if self._plan.device_stays_on else self._plan.switch.settle

    def describe(self) -> str:
        return ", ".join(filter(None, [f"device {self.device}", describe_conditions(self.conditions)]))

    def prepare(self, antenna: Correction | None, uses_device: bool = True) -> None:
        """Bring the room to the wanted state: switch off first, then move things, and switch on last."""
        self.abilities.check(self.conditions)
        instructions = {}
        if self.has_antenna_changes and antenna is not None and antenna != self._antenna:
            instructions["antenna"] = f"Connect the antenna: {_antenna_name(antenna)}."
            for key in ("polarization", "height"):
                self._standing.pop(key, None)
        changes = {key: value for key, value in self.conditions.items() if self._standing.get(key) != value}
        driven = {key: value for key, value in changes.items() if key in self.abilities.driven}
        instructions |= {key: _instruction(key, changes[key]) for key in changes if key not in driven}
        must_switch = uses_device and self.device is not self._actual_device
        if instructions or driven or must_switch:
            self.protect()
        if must_switch and self.device is Device.OFF:
            self._switch_device()
        self.ask(instructions)
        self._arrange_rig()
        self._drive(driven)
        self._standing |= changes
        self._antenna = antenna or self._antenna
        if must_switch and self.device is Device.ON:
            self._switch_device()

    def confirm(self) -> bool:
        """After a sweep, raise if the room has changed. False if it was put right and the sweep is void."""
        self._confirm_power()
        for positioner in self._machines.positioners.values():
            positioner.confirm()
        lisn = self._machines.lisn
        if lisn and lisn.difference():
            # A receiver that has restarted is back on the first line.
            self._standing.pop("line", None)
            return "line" not in self.conditions
        return True

    def ask(self, instructions: Mapping[str, str]) -> None:
        """Have things done that no controller does. Each is keyed by what it is about."""
        by_hand = [text for about, text in instructions.items() if not self._rig_handles(about)]
        if by_hand and self.abilities.rig_is_silent and not getattr(self._operator, "attended", True):
            for text in by_hand:
                self.on_unconfirmed(text)
            by_hand = []
        if instructions:
            text = " ".join(by_hand or instructions.values())
            self._operator.confirm(Prompt(text, needs_person=bool(by_hand)))

    def protect(self) -> None:
        analyzer = self._connection.analyzer
        with self._control.interrupting(analyzer.interrupt):
            analyzer.protect()

    def wait(self, seconds: float, may_pause: bool = True) -> None:
        clock = self._connection.clock
        end = clock.now() + seconds
        glance_s = max(_GLANCE_S, seconds / _MOST_GLANCES) if isinstance(clock, VirtualClock) else _GLANCE_S
        while (left := end - clock.now()) > 1e-4:
            if may_pause:
                self._control.checkpoint()
            self._control.raise_if_aborted()
            clock.sleep(min(left, glance_s))

    def make_safe(self) -> list[str]:
        """Stop what moves and switch the device off. Returns a warning for each thing that is not sure."""
        warnings = []
        try:
            warnings += self._machines.stop()
        finally:
            switch = self._machines.switch or (None if self._plan.device_stays_on else self._rig_switch())
            if switch is not None:
                try:
                    switch(False)
                except Exception as error:
                    warnings.append(f"Switching off failed. {error}".strip())
                    warnings.append("The device may still be on: switch it off by hand.")
            elif self._may_be_on and not self._plan.device_stays_on:
                warnings.append("The device may still be on: switch it off by hand.")
        return warnings

    def _rig_handles(self, about: str) -> bool:
        is_known = about in _INSTRUCTIONS or about in ("device", "source", "antenna")
        return about in self.abilities.by_rig or (not is_known and "other" in self.abilities.by_rig)

    def _rig_switch(self) -> Callable[[bool], None] | None:
        rig = self._machines.rig
        return rig.switch if rig and "device" in self.abilities.by_rig else None

    def _arrange_rig(self) -> None:
        wanted = {
            key: value
            for key, value in self.conditions.items()
            if key not in self.abilities.driven and (self.abilities.rig_is_silent or self._rig_handles(key))
        }
        if self._machines.rig and wanted != self._given_to_rig:
            self._machines.rig.arrange(wanted)
        self._given_to_rig = wanted

    def _drive(self, changes: Mapping[str, str]) -> None:
        if changes.keys() - {"line"} and not self._has_warned_of_motion:
            names = " and the ".join(travel.name for travel in self.abilities.travel.values())
            text = f"The {names} will move without further warning. Keep people and cables clear."
            self._operator.confirm(Prompt(text, needs_person=False))
            self._has_warned_of_motion = True
        # A pause would leave a moving motor unwatched, so it waits for the next sweep.
        self._machines.drive(changes, lambda seconds: self.wait(seconds, may_pause=False))

    def _switch_device(self) -> None:
        on = self.device is Device.ON
        self._actual_device, self._may_be_on = None, True
        if not (self.abilities.has_switch or self._plan.device_stays_on):
            self.ask({"device": f"Switch the device {self.device}."})
        if switch := self._machines.switch or self._rig_switch():
            switch(on)
        self._actual_device, self._may_be_on = self.device, on
        if self._plan.switch.settle:
            self.wait(self._plan.switch.settle)
            self._confirm_power()

    def _confirm_power(self) -> None:
        is_on, wanted = self._machines.is_on, self._actual_device
        if is_on and wanted and is_on() != (wanted is Device.ON):
            raise InstrumentError(
                f"The device was switched {wanted}, but its switch now reads "
                f"{'off' if wanted is Device.ON else 'on'}. No sweep made in that state was kept. "
                "Check for a tripped supply, an interlock, or someone else at the switch."
            )


def _instruction(condition: str, value: str) -> str:
    return _INSTRUCTIONS.get(condition, f"Set {condition} to {{}}.").replace("{}", value)


def _antenna_name(antenna: Correction) -> str:
    return antenna.name or f"{antenna.kind.label} {antenna.values_db[0]:g} dB"
