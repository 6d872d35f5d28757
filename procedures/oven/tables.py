"""The tables of an oven's result: its loads, side lobes, harmonics and finals."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...emc import Setup, Unit
from ...emc.assessment import describe_conditions
from ...emc.quantities import format_frequency, format_level, format_range
from ..results.result import Table
from .plan import OvenPlan
from .readings import Reading
from .state import State


def tables(states: Sequence[State], plan: OvenPlan, setup: Setup) -> Iterator[Table]:
    yield Table(
        "Loads",
        (
            "Load",
            "Operating frequency",
            "At −26 dB",
            "Fundamental",
            "Strongest at",
            "Worst margin",
            "Verdict",
        ),
        tuple(map(_load_row, states)),
        f"The fundamental must lie within {format_range(*plan.ism_range)}, down to 26 dB under its top.",
    )
    second_chance = any(need.second_chances for band in setup.bands for need in band.limit.requirements)
    yield replace(
        _readings_table("Side lobes and harmonics, peak", [(state.load, state.peaks) for state in states]),
        note="Over the peak limit, a weighted or APD reading may pass in its place." if second_chance else "",
    )
    yield _readings_table("Weighted and APD readings", [(state.load, state.finals) for state in states])


def _where(conditions: dict[str, str] | None) -> str:
    return (
        describe_conditions({key: value for key, value in (conditions or {}).items() if key != "load"}) or "–"
    )


def _load_row(state: State) -> tuple[str, ...]:
    running, assessment = state.operation, state.assessment
    frequency, margin = running.operating_hz, assessment.worst_margin_db
    if running.level is not None:
        level = format_level(running.level, running.unit)
    else:
        level = "–" if running.reading_dbm is None else format_level(running.reading_dbm, Unit.DBM)
    return (
        state.load,
        "–"
        if frequency is None
        else format_frequency(frequency, 5) + ("" if running.in_band else " (outside)"),
        format_range(*(round(edge, -5) for edge in running.extent_hz)) if running.extent_hz else "–",
        level,
        _where(running.conditions),
        "–" if margin is None else f"{margin:+.1f} dB",
        str(assessment.verdict),
    )


def _readings_table(title: str, loads: Sequence[tuple[str, Sequence[Reading]]]) -> Table:
    return Table(
        title,
        ("Load", "Part", "Frequency", "Level", "Limit", "Margin", "Worst at"),
        tuple((load, row.part, *_cells(row)) for load, rows in loads for row in rows),
    )


def _cells(row: Reading) -> tuple[str, ...]:
    if row.level is None or row.frequency_hz is None:
        return format_range(row.start_hz, row.stop_hz), "not covered", "–", "–", "–"
    is_seen = row.seen == "oven"
    return (
        format_frequency(row.frequency_hz, 5)
        if row.seen != "noise"
        else format_range(row.start_hz, row.stop_hz),
        format_level(row.level, row.unit) + ("" if is_seen else f" ({row.seen})"),
        "–" if row.limit is None else format_level(row.limit, row.unit),
        "–" if row.margin_db is None else f"{row.margin_db:+.1f} dB",
        _where(row.conditions) if is_seen else "–",
    )
