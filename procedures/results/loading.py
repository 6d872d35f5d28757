"""The result of a stored run, and the files that derive from it."""

import json
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

from ...emc.assessment import Finding, Reason, describe_conditions
from ...files import write_rows
from ...files.atomic import replacing
from ...files.store import Record, Status, open_run
from ..catalog import Procedure
from ..concluding import conclude, stored_plan
from ..plans.plan import Plan
from .result import Result
from .summary import verdict_word


def open_result(run: Path | str | Record, *, procedure: Procedure | None = None) -> Result:
    """Judge a stored run. No instrument and no other file is needed.

    `procedure` has a script's run concluded afresh. Without it, the conclusion is the one that the run kept.
    """
    record = run if isinstance(run, Record) else open_run(run)
    plan = stored_plan(record, procedure)
    conclusion = conclude(record, plan, procedure)
    assessment = conclusion.assessment
    if record.status is not Status.COMPLETE and Reason.INCOMPLETE not in assessment.reasons:
        assessment = assessment.with_findings(Finding.of(Reason.INCOMPLETE, []))
    assessment = assessment.with_notes(*(entry.data for entry in record.entries("notice")))
    result = Result(record, assessment, record.totals()[1], conclusion.tables, conclusion.extras)
    if plan is None:
        return result
    expired = _expired(plan, datetime.fromtimestamp(record.header.started, UTC).date())
    return replace(result, assessment=assessment.with_notes(*expired), report=plan.report, notes=plan.notes)


def _expired(plan: Plan, day: date) -> list[str]:
    due = {"instrument": plan.report.instrument_calibration_due}
    due |= {item.name: item.calibration_due for item in plan.report.equipment}
    return [
        f"The calibration of the {name} was due on {when}."
        for name, when in due.items()
        if when and when < day
    ]


def emission_rows(result: Result) -> tuple[list[str], list[list[object]]]:
    """All the emissions, however many, for a spreadsheet, with units in the headings."""
    units = {emission.unit for emission in result.emissions} or {
        band.limit.unit for band in result.record.header.setup.bands
    }
    unit = next(iter(units)) if len(units) == 1 else "see Unit"
    headings = ["Frequency (Hz)", "Reading (dBm)", "Off (dBm)", f"Level ({unit})", f"Limit ({unit})", "Unit"]
    headings += [
        "Margin (dB)",
        "Detector",
        "Limit detector",
        "RBW (Hz)",
        "Origin",
        "Verdict",
        "Reasons",
        "Conditions",
    ]
    return headings, [
        [
            *(
                row.frequency_hz,
                row.reading_dbm,
                row.off_dbm,
                row.level,
                row.limit,
                str(row.unit),
                row.margin_db,
            ),
            *(row.detector_label, row.limit_detector.label, row.rbw_hz, str(row.origin), verdict_word(row)),
            *(" ".join(row.reasons), describe_conditions(row.conditions)),
        ]
        for row in result.assessment.all_emissions()
    ]


def write_derived(result: Result) -> None:
    """Write `result.json` and `emissions.csv` beside the record."""
    # Python's own spelling of NaN is no JSON.
    document = json.loads(json.dumps(result.to_json()), parse_constant=lambda _: None)
    with replacing(result.run / "result.json") as draft:
        draft.write(f"{json.dumps(document, indent=2)}\n".encode())
    write_rows(result.run / "emissions.csv", *emission_rows(result))
