"""Which ranges of one required test the runs have passed, failed, left open or not measured."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from ..emc import Band, Device, Emission, Role, Unit, Verdict
from ..emc.assessment import Finding
from ..emc.limits.equipment import Equipment
from ..emc.limits.programme import Test
from ..emc.quantities import format_frequency
from ..emc.ranges import Range, intersect, merge, subtract
from ..procedures import Result

_POINT_HZ = 1.0
"""Half the width given to a finding at a single frequency, so that it is not lost as an empty range."""
_SLIVER = 0.03
"""Of its frequency."""
_BOTH = {"polarization": ("horizontal", "vertical"), "line": ("L", "N")}
_PHASES = {"l", "l1", "line", "live", "phase", "p"}

View = frozenset[tuple[str, str]]


class State(StrEnum):
    """Worst first."""

    FAILED = "failed"
    OPEN = "open"
    NOT_DONE = "not done"
    PASSED = "passed"


@dataclass(frozen=True)
class Part:
    """The ranges of a test that share a state."""

    test: Test
    state: State
    ranges: tuple[Range, ...]
    limits: tuple[str, ...]
    runs: tuple[int, ...] = ()
    margin_db: float | None = None
    detail: str = ""
    """What failed, or what is still to be done."""


@dataclass(frozen=True)
class Coverage:
    """What one band of one run shows."""

    number: int
    limit: str
    measured: list[Range]
    """The band, less what the run did not judge though its limit applies."""
    open: list[Range]
    doubt: str
    """Why it is open, and the first remedy."""
    failure: str
    margin_db: float | None
    views: frozenset[View]
    unrecorded: str
    """The condition that the test varies, if the run does not say how it was set."""

    @property
    def passed(self) -> list[Range]:
        return [] if self.failure else subtract(self.measured, self.open)


def coverage_of(number: int, run: Result, test: Test, equipment: Equipment) -> Iterator[Coverage]:
    setup, assessment = run.record.header.setup, run.assessment
    for index, band in enumerate(setup.bands):
        if band.limit.id not in (test.limit, *test.alternatives) or _claims_a_magnetron(band, equipment):
            continue
        span = [(band.start_hz, band.stop_hz)]
        rows = [row for row in assessment.emissions if row.band == index and not row.exempt]
        findings = [(item, _reach(item.ranges, run, band)) for item in assessment.findings]
        views = _views(run, index)
        varied = _varied(test, band.limit.unit)
        yield Coverage(
            number,
            band.limit.id,
            measured=subtract(
                span, subtract(band.limit.main.ranges, [*assessment.judged, *assessment.skirts])
            ),
            open=merge(part for _, ranges in findings for part in ranges),
            doubt=_doubt([finding for finding, ranges in findings if ranges]),
            failure=_failure(run, index),
            margin_db=_margin_db(run, rows),
            views=views,
            unrecorded=varied if varied and not any(varied in dict(view) for view in views) else "",
        )


def _claims_a_magnetron(band: Band, equipment: Equipment) -> bool:
    """Only a magnetron earns the average limit as a second chance."""
    return not equipment.microwave and any(need.second_chances for need in band.limit.requirements)


def _reach(ranges: Sequence[Range], run: Result, band: Band) -> list[Range]:
    """Where a finding bars this band's pass. One that lies under no limit, or nowhere, bars all of it."""
    widened = [
        (start, stop) if stop > start else (start - _POINT_HZ, stop + _POINT_HZ) for start, stop in ranges
    ]
    if not intersect(widened, run.assessment.judged):
        return [(band.start_hz, band.stop_hz)]
    return intersect(widened, [(band.start_hz, band.stop_hz)])


def _doubt(findings: Sequence[Finding]) -> str:
    reasons = ", ".join(dict.fromkeys(finding.reason for finding in findings))
    return f"is inconclusive ({reasons}). {findings[0].remedy}" if findings else ""


def _failure(run: Result, index: int) -> str:
    if run.verdict is not Verdict.FAIL:
        return ""
    failed = [row for row in run.assessment.all_emissions() if row.verdict is Verdict.FAIL and not row.exempt]
    here = [row for row in failed if row.band == index]
    sentences = list(run.assessment.failures)
    if here:
        count = "One emission is" if len(here) == 1 else f"{len(here)} emissions are"
        worst = f"{-here[0].margin_db:.1f} dB at {format_frequency(here[0].frequency_hz, 6)}"
        sentences.insert(0, f"{count} over the limit, by {'up to ' * (len(here) > 1)}{worst}.")
    return " ".join(sentences) if sentences or failed else "Its report says why."


def _margin_db(run: Result, rows: Sequence[Emission]) -> float | None:
    if len({band.limit.id for band in run.record.header.setup.bands}) == 1:
        return run.assessment.worst_margin_db
    decided = [row for row in rows if row.verdict is Verdict.FAIL] or rows
    return min((row.margin_db for row in decided if not row.is_ambient), default=None)


def _views(run: Result, index: int) -> frozenset[View]:
    return frozenset(
        frozenset(item.conditions.items())
        for item in run.record.observations()
        if (item.device, item.role) == (Device.ON, Role.SCAN) and item.band in (None, index)
    )


def _varied(test: Test, unit: Unit) -> str:
    return "polarization" if unit is Unit.DBUV_M else "line" if test.name == "conducted" else ""


def cover(test: Test, found: Sequence[Coverage]) -> list[Part]:
    """Worst first. A fail stands whatever another run shows, since a repeat that misses it proves nothing."""
    needed = test.ranges()
    failed = intersect((span for one in found if one.failure for span in one.measured), needed)
    if not failed and any(one.failure for one in found):
        failed = needed
    one_sided = _one_sided(found)
    still_open = [span for one in found for span in subtract(one.open, _settled(one, found))]
    still_open = subtract(
        intersect([*_without_slivers(still_open), *(span for _, span in one_sided)], needed), failed
    )
    passed = subtract(
        intersect((span for one in found for span in one.passed), needed), [*failed, *still_open]
    )
    states = {
        State.FAILED: failed,
        State.OPEN: still_open,
        State.NOT_DONE: subtract(needed, [*failed, *still_open, *passed]),
        State.PASSED: passed,
    }
    missing = list(dict.fromkeys(what for what, span in one_sided if intersect([span], still_open)))
    return [_part(test, state, ranges, found, missing) for state, ranges in states.items() if ranges]


def _without_slivers(ranges: Sequence[Range]) -> list[Range]:
    """Noise that grazes a limit leaves many slivers open. What passed between them is counted open too."""
    joined: list[Range] = []
    for start, stop in merge(ranges):
        if joined and start < joined[-1][1] * (1 + _SLIVER):
            start = joined.pop()[0]
        joined.append((start, stop))
    return joined


def _settled(coverage: Coverage, found: Sequence[Coverage]) -> list[Range]:
    """What other runs have passed in every arrangement that this one had."""
    return [span for other in found if other.views >= coverage.views for span in other.passed]


def _one_sided(found: Sequence[Coverage]) -> list[tuple[str, Range]]:
    """Each polarization or mains line that the runs show to be missing, and where."""
    missing = []
    for key, both in _BOTH.items():
        stated = [one for one in found if any(key in dict(view) for view in one.views)]
        for value in both:
            done = [span for one in stated if _has(one, key, value) for span in one.measured]
            spans = subtract(merge(span for one in stated for span in one.measured), done)
            missing += [(f"{key} {value}", span) for span in spans]
    return missing


def _has(coverage: Coverage, key: str, value: str) -> bool:
    values = {dict(view).get(key, "").lower() for view in coverage.views} - {""}
    if key != "line":
        return value in values
    # Lines may have any names, such as L1, L2 and L3, so two of them count as both.
    return len(values) > 1 or bool(values & _PHASES) == (value == "L")


def _part(
    test: Test, state: State, ranges: list[Range], found: Sequence[Coverage], missing: list[str]
) -> Part:
    own = [one for one in found if bool(one.failure) == (state is State.FAILED)]
    own = own if state is State.FAILED else [one for one in own if intersect(one.measured, ranges)]
    own = [one for one in own if intersect(one.passed, ranges)] if state is State.PASSED else own
    details = {
        State.FAILED: [f"Run {one.number} failed. {one.failure}" for one in own],
        State.OPEN: [
            *(f"Run {one.number} {one.doubt}" for one in own if one.doubt),
            *(f"No run has {what}." for what in missing),
        ],
        State.NOT_DONE: [
            "No run judges this. It was excluded or not measured."
            if found
            else f"No run was judged against {test.limit}."
        ],
    }
    # The margin of a run with open ranges may be theirs.
    margins = [one.margin_db for one in own if one.margin_db is not None and (one.failure or not one.open)]
    return Part(
        test,
        state,
        _over_exempt_bands(ranges, test.ranges()),
        limits=tuple(dict.fromkeys(one.limit for one in own)) or (test.limit,),
        runs=tuple(dict.fromkeys(one.number for one in own)),
        margin_db=min(margins, default=None) if state in (State.FAILED, State.PASSED) else None,
        detail=" ".join(dict.fromkeys(details.get(state, ()))),
    )


def _over_exempt_bands(ranges: list[Range], needed: list[Range]) -> tuple[Range, ...]:
    """Ranges that only an exempt band parts are shown as one."""
    exempt = subtract([(needed[0][0], needed[-1][1])], needed)
    starts, stops = {start for start, _ in ranges}, {stop for _, stop in ranges}
    return tuple(merge([*ranges, *((low, high) for low, high in exempt if low in stops and high in starts)]))
