"""What became of an emission between two runs, and of the lines of a comb together."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..emc import Emission, Unit
from ..emc.quantities import format_frequency, format_level, format_range
from ..procedures.results.combs import group_combs

_FEWEST_GROUPED = 4
"""Fewer lines of a comb that fared alike are shown one by one."""


@dataclass(frozen=True)
class Sighting:
    """What one run shows at an emission's frequency."""

    seen: bool
    """Whether the run lists an emission there. If not, the level is whatever it measured there."""
    frequency_hz: float
    level: float | None = None
    unit: Unit | None = None
    detector: str | None = None
    margin_db: float | None = None
    verdict: str | None = None

    def __str__(self) -> str:
        if self.level is None:
            return "not measured"
        level = f"{format_level(self.level, self.unit)} {self.detector}"
        return level if self.seen else f"not seen ({level})"


@dataclass(frozen=True)
class Change:
    frequency_hz: float
    before: Sighting
    after: Sighting
    change_db: float | None
    """After less before, so negative is better. None unless both runs list it, in one unit."""
    note: str = ""


@dataclass(frozen=True)
class ChangeGroup:
    """One change, or those of a comb's lines that have the same verdicts before and after."""

    changes: tuple[Change, ...]
    spacing_hz: float | None = None

    @property
    def worst(self) -> Change:
        """By the margin after, or else before."""
        return min(
            self.changes, key=lambda one: (one.after if one.after.seen else one.before).margin_db or 0.0
        )

    def __str__(self) -> str:
        frequencies = [change.frequency_hz for change in self.changes]
        span = format_range(*(float(f"{hertz:.4g}") for hertz in (min(frequencies), max(frequencies))))
        steps = [change.change_db for change in self.changes if change.change_db is not None]
        moved = f", which changed by {min(steps):+.1f} to {max(steps):+.1f} dB" if steps else ""
        return (
            f"{format_frequency(self.worst.frequency_hz, 6)} is the worst of {len(self.changes)} lines "
            f"{format_frequency(self.spacing_hz or 0, 3)} apart, {span}{moved}."
        )


def group_changes(
    changes: Sequence[Change], before: Sequence[Emission], after: Sequence[Emission]
) -> list[ChangeGroup]:
    """In the order of each group's first change."""
    old, new = _spacings(before), _spacings(after)
    alike: dict[object, list[Change]] = {}
    spacings: dict[object, float | None] = {}
    for index, change in enumerate(changes):
        spacing_hz = old.get(change.before.frequency_hz) if change.before.seen else None
        spacing_hz = spacing_hz or (new.get(change.after.frequency_hz) if change.after.seen else None)
        key = (spacing_hz, change.before.verdict, change.after.verdict) if spacing_hz else index
        alike.setdefault(key, []).append(change)
        spacings[key] = spacing_hz
    groups = []
    for key, members in alike.items():
        if len(members) >= _FEWEST_GROUPED:
            groups.append(ChangeGroup(tuple(members), spacings[key]))
        else:
            groups += [ChangeGroup((change,)) for change in members]
    return groups


def _spacings(emissions: Sequence[Emission]) -> dict[float, float | None]:
    return {line.frequency_hz: group.spacing_hz for group in group_combs(emissions) for line in group.lines}
