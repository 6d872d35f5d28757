"""A run's result. It derives from the record alone, whenever it is asked for."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...emc import Assessment, Emission, Reason, Verdict
from ...emc.assessment import Basis
from ...files.store import Record, Status
from ..plans.sections import ReportSection

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Table:
    """A procedure's own table, as text with its units, for the terminal, the TUI and the report."""

    title: str
    headings: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    note: str = ""


@dataclass(frozen=True)
class Conclusion:
    """What a procedure makes of its record."""

    assessment: Assessment
    tables: tuple[Table, ...] = ()
    extras: Mapping[str, Any] = field(default_factory=dict)
    """Further keys of the result's JSON."""


@dataclass(frozen=True)
class Result:
    record: Record
    assessment: Assessment
    instrument_s: float
    tables: tuple[Table, ...] = ()
    extras: Mapping[str, Any] = field(default_factory=dict)
    report: ReportSection = field(default_factory=ReportSection)
    notes: str = ""

    @property
    def run(self) -> Path:
        return self.record.folder

    @property
    def status(self) -> Status:
        return self.record.status

    @property
    def verdict(self) -> Verdict:
        return self.assessment.verdict

    @property
    def basis(self) -> Basis:
        return self.assessment.basis

    @property
    def reasons(self) -> list[Reason]:
        return self.assessment.reasons

    @property
    def emissions(self) -> tuple[Emission, ...]:
        return self.assessment.emissions

    def to_json(self) -> dict[str, Any]:
        header, assessment = self.record.header, self.assessment
        unjudged = assessment.unjudged
        limits = dict.fromkeys(band.limit for band in header.setup.bands)
        return {
            "status": self.status,
            "verdict": self.verdict,
            "basis": self.basis,
            "reasons": self.reasons,
            "run": str(self.run),
            "message": self.record.message,
            "procedure": header.procedure,
            "title": header.title,
            "simulated": header.simulated,
            "instrument": header.instrument,
            "instrument_s": self.instrument_s,
            "limits": [
                {
                    key: getattr(limit, key)
                    for key in ("id", "edition", "unit", "distance_m", "verified", "notes")
                }
                for limit in limits
            ],
            "worst_margin_db": assessment.worst_margin_db,
            "scope": assessment.scope,
            "device_seen": assessment.device_seen,
            "emissions": [asdict(emission) for emission in self.emissions],
            "emissions_total": assessment.emissions_total,
            **self.extras,
            "findings": [
                {"reason": item.reason, "ranges_hz": item.ranges, "cause": item.cause, "remedy": item.remedy}
                for item in assessment.findings
            ],
            "failures": assessment.failures,
            "ambients": [asdict(channel) for channel in assessment.ambients],
            "remedies": [asdict(remedy) for remedy in assessment.remedies],
            "watched": [asdict(watch) for watch in assessment.watches],
            "judged_hz": assessment.judged,
            "unjudged": unjudged and asdict(unjudged) | {"share": unjudged.share},
            "not_judged": [{"why": item.why, "ranges_hz": item.ranges} for item in assessment.not_judged],
            "basis_notes": assessment.basis_notes,
            "decision_rule": assessment.decision_rule,
            "warnings": assessment.warnings,
        }

    def emissions_frame(self) -> "DataFrame":
        return self.assessment.emissions_frame()

    def traces_frame(self) -> "DataFrame":
        """Every stored point, one a row."""
        import pandas as pd

        frames = [
            item.trace.to_frame().assign(
                sweep=number, device=str(item.device), role=str(item.role), **item.conditions
            )
            for number, item in enumerate(self.record.observations(), 1)
        ]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
