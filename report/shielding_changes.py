"""Two shielding tests side by side, point by point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..emc.quantities import format_frequency
from ..procedures import Result
from ..procedures.results.result import Table


@dataclass(frozen=True)
class Attenuation:
    attenuation_db: float | None = None
    at_least: bool = False
    verdict: str | None = None

    def __str__(self) -> str:
        return (
            "–"
            if self.attenuation_db is None
            else f"{'at least ' * self.at_least}{self.attenuation_db:.1f} dB"
        )


@dataclass(frozen=True)
class PointChange:
    position: str
    polarization: str
    frequency_hz: float
    before: Attenuation
    after: Attenuation
    change_db: float | None
    """After less before, so positive is better. None where either is only a lower bound."""


def point_changes(before: Result, after: Result) -> tuple[PointChange, ...]:
    earlier, later = _points(before), _points(after)
    changes = []
    for place in earlier | later:
        old, new, change = earlier.get(place, Attenuation()), later.get(place, Attenuation()), None
        if old.attenuation_db is not None and new.attenuation_db is not None:
            change = None if old.at_least or new.at_least else new.attenuation_db - old.attenuation_db
        changes.append(PointChange(*place, old, new, change))
    return tuple(changes)


def shielding_points(result: Result) -> Sequence[Mapping[str, Any]]:
    return result.extras.get("shielding", ())


def _points(result: Result) -> dict[tuple[str, str, float], Attenuation]:
    return {
        (point["position"], point["polarization"], point["planned_hz"]): Attenuation(
            point["attenuation_db"], point["at_least"], point["verdict"]
        )
        for point in shielding_points(result)
    }


def points_table(changes: Sequence[PointChange]) -> Table:
    rows = tuple(
        (
            *(row.position, row.polarization, format_frequency(row.frequency_hz)),
            *(str(row.before), str(row.after), "–" if row.change_db is None else f"{row.change_db:+.1f} dB"),
            row.after.verdict or "–",
        )
        for row in changes
    )
    headings = ("Position", "Polarization", "Frequency", "Before", "After", "Change", "Verdict after")
    return Table(
        "Shielding", headings, rows, "A positive change is an improvement. A lower bound gives none."
    )
