"""Plans, the operator, the runner and the procedures."""

from ..emc.assessment import Finding
from ..emc.documents import Angle, Decibels, Distance, Duration, Frequency, Section
from ..files.store import Record
from .catalog import Procedure, judge_record, load_plan, make_plan
from .plans.plan import EmissionPlan, Plan
from .results.loading import open_result
from .results.result import Conclusion, Result, Table
from .results.saved import rejudge, save_run
from .running.bench import Bench
from .running.dry_run import Rehearsal
from .running.events import (
    Event,
    Finished,
    LeftOn,
    LinkLost,
    LinkRestored,
    Measured,
    Notice,
    Progress,
    Started,
    Step,
)
from .running.operator import AutomaticOperator, Candidate, Control, Operator, Prompt
from .running.runner import dry_run, resume_run, run_plan
from .running.session import Session

__all__ = [
    "Angle",
    "AutomaticOperator",
    "Bench",
    "Candidate",
    "Conclusion",
    "Control",
    "Decibels",
    "Distance",
    "Duration",
    "EmissionPlan",
    "Event",
    "Finding",
    "Finished",
    "Frequency",
    "LeftOn",
    "LinkLost",
    "LinkRestored",
    "Measured",
    "Notice",
    "Operator",
    "Plan",
    "Procedure",
    "Progress",
    "Prompt",
    "Record",
    "Rehearsal",
    "Result",
    "Section",
    "Session",
    "Started",
    "Step",
    "Table",
    "dry_run",
    "judge_record",
    "load_plan",
    "make_plan",
    "open_result",
    "rejudge",
    "resume_run",
    "run_plan",
    "save_run",
]
