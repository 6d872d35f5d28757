"""The built-in procedures, and plans for them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from ..emc import InputError, assess
from ..emc.documents import read_toml, suggest
from ..files.store import Record, Status
from .plans.plan import Plan
from .results.result import Conclusion
from .running.bench import Bench

_MODULES = {
    "survey": ".survey",
    "precompliance": ".precompliance",
    "oven": ".oven.procedure",
    "shielding": ".shielding.procedure",
    "monitor": ".monitor.procedure",
}
PROCEDURE_NAMES = list(_MODULES)
_LABELS = {
    "survey": "Emission survey",
    "precompliance": "Pre-compliance test",
    "tem": "TEM cell test",
    "oven": "Microwave oven emission test",
    "shielding": "Shielding effectiveness test",
    "monitor": "Emission monitoring",
    "check": "Assessment of saved traces",
    "live": "Live view",
}


def judge_record(record: Record, plan: Plan | None = None) -> Conclusion:
    """The conclusion of a run that has nothing to add to its assessment."""
    return Conclusion(
        assess(record.observations(), record.header.setup, complete=record.status is Status.COMPLETE)
    )


@dataclass(frozen=True)
class Procedure:
    """Each procedure's module holds one of these as `PROCEDURE`."""

    plan_type: type[Plan]
    measure: Callable[[Bench, Any], None]
    conclude: Callable[[Record, Any], Conclusion] = judge_record
    rehearse: Callable[[Bench, Any], None] | None = None
    """Stands in for `measure` in a dry run, where that would take long or touch other equipment."""
    label: str = ""
    """What a report calls this kind of run, such as "Emission survey"."""
    over_time: bool = False
    """It sweeps the same range again and again, and is best shown as a waterfall."""


def procedure_of(record: Record) -> Procedure:
    """What made a run, for those who show it. A run of no known procedure gets a plain one."""
    name = record.header.procedure
    plain = Procedure(Plan, lambda bench, plan: None, over_time=name == "live")
    procedure = find_procedure(name) if name in PROCEDURE_NAMES else plain
    return replace(procedure, label=procedure.label or _LABELS.get(name, name.capitalize()))


def find_procedure(name: str) -> Procedure:
    if name not in PROCEDURE_NAMES:
        raise InputError(f"{name!r} is not a procedure. {suggest(name, PROCEDURE_NAMES)}")
    return import_module(_MODULES[name], __package__).PROCEDURE


def template(name: str) -> str:
    """A commented plan that runs as it is on the simulator."""
    files = {path.stem: path for path in sorted(Path(__file__).with_name("templates").glob("*.toml"))}
    if name not in files:
        raise InputError(f"There is no plan called {name!r} to start from. {suggest(name, list(files))}")
    return files[name].read_text(encoding="utf-8")


def make_plan(data: Mapping[str, Any], folder: Path | str = ".", source: object = "The plan") -> Plan:
    """A plan from keys and values as a plan file has them."""
    name = data.get("procedure")
    if not isinstance(name, str):
        raise InputError(
            f'{source} names no procedure. Begin it with procedure = "survey", or see "ismscope init".'
        )
    try:
        procedure = find_procedure(name.strip().lower())
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return procedure.plan_type.from_data({**data, "procedure": name.strip().lower()}, Path(folder), source)


def load_plan(path: Path | str) -> Plan:
    path = Path(path)
    return make_plan(read_toml(path), path.parent, path)
