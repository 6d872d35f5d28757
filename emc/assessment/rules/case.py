"""What a rule is given, and what it gives back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...limits import LimitLine, Requirement
from ...ranges import Range, intersect, subtract
from ..result import Finding, Watch
from ..setup import Band, Device, Observation, Role, Setup
from ..traces.background import Background
from ..traces.grid import cell_bounds
from ..traces.watches import watches_across_edges
from .edges import EdgeLine, edge_lines
from .points import Points
from .sorting import judge_points

ORDINARY_ROLES = (Role.SCAN, Role.FINAL, Role.ZOOM, Role.SEARCH)
"""Judged before any rule. A trace of another role counts only once a rule of its own takes it up."""
ORIENTATION = ("azimuth", "polarization", "height")

View = frozenset[tuple[str, str]]
"""The conditions that some observations share."""


@dataclass(frozen=True, eq=False)
class Case:
    """One limit line, over one band, in one view."""

    setup: Setup
    index: int
    """Of the band."""
    view: View
    requirement: Requirement
    line: LimitLine
    """The requirement's own, or one of its second chances."""
    needed: list[Range]
    """Where the line applies, less the exclusions."""
    on: Sequence[Observation]
    """Of every role. The passes of a scan are held as one trace; all others stand alone."""
    off: Sequence[Observation]
    background: Background
    """From the ordinary roles alone."""
    off_in_any_view: Sequence[Observation] = ()

    @property
    def band(self) -> Band:
        return self.setup.bands[self.index]

    def judge(
        self, observations: Iterable[Observation], background: Background | None = None
    ) -> list[Points]:
        """Each trace by itself against the line, leaving out those that do not reach it."""
        background = background or self.background
        found = (
            judge_points(item, self.line, self.band, self.setup, background, self._edge_lines)
            for item in observations
        )
        return [points for points in found if points is not None]

    @cached_property
    def _edge_lines(self) -> list[EdgeLine]:
        sweeps = [item.trace for item in self.on if item.role in (Role.SCAN, Role.ZOOM)]
        sweeps += watches_across_edges(self.on, self.line)
        return edge_lines([trace for trace in sweeps if not trace.overloaded], self.line)


@dataclass(frozen=True)
class Ruling:
    points: Sequence[Points]
    """All of them, changed or not, and any that the rule has added."""
    findings: Sequence[Finding] = ()
    """Each bars a pass. Over its ranges it replaces the usual words for its reason."""
    notes: Sequence[str] = ()
    basis_notes: Sequence[str] = ()
    """Each makes the result indicative."""
    watches: Sequence[Watch] = ()
    """Where bursts were watched for longer than the scans show."""
    inferred: Sequence[Range] = ()
    """Broadband stretches that a final cleared without their being measured."""

    def followed_by(self, later: "Ruling") -> "Ruling":
        """The later ruling's points, and all that either has said."""
        return Ruling(
            later.points,
            (*self.findings, *later.findings),
            (*self.notes, *later.notes),
            (*self.basis_notes, *later.basis_notes),
            (*self.watches, *later.watches),
            (*self.inferred, *later.inferred),
        )


Rule = Callable[[Sequence[Points], Case], Ruling]


def cases(observations: Sequence[Observation], setup: Setup) -> Iterator[list[Case]]:
    """For each requirement that has something left to judge, its case in every view."""
    excluded = [(item.start_hz, item.stop_hz) for item in setup.excluded]
    for index, band in enumerate(setup.bands):
        in_band = [item for item in observations if item.band in (None, index)]
        all_off = [item for item in in_band if item.device is Device.OFF]
        views = [
            (view, on, off, Background(_ordinary(off), _ordinary(on)))
            for view, on, off in _views(in_band, band)
        ]
        for need in band.limit.requirements:
            if needed := subtract(intersect([(band.start_hz, band.stop_hz)], need.line.ranges), excluded):
                yield [
                    Case(
                        setup,
                        index,
                        view,
                        need,
                        need.line,
                        _needed_in(on, needed),
                        on,
                        off,
                        background,
                        all_off,
                    )
                    for view, on, off, background in views
                ]


def _needed_in(on: Sequence[Observation], needed: list[Range]) -> list[Range]:
    """An orientation that a search for one emission's top led to has no prescan: it stands for its finals."""
    if not on or on[0].role is not Role.COMPARISON:
        return needed
    bounds = [cell_bounds(item.trace) for item in on if item.role is Role.FINAL]
    return intersect(((float(each[0]), float(each[-1])) for each in bounds), needed)


def _ordinary(observations: Sequence[Observation]) -> list[Observation]:
    return [item for item in observations if item.role in ORDINARY_ROLES]


def _views(
    items: Sequence[Observation], band: Band
) -> Iterator[tuple[View, list[Observation], list[Observation]]]:
    """The device-on observations that share their conditions, each with the off ones that apply to them."""
    # A reading at the worst orientation stands for the others where the limit has spot ranges.
    pooled = ORIENTATION if any(need.spot_ranges for need in band.limit.requirements) else ()

    def view(item: Observation) -> View:
        return frozenset(pair for pair in item.conditions.items() if pair[0] not in pooled)

    on = [item for item in items if item.device is Device.ON]
    for key in dict.fromkeys(map(view, _ordinary(on))) or [View()]:
        off = [item for item in items if item.device is Device.OFF and view(item) <= key]
        yield key, [item for item in on if view(item) == key], off
