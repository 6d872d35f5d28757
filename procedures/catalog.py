"""The procedures, built in and installed, and plans for them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from ..emc import InputError, Observation, assess
from ..emc.documents import read_toml, suggest
from ..files.store import Record, Status
from .plans.plan import Plan
from .results.result import Conclusion
from .running.bench import Bench

ENTRY_POINTS = "ismscope.procedures"
SCRIPT = "script: "
"""How a run names a procedure that a script passed in."""
_MODULES = {
    "survey": ".survey",
    "precompliance": ".precompliance",
    "oven": ".oven.procedure",
    "shielding": ".shielding.procedure",
    "monitor": ".monitor.procedure",
    "tem": ".tem.procedure",
    "hunt": ".hunt",
}
PROCEDURE_NAMES = [name for name in _MODULES if name != "hunt"]
"""Those that a plan can run. A hunt is made by hand, in the live view."""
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
    """A kind of run: its plan's keys, what it measures, and what it makes of the record."""

    plan_type: type[Plan]
    measure: Callable[[Bench, Any], None]
    conclude: Callable[[Record, Any], Conclusion] = judge_record
    rehearse: Callable[[Bench, Any], None] | None = None
    """Stands in for `measure` in a dry run, where that would take long or touch other equipment."""
    label: str = ""
    """What a report calls this kind of run, such as "Emission survey"."""
    over_time: bool = False
    """It sweeps the same range again and again, and is best shown as a waterfall."""
    template: str = ""
    """The plan that `ismscope init` writes for an installed procedure."""
    as_judged: Callable[[list[Observation]], list[Observation]] | None = None
    """Gives a report the traces to plot, where `conclude` judges others than those measured."""


def procedure_of(record: Record) -> Procedure:
    """What made a run, for those who show it. One that is not built in is known only from the record."""
    header = record.header
    if header.procedure in _MODULES:
        procedure = find_procedure(header.procedure)
    else:
        over_time = header.over_time or header.procedure == "live"
        procedure = Procedure(Plan, lambda bench, plan: None, label=header.label, over_time=over_time)
    return replace(procedure, label=procedure.label or _LABELS.get(header.procedure, header.procedure))


def is_built_in(name: str) -> bool:
    return name in _MODULES


def find_procedure(name: str) -> Procedure:
    """A built-in procedure, or else one that an installed package offers."""
    name = name.strip().lower()
    if name in _MODULES:
        return import_module(_MODULES[name], __package__).PROCEDURE
    installed = _installed()
    if name not in installed:
        raise InputError(f"{name!r} is not a procedure. {suggest(name, [*PROCEDURE_NAMES, *installed])}")
    try:
        procedure = installed[name].load()
    except Exception as error:
        raise InputError(f"The installed procedure {name!r} cannot be loaded: {error}.") from error
    if not isinstance(procedure, Procedure):
        raise InputError(f"The installed procedure {name!r} is not an ismscope.procedures.Procedure.")
    return procedure


def _installed() -> dict[str, metadata.EntryPoint]:
    return {entry.name.lower(): entry for entry in metadata.entry_points(group=ENTRY_POINTS)}


def template(name: str) -> str:
    """A commented plan that runs as it is on the simulator."""
    name = name.strip().lower()
    files = {path.stem: path for path in sorted(Path(__file__).with_name("templates").glob("*.toml"))}
    if name in files:
        return files[name].read_text(encoding="utf-8")
    if name not in _installed():
        known = [*files, *_installed()]
        raise InputError(f"There is no plan called {name!r} to start from. {suggest(name, known)}")
    return find_procedure(name).template or f'procedure = "{name}"\n'


def make_plan(
    data: Mapping[str, Any],
    folder: Path | str = ".",
    source: object = "The plan",
    *,
    procedure: Procedure | None = None,
) -> Plan:
    """A plan from keys and values as a plan file has them. `procedure` is for one that is not installed."""
    key = next((key for key in data if str(key).strip().lower() == "procedure"), "procedure")
    name = data.get(key, procedure and procedure.measure.__name__)
    if not isinstance(name, str):
        raise InputError(
            f'{source} names no procedure. Begin it with procedure = "survey", or see "ismscope init".'
        )
    try:
        procedure = procedure or find_procedure(name)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return procedure.plan_type.from_data({**data, key: name.strip().lower()}, Path(folder), source)


def load_plan(path: Path | str, *, procedure: Procedure | None = None) -> Plan:
    path = Path(path)
    return make_plan(read_toml(path), path.parent, path, procedure=procedure)
