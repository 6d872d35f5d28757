"""What an assessment says."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field

from ..corrections import Term
from ..models import Impact
from ..quantities import Unit, format_level
from ..ranges import Range, format_ranges, intersect, merge, total_hz
from ..trace import Detector
from .findings import AmbientChannel, Finding, Reason, Remedy
from .setup import Role

if TYPE_CHECKING:
    from pandas import DataFrame

DEVICE_NOT_SEEN = "nothing changed as the device came on"
EMISSION_COLUMNS = (
    "frequency_hz",
    "reading_dbm",
    "off_dbm",
    "level",
    "unit",
    "detector",
    "limit",
    "limit_detector",
    "margin_db",
    "origin",
    "verdict",
)


class Verdict(StrEnum):
    """Worst first."""

    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    PASS = "pass"

    @property
    def rank(self) -> int:
        return list(Verdict).index(self)


def decide(failed: bool, findings: Iterable[Finding]) -> Verdict:
    """One proven excess is a fail, and a pass leaves nothing open."""
    return Verdict.FAIL if failed else Verdict.INCONCLUSIVE if tuple(findings) else Verdict.PASS


class Basis(StrEnum):
    TEST_SITE = "test-site"
    INDICATIVE = "indicative"


class Origin(StrEnum):
    DEVICE = "device"
    AMBIENT = "ambient"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class NotJudged:
    why: str
    ranges: tuple[Range, ...]

    def __str__(self) -> str:
        return f"{format_ranges(self.ranges)}: {self.why}"


@dataclass(frozen=True)
class Harmonic:
    fundamental_hz: float
    order: int


@dataclass(frozen=True)
class Emission:
    """One emission, by its worst reading."""

    frequency_hz: float
    reading: float
    reading_unit: Unit
    reading_dbm: float | None
    """None where the trace was already a field strength."""
    off_dbm: float | None
    level: float
    unit: Unit
    detector: Detector | None
    plain_average: bool
    rbw_hz: float | None
    limit: float
    limit_detector: Detector
    margin_db: float
    origin: Origin
    verdict: Verdict
    reasons: tuple[Reason, ...]
    terms: tuple[Term, ...]
    """What was added to the reading to get the level."""
    span_hz: Range
    """Where it stays within 6 dB of its top."""
    band: int
    role: Role
    conditions: Mapping[str, str] = field(default_factory=dict)
    harmonic: Harmonic | None = None
    safety_service: str | None = None
    services: tuple[str, ...] = ()
    likely_sources: tuple[str, ...] = ()
    impacts: tuple[Impact, ...] = ()
    intermodulation_suspect: bool = False
    computed: bool = False
    """The level is a bound that was computed from zero span, not a reading."""
    exempt: bool = False
    """Over a group 1 limit, but inside an ISM band. It is listed, and has no part in the verdict."""

    @property
    def is_ambient(self) -> bool:
        """Labelled as one, or left open because of one."""
        hidden = self.verdict is Verdict.INCONCLUSIVE and Reason.AMBIENT in self.reasons
        return hidden or self.origin is Origin.AMBIENT

    @property
    def detector_label(self) -> str:
        if self.computed and self.detector:
            return f"computed {self.detector.label}"
        return "plain average" if self.plain_average else self.detector.label if self.detector else "unknown"

    def explain(self) -> list[tuple[str, str]]:
        """Each step from the reading to the margin, as a label and a value with its unit."""
        return [
            (f"Reading ({self.detector_label})", format_level(self.reading, self.reading_unit, 2)),
            *((term.label, f"{term.value_db:+.2f} {term.unit}") for term in self.terms),
            ("Level", format_level(self.level, self.unit, 2)),
            (f"Limit ({self.limit_detector.label})", format_level(self.limit, self.unit, 2)),
            ("Margin", f"{self.margin_db:+.2f} dB"),
        ]


SPOT_DETECTORS = (Detector.WEIGHTED, Detector.APD)


@dataclass(frozen=True)
class Watch:
    """Over this range, a burst is sure to have been caught if it recurs within `seconds`."""

    start_hz: float
    stop_hz: float
    seconds: float | None
    """None where the trace does not say how long it took."""


@dataclass(frozen=True)
class Unjudged:
    """How many hertz of the limit's range have no verdict, and why."""

    limit_hz: float
    unplanned_hz: float
    excluded_hz: float
    open_hz: float

    @property
    def total_hz(self) -> float:
        return self.unplanned_hz + self.excluded_hz + self.open_hz

    @property
    def share(self) -> float:
        return self.total_hz / self.limit_hz


@dataclass(frozen=True)
class Spot:
    """The highest peak of a range, where a weighted or APD reading would settle all of it."""

    frequency_hz: float
    band: int
    conditions: Mapping[str, str]
    detectors: tuple[Detector, ...]


@dataclass(frozen=True)
class Assessment:
    """The verdict and its evidence. A procedure adds to it with the `with_` methods, and sets no verdict."""

    verdict: Verdict
    basis: Basis
    findings: tuple[Finding, ...] = ()
    emissions: tuple[Emission, ...] = ()
    """Worst margin first, and exempt ones last."""
    worst_margin_db: float | None = None
    """Of what decided the verdict: in a fail the worst proven excess, else an emission or the noise."""
    judged: tuple[Range, ...] = ()
    not_judged: tuple[NotJudged, ...] = ()
    basis_notes: tuple[str, ...] = ()
    """Why the result is only indicative."""
    warnings: tuple[str, ...] = ()
    decision_rule: str = ""
    skirts: tuple[Range, ...] = ()
    """Where the filter skirt of a line across a limit's edge hid the view."""
    spots: tuple[Spot, ...] = ()
    scope: str = ""
    """What the verdict covers, in frequency and in time, as the verdict line says it."""
    device_seen: bool | None = None
    """Whether anything rose as the device came on. None with no device-off trace."""
    emissions_total: int = 0
    """How many emissions there are. `emissions` may hold only the worst of them."""
    failures: tuple[str, ...] = ()
    """What fails besides the emissions, in words."""
    watches: tuple[Watch, ...] = ()
    """For how long each part of the judged range was watched, in the view that was watched least."""
    unplanned: tuple[Range, ...] = ()
    """Where the limit applies outside the bands."""
    excluded: tuple[Range, ...] = ()
    """Where it applies inside them, but the user has left it out."""
    ambients: tuple[AmbientChannel, ...] = ()
    remedies: tuple[Remedy, ...] = ()
    further_emissions: Annotated[Callable[[], Iterable[Emission]], Field(exclude=True)] = field(
        default=tuple, repr=False, compare=False
    )
    """Those cut from the list. They can be very many, so they are worked out on demand and never stored."""

    @classmethod
    def without_limit(
        cls, decision_rule: str, method: str, judged: Iterable[Range], worst_margin_db: float | None
    ) -> Self:
        """The start for a test that has a requirement of its own, to which it adds failures and findings."""
        return cls(
            Verdict.PASS,
            Basis.INDICATIVE,
            worst_margin_db=worst_margin_db,
            judged=tuple(judged),
            basis_notes=(method,),
            decision_rule=decision_rule,
        )

    def with_findings(self, *findings: Finding) -> Self:
        """What is still open. Findings that say the same become one."""
        kept: dict[Finding, tuple[Range, ...]] = {}
        for finding in (*self.findings, *findings):
            words = replace(finding, ranges=())
            kept[words] = tuple(merge(kept[words] + finding.ranges)) if words in kept else finding.ranges
        joined = tuple(replace(words, ranges=ranges) for words, ranges in kept.items())
        return replace(self, findings=joined, verdict=decide(self.verdict is Verdict.FAIL, joined))

    def with_failures(self, *failures: str) -> Self:
        """Each is a sentence that says what has failed. They lead the warnings too."""
        if not failures:
            return self
        margin = self.worst_margin_db
        # The margin of emissions that did not fail is not that of this verdict.
        is_stale = self.verdict is not Verdict.FAIL and margin is not None and (margin >= 0 or self.emissions)
        return replace(
            self,
            verdict=Verdict.FAIL,
            worst_margin_db=None if is_stale else margin,
            failures=tuple(dict.fromkeys((*self.failures, *failures))),
            warnings=tuple(dict.fromkeys((*failures, *self.warnings))),
        )

    def with_notes(self, *notes: str) -> Self:
        return replace(self, warnings=tuple(dict.fromkeys((*self.warnings, *notes))))

    def with_basis_notes(self, *notes: str) -> Self:
        """Each is a reason why the result is only indicative."""
        notes = tuple(dict.fromkeys((*self.basis_notes, *notes)))
        return replace(self, basis_notes=notes, basis=Basis.INDICATIVE if notes else self.basis)

    def with_scope(self, *clauses: str) -> Self:
        """A few words for the verdict line on what the verdict covers."""
        return replace(self, scope="; ".join(filter(None, (self.scope, *clauses))))

    def with_device_seen(self) -> Self:
        """The procedure saw the device come on by some means of its own."""
        clauses = (clause for clause in self.scope.split("; ") if clause != DEVICE_NOT_SEEN)
        return replace(self, device_seen=True, scope="; ".join(clauses))

    def reworded(self, explain: Callable[[Finding], Iterable[Finding]]) -> Self:
        """Put each finding in better words, or split it. One that `explain` drops stays as it is."""
        findings = [part for finding in self.findings for part in tuple(explain(finding)) or (finding,)]
        return replace(self, findings=()).with_findings(*findings)

    def open_ranges(self, *reasons: Reason) -> list[Range]:
        """What is still to be settled, for these reasons or for any."""
        chosen = [finding for finding in self.findings if not reasons or finding.reason in reasons]
        return merge(span for finding in chosen for span in finding.ranges)

    @property
    def reasons(self) -> list[Reason]:
        return list(dict.fromkeys(finding.reason for finding in self.findings))

    @property
    def unjudged(self) -> Unjudged | None:
        """None where no emission limit applies."""
        parts = total_hz(self.judged), total_hz(self.unplanned), total_hz(self.excluded)
        still_open = total_hz(intersect(self.open_ranges(), self.judged))
        return Unjudged(sum(parts), *parts[1:], still_open) if sum(parts) else None

    def all_emissions(self) -> list[Emission]:
        """The list, and whatever was cut from it."""
        rows = (*self.emissions, *self.further_emissions())
        return sorted(rows, key=lambda row: (row.exempt, row.margin_db))

    def emissions_frame(self) -> "DataFrame":
        import pandas as pd

        rows = [
            {key: getattr(row, key) for key in EMISSION_COLUMNS} | dict(row.conditions)
            for row in self.all_emissions()
        ]
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=list(EMISSION_COLUMNS))
