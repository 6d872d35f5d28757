"""The points of one device-on trace, as they stand against one limit line."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...limits import LimitLine
from ...ranges import Range
from ...trace import Array, Trace
from ..result import Reason
from ..setup import Observation, Role
from ..traces.grid import Mask, cells

_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Points:
    """The points of a trace that touch a band. Each is clear, broken, or open for one or more reasons.

    Nothing here changes: a rule returns new points, made by the `with_` methods.
    """

    observation: Observation
    line: LimitLine
    frequency: Array
    bounds: Array
    reading: Array
    level: Array
    limit: Array
    """NaN where none applies."""
    threshold: Array
    """The highest level that is clear: the strictest limit in the cell, less allowances."""
    floor: Array
    crest_db: float
    signal: Mask
    """Stands out of the noise."""
    decisive: Mask
    """Calibrated, and taken with the limit's own detector and bandwidth."""
    bounding: Mask
    """Calibrated, and an upper bound on what the limit's own detector would read."""
    over: Mask
    """May be over the limit. Only a closer reading settles it, never a repeat that missed it."""
    clear: Mask
    broken: Mask
    open: Mapping[Reason, Mask]
    superseded: Mask
    """A closer reading stands for this point."""
    skirts: list[Range]
    on_skirt: Mask
    """Reads no more than the skirt of a line across a limit's edge would."""
    claimed_hz: Range | None = None
    """For a final: the stretch of the scans that it stands for."""

    def __post_init__(self) -> None:
        for mask in (self.over, self.clear, self.broken, self.superseded, *self.open.values()):
            mask.flags.writeable = False

    @property
    def role(self) -> Role:
        return self.observation.role

    @property
    def trace(self) -> Trace:
        return self.observation.trace

    def cells(self, mask: Mask) -> list[Range]:
        return cells(self.bounds, mask)

    def with_clear(self, mask: Mask, part: slice = _ALL) -> Self:
        """Another reading has shown these points to be under the limit."""
        return replace(self.with_superseded(mask, part), clear=_marked(self.clear, mask, part))

    def with_superseded(self, mask: Mask, part: slice = _ALL) -> Self:
        """Another reading stands for these points, whatever it shows."""
        return replace(self, superseded=_marked(self.superseded, mask, part))

    def with_over(self, mask: Mask, part: slice = _ALL) -> Self:
        """These points may be over the limit, so that no other trace clears them by missing the signal."""
        return replace(self, over=_marked(self.over, mask, part))

    def with_open(self, reason: Reason, mask: Mask, part: slice = _ALL) -> Self:
        """These points prove nothing after all: they are neither clear nor broken."""
        mask = _marked(np.zeros_like(self.clear), mask, part)
        if not mask.any():
            return self
        opened = {**self.open, reason: mask | self.open.get(reason, mask)}
        return replace(self, clear=self.clear & ~mask, broken=self.broken & ~mask, open=opened)


def _marked(marks: Mask, mask: Mask, part: slice) -> Mask:
    """A copy of `marks`, also set where `mask` is. `mask` covers only `part` of the points."""
    if not mask.any():
        return marks
    marks = marks.copy()
    marks[part] |= mask
    return marks
