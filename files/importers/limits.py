"""Make a limit of a table of corner points or bands."""

from dataclasses import replace
from pathlib import Path

from ...emc.errors import InputError
from ...emc.limits import Limit, limit_from_points
from ...emc.quantities import Unit
from ...emc.trace import Detector
from .parsing.series import require_same_distance
from .parsing.units import is_level, is_linear, to_level
from .tables import read_table

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".ods")


def read_limit(
    path: Path,
    *,
    unit: Unit | None = None,
    detector: Detector | None = None,
    frequency_unit: str | None = None,
    column: str | None = None,
    distance_m: float | None = None,
) -> Limit:
    """The keywords supply what the file leaves out, and must not contradict it."""
    table = read_table(path, kind="limit", frequency_unit=frequency_unit, column=column)
    require_same_distance(path, table.distance_m, distance_m)
    levels, stated = table.values, None
    if table.unit not in (None, "dB"):
        if not is_level(table.unit) or (is_linear(table.unit) and (levels <= 0).any()):
            raise InputError(f"{path} gives {table.unit}, which is no level of a limit. Check the column.")
        levels, stated = to_level(levels, table.unit)
    for key, theirs, ours in (("unit", stated, unit), ("detector", table.detector, detector)):
        if theirs and ours and theirs != ours:
            raise InputError(f"{path} is in {theirs}, not {ours}. Leave the limit's {key} out.")
    unit, detector = stated or unit, table.detector or detector
    if unit is None or detector is None:
        key = "unit" if unit is None else "detector"
        raise InputError(
            f"{path} does not state its {key}. "
            f"Give it with --limit-{key}, or in a plan as [limit_file] {key}."
        )
    limit = limit_from_points(
        path.name,
        table.frequency_hz,
        levels,
        unit=unit,
        detector=detector,
        distance_m=distance_m,
        gaps=table.gaps,
    )
    return replace(limit, notes=(*limit.notes, *table.notes))
