"""A limit as it applies to one set-up. These classes are stored in runs: add fields, never rename them."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from ..quantities import Unit
from ..ranges import Range, merge, subtract
from ..trace import Array, Detector


class Evidence(StrEnum):
    TWO_SOURCES = "two-sources"
    ONE_SOURCE = "one-source"
    UNVERIFIED = "unverified"
    USER = "user"


@dataclass(frozen=True)
class Segment:
    """A level that runs linearly in log frequency."""

    start_hz: float
    stop_hz: float
    start_level: float
    stop_level: float

    def between(self, start_hz: float, stop_hz: float) -> "Segment":
        """The part over a narrower range."""
        slope = (self.stop_level - self.start_level) / math.log(self.stop_hz / self.start_hz)
        levels = (self.start_level + slope * math.log(hz / self.start_hz) for hz in (start_hz, stop_hz))
        return Segment(start_hz, stop_hz, *levels)


@dataclass(frozen=True)
class LimitLine:
    """The limit for one detector."""

    detector: Detector
    segments: tuple[Segment, ...]
    evidence: Evidence = Evidence.USER
    exempt: tuple[Range, ...] = ()
    """Unrestricted ISM bands. Their edges still carry the limit."""
    bandwidth_hz: float | None = None
    """At 6 dB. None means the CISPR 16-1-1 bandwidth of each frequency."""

    @property
    def ranges(self) -> list[Range]:
        """Where the line applies."""
        return subtract(merge((part.start_hz, part.stop_hz) for part in self.segments), self.exempt)

    @property
    def edges(self) -> list[float]:
        """Every frequency at which the line starts, ends, bends or steps."""
        corners = {edge for part in self.segments for edge in (part.start_hz, part.stop_hz)}
        return sorted(corners | {edge for span in self.ranges for edge in span})

    def corners(self) -> tuple[Array, Array]:
        """Frequencies and levels to draw: a step repeats its frequency, and a gap has a NaN level."""
        points: list[tuple[float, float]] = []
        for whole in self.segments:
            for span in subtract([(whole.start_hz, whole.stop_hz)], self.exempt):
                part = whole.between(*span)
                if points and points[-1][0] < part.start_hz:
                    points.append((points[-1][0], np.nan))
                points += [(part.start_hz, part.start_level), (part.stop_hz, part.stop_level)]
        frequency, level = np.array(points).reshape(-1, 2).T
        return frequency, level

    def at(self, frequency_hz: ArrayLike) -> Array:
        """The limit at each frequency: NaN where none applies, the stricter value at a step."""
        frequency = np.asarray(frequency_hz, dtype=np.float64)
        flat = frequency.reshape(-1)
        if (flat[1:] >= flat[:-1]).all():
            return self._at_ascending(flat).reshape(frequency.shape)
        order = np.argsort(flat)
        level = np.empty_like(flat)
        level[order] = self._at_ascending(flat[order])
        return level.reshape(frequency.shape)

    def _at_ascending(self, frequency: Array) -> Array:
        level = np.full(frequency.shape, np.nan)
        for part in self.segments:
            inside = slice(
                frequency.searchsorted(part.start_hz), frequency.searchsorted(part.stop_hz, "right")
            )
            values = part.start_level
            if part.stop_level != part.start_level:
                share = np.log(frequency[inside] / part.start_hz) / np.log(part.stop_hz / part.start_hz)
                values = part.start_level + (part.stop_level - part.start_level) * share
            np.fmin(level[inside], values, out=level[inside])
        for start, stop in self.exempt:
            level[frequency.searchsorted(start, "right") : frequency.searchsorted(stop)] = np.nan
        return level


@dataclass(frozen=True)
class Requirement:
    """A line that must be met, unless one of its second chances is."""

    line: LimitLine
    second_chances: tuple[LimitLine, ...] = ()
    spot_ranges: tuple[Range, ...] = ()
    """Where given, a weighted or APD reading at the highest peak of such a range stands for all of it."""


@dataclass(frozen=True)
class Limit:
    """Requirements that must all be met. The first is the main one."""

    id: str
    title: str
    unit: Unit
    requirements: tuple[Requirement, ...]
    edition: str = ""
    distance_m: float | None = None
    """The measuring distance that the levels are for; None for conducted limits."""
    in_situ: bool = False
    """The table is meant for measurements at the place of use, not on a test site."""
    scaling: str | None = None
    """The law by which the levels were moved to a distance that the standard does not list."""
    u_cispr_db: float | None = None
    """The CISPR 16-4-2 uncertainty of this kind of measurement, where one is known."""
    notes: tuple[str, ...] = ()
    """Conditions that a reader of the result must know."""
    sources: tuple[str, ...] = ()
    """Where the figures were read."""
    region: int | None = None
    """The ITU region that it was loaded for, if one was given."""

    @property
    def main(self) -> LimitLine:
        return self.requirements[0].line

    @property
    def lines(self) -> list[LimitLine]:
        return [line for need in self.requirements for line in (need.line, *need.second_chances)]

    @property
    def verified(self) -> bool:
        return all(line.evidence is not Evidence.UNVERIFIED for line in self.lines)
