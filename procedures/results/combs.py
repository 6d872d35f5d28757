"""Evenly spaced lines, such as a switching supply's harmonics, taken together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...emc import Emission
from ...emc.quantities import format_frequency, format_range
from ...emc.trace import Array

_FEWEST_LINES = 8
"""Fewer are read more easily one by one, and could be evenly spaced by chance."""
_MOST_MISSING = 3
"""Lines in a row that may be lost in the noise, or in an ISM band, without ending a comb."""
_OFF_GRID = 0.06
"""Of the spacing: how far a line may be read from its place."""


@dataclass(frozen=True)
class Group:
    """One emission, or the lines of a comb that share a verdict."""

    lines: tuple[Emission, ...]
    """Worst first."""
    spacing_hz: float | None = None

    @property
    def worst(self) -> Emission:
        return self.lines[0]

    def __str__(self) -> str:
        if self.spacing_hz is None:
            return ""
        frequencies = [line.frequency_hz for line in self.lines]
        span = format_range(*(float(f"{hertz:.4g}") for hertz in (min(frequencies), max(frequencies))))
        return f"worst of {len(self.lines)} lines {format_frequency(self.spacing_hz, 3)} apart, {span}"


def group_combs(emissions: Sequence[Emission]) -> list[Group]:
    """Every emission is in one group, and the groups keep the order of their worst lines.

    A line whose verdict differs from the rest of its comb stands alone, so that no fail is folded away.
    """
    groups: list[tuple[list[int], float | None]] = []
    left = [place for place, row in enumerate(emissions) if not (row.is_ambient or row.exempt)]
    left.sort(key=lambda place: emissions[place].frequency_hz)
    while comb := _longest_comb(np.array([emissions[place].frequency_hz for place in left])):
        members, spacing_hz = {left[index] for index in comb[0]}, comb[1]
        left = [place for place in left if place not in members]
        for verdict in {emissions[place].verdict for place in members}:
            alike = sorted(place for place in members if emissions[place].verdict is verdict)
            if len(alike) >= _FEWEST_LINES:
                groups.append((alike, spacing_hz))
    grouped = {place for places, _ in groups for place in places}
    groups += [([place], None) for place in range(len(emissions)) if place not in grouped]
    return [
        Group(
            tuple(sorted((emissions[place] for place in places), key=lambda row: row.margin_db)), spacing_hz
        )
        for places, spacing_hz in sorted(groups, key=lambda group: group[0][0])
    ]


def _longest_comb(frequency_hz: Array) -> tuple[list[int], float] | None:
    """The indices of its lines, and their spacing."""
    if len(frequency_hz) < _FEWEST_LINES:
        return None
    combs = []
    for spacing_hz in _common_gaps(frequency_hz):
        used: set[int] = set()
        for first in range(len(frequency_hz)):
            if first not in used:
                combs.append(_follow(frequency_hz, first, spacing_hz))
                used.update(combs[-1][0])
    return max(
        (comb for comb in combs if _is_comb(frequency_hz, *comb)), key=lambda comb: len(comb[0]), default=None
    )


def _common_gaps(frequency_hz: Array) -> list[float]:
    """The commonest gap to the next line, and to the next but one and two, in case others stand between."""
    found = []
    for skip in (1, 2, 3):
        gaps = np.sort(frequency_hz[skip:] - frequency_hz[:-skip])
        gaps = gaps[gaps > 0]
        if len(gaps):
            afters = gaps.searchsorted(gaps * (1 + 2 * _OFF_GRID), "right")
            first = int((afters - np.arange(len(gaps))).argmax())
            found.append(float(gaps[first : afters[first]].mean()))
    return found


def _follow(frequency_hz: Array, first: int, spacing_hz: float) -> tuple[list[int], float]:
    """Step up from one line for as long as there is another where it should be."""
    members, order, missing = [first], 0, 0
    step_hz = spacing_hz
    while missing <= _MOST_MISSING:
        order += 1
        expected = frequency_hz[members[-1]] + (missing + 1) * step_hz
        start, stop = frequency_hz.searchsorted(
            [expected - 2 * _OFF_GRID * step_hz, expected + 2 * _OFF_GRID * step_hz]
        )
        if start == stop:
            missing += 1
            continue
        members.append(int(start + np.abs(frequency_hz[start:stop] - expected).argmin()))
        missing, step_hz = 0, float(frequency_hz[members[-1]] - frequency_hz[first]) / order
    return members, step_hz


def _is_comb(frequency_hz: Array, members: list[int], spacing_hz: float) -> bool:
    """Among many lines a few fall near any grid, so a short comb may have few others within it."""
    others = members[-1] - members[0] + 1 - len(members)
    if len(members) < _FEWEST_LINES or others > 2 * (len(members) - _FEWEST_LINES) + 1:
        return False
    orders = (frequency_hz[members] - frequency_hz[members[0]]) / spacing_hz
    off_grid = orders - orders.round()
    return len(members) > 0.6 * (orders[-1] + 1) and bool(off_grid.std() < _OFF_GRID / 2)
