"""Several runs of one device, set against all the tests that the standard asks of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..emc import InputError, Verdict
from ..emc.assessment import Basis
from ..emc.limits.programme import Programme, Test, programme_for
from ..emc.quantities import format_range
from ..emc.ranges import format_ranges
from ..procedures import Result
from ..procedures.results.result import Table
from .coverage import Coverage, Part, State, cover, coverage_of

_MOST_RANGES = 3


@dataclass(frozen=True)
class Dossier:
    programme: Programme
    runs: tuple[Result, ...]
    parts: tuple[Part, ...]
    """Each required test, in as many parts as it has states."""
    counted: tuple[int, ...]
    """The numbers of the runs that belong to a test, from 1."""
    caveats: tuple[str, ...]
    """Why the result is only indicative."""
    notes: tuple[str, ...]

    @property
    def verdict(self) -> Verdict:
        states = {part.state for part in self.parts}
        if State.FAILED in states:
            return Verdict.FAIL
        return Verdict.PASS if states == {State.PASSED} else Verdict.INCONCLUSIVE

    @property
    def basis(self) -> Basis:
        return Basis.INDICATIVE if self.caveats or not self.counted else Basis.TEST_SITE

    @property
    def simulated(self) -> bool:
        return any(run.record.header.simulated for run in self.runs)

    @property
    def title(self) -> str:
        return next((run.report.item for run in self.runs if run.report.item), self.programme.equipment.title)

    @property
    def worst_margin_db(self) -> float | None:
        """Of the parts that decided the verdict. What is not measured has no margin."""
        decided = {Verdict.FAIL: State.FAILED, Verdict.PASS: State.PASSED}.get(self.verdict)
        margins = (part.margin_db for part in self.parts if part.state is decided)
        return min((margin for margin in margins if margin is not None), default=None)

    @property
    def scope(self) -> str:
        """How many tests are in each state, a test counting by its worst part."""
        worst: dict[Test, State] = {}
        for part in self.parts:
            worst.setdefault(part.test, part.state)
        states = list(worst.values())
        counts = ", ".join(f"{states.count(state)} {state}" for state in State if state in states)
        unseen = [str(n) for n in self.counted if self.runs[n - 1].assessment.device_seen is False]
        doubt = f"; nothing changed as the device came on in run {', '.join(unseen)}" if unseen else ""
        return f"of {len(states)} test{'s' * (len(states) > 1)}, {counts}{doubt}"

    def headline(self) -> str:
        margin = self.worst_margin_db
        words = [
            f"Verdict: {self.verdict.upper()}",
            "" if margin is None else f"worst margin {margin:+.1f} dB",
            "indicative" if self.basis is Basis.INDICATIVE else "test-site basis",
            "simulated" * self.simulated,
        ]
        return f"{', '.join(filter(None, words))}; {self.scope}"

    def marks(self, part: Part) -> list[str]:
        runs = [self.runs[number - 1] for number in part.runs]
        return [
            *["simulated"] * any(run.record.header.simulated for run in runs),
            *["indicative"] * any(run.basis is Basis.INDICATIVE for run in runs),
        ]

    def table(self) -> Table:
        rows = [
            (
                part.test.title,
                _where(part),
                str(part.state),
                "–" if part.margin_db is None else f"{part.margin_db:+.1f} dB",
                ", ".join(map(str, part.runs)) + (f" ({', '.join(marks)})" if marks else "") or "–",
                ", ".join(part.limits),
            )
            for part, marks in ((part, self.marks(part)) for part in self.parts)
        ]
        return Table("Required tests", ("Test", "Range", "Result", "Margin", "Run", "Limit"), tuple(rows))

    def runs_table(self) -> Table:
        rows = [
            (
                str(number),
                run.record.header.title,
                str(run.verdict) if number in self.counted else "not counted",
                run.assessment.scope,
            )
            for number, run in enumerate(self.runs, 1)
        ]
        return Table("Runs", ("No.", "Title", "Verdict", "Covers"), tuple(rows))

    def left_to_do(self) -> list[str]:
        return [f"{part.test.title}, {_where(part)}: {part.detail}" for part in self.parts if part.detail]

    def to_json(self) -> dict[str, Any]:
        tests = [
            {"test": part.test.title, "limit": part.limits[0], "ranges_hz": part.ranges, "state": part.state}
            | {"worst_margin_db": part.margin_db, "detail": part.detail, "marks": self.marks(part)}
            | {"runs": [str(self.runs[number - 1].run) for number in part.runs]}
            for part in self.parts
        ]
        runs = [
            {"run": str(run.run), "title": run.record.header.title, "counted": number in self.counted}
            | {"verdict": run.verdict, "basis": run.basis, "simulated": run.record.header.simulated}
            | {"scope": run.assessment.scope}
            for number, run in enumerate(self.runs, 1)
        ]
        return {
            "verdict": self.verdict,
            "basis": self.basis,
            "simulated": self.simulated,
            "scope": self.scope,
            "worst_margin_db": self.worst_margin_db,
            "equipment": self.programme.equipment.name,
            "classification": self.programme.classification,
            "tests": tests,
            "runs": runs,
            "basis_notes": self.caveats,
            "warnings": self.notes,
        }


def _where(part: Part) -> str:
    """The exempt ISM bands are not spelt out, and of many ranges only the extent is."""
    if len(part.ranges) <= _MOST_RANGES:
        return format_ranges(part.ranges)
    return f"{len(part.ranges)} ranges in {format_range(part.ranges[0][0], part.ranges[-1][1])}"


def make_dossier(runs: Sequence[Result], equipment: Programme | str, **device: Any) -> Dossier:
    """One proven excess is a fail. A pass needs every range of every required test.

    With the name of a kind of equipment, `device` may give `equipment_class`, `in_situ`, `rated_power_va`,
    `edition`, `ports`, `highest_frequency_hz` and `diagonal_m`.
    """
    programme = programme_for(equipment, **device) if isinstance(equipment, str) else equipment
    _require_one_device(runs)
    parts: list[Part] = []
    used: list[Coverage] = []
    for test in (*programme.tests, *programme.conditional):
        found = [
            coverage
            for number, run in enumerate(runs, 1)
            for coverage in coverage_of(number, run, test, programme.equipment)
        ]
        # Whoever brings a run of a conditional test has found that it applies.
        if found or not test.condition:
            parts += cover(test, found)
            used += found
    counted = tuple(sorted({coverage.number for coverage in used}))
    untested = [test for test in programme.conditional if all(part.test != test for part in parts)]
    notes = [
        *_run_notes(runs, counted),
        *programme.notes,
        *(f"Not included: {test.limit}, which applies if {test.condition}." for test in untested),
    ]
    caveats = dict.fromkeys(_caveats(runs, used))
    return Dossier(programme, tuple(runs), tuple(parts), counted, tuple(caveats), tuple(notes))


def _require_one_device(runs: Sequence[Result]) -> None:
    serials = {
        run.report.item_serial.strip().casefold(): run for run in runs if run.report.item_serial.strip()
    }
    if len(serials) > 1:
        first, second, *_ = serials.values()
        raise InputError(
            f"{first.run} tested serial number {first.report.item_serial}, and {second.run} "
            f"{second.report.item_serial}. A dossier is of one device, so give the runs of one."
        )


def _caveats(runs: Sequence[Result], used: Sequence[Coverage]) -> Iterator[str]:
    for coverage in sorted(used, key=lambda coverage: coverage.number):
        yield from (
            f"Run {coverage.number}: {text}" for text in runs[coverage.number - 1].assessment.basis_notes
        )
        if coverage.unrecorded:
            yield f"Run {coverage.number} does not record its {coverage.unrecorded}, so one may be missing."


def _run_notes(runs: Sequence[Result], counted: Sequence[int]) -> Iterator[str]:
    if len(items := dict.fromkeys(run.report.item.strip() for run in runs if run.report.item.strip())) > 1:
        yield f"The runs name different items: {'; '.join(items)}. Check that they are one device."
    for number, run in enumerate(runs, 1):
        limits = dict.fromkeys(band.limit for band in run.record.header.setup.bands)
        if number not in counted:
            names = " and ".join(dict.fromkeys(limit.id for limit in limits)) or "no emission limit"
            yield (
                f"Run {number} is not counted ({run.verdict}): it was judged against {names}, and not as a "
                "required test asks. 'ismscope rejudge' can judge its sweeps against another limit."
            )
            continue
        yield from (f"Run {number}: the limit {one.id} is unverified." for one in limits if not one.verified)
