"""What an oven's record shows: the verdict, and a table each of loads, side lobes and harmonics, and finals."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace

from ..emc import Assessment, Device, Observation, Reason, Role, Unit, Verdict, assess
from ..emc.assessment import Finding
from ..emc.assessment.setup import describe_conditions
from ..emc.quantities import format_frequency, format_level, format_range
from ..files.store import Record, Status
from .oven_plan import EMPTY, OvenPlan
from .oven_readings import Operation, Reading, final_readings, operation, peak_readings
from .oven_sweeps import PASSES
from .result import Conclusion, Table

_NOT_SAFETY = (
    "This is a test of radio emissions. It is not the safety test of leakage at 5 cm (21 CFR 1030.10, "
    "IEC 60335-2-25), and says nothing about that."
)


def conclude(record: Record, plan: OvenPlan) -> Conclusion:
    observations, setup = list(record.observations()), record.header.setup
    complete = record.status is Status.COMPLETE
    whole = assess(observations, setup, complete=complete)
    states, operations = [], []
    for load in dict.fromkeys(plan.loads):
        own = [item for item in observations if item.conditions.get("load") == load]
        operations.append(running := operation(own, setup, plan))
        alone = whole if len(own) == len(observations) else assess(own, setup, complete=complete)
        alone = _with_operation(alone, [running], plan, complete)
        states.append(
            (load, alone, running, peak_readings(own, setup, plan, running), final_readings(own, setup))
        )

    whole = _with_operation(whole, operations, plan, complete)
    findings = [
        better for finding in whole.findings for better in _explained(finding, observations, operations)
    ]
    notes = [_NOT_SAFETY, *_notes(observations, plan)]
    tables = (
        Table(
            "Loads",
            ("Load", "Operating frequency", "Fundamental", "Strongest at", "Worst margin", "Verdict"),
            tuple(_load_row(load, alone, running) for load, alone, running, _, _ in states),
            f"The operating frequency must lie within {format_range(plan.ism_band.start_hz, plan.ism_band.stop_hz)}.",
        ),
        _readings_table("Side lobes and harmonics, peak", [(state[0], state[3]) for state in states]),
        _readings_table("Weighted and APD readings", [(state[0], state[4]) for state in states]),
    )
    extras = [
        {"load": load, "verdict": alone.verdict, "worst_margin_db": alone.worst_margin_db}
        | asdict(running)
        | {"peaks": list(map(asdict, peaks)), "finals": list(map(asdict, finals))}
        for load, alone, running, peaks, finals in states
    ]
    return Conclusion(
        replace(whole, findings=tuple(findings), warnings=(*whole.warnings, *notes)),
        tuple(table for table in tables if table.rows),
        {"oven": extras},
    )


def _with_operation(
    assessment: Assessment, operations: Sequence[Operation], plan: OvenPlan, complete: bool
) -> Assessment:
    """An oven that strays from its band fails, and one that was not seen running cannot pass."""
    band = plan.ism_band.start_hz, plan.ism_band.stop_hz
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


def _explained(
    finding: Finding, observations: Sequence[Observation], operations: Sequence[Operation]
) -> Iterator[Finding]:
    """Name the two causes that are usual with an oven: the instrument's reach, and the fundamental's strength."""
    scans = [item.trace for item in observations if item.role is Role.SCAN and item.device is Device.ON]
    readings = [item.reading_dbm for item in operations if item.reading_dbm is not None]
    if finding.reason is Reason.NOISE_FLOOR and readings and any(not trace.preamp for trace in scans):
        attenuation = max(trace.attenuation_db or 0.0 for trace in scans)
        yield replace(
            finding,
            cause=(
                f"The instrument's noise reaches the limit. The fundamental, at {max(readings):.0f} dBm, left it "
                f"with up to {attenuation:g} dB of attenuation and no preamplifier."
            ),
            remedy=(
                "Measure this range as a band of its own behind a high-pass filter, which lets the input be more "
                "sensitive; or use an antenna with more gain."
            ),
        )
    else:
        yield finding


def _notes(observations: Sequence[Observation], plan: OvenPlan) -> Iterator[str]:
    azimuths = sorted(set(plan.azimuths))
    widest = max(
        (upper - lower) for lower, upper in zip(azimuths, [*azimuths[1:], azimuths[0] + 360], strict=True)
    )
    if widest > 30 or len(set(plan.polarizations)) < 2:
        yield (
            "The verdict holds for the orientations measured. The method asks for both polarizations and a full "
            "turn in steps of 30°."
        )
    if EMPTY in plan.loads:
        yield "The limits are set for a loaded oven. The empty one is judged too, because the plan lists it."
    if observations and not plan.cycle:
        yield (
            f"Side lobes and harmonics were watched for a whole mains cycle at their worst orientation. Elsewhere "
            f"a max hold of {PASSES} passes can miss a brief emission or read it low: "
            'cycle = "20 ms" in the plan watches every frequency.'
        )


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
