"""Whatever works the room without a person: a switch, a rig, a turntable, a mast and a LISN."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field

from ...drivers import Connection, connect, open_switch
from ...drivers.accessories.controller import Controller
from ...drivers.accessories.controllers import open_controller
from ...drivers.accessories.lisn import ReceiverLisn, phase_for
from ...drivers.accessories.positioner import Positioner, Travel, Wait
from ...drivers.accessories.simulated_rig import SimulatedRig
from ...emc import InputError, InstrumentError
from ...emc.quantities import parse_distance
from ...emc.spellings import parse_angle
from ...instrument import Rig
from ...instrument.transport.resources import canonical
from ..plans.machines import MastSection, TurntableSection
from ..plans.plan import Plan
from .claims import Claims, one_spelling

_METHODS_OF_EVERY_RIG = frozenset({"device", "source"})


@dataclass(frozen=True)
class Abilities:
    """What needs no person. A dry run has these without the machines."""

    has_switch: bool
    by_rig: frozenset[str]
    rig_is_silent: bool
    """There is a rig that does not say what it handles. It is trusted only to switch and to transmit."""
    travel: Mapping[str, Travel]
    """By condition."""
    lisn: str | None

    @classmethod
    def of(cls, plan: Plan, rig: Rig | None, has_function: bool) -> "Abilities":
        handles = getattr(rig, "handles", None)
        handles = [handles] if isinstance(handles, str) else handles
        is_silent = rig is not None and handles is None
        axes = {"azimuth": plan.turntable, "height": plan.mast}
        return cls(
            has_switch=has_function or plan.switch.resource is not None,
            by_rig=_METHODS_OF_EVERY_RIG if is_silent else frozenset(handles or ()),
            rig_is_silent=is_silent,
            travel={condition: section.travel() for condition, section in axes.items() if section},
            lisn=plan.lisn.driver if plan.lisn else None,
        )

    @property
    def driven(self) -> set[str]:
        """The conditions that the plan's turntable, mast and LISN set."""
        conditions = set(self.travel)
        if "height" in conditions:
            conditions.add("polarization")
        return conditions | {"line"} if self.lisn else conditions

    def check(self, conditions: Mapping[str, str]) -> None:
        """Refuse what lies beyond a machine, before anything moves."""
        for key, value in conditions.items():
            if key in self.travel:
                self.travel[key].target_for(_position(key, value))
            elif key == "polarization" and key in self.driven:
                _is_vertical(value)
            elif key == "line" and self.lisn:
                phase_for(self.lisn, value)


@dataclass
class Machines:
    """With no arguments, those of a dry run: nothing is worked."""

    rig: Rig | None = None
    switch: Callable[[bool], None] | None = None
    is_on: Callable[[], bool] | None = None
    """Reads the device's power back, where that can be done."""
    positioners: dict[str, Positioner] = field(default_factory=dict)
    """By condition."""
    lisn: ReceiverLisn | None = None

    def drive(self, changes: Mapping[str, str], wait: Wait) -> None:
        for key, value in changes.items():
            if key in self.positioners:
                self.positioners[key].move_to(_position(key, value), wait)
            elif key == "polarization" and "height" in self.positioners:
                self.positioners["height"].polarize(_is_vertical(value), wait)
            elif key == "line" and self.lisn:
                self.lisn.select(value)

    def stop(self) -> list[str]:
        """Stop all that moves. Returns a warning for each that could not be told."""
        warnings = []
        for positioner in self.positioners.values():
            try:
                positioner.stop()
            except InstrumentError as error:
                name = positioner.travel.name
                warnings.append(f"The {name} may still be moving: stop it at its controller. {error}")
        return warnings


def _position(condition: str, value: str) -> float:
    """In the degrees and centimetres of the controllers."""
    return parse_angle(value) if condition == "azimuth" else round(100 * parse_distance(value), 6)


def _is_vertical(polarization: str) -> bool:
    if polarization not in ("horizontal", "vertical"):
        raise InputError(f"A mast turns to horizontal or vertical, not to {polarization!r}.")
    return polarization == "vertical"


def claim_machines(plan: Plan, claims: Claims) -> None:
    sections = {"switch": plan.switch, "turntable": plan.turntable, "mast": plan.mast, "LISN": plan.lisn}
    for name, section in sections.items():
        if section and section.resource:
            claims.address(name, section.resource)


def open_machines(
    plan: Plan, connection: Connection, function: Callable[[bool], None] | None, stack: ExitStack
) -> Machines:
    """Each is asked how it stands. Nothing is switched or moved."""
    machines = Machines(connection.rig, function or _open_switch(plan, stack))
    handles = Abilities.of(plan, connection.rig, False).by_rig
    if machines.switch:
        # The method of a switch from `open_switch` leads to the switch, which can be read back.
        machines.is_on = getattr(getattr(machines.switch, "__self__", None), "is_on", None)
    elif "device" in handles:
        machines.is_on = getattr(connection.rig, "is_on", None)
    controllers: dict[str, Controller] = {}
    for condition, section in (("azimuth", plan.turntable), ("height", plan.mast)):
        if section:
            resource = _resource(section, connection)
            # One controller often drives both, and may accept only one connection.
            if (name := one_spelling(resource)) not in controllers:
                opened = open_controller(resource, section.driver, connection.clock, plan.visa_library)
                controllers[name] = stack.enter_context(opened)
            machines.positioners[condition] = Positioner(controllers[name], section.travel(), section.axis)
    if plan.lisn:
        receiver, other = connection.analyzer, plan.lisn.resource
        if (
            other
            and other.strip().lower() != "sim"
            and one_spelling(other) != one_spelling(plan.resource or "")
        ):
            receiver = stack.enter_context(connect(other, visa_library=plan.visa_library)).analyzer
        machines.lisn = ReceiverLisn(receiver, plan.lisn.driver)
    return machines


def _open_switch(plan: Plan, stack: ExitStack) -> Callable[[bool], None] | None:
    given = plan.switch
    if given.resource is None:
        return None
    switch = open_switch(
        given.resource, on=given.on, off=given.off, query=given.query, visa_library=plan.visa_library
    )
    return stack.enter_context(switch).switch


def _resource(section: TurntableSection | MastSection, connection: Connection) -> str:
    name = section.travel().name
    if section.resource.strip().lower() != "sim":
        return canonical(section.resource)
    if not isinstance(connection.rig, SimulatedRig):
        raise InputError(f'[{name}] resource = "sim" needs a simulated analyzer. Give an address.')
    return connection.rig.controller_resource(name, section.driver or "")
