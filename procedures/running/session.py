"""Who attends a run and what it is run with, and all that is opened and checked before it begins."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...drivers import Connection, connect
from ...emc import InputError, Setup
from ..catalog import SCRIPT, Procedure, find_procedure
from ..plans.plan import Plan
from .bench import Bench
from .claims import Claims
from .dry_run import DryRun, Rehearsal
from .events import Listener
from .link_log import LinkLog
from .machines import Abilities, claim_machines, open_machines
from .operator import AutomaticOperator, Control, Operator
from .room_state import RoomState


@dataclass(frozen=True)
class Session:
    """Who attends a run, and what it is run with."""

    operator: Operator = field(default_factory=AutomaticOperator)
    listener: Listener = lambda event: None
    control: Control = field(default_factory=Control)
    procedure: Procedure | Callable[[Bench, Any], None] | None = None
    """Your own, in place of the plan's."""
    switch: Callable[[bool], None] | None = None
    """Powers the device: called with True for on."""
    connection: Connection | None = None
    """An instrument that is already open, in place of the plan's resource. It is left open."""
    real_time: bool = False
    """Make a simulated instrument take as long as a real one."""
    transcript: Path | None = None


def procedure_for(plan: Plan, session: Session) -> Procedure:
    given = session.procedure
    if given is None:
        return find_procedure(plan.procedure)
    return given if isinstance(given, Procedure) else Procedure(type(plan), given)


def procedure_name(plan: Plan, session: Session) -> str:
    if session.procedure is None:
        return plan.procedure
    return SCRIPT + getattr(procedure_for(plan, session).measure, "__name__", "procedure")


@dataclass(frozen=True)
class Preparation:
    """A plan whose equipment is claimed, and whose instrument is open."""

    plan: Plan
    session: Session
    connection: Connection
    link_log: LinkLog

    @property
    def abilities(self) -> Abilities:
        return Abilities.of(self.plan, self.connection.rig, self.session.switch is not None)

    @property
    def attended(self) -> bool:
        return getattr(self.session.operator, "attended", True)

    def rehearse(self, setup: Setup, with_verdicts: bool) -> Rehearsal:
        procedure = procedure_for(self.plan, self.session)
        measure = procedure.rehearse or procedure.measure
        dry_run = DryRun(measure, self.plan, setup, self.connection, self.abilities, self.attended)
        return dry_run.rehearse(with_verdicts)

    def rehearse_for_run(self, setup: Setup) -> Rehearsal | None:
        """A bare function is not rehearsed unasked, since it may work equipment of its own."""
        if callable(self.session.procedure):
            return None
        rehearsal = self.rehearse(setup, with_verdicts=False)
        if not self.attended:
            for prompt in rehearsal.prompts:
                self.session.operator.confirm(prompt)
        return rehearsal

    def open_machines(self, stack: ExitStack) -> RoomState:
        session = self.session
        machines = open_machines(self.plan, self.connection, session.switch, stack)
        return RoomState(
            self.connection, self.plan, session.operator, session.control, self.abilities, machines
        )


def prepare(plan: Plan, session: Session, stack: ExitStack) -> Preparation:
    claims, link_log = Claims(stack), LinkLog(session.listener)
    connection = session.connection
    if connection is None:
        connection = _connect(plan, session, stack, claims, link_log)
    else:
        if link := getattr(connection.analyzer, "link", None):
            claims.address("instrument", link.name)
        claims.instrument(connection.analyzer.identity)
        stack.enter_context(link_log.overhearing(connection.analyzer))
        connection.analyzer.clear_interrupt()
    claim_machines(plan, claims)
    return Preparation(plan, session, connection, link_log)


def _connect(plan: Plan, session: Session, stack: ExitStack, claims: Claims, link_log: LinkLog) -> Connection:
    if not plan.resource:
        raise InputError(
            'The plan names no instrument. Add resource = "TCPIP::host::INSTR", or give --resource.'
        )
    names_a_file = plan.resource.strip().lower().startswith(("sim:", "replay:"))
    claims.address("instrument", plan.resource)
    connection = connect(
        plan.resource.replace("\\", "/") if names_a_file else plan.resource,
        real_time=session.real_time,
        visa_library=plan.visa_library,
        driver=plan.driver,
        transcript=session.transcript,
        base=plan.folder,
        on_notice=link_log.hear,
        protect=False,  # Not until it is known that no other run has it under another address.
    )
    stack.enter_context(connection)
    if not names_a_file:
        claims.instrument(connection.analyzer.identity)
    connection.analyzer.protect()
    return connection
