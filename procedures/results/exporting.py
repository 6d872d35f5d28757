"""A stored run as files for other programs."""

import re
from dataclasses import replace
from pathlib import Path

from ...emc import InputError, Observation, Role
from ...emc.assessment import describe_conditions
from ...emc.assessment.trace_tools import stitch
from ...files import write_rows, write_traces
from .loading import emission_rows
from .result import Result

FORMATS = ("csv", "json", "xlsx")


def export_run(result: Result, folder: Path, suffix: str, raw: bool = False) -> list[Path]:
    """The emissions, the procedure's tables, and a file for each scan; or with `raw`, one of all sweeps."""
    if suffix not in FORMATS:
        raise InputError(f"{suffix!r} is not an export format. Use {', '.join(FORMATS)}.")
    folder.mkdir(parents=True, exist_ok=True)
    paths: list[Path] = []

    def new_path(name: str) -> Path:
        stem = "-".join(re.findall(r"[^\W_]+", name.lower()))[:80]
        names = (
            f"{stem}.{suffix}" if number == 1 else f"{stem}-{number}.{suffix}"
            for number in range(1, len(paths) + 2)
        )
        paths.append(next(folder / name for name in names if folder / name not in paths))
        return paths[-1]

    write_rows(new_path("emissions"), *emission_rows(result))
    for table in result.tables:
        write_rows(new_path(table.title), table.headings, table.rows)
    if raw:
        named = [
            replace(item.trace, name=f"{item.role} {_name(item)}") for item in result.record.observations()
        ]
        if named:
            write_traces(new_path("sweeps"), named)
        return paths
    for item in stitch(item for item in result.record.observations() if item.role is Role.SCAN):
        write_traces(new_path(_name(item)), [item.trace])
    return paths


def _name(item: Observation) -> str:
    return f"{item.device} {describe_conditions(item.conditions)}".strip()
