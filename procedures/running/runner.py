"""Run a plan from start to end, and leave a readable record however it ends."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from ...emc import Aborted, InputError, InstrumentError, IsmscopeError, StorageError
from ...files.store import Header, Record, RunWriter, Status, new_run_folder, open_run
from ...files.store.writer import check_run_folder
from ..catalog import Procedure, is_built_in, judge_record
from ..concluding import class_name, conclusion_as_text, own_conclusion, stored_plan, whole_plan
from ..plans.photos import read_photos
from ..plans.plan import Plan
from ..results.loading import open_result, write_derived
from ..results.result import Result
from .bench import Bench
from .dry_run import Rehearsal
from .events import Finished, Notice, Started
from .journal import Journal
from .room_state import RoomState
from .session import Preparation, Session, prepare, procedure_for, procedure_name

TRAFFIC_NAME = "last-traffic.jsonl"


def dry_run(plan: Plan, session: Session | None = None) -> Rehearsal:
    """Check a plan against its equipment. Nothing is swept, switched, moved or stored."""
    session, setup = session or Session(), plan.setup()
    read_photos(plan)
    with ExitStack() as stack:
        preparation = prepare(plan, session, stack)
        rehearsal = preparation.rehearse(setup, with_verdicts=True)
        preparation.open_machines(stack)
        return rehearsal


def run_plan(plan: Plan, session: Session | None = None, out: Path | str | None = None) -> Result:
    """Run a plan into `out`, or a new folder under `runs`.

    If it ends early the error is raised once the record is closed, and `resume_run` carries on.
    """
    session, setup, photos = session or Session(), plan.setup(), read_photos(plan)
    out = None if out is None else Path(out)
    check_run_folder(out)
    with session.control.one_run(), ExitStack() as stack:
        preparation = prepare(plan, session, stack)
        rehearsal = preparation.rehearse_for_run(setup)
        room = preparation.open_machines(stack)
        connection, procedure = preparation.connection, procedure_for(plan, session)
        header = Header(
            procedure=procedure_name(plan, session),
            title=plan.title or plan.procedure.capitalize(),
            started=connection.clock.now(),
            setup=setup,
            plan=json.loads(json.dumps(plan.data, default=str)),
            plan_folder=str(plan.folder.resolve()),
            instrument=asdict(connection.analyzer.identity),
            plan_class=class_name(type(plan)),
            label=procedure.label,
            over_time=procedure.over_time,
            own_conclusion=procedure.conclude is not judge_record,
        )
        writer = RunWriter.create(new_run_folder(header.title, out), header, photos)
        stack.callback(writer.close)
        return _carry_out(preparation, room, writer, None, rehearsal)


def resume_run(run: Path | str, session: Session | None = None, resource: str | None = None) -> Result:
    """Carry on a run that ended early, on the same instrument, which may have a new address."""
    session = session or Session()
    with session.control.one_run(), ExitStack() as stack:
        writer = RunWriter.reopen(open_run(run).folder)
        stack.callback(writer.close)
        record = open_run(run)
        plan = _resumable_plan(record, session)
        preparation = prepare(plan.changed(resource=resource) if resource else plan, session, stack)
        _require_same_instrument(record, preparation)
        rehearsal = preparation.rehearse_for_run(record.header.setup)
        room = preparation.open_machines(stack)
        writer.finish(None, None)
        writer.log(preparation.connection.clock.now(), "resumed", record.message)
        return _carry_out(preparation, room, writer, record, rehearsal)


def _carry_out(
    preparation: Preparation,
    room: RoomState,
    writer: RunWriter,
    earlier: Record | None,
    rehearsal: Rehearsal | None,
) -> Result:
    plan, session, connection = preparation.plan, preparation.session, preparation.connection
    record, journal = open_run(writer.folder), Journal(writer, earlier)
    people = session.operator, journal, session.control, session.listener
    bench = Bench(connection, record.header.setup, room, *people, rehearsal and rehearsal.instrument_s)
    warnings: list[str] = []
    try:
        with _instrument_for_run(preparation, bench), bench.cleanup:
            bench.cleanup.callback(_make_safe, room, bench, warnings)
            session.listener(Started(record, rehearsal.steps if rehearsal else ()))
            preparation.link_log.record_in(bench)
            procedure_for(plan, session).measure(bench, plan)
    except BaseException as error:
        stopped = isinstance(error, Aborted | KeyboardInterrupt | SystemExit)
        # With the disk full, the missing status itself marks the run as incomplete.
        with suppress(StorageError):
            status = Status.ABORTED if stopped else Status.ERROR
            writer.finish(status, connection.clock.now(), str(error) or "Interrupted.")
        if isinstance(error, InstrumentError):
            _save_traffic(preparation, writer.folder)
        # A fault in concluding an unfinished record must not hide why the run ended.
        with suppress(Exception):
            _conclude(writer, preparation)
        for text in (f"What was measured is kept in {writer.folder}.", *warnings):
            error.add_note(text)
        raise
    writer.finish(Status.COMPLETE, connection.clock.now())
    return _conclude(writer, preparation)


@contextmanager
def _instrument_for_run(preparation: Preparation, bench: Bench) -> Iterator[None]:
    """Leave the instrument as the run found it, since a script may go on using it."""
    analyzer, wait_s = preparation.connection.analyzer, preparation.plan.wait_for_instrument
    if wait_s:
        analyzer.wait_out_reboots(wait_s)
    try:
        yield
    finally:
        analyzer.clear_interrupt()
        if wait_s:
            analyzer.wait_out_reboots(0.0)
        if analyzer.unconfirmed:
            with suppress(StorageError):
                bench.notice(
                    f"Not read back from the instrument: {', '.join(analyzer.unconfirmed)}. "
                    "Preset it if someone else has used it."
                )


def _make_safe(room: RoomState, bench: Bench, warnings: list[str]) -> None:
    warnings += room.make_safe()
    for text in warnings:
        with suppress(StorageError):
            bench.log("left on", text)
        bench.left_on(text)


def _save_traffic(preparation: Preparation, folder: Path) -> None:
    path = folder / TRAFFIC_NAME
    with suppress(IsmscopeError, OSError):
        if preparation.connection.save_traffic(path):
            preparation.session.listener(Notice(f"The instrument's last traffic is kept in {path}."))


def _conclude(writer: RunWriter, preparation: Preparation) -> Result:
    record, session = open_run(writer.folder), preparation.session
    given = session.procedure if isinstance(session.procedure, Procedure) else None
    if record.header.own_conclusion and not is_built_in(record.header.procedure):
        conclusion = own_conclusion(record, preparation.plan, given)
        with suppress(StorageError):
            writer.log(preparation.connection.clock.now(), "conclusion", conclusion_as_text(conclusion))
    result = open_result(record)
    try:
        write_derived(result)
    except StorageError as error:
        session.listener(Notice(f"{error} Then 'ismscope report' writes the result files again."))
    session.listener(Finished(result))
    return result


def _resumable_plan(record: Record, session: Session) -> Plan:
    given = session.procedure if isinstance(session.procedure, Procedure) else None
    plan, header = stored_plan(record), record.header
    if record.status is Status.COMPLETE or plan is None:
        raise InputError(
            f"The run in {record.folder} has nothing left to measure. See it with 'ismscope report'."
        )
    if header.derived_from:
        raise InputError(
            f"The run in {record.folder} is a copy, judged again. Resume {header.derived_from} instead."
        )
    if procedure_name(plan, session) != header.procedure:
        raise InputError(
            f"The run in {record.folder} was made by {header.procedure}. Resume it with the same procedure: "
            "from a script, with resume_run(folder, Session(procedure=...))."
        )
    return whole_plan(record, given)


def _require_same_instrument(record: Record, preparation: Preparation) -> None:
    then, now = record.header.instrument or {}, preparation.connection.analyzer.identity
    if (then.get("model"), then.get("serial")) != (now.model, now.serial):
        raise InputError(
            f"The run was begun on {then.get('model')}, serial {then.get('serial')}, "
            f"but this is {now.model}, serial {now.serial}. "
            "Connect the same instrument (--resource), or start a new run."
        )
