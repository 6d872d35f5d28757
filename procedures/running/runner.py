"""Run a plan from start to end, and leave a readable record however it ends."""

import json
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ...drivers import Connection, connect, open_switch
from ...emc import Aborted, InputError, IsmscopeError, Setup, StorageError
from ...files.store import Header, Record, RunWriter, Status, new_run_folder, open_run
from ...files.store.writer import refuse_to_overwrite
from ..catalog import find_procedure
from ..plans.plan import Plan
from ..results.loading import open_result, stored_plan, write_derived
from ..results.result import Result
from .bench import Bench
from .dry_run import Rehearsal, rehearse
from .events import Finished, Listener, Notice, Started
from .journal import Journal
from .operator import AutomaticOperator, Control, Operator
from .room_state import Stage

_LARGEST_PHOTO = 20 * 2**20


@dataclass(frozen=True)
class Session:
    """Who attends a run, and what it is run with."""

    operator: Operator = field(default_factory=AutomaticOperator)
    listener: Listener = lambda event: None
    control: Control = field(default_factory=Control)
    procedure: Callable[[Bench, Any], None] | None = None
    """Your own function, in place of the plan's procedure."""
    switch: Callable[[bool], None] | None = None
    """Powers the device: called with True for on."""
    connection: Connection | None = None
    """An instrument that is already open, in place of the plan's resource. It is left open."""
    real_time: bool = False
    """Make a simulated instrument take as long as a real one."""
    transcript: Path | None = None


def dry_run(plan: Plan, session: Session | None = None) -> Rehearsal:
    """Check a plan against the instrument's capabilities. Nothing is swept, switched or stored."""
    session, setup = session or Session(), plan.setup()
    with ExitStack() as stack:
        return rehearse(plan, setup, _connect(plan, session, stack), _is_switched(plan, session))


def run_plan(plan: Plan, session: Session | None = None, out: Path | str | None = None) -> Result:
    """Run a plan into `out`, or a new folder under `runs`.

    If it ends early the error is raised once the record is closed, and `resume_run` carries on.
    """
    session, setup, photos = session or Session(), plan.setup(), _read_photos(plan)
    out = None if out is None else Path(out)
    if out is not None:
        refuse_to_overwrite(out)
    with ExitStack() as stack:
        connection = _connect(plan, session, stack)
        rehearsal = _rehearse(plan, setup, connection, session)
        switch = _open_switch(plan, session, stack)
        header = Header(
            procedure=_procedure_name(plan, session),
            title=plan.title or plan.procedure.capitalize(),
            started=connection.clock.now(),
            setup=setup,
            plan=json.loads(json.dumps(plan.data, default=str)),
            plan_folder=str(plan.folder.resolve()),
            instrument=asdict(connection.analyzer.identity),
        )
        writer = RunWriter.create(new_run_folder(header.title, out), header, photos)
        stack.callback(writer.close)
        return _carry_out(plan, session, connection, switch, writer, None, rehearsal)


def resume_run(run: Path | str, session: Session | None = None, resource: str | None = None) -> Result:
    """Carry on a run that ended early, on the same instrument, which may have a new address."""
    session = session or Session()
    with ExitStack() as stack:
        writer = RunWriter.reopen(open_run(run).folder)
        stack.callback(writer.close)
        record = open_run(run)
        plan = _resumable_plan(record, session)
        plan = plan.changed(resource=resource) if resource else plan
        connection = _connect(plan, session, stack)
        _require_same_instrument(record, connection)
        rehearsal = _rehearse(plan, record.header.setup, connection, session)
        switch = _open_switch(plan, session, stack)
        writer.finish(None, None)
        writer.log(connection.clock.now(), "resumed", record.message)
        return _carry_out(plan, session, connection, switch, writer, record, rehearsal)


def _carry_out(
    plan: Plan,
    session: Session,
    connection: Connection,
    switch: Callable[[bool], None] | None,
    writer: RunWriter,
    earlier: Record | None,
    rehearsal: Rehearsal | None,
) -> Result:
    record, control = open_run(writer.folder), session.control
    stage = Stage(connection, plan, session.operator, control, switch)
    journal, expected_s = Journal(writer, earlier), rehearsal and rehearsal.instrument_s
    bench = Bench(
        connection,
        record.header.setup,
        stage,
        session.operator,
        journal,
        control,
        session.listener,
        expected_s,
    )
    control.on_abort = connection.analyzer.interrupt
    try:
        with bench.cleanup:
            bench.cleanup.callback(_leave_off, stage, bench)
            session.listener(Started(record, rehearsal.steps if rehearsal else ()))
            (session.procedure or find_procedure(plan.procedure).measure)(bench, plan)
    except BaseException as error:
        stopped = isinstance(error, Aborted | KeyboardInterrupt | SystemExit)
        # With the disk full, the missing status itself marks the run as incomplete.
        with suppress(StorageError):
            writer.finish(
                Status.ABORTED if stopped else Status.ERROR,
                connection.clock.now(),
                str(error) or "Interrupted.",
            )
        with suppress(IsmscopeError):
            _conclude(writer.folder, session.listener)
        error.add_note(f"What was measured is kept in {writer.folder}.")
        raise
    finally:
        control.on_abort = lambda: None
    writer.finish(Status.COMPLETE, connection.clock.now())
    return _conclude(writer.folder, session.listener)


def _leave_off(stage: Stage, bench: Bench) -> None:
    try:
        stage.leave_off()
    except IsmscopeError as error:
        bench.notice(f"The device may still be on: switch it off by hand. {error}")


def _conclude(folder: Path, listener: Listener) -> Result:
    result = open_result(folder)
    try:
        write_derived(result)
    except StorageError as error:
        listener(Notice(f"{error} Then 'ismscope report' writes the result files again."))
    listener(Finished(result))
    return result


def _connect(plan: Plan, session: Session, stack: ExitStack) -> Connection:
    if session.connection is not None:
        return session.connection
    if not plan.resource:
        raise InputError(
            'The plan names no instrument. Add resource = "TCPIP::host::INSTR", or give --resource.'
        )
    return stack.enter_context(
        connect(
            plan.resource,
            real_time=session.real_time,
            visa_library=plan.visa_library,
            driver=plan.driver,
            transcript=session.transcript,
            base=plan.folder,
            on_notice=lambda text: session.listener(Notice(text, link=True)),
        )
    )


def _is_switched(plan: Plan, session: Session) -> bool:
    return session.switch is not None or plan.switch.resource is not None


def _open_switch(plan: Plan, session: Session, stack: ExitStack) -> Callable[[bool], None] | None:
    given = plan.switch
    if session.switch is not None or given.resource is None:
        return session.switch
    switch = open_switch(
        given.resource, on=given.on, off=given.off, query=given.query, visa_library=plan.visa_library
    )
    stack.callback(switch.close)
    return switch.switch


def _rehearse(plan: Plan, setup: Setup, connection: Connection, session: Session) -> Rehearsal | None:
    """A user's own procedure is not rehearsed, since it may work other equipment."""
    if session.procedure is not None:
        return None
    rehearsal = rehearse(plan, setup, connection, _is_switched(plan, session))
    if not getattr(session.operator, "attended", True):
        for prompt in rehearsal.prompts:
            session.operator.confirm(prompt)
    return rehearsal


def _procedure_name(plan: Plan, session: Session) -> str:
    if session.procedure is None:
        return plan.procedure
    return f"script: {getattr(session.procedure, '__name__', 'procedure')}"


def _resumable_plan(record: Record, session: Session) -> Plan:
    plan, header = stored_plan(record), record.header
    if record.status is Status.COMPLETE or plan is None:
        raise InputError(
            f"The run in {record.folder} has nothing left to measure. See it with 'ismscope report'."
        )
    if header.derived_from:
        raise InputError(
            f"The run in {record.folder} is a copy, judged again. Resume {header.derived_from} instead."
        )
    if _procedure_name(plan, session) != header.procedure:
        raise InputError(
            f"The run in {record.folder} was made by {header.procedure}. Resume it with the same procedure: "
            "from a script, with resume_run(folder, Session(procedure=...))."
        )
    return plan


def _require_same_instrument(record: Record, connection: Connection) -> None:
    then, now = record.header.instrument or {}, connection.analyzer.identity
    if (then.get("model"), then.get("serial")) != (now.model, now.serial):
        raise InputError(
            f"The run was begun on {then.get('model')}, serial {then.get('serial')}, "
            f"but this is {now.model}, serial {now.serial}. "
            "Connect the same instrument (--resource), or start a new run."
        )


def _read_photos(plan: Plan) -> dict[str, bytes]:
    photos = {}
    for photo in plan.report.photo:
        path = plan.folder / photo.file
        try:
            with path.open("rb") as file:
                photos[photo.file] = content = file.read(_LARGEST_PHOTO + 1)
        except OSError as error:
            raise InputError(
                f"Cannot read the photo {path}: {error.strerror}. Check [[report.photo]]."
            ) from None
        if not content.startswith((b"\x89PNG", b"\xff\xd8\xff")) or len(content) > _LARGEST_PHOTO:
            raise InputError(f"The photo {path} is not a PNG or JPEG of up to 20 MiB. Save it as one.")
    return photos
