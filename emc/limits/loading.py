"""Apply a table to one set-up."""

import math
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..ranges import Range
from ..services import unrestricted_bands
from . import fcc
from .distances import place
from .lines import Limit, LimitLine, Requirement
from .tables import LimitTable, find_table


def load_limit(
    id_or_path: str | Path,
    *,
    distance_m: float | None = None,
    region: int | None = None,
    magnetron: bool = False,
    rf_power_w: float | None = None,
    scaling_db_per_decade: float | None = None,
    boundary_m: float | None = None,
    operating_hz: float | None = None,
    base: Path = Path(),
) -> Limit:
    """A built-in limit, or a limit file whose path is relative to `base`.

    Without an ITU `region`, only the ISM bands that are unrestricted everywhere are exempt. `boundary_m` runs
    from the building's wall to the edge of the premises. A table ignores what it does not depend on.
    """
    _check(region, distance_m, rf_power_w, scaling_db_per_decade, boundary_m, operating_hz)
    limit_id, table = find_table(id_or_path, base)
    if table.rule == "fcc-power":
        table = fcc.with_power(table, rf_power_w)
    elif table.rule == "fcc-ultrasonic":
        table = fcc.for_ultrasonic(table, operating_hz, rf_power_w)
    placement = place(table, distance_m, scaling_db_per_decade, boundary_m)
    exempt = _exempt(table, region)

    requirements: list[Requirement] = []
    notes = list(table.notes)
    for index, column in enumerate(table.columns):
        if column.distance != placement.column_m or (column.magnetron_only and not magnetron):
            continue
        segments = placement.move(table.segments(index))
        line = LimitLine(column.detector, segments, column.evidence, exempt, column.bandwidth)
        if column.second_chance:
            last = requirements[-1]
            requirements[-1] = replace(last, second_chances=(*last.second_chances, line))
        else:
            requirements.append(Requirement(line, spot_ranges=column.spot_ranges))
        notes += [column.note] if column.note else []

    return Limit(
        id=limit_id,
        title=table.title,
        unit=table.unit,
        requirements=tuple(requirements),
        edition=table.edition,
        distance_m=placement.distance_m,
        in_situ=table.in_situ,
        scaling=placement.scaling,
        u_cispr_db=table.u_cispr,
        notes=tuple(dict.fromkeys((*notes, *placement.notes))),
        sources=table.sources,
        region=region,
    )


def _check(region: int | None, distance_m: float | None, *others: float | None) -> None:
    if region not in (None, 1, 2, 3):
        raise InputError(
            f"{region!r} is not an ITU region. Use 1 (Europe, Africa), 2 (the Americas) or 3 (Asia, Oceania)."
        )
    if distance_m is not None and not 0 < distance_m < math.inf:
        raise InputError(f"{distance_m:g} m is not a measuring distance. Give one above zero.")
    if not all(value is None or 0 <= value < math.inf for value in others):
        raise InputError("A limit's scaling, RF power, boundary and operating frequency cannot be negative.")


def _exempt(table: LimitTable, region: int | None) -> tuple[Range, ...]:
    bands = {"cispr": unrestricted_bands(region), "fcc": fcc.ISM_RANGES, "none": ()}[table.ism_bands]
    lowest, highest = table.span
    return tuple((start, stop) for start, stop in bands if start < highest and stop > lowest)
