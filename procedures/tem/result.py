"""What a TEM cell's record shows, once its three positions are summed and correlated."""

from collections.abc import Iterator, Sequence
from typing import Any

from ...emc import Assessment, Device, Emission, Observation, Reason, Setup, Unit, assess
from ...emc.assessment import Finding
from ...emc.models.tem_cell import LIGHT_M_PER_S
from ...emc.quantities import DBM_TO_DBUV, format_frequency, format_level
from ...emc.ranges import intersect, subtract
from ...files.store import Record, Status
from ..results.result import Conclusion, Table
from .plan import AXES, FREE_SPACE_FROM_HZ, TemPlan
from .summing import checked, summed

OUT_OF_PHASE_DB = 5.0
"""What moments that are out of phase can add on a test site (Turnbull and Marvin, 1998)."""
_LEFT_OUT = (
    "The correlation takes the device for a set of small dipoles in phase. It leaves out cables, a size near "
    f"a wavelength, and moments out of phase, which can give 3 to {OUT_OF_PHASE_DB:g} dB more on a test site."
)
_MOST_ROWS = 20


def conclude(record: Record, plan: TemPlan) -> Conclusion:
    observations, setup = list(record.observations()), record.header.setup
    assessment = (
        assess(summed(observations, setup), setup, complete=record.status is Status.COMPLETE)
        .reworded(lambda finding: _beyond_the_cell(finding, plan))
        .with_basis_notes(_method(plan, setup), _LEFT_OUT)
        .with_scope("correlated from a TEM cell")
    )
    on = [item for item in checked(observations, setup) if item.device is Device.ON]
    rows = [(row, _readings_dbuv(row, on)) for row in assessment.emissions[:_MOST_ROWS]]
    table = Table(
        "The three positions",
        ("Frequency", "Detector", *(f"{axis} up" for axis in AXES), "Sum", "Correlated"),
        tuple(_cells(row, readings) for row, readings in rows),
        "Voltages at the cell's port. They add by power.",
    )
    extras: dict[str, Any] = {
        "field_factor": plan.cell.factor,
        "positions": [
            {"frequency_hz": row.frequency_hz, "readings_dbuv": readings} for row, readings in rows
        ],
    }
    return Conclusion(
        assessment.with_notes(*_notes(assessment, plan)), (table,) if rows else (), {"tem": extras}
    )


def _method(plan: TemPlan, setup: Setup) -> str:
    band = setup.bands[0]
    has_ground = plan.has_ground_plane(band.limit) and band.start_hz < FREE_SPACE_FROM_HZ
    site = f"{plan.device_height:g} m over a ground plane" if has_ground else "in free space"
    return (
        "The levels are calculated from three positions in a TEM cell (IEC 61000-4-20), for a device "
        f"{site} at {band.limit.distance_m:g} m."
    )


def _beyond_the_cell(finding: Finding, plan: TemPlan) -> Iterator[Finding]:
    top = plan.cell.usable_to
    if top is None or finding.reason not in (Reason.COVERAGE, Reason.NO_CORRECTION):
        return
    if within := intersect(finding.ranges, [(0.0, top)]):
        yield Finding(finding.reason, tuple(within), finding.cause, finding.remedy)
    if beyond := subtract(finding.ranges, [(0.0, top)]):
        yield Finding(
            Reason.COVERAGE,
            tuple(beyond),
            f"The cell is usable up to {format_frequency(top)}.",
            "Measure the rest with an antenna, or list a narrower band for a verdict on that alone.",
        )


def _notes(assessment: Assessment, plan: TemPlan) -> Iterator[str]:
    margin = assessment.worst_margin_db
    if margin is not None and 0 <= margin < OUT_OF_PHASE_DB:
        yield (
            f"The margin of {margin:.1f} dB is less than the correlation can be wrong by. "
            f'guard = "{OUT_OF_PHASE_DB:g} dB" in the plan asks for that much.'
        )
    if plan.source_size and any(stop > LIGHT_M_PER_S / plan.source_size for _, stop in assessment.judged):
        yield (
            f"Above {format_frequency(LIGHT_M_PER_S / plan.source_size, 3)} the device is larger than a "
            "wavelength, and may beam more than the correlation allows for."
        )


def _readings_dbuv(row: Emission, on: Sequence[Observation]) -> dict[str, float]:
    """What each position gave to an emission."""
    readings: dict[str, float] = {}
    for item in sorted(on, key=lambda item: not item.trace.overloaded):
        trace = item.trace
        is_alike = (item.role, item.band, trace.detector, trace.rbw_hz) == (
            row.role,
            row.band,
            row.detector,
            row.rbw_hz,
        )
        if is_alike and len(part := trace.between(row.frequency_hz - 1, row.frequency_hz + 1)):
            readings[item.conditions["axis"]] = float(part.level.max()) + DBM_TO_DBUV
    return {axis: readings[axis] for axis in AXES if axis in readings}


def _cells(row: Emission, readings: dict[str, float]) -> tuple[str, ...]:
    return (
        format_frequency(row.frequency_hz, 6),
        row.detector_label,
        *(format_level(readings[axis], Unit.DBUV) if axis in readings else "–" for axis in AXES),
        format_level(row.reading + DBM_TO_DBUV, Unit.DBUV),
        format_level(row.level, row.unit),
    )
