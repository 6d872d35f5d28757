"""From a record to its plan and its conclusion, whether or not the procedure that made it is at hand."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter, ValidationError

from ..emc import InputError, Reason
from ..emc.assessment import Finding
from ..files.store import Record
from .catalog import SCRIPT, Procedure, find_procedure, is_built_in, judge_record
from .lisn_check import check_lines
from .plans.plan import EmissionPlan, Plan
from .results.result import Conclusion


def class_name(plan_type: type[Plan]) -> str:
    return f"{plan_type.__module__}.{plan_type.__qualname__}"


def stored_plan(record: Record, procedure: Procedure | None = None) -> Plan | None:
    """None for a run that no plan made. Without the plan's own class, only the common keys are read."""
    header = record.header
    name, is_script = str(header.plan.get("procedure")), header.procedure.startswith(SCRIPT)
    if not (is_script or header.plan_class or is_built_in(name)):
        return None
    try:
        return whole_plan(record, procedure)
    except InputError:
        if procedure is not None or (not is_script and _is_here(name)):
            raise
    plan_type = EmissionPlan if header.setup.bands and "limit" in header.plan else Plan
    common = {key: value for key, value in header.plan.items() if key in plan_type.model_fields}
    return plan_type.from_data(common, Path(header.plan_folder), _source(record))


def whole_plan(record: Record, procedure: Procedure | None = None) -> Plan:
    """With all its keys, as resuming needs it. A script's plan class is found once it is defined."""
    header = record.header
    if procedure is not None:
        plan_type = procedure.plan_type
    else:
        defined = _subclasses(Plan) if header.procedure.startswith(SCRIPT) else ()
        loaded = [each for each in defined if class_name(each) == header.plan_class]
        plan_type = loaded[-1] if loaded else find_procedure(str(header.plan["procedure"])).plan_type
    return plan_type.from_data(header.plan, Path(header.plan_folder), _source(record))


def conclude(record: Record, plan: Plan | None, procedure: Procedure | None = None) -> Conclusion:
    """The procedure's conclusion, with the doubts that the run itself raised."""
    conclusion = own_conclusion(record, plan, procedure)
    doubts = (
        Finding(Reason(data.get("reason", Reason.UNCONFIRMED)), (), data["cause"], data["remedy"])
        for data in (entry.data for entry in record.entries("doubt"))
    )
    assessment = conclusion.assessment.with_findings(*doubts)
    if plan and plan.lisn and not plan.lisn.cable_checked:
        assessment = check_lines(assessment, record)
    return replace(conclusion, assessment=assessment)


def own_conclusion(record: Record, plan: Plan | None, procedure: Procedure | None) -> Conclusion:
    header = record.header
    if procedure is None and plan is not None and header.procedure == plan.procedure:
        procedure = find_procedure(plan.procedure) if _is_here(plan.procedure) else None
    if procedure is not None:
        return procedure.conclude(record, plan)
    return _kept_conclusion(record) if header.own_conclusion else judge_record(record)


def conclusion_as_text(conclusion: Conclusion) -> str:
    """For the record of an outside procedure, so that its run opens where that is not installed."""
    return _adapter().dump_json((conclusion,), warnings=False).decode()


def _kept_conclusion(record: Record) -> Conclusion:
    latest = [entry for entry in record.entries() if entry.kind in ("conclusion", "resumed")][-1:]
    if latest and latest[0].kind == "conclusion" and not record.header.derived_from:
        with suppress(ValidationError):
            return _adapter().validate_json(latest[0].data)[0]
    finding = Finding(
        Reason.UNCONFIRMED,
        (),
        f"This run's procedure ({record.header.procedure}) has rules of its own, and is not here.",
        "Install its package, or pass it to open_result as procedure.",
    )
    return Conclusion(judge_record(record).assessment.with_findings(finding))


@cache
def _adapter() -> TypeAdapter[tuple[Conclusion]]:
    # A dataclass takes no configuration, but a tuple around it does.
    return TypeAdapter(tuple[Conclusion], config=ConfigDict(ser_json_inf_nan="constants"))


def _is_here(name: str) -> bool:
    try:
        find_procedure(name)
    except InputError:
        return False
    return True


def _subclasses(base: type[Plan]) -> Iterator[type[Plan]]:
    yield base
    for each in base.__subclasses__():
        yield from _subclasses(each)


def _source(record: Record) -> str:
    return f"The plan stored in {record.folder}"
