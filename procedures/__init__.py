"""Plans, the operator, the runner and the procedures."""

from .bench import Bench
from .catalog import load_plan, make_plan
from .derived import open_result
from .operator import AutomaticOperator, Candidate, Control, Operator, Prompt
from .plan import Plan
from .result import Result
from .runner import Session, dry_run, resume_run, run_plan
from .saved import rejudge, save_run

__all__ = [
    "AutomaticOperator",
    "Bench",
    "Candidate",
    "Control",
    "Operator",
    "Plan",
    "Prompt",
    "Result",
    "Session",
    "dry_run",
    "load_plan",
    "make_plan",
    "open_result",
    "rejudge",
    "resume_run",
    "run_plan",
    "save_run",
]
