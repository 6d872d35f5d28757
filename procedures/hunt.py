"""A leak hunt: named spots, read by hand in the live view and ranked here."""

import math
from dataclasses import asdict, dataclass

from ..emc import InputError, Observation, Setup, Unit
from ..emc.documents import Dbm
from ..emc.quantities import format_duration, format_frequency, format_level
from ..files.store import Record
from .catalog import Procedure, judge_record
from .plans.plan import Plan
from .results.result import Conclusion, Table
from .running.bench import Bench


class HuntPlan(Plan):
    reference: Dbm | None = None
    """The reading that the spots are held against."""


@dataclass(frozen=True)
class RankedSpot:
    position: str
    frequency_hz: float
    reading_dbm: float
    level: float | None
    """In `unit`, behind the antenna and cables. None where they are unknown."""
    unit: Unit | None
    over_reference_db: float | None
    overloaded: bool


def measure(bench: Bench, plan: HuntPlan) -> None:
    raise InputError("A hunt is made by hand, not from a plan. Open 'ismscope live' and press h.")


def conclude(record: Record, plan: HuntPlan) -> Conclusion:
    readings = [item for item in record.observations() if "position" in item.conditions]
    spots = [_spot(item, record.header.setup, plan.reference) for item in readings]
    spots.sort(key=lambda spot: (not spot.overloaded, -spot.reading_dbm))
    tables = (_table(spots, _note(readings[0], plan.reference)),) if spots else ()
    extras = {"reference_dbm": plan.reference, "spots": [asdict(spot) for spot in spots]}
    return Conclusion(judge_record(record).assessment, tables, extras)


def _spot(item: Observation, setup: Setup, reference_dbm: float | None) -> RankedSpot:
    hertz, dbm = float(item.trace.frequency_hz[0]), float(item.trace.level[0])
    level = unit = None
    for band in setup.bands:
        if math.isfinite(offset := float(band.chain.offset(hertz, Unit.DBM, band.limit.unit))):
            level, unit = dbm + offset, band.limit.unit
    over_db = None if reference_dbm is None else dbm - reference_dbm
    position, overloaded = item.conditions["position"], bool(item.trace.overloaded)
    return RankedSpot(position, hertz, dbm, level, unit, over_db, overloaded)


def _table(spots: list[RankedSpot], note: str) -> Table:
    highest = max(spot.reading_dbm for spot in spots)
    columns = {
        "Rank": [str(rank) for rank in range(1, len(spots) + 1)],
        "Position": [spot.position for spot in spots],
        "Level": ["" if spot.level is None else format_level(spot.level, spot.unit) for spot in spots],
        "Reading": [format_level(spot.reading_dbm, Unit.DBM) for spot in spots],
        "To reference": [
            "" if spot.over_reference_db is None else f"{spot.over_reference_db:+z.1f} dB" for spot in spots
        ],
        "To highest": [f"{spot.reading_dbm - highest:+z.1f} dB" for spot in spots],
        "Remarks": ["overloaded, so it may be higher" * spot.overloaded for spot in spots],
    }
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    return Table("Spots, strongest first", tuple(shown), tuple(zip(*shown.values(), strict=True)), note)


def _note(first: Observation, reference_dbm: float | None) -> str:
    trace = first.trace
    note = f"Read at {format_frequency(float(trace.frequency_hz[0]), 6)}"
    note += f" with the {trace.detector.label} detector" if trace.detector else ""
    note += f", for {format_duration(trace.dwell_s)} each." if trace.dwell_s else "."
    if reference_dbm is not None:
        note += f" The reference is {format_level(reference_dbm, Unit.DBM)}."
    return f"{note} A hunt compares places. It takes a survey to pass a device."


PROCEDURE = Procedure(HuntPlan, measure, conclude, label="Leak hunt")
