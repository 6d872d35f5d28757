"""What an oven's record shows: the verdict, and tables of loads, side lobes, harmonics and finals."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from ...emc import Assessment, Device, Observation, Reason, Role, Setup, Unit, Verdict, assess
from ...emc.assessment import Finding
from ...emc.assessment.setup import describe_conditions
from ...emc.quantities import format_frequency, format_level, format_range
from ...emc.ranges import Range, intersect, subtract
from ...files.store import Record, Status
from ..results.result import Conclusion, Table
from .plan import EMPTY, OvenPlan
from .readings import Operation, Reading, final_readings, hears_fundamental, operation, peak_readings

_NOT_SAFETY = (
    "This is a test of radio emissions. It is not the safety test of leakage at 5 cm (21 CFR 1030.10, "
    "IEC 60335-2-25), and says nothing about that."
)


@dataclass(frozen=True)
class _State:
    """The oven under one load."""

    load: str
    assessment: Assessment
    operation: Operation
    peaks: list[Reading]
    finals: list[Reading]

    def to_json(self) -> dict[str, Any]:
        return {
            "load": self.load,
            "verdict": self.assessment.verdict,
            "worst_margin_db": self.assessment.worst_margin_db,
            **asdict(self.operation),
            "peaks": list(map(asdict, self.peaks)),
            "finals": list(map(asdict, self.finals)),
        }


def conclude(record: Record, plan: OvenPlan) -> Conclusion:
    observations, setup = list(record.observations()), record.header.setup
    complete = record.status is Status.COMPLETE
    whole, states = assess(observations, setup, complete=complete), []
    for load in dict.fromkeys(plan.loads):
        own = [item for item in observations if item.conditions.get("load") == load]
        running = operation(own, setup, plan)
        alone = whole if len(own) == len(observations) else assess(own, setup, complete=complete)
        alone = _with_operation(alone, [running], plan, complete)
        states.append(
            _State(load, alone, running, peak_readings(own, setup, plan, running), final_readings(own, setup))
        )

    operations = [state.operation for state in states]
    whole = _with_operation(whole, operations, plan, complete)
    reach = [tuple(entry.data) for entry in record.entries("reach_hz")]
    findings = [
        part
        for finding in whole.findings
        for part in _split_at_reach(_blamed_on_fundamental(finding, observations, operations), reach)
    ]
    warnings = (*whole.warnings, _NOT_SAFETY, *_notes(plan, whole, setup))
    return Conclusion(
        replace(whole, findings=tuple(findings), warnings=warnings),
        tuple(table for table in _tables(states, plan, setup) if table.rows),
        {"oven": [state.to_json() for state in states]},
    )


def _tables(states: Sequence[_State], plan: OvenPlan, setup: Setup) -> Iterator[Table]:
    yield Table(
        "Loads",
        ("Load", "Operating frequency", "Fundamental", "Strongest at", "Worst margin", "Verdict"),
        tuple(_load_row(state.load, state.assessment, state.operation) for state in states),
        f"The operating frequency must lie within {format_range(*plan.ism_range)}.",
    )
    second_chance = any(need.second_chances for band in setup.bands for need in band.limit.requirements)
    yield replace(
        _readings_table("Side lobes and harmonics, peak", [(state.load, state.peaks) for state in states]),
        note="Over the peak limit, a weighted or APD reading may pass in its place." * second_chance,
    )
    yield _readings_table("Weighted and APD readings", [(state.load, state.finals) for state in states])


def _with_operation(
    assessment: Assessment, operations: Sequence[Operation], plan: OvenPlan, complete: bool
) -> Assessment:
    """An oven that strays from its band fails, and one that was not seen running cannot pass."""
    band = plan.ism_range
    failures = [
        f"The oven fails by its operating frequency, {format_frequency(item.operating_hz or 0.0, 5)}, "
        f"which is outside {format_range(*band)}."
        for item in operations
        if item.in_band is False
    ]
    findings = list(assessment.findings)
    if silent := [conditions for item in operations for conditions in item.not_running_at]:
        others = f", and at {len(silent) - 1} more" if len(silent) > 1 else ""
        cause = f"The magnetron was not seen running at {describe_conditions(silent[0])}{others}."
        remedy = (
            "Set the oven to full power with enough time on its timer, check the antenna, and measure again."
        )
        findings.append(Finding(Reason.COVERAGE, (band,), cause, remedy))
    elif complete and any(item.in_band is None for item in operations):
        remedy = f"Use an instrument and an antenna that reach {format_frequency(plan.neighbourhood[1])}."
        findings.append(
            Finding(Reason.COVERAGE, (band,), "The operating frequency was not measured.", remedy)
        )
    failed = failures or assessment.verdict is Verdict.FAIL
    return replace(
        assessment,
        verdict=Verdict.FAIL if failed else Verdict.INCONCLUSIVE if findings else Verdict.PASS,
        findings=tuple(findings),
        warnings=(*failures, *assessment.warnings),
    )


def _blamed_on_fundamental(
    finding: Finding, observations: Sequence[Observation], operations: Sequence[Operation]
) -> Finding:
    """ "Use less attenuation" is no advice where the fundamental forbids it."""
    readings = [item.reading_dbm for item in operations if item.reading_dbm is not None]
    if finding.reason is not Reason.NOISE_FLOOR or not readings:
        return finding
    traces = [
        item.trace
        for item in observations
        if item.role is Role.SCAN and item.device is Device.ON
        if intersect([tuple(item.trace.frequency_hz[[0, -1]])], finding.ranges)
    ]
    attenuation = max((trace.attenuation_db or 0.0 for trace in traces), default=0.0)
    costs = [f"{attenuation:g} dB of attenuation"] * bool(attenuation)
    costs += ["no preamplifier"] * (not all(trace.preamp for trace in traces))
    if not costs:
        return finding
    cause = (
        "The instrument's own noise reaches the limit. It had to take the fundamental, at "
        f"{max(readings):.0f} dBm, and worked with {' and '.join(costs)}."
    )
    remedy = (
        "Measure this range as a band of its own behind a high-pass or notch filter, which lets the input be "
        "more sensitive; or use an antenna with more gain."
    )
    return replace(finding, cause=cause, remedy=remedy)


def _split_at_reach(finding: Finding, reach: Sequence[Range]) -> Iterator[Finding]:
    is_stock = finding == Finding.of(Reason.COVERAGE, list(finding.ranges))
    if not is_stock or not reach or not (beyond := subtract(finding.ranges, reach)):
        yield finding
        return
    if within := intersect(finding.ranges, reach):
        yield replace(finding, ranges=tuple(within))
    yield Finding(
        Reason.COVERAGE,
        tuple(beyond),
        f"Not covered: this instrument reaches {format_range(*reach[0])}.",
        "Measure the rest with another, or list narrower bands in the plan for a verdict on those alone.",
    )


def _notes(plan: OvenPlan, assessment: Assessment, setup: Setup) -> Iterator[str]:
    azimuths = sorted(set(plan.azimuths))
    widest = max(
        (upper - lower) for lower, upper in zip(azimuths, [*azimuths[1:], azimuths[0] + 360], strict=True)
    )
    if widest > 30 or len(set(plan.polarizations)) < 2:
        yield (
            "The verdict holds for the orientations measured. The method asks for both polarizations and a "
            "full turn in steps of 30°."
        )
    if EMPTY in plan.loads:
        yield "The limits are set for a loaded oven. The empty one is judged too, because the plan lists it."
    if not plan.cycle:
        yield (
            "Side lobes and harmonics are watched for a whole mains cycle at their worst orientation. "
            "Elsewhere a max hold of quick passes can miss a brief emission or read it low: "
            'cycle = "20 ms" in the plan watches every frequency.'
        )
    if any(
        row.verdict is Verdict.FAIL and row.harmonic and hears_fundamental(setup, row.band, plan)
        for row in assessment.emissions
    ):
        yield "An analyzer can make harmonics of a strong fundamental. Confirm these behind a filter."


def _where(conditions: dict[str, str] | None) -> str:
    return (
        describe_conditions({key: value for key, value in (conditions or {}).items() if key != "load"}) or "–"
    )


def _load_row(load: str, assessment: Assessment, running: Operation) -> tuple[str, ...]:
    frequency, margin = running.operating_hz, assessment.worst_margin_db
    if running.level is not None:
        level = format_level(running.level, running.unit)
    else:
        level = "–" if running.reading_dbm is None else format_level(running.reading_dbm, Unit.DBM)
    return (
        load,
        "–" if frequency is None else format_frequency(frequency, 5) + " (outside)" * (not running.in_band),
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
