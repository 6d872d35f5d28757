"""What a shielding test's record shows. The worst point decides."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from ...emc import Assessment, Reason, Verdict
from ...emc.assessment import Finding
from ...emc.quantities import format_frequency
from ...files.store import Record, Status
from ..results.result import Conclusion, Table
from .plan import ShieldingPlan
from .points import MOST_DRIFT_DB, SPARE_RANGE_DB, Point, Reference, judge

_CAUSES_AND_REMEDIES = {
    Reason.AMBIENT: (
        "A signal that is there with the source off hides the leakage.",
        'Switch off what is in the room, or let the test frequency step aside: leeway = "0.5 MHz".',
    ),
    Reason.NOISE_FLOOR: (
        "The noise is too high to tell whether the required attenuation is met.",
        "Raise the source's level, narrow rbw and span, or use better antennas.",
    ),
    Reason.OVERLOAD: (
        "The source overloaded the input even behind all its attenuation, so the levels read low.",
        "Lower the source's level, or keep an attenuator at the input for the whole test.",
    ),
    Reason.UNCALIBRATED: (
        "At the reference the source was not heard near its frequency, or changed between the readings.",
        "Check the source, its battery and the cables, let it warm up or widen span, and measure again.",
    ),
}
_NOBODY_CONFIRMED = (
    "Nothing showed that the source was on, and nobody confirmed it. A dead source reads as a good shield.",
    "Run the test without --yes and check the source when asked, or give [source] a resource.",
)
_METHOD = (
    "The attenuation holds for the positions and frequencies measured. The method follows IEEE 299 in "
    "outline, and the antennas' placing is not checked."
)


def conclude(record: Record, plan: ShieldingPlan) -> Conclusion:
    confirmed = [tuple(entry.data) for entry in record.entries("source_confirmed")]
    references, points = judge(record.observations(), plan, confirmed)
    valued = [point for point in points if point.margin_db is not None]
    worst = min(valued, key=lambda point: (point.verdict is not Verdict.FAIL, point.margin_db), default=None)
    rule = (
        f"Every point must attenuate by {plan.required:g} dB or more, reckoned from the weaker of the "
        f"references before and after it, which must agree within {MOST_DRIFT_DB:g} dB. "
        "No uncertainty is allowed for."
    )
    judged = [(hertz, hertz) for hertz in sorted({point.frequency_hz for point in valued})]
    assessment = (
        Assessment.without_limit(rule, _METHOD, judged, worst and worst.margin_db)
        .with_failures(*_failures(points, plan))
        .with_findings(*_findings(points, record.status is Status.COMPLETE))
        .with_notes(*_source_notes(points), *_warnings(references, plan))
    )
    if unseen := [point for point in points if _is_unseen(point)]:
        assessment = assessment.with_scope(f"source not seen at {len(unseen)} of {len(points)} points")
    summary = {
        "required_db": plan.required,
        "acceptable_db": plan.acceptable,
        "worst": worst and asdict(worst),
        "references": [asdict(reference) for reference in references],
    }
    return Conclusion(
        assessment,
        (_references_table(references), _points_table(points, worst, plan.required)),
        {"shielding": [asdict(point) for point in points], **summary},
    )


def _is_unseen(point: Point) -> bool:
    return point.verdict is Verdict.PASS and point.source in ("confirmed", "unconfirmed")


def _places(points: Sequence[Point]) -> str:
    return ", ".join(dict.fromkeys(f'"{point.position}"' for point in points))


def _failures(points: Sequence[Point], plan: ShieldingPlan) -> Iterator[str]:
    failing = [point for point in points if point.verdict is Verdict.FAIL]
    if not failing:
        return
    text = f"The attenuation is under the required {plan.required:g} dB at {_places(failing)}."
    if under := [point for point in points if point.acceptable is False]:
        text += f" At {_places(under)} it is under the acceptable {plan.acceptable:g} dB too."
    elif all(point.acceptable for point in points):
        text += f" Every point meets {plan.acceptable:g} dB, which the customer may choose to accept."
    yield text


def _source_notes(points: Sequence[Point]) -> Iterator[str]:
    words = {
        "confirmed": "The pass there rests on its having been confirmed at the prompt.",
        "unconfirmed": "Nobody confirmed it, and a source that stayed off would read the same.",
    }
    for source, backing in words.items():
        if unseen := [point for point in points if _is_unseen(point) and point.source == source]:
            yield f"At {_places(unseen)} nothing showed that the source was on. {backing}"
    for planned, frequency in sorted({(point.planned_hz, point.frequency_hz) for point in points}):
        if planned != frequency:
            old, new = format_frequency(planned), format_frequency(frequency)
            yield f"{new} stands for {old}, where there was an ambient."


def _findings(points: Sequence[Point], complete: bool) -> Iterator[Finding]:
    for reason, (cause, remedy) in _CAUSES_AND_REMEDIES.items():
        if found := [point for point in points if point.reason is reason]:
            ranges = tuple((hertz, hertz) for hertz in sorted({point.frequency_hz for point in found}))
            yield Finding(reason, ranges, cause, remedy)
    unconfirmed = [point for point in points if _is_unseen(point) and point.source == "unconfirmed"]
    if unconfirmed and not any(point.verdict is Verdict.FAIL for point in points):
        ranges = tuple((hertz, hertz) for hertz in sorted({point.frequency_hz for point in unconfirmed}))
        yield Finding(Reason.UNCONFIRMED, ranges, *_NOBODY_CONFIRMED)
    if not complete or any(point.reason is Reason.INCOMPLETE for point in points):
        yield Finding.of(Reason.INCOMPLETE, [])


def _warnings(references: Sequence[Reference], plan: ShieldingPlan) -> Iterator[str]:
    ranges = [item.dynamic_range_db for item in references if item.dynamic_range_db is not None]
    if ranges and min(ranges) < plan.required + SPARE_RANGE_DB:
        yield (
            f"The dynamic range is only {min(ranges):.1f} dB. It should be {SPARE_RANGE_DB:g} dB more "
            f"than the required {plan.required:g} dB."
        )
    if len(set(plan.polarizations)) < 2:
        yield f"Only {plan.polarizations[0]} polarization was measured. A seam can leak in the other alone."


def _shown(value: float | None, unit: str, sign: str = "") -> str:
    return "–" if value is None else f"{value:{sign}z.1f} {unit}"


def _attenuation(point: Point) -> str:
    return ("at least " if point.at_least else "") + _shown(point.attenuation_db, "dB")


def _verdict(point: Point) -> str:
    if point.reason:
        return f"{point.verdict} ({point.reason})"
    if point.verdict is Verdict.FAIL and point.acceptable:
        return "fail (acceptable)"
    return f"{point.verdict} (source not seen)" if _is_unseen(point) else str(point.verdict)


def _references_table(references: Sequence[Reference]) -> Table:
    return Table(
        "References",
        ("Frequency", "Polarization", "Before", "After", "Dynamic range"),
        tuple(
            (
                format_frequency(item.frequency_hz),
                item.polarization,
                _shown(item.before_dbm, "dBm") + (" (overload)" if item.overloaded else ""),
                _shown(item.after_dbm, "dBm"),
                _shown(item.dynamic_range_db, "dB"),
            )
            for item in references
        ),
    )


def _points_table(points: Sequence[Point], worst: Point | None, required_db: float) -> Table:
    note = f"Required: {required_db:g} dB."
    if worst:
        where = f"{worst.position}, {worst.polarization}, {format_frequency(worst.frequency_hz)}"
        note += f" The worst point is {where}: {_attenuation(worst)}."
    return Table(
        "Shielding",
        (
            "Position",
            "Polarization",
            "Frequency",
            "Reading",
            "Source off",
            "Attenuation",
            "Margin",
            "Verdict",
        ),
        tuple(
            (
                point.position,
                point.polarization,
                format_frequency(point.frequency_hz),
                _shown(point.reading_dbm, "dBm"),
                _shown(point.off_dbm, "dBm"),
                _attenuation(point),
                _shown(point.margin_db, "dB", "+"),
                _verdict(point),
            )
            for point in points
        ),
        note,
    )
