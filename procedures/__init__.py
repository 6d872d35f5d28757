"""Plans, the operator, the runner and the procedures."""

from .catalog import load_plan, make_plan
from .plans.plan import Plan
from .results.loading import open_result
from .results.result import Result
from .results.saved import rejudge, save_run
from .running.bench import Bench
from .running.operator import AutomaticOperator, Candidate, Control, Operator, Prompt
from .running.runner import Session, dry_run, resume_run, run_plan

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
