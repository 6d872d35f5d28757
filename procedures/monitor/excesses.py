"""Follow each excess from sweep to sweep, in memory that does not grow with the run."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...emc import Band, Observation, Setup, Trace, Unit
from ...emc.assessment.thresholds import DISTINCT_DB
from ...emc.assessment.trace_tools import Floor, runs, width_hz
from ...emc.ranges import contains
from ...emc.trace import Array
from .history import Slot

MOST_EVENTS = 1000
MOST_OCCUPIED = 200
"""The lists are cut at these, and the result says so."""
_SKIRT_WIDTHS = 1.5
"""In bandwidths. Points over the limit that lie closer than this are one signal seen through the filter."""


@dataclass
class Excess:
    """A spell over the limit. Its frequency and levels are those of its worst reading."""

    band: int
    start_s: float
    end_s: float
    frequency_hz: float
    reading_dbm: float
    level: float
    unit: Unit
    margin_db: float
    overloaded: bool
    points: tuple[int, int]
    """Where it lay in the latest sweep: the first point, and the one after the last."""
    ended: bool = False
    """Its end was seen. Otherwise the run stopped or broke off first."""


@dataclass(frozen=True)
class Occupied:
    frequency_hz: float
    start_hz: float
    stop_hz: float
    share: float
    """Of the sweeps, in which it was over the limit."""
    level: float
    unit: Unit
    margin_db: float


class _Stretch:
    """The points that one sweep covers: a band, or one segment of a wide one."""

    def __init__(self, index: int, trace: Trace, setup: Setup) -> None:
        band: Band = setup.bands[index]
        self._index, self._unit, self._guard_db = index, band.limit.unit, setup.guard_db
        self._frequency = frequency = trace.frequency_hz
        self._offset = band.chain.offset(frequency, Unit.DBM, self._unit) + setup.penalty_db(band.limit)
        excluded = contains([(item.start_hz, item.stop_hz) for item in setup.excluded], frequency)
        self._limit_dbm = np.where(excluded, np.nan, band.limit.main.at(frequency) - self._offset)
        self._skirt = int(frequency.searchsorted(frequency[0] + _SKIRT_WIDTHS * width_hz(trace)))
        self._bars: dict[tuple[float | None, bool | None], Array] = {}
        self._counts, self._highest = np.zeros(len(trace), dtype=np.int64), np.full(len(trace), -np.inf)
        self.sweeps = self._breaks = 0
        self.open: list[Excess] = []

    def add(self, trace: Trace, slot: Slot) -> tuple[list[Excess], list[Excess]]:
        """The excesses that began with this sweep, and those that are over."""
        over = trace.level > self._bar(trace)
        self.sweeps += 1
        self._counts += over
        np.fmax(self._highest, trace.level, out=self._highest)
        waiting, cut = (self.open, []) if slot.breaks == self._breaks else ([], self.open)
        self._breaks, self.open, begun = slot.breaks, [], []
        for first, after in self._spans(over):
            seen = self._sighting(trace, slot, first, after)
            near = [one for one in waiting if one.points[0] <= after and first <= one.points[1]]
            if near:
                earlier = min(near, key=lambda one: one.start_s)
                waiting = [one for one in waiting if one is not earlier]
                seen = _continued(earlier, seen)
            else:
                begun.append(seen)
            self.open.append(seen)
        for excess in waiting:
            excess.ended = True
        return begun, cut + waiting

    def _bar(self, trace: Trace) -> Array:
        """An excess must also stand out of the noise, which moves with the attenuation."""
        key = trace.attenuation_db, trace.preamp
        if key not in self._bars:
            floor = Floor.of(trace)
            noise = floor.under(trace, self._frequency) + max(floor.crest_db, DISTINCT_DB)
            self._bars[key] = np.maximum(self._limit_dbm - self._guard_db, noise)
        return self._bars[key]

    def _spans(self, over: np.ndarray) -> list[tuple[int, int]]:
        spans: list[tuple[int, int]] = []
        for first, after in zip(*runs(over), strict=True) if over.any() else ():
            if spans and first - spans[-1][1] < self._skirt:
                first = spans.pop()[0]
            spans.append((int(first), int(after)))
        return spans

    def _sighting(self, trace: Trace, slot: Slot, first: int, after: int) -> Excess:
        top = first + int(np.nanargmax(trace.level[first:after] - self._limit_dbm[first:after]))
        reading = float(trace.level[top])
        return Excess(
            band=self._index,
            start_s=slot.start_s,
            end_s=slot.end_s,
            frequency_hz=float(self._frequency[top]),
            reading_dbm=reading,
            level=reading + float(self._offset[top]),
            unit=self._unit,
            margin_db=float(self._limit_dbm[top]) - reading,
            overloaded=bool(trace.overloaded),
            points=(first, after),
        )

    def occupancy(self) -> Iterator[Occupied]:
        """Busiest first. Each row spans the neighbours that were over at least half as often."""
        left = self._counts.copy()
        while most := int(left.max()):
            firsts, afters = runs(2 * left >= most)
            which = int(afters.searchsorted(left.argmax(), "right"))
            first, after = int(firsts[which]), int(afters[which])
            top = first + int(self._highest[first:after].argmax())
            yield Occupied(
                float(self._frequency[top]),
                float(self._frequency[first]),
                float(self._frequency[after - 1]),
                most / self.sweeps,
                float(self._highest[top] + self._offset[top]),
                self._unit,
                float(self._limit_dbm[top] - self._highest[top]),
            )
            left[max(first - self._skirt, 0) : after + self._skirt] = 0


def _continued(earlier: Excess, latest: Excess) -> Excess:
    worst = min(earlier, latest, key=lambda excess: excess.margin_db)
    worst.overloaded = earlier.overloaded or latest.overloaded
    worst.start_s, worst.end_s, worst.points = earlier.start_s, latest.end_s, latest.points
    return worst


class Tracker:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._stretches: dict[tuple[int, float, int], _Stretch] = {}
        self._worst: list[tuple[float, int, Excess]] = []
        self._closed = 0
        self.count = 0
        """Of all the excesses, listed or not."""

    @property
    def sweeps(self) -> int:
        """Of the range that was swept least often."""
        return min((stretch.sweeps for stretch in self._stretches.values()), default=0)

    def add(self, observation: Observation, slot: Slot) -> list[Excess]:
        """Returns the excesses that began with this sweep."""
        trace, band = observation.trace.to(Unit.DBM), observation.band or 0
        key = band, float(trace.frequency_hz[0]), len(trace)
        if key not in self._stretches:
            self._stretches[key] = _Stretch(band, trace, self._setup)
        begun, over = self._stretches[key].add(trace, slot)
        self.count += len(begun)
        for excess in over:
            self._closed += 1
            keep = heapq.heappush if len(self._worst) < MOST_EVENTS else heapq.heappushpop
            keep(self._worst, (-excess.margin_db, -self._closed, excess))
        return begun

    def events(self) -> list[Excess]:
        """In the order of time. Of too many, those with the worst margins."""
        found = [excess for _, _, excess in self._worst]
        found += [excess for stretch in self._stretches.values() for excess in stretch.open]
        worst = heapq.nsmallest(MOST_EVENTS, found, key=lambda excess: excess.margin_db)
        return sorted(worst, key=lambda excess: (excess.start_s, excess.frequency_hz))

    def occupancy(self) -> list[Occupied]:
        """Busiest first."""
        found = [row for stretch in self._stretches.values() for row in stretch.occupancy()]
        return sorted(found, key=lambda row: -row.share)
