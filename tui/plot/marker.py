"""The marker: where it stands, how it moves and what it reads."""

import math
from dataclasses import dataclass

import numpy as np

from ...emc.quantities import Unit
from ...emc.ranges import Range
from .axes import FrequencyAxis
from .decimate import limit_at
from .model import Curve, PlotData, Role, TraceName
from .peaks import find_peaks, highest

Point = tuple[float, float]
"""Frequency and level."""

_PREFERRED: tuple[Role, ...] = ("on", "hold", "live", "off", "stored")


@dataclass(frozen=True)
class MarkerReading:
    """What a marker reads now."""

    label: str
    role: Role
    frequency_hz: float
    level: float | None
    """None where the trace has no point."""
    unit: Unit | None
    limit: float | None
    detector: str = ""
    limit_detector: str = ""

    @property
    def margin_db(self) -> float | None:
        """Limit minus level: positive is good."""
        return None if self.limit is None or self.level is None else self.limit - self.level


def trace_names(data: PlotData) -> list[TraceName]:
    """The traces that a marker can be on, the most telling first."""
    names = dict.fromkeys(curve.name for curve in data.measured)
    return sorted(names, key=lambda name: _PREFERRED.index(name[1]))


@dataclass(frozen=True)
class Marked:
    """The trace under a marker, which may be in several bands."""

    data: PlotData
    name: TraceName

    @classmethod
    def of(cls, data: PlotData, wanted: TraceName | None) -> "Marked | None":
        """The wanted trace or, while the data lacks it, the most telling one."""
        names = trace_names(data)
        return cls(data, wanted if wanted in names else names[0]) if names else None

    @property
    def bands(self) -> list[Curve]:
        return [curve for curve in self.data.measured if curve.name == self.name]

    def read(self, frequency_hz: float) -> MarkerReading:
        """The reading at the nearest point. Nothing is read from a gap or from beyond the ends."""
        near = [point for band in self.bands if (point := _nearest(band, frequency_hz))]
        level = None
        if near:
            frequency_hz, level = min(near, key=lambda point: (abs(point[0] - frequency_hz), -point[1]))
        at = np.array([frequency_hz])
        limits = [(float(limit_at([line], at)[0]), line.detector) for line in self.data.limits]
        limit, limit_detector = min((pair for pair in limits if not math.isnan(pair[0])), default=(None, ""))
        detector = self.bands[0].detector
        return MarkerReading(*self.name, frequency_hz, level, self.data.unit, limit, detector, limit_detector)

    def highest(self, start_hz: float, stop_hz: float) -> float | None:
        """The frequency of the highest point in a range, ends included."""
        points: list[Point] = []
        for band in self.bands:
            inside = _between(band, start_hz, stop_hz)
            if (index := highest(band.level[inside])) is not None:
                points.append(_point(band, inside.start + index))
        return min(points, key=_rank)[0] if points else None

    def next_peak(self, frequency_hz: float, view: FrequencyAxis) -> float | None:
        """The highest peak in view that is lower than the point at this frequency."""
        now = self.read(frequency_hz)
        rank = _rank((now.frequency_hz, math.inf if now.level is None else now.level))
        peaks: list[Point] = []
        for band in self.bands:
            # Looking past the view keeps a skirt that is cut by its edge from counting as a peak.
            part = _between(band, *view.frequency([-1, 2]).tolist())
            part = slice(max(part.start - 1, 0), part.stop + 1)
            peaks += [_point(band, part.start + index) for index in find_peaks(band.level[part])]
        lower = [peak for peak in peaks if view.holds(peak[0]) and _rank(peak) > rank]
        return min(lower, key=_rank)[0] if lower else None

    def step(self, frequency_hz: float, direction: int, view: FrequencyAxis, columns: int) -> float | None:
        """The highest point of the next column that has one, so that stepping passes over no spike."""
        start, stop = _column_around(self.read(frequency_hz).frequency_hz, view, columns)
        firsts = (_first_past(band, stop if direction > 0 else start, direction) for band in self.bands)
        ahead = [first for first in firsts if first is not None]
        if not ahead:
            return None
        if direction > 0:
            return self.highest(min(ahead), _column_around(min(ahead), view, columns)[1])
        return self.highest(_column_around(max(ahead), view, columns)[0], max(ahead))


def _column_around(frequency_hz: float, view: FrequencyAxis, columns: int) -> Range:
    """The lowest and highest frequency of a column. Columns go on beyond the view."""
    if view.holds(frequency_hz):
        column = int(view.column(frequency_hz, columns))
        start, stop = view.edges(columns)[column : column + 2].tolist()
        return start, stop if column == columns - 1 else math.nextafter(stop, start)
    column = math.floor(float(view.share(frequency_hz)) * columns)
    start, stop = view.frequency([column / columns, (column + 1) / columns]).tolist()
    return min(start, frequency_hz), max(stop, frequency_hz)


def _rank(point: Point) -> tuple[float, float]:
    return -point[1], point[0]


def _point(band: Curve, index: int) -> Point:
    return float(band.frequency_hz[index]), float(band.level[index])


def _between(band: Curve, start_hz: float, stop_hz: float) -> slice:
    return slice(
        int(band.frequency_hz.searchsorted(start_hz)), int(band.frequency_hz.searchsorted(stop_hz, "right"))
    )


def _nearest(band: Curve, frequency_hz: float) -> Point | None:
    x = band.frequency_hz
    if not x[0] <= frequency_hz <= x[-1]:
        return None
    after = int(x.searchsorted(frequency_hz))
    before = max(after - 1, 0)
    point = _point(band, after if x[after] - frequency_hz <= frequency_hz - x[before] else before)
    return None if math.isnan(point[1]) else point


def _first_past(band: Curve, border_hz: float, direction: int) -> float | None:
    """The first measured frequency beyond the border."""
    x = band.frequency_hz
    beyond = (
        np.s_[x.searchsorted(border_hz, "right") :] if direction > 0 else np.s_[: x.searchsorted(border_hz)]
    )
    measured = ~np.isnan(band.level[beyond][::direction])
    return float(x[beyond][::direction][measured.argmax()]) if measured.any() else None
