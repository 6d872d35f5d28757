"""Axes with round numbers on them."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...emc.quantities import format_frequency
from ...emc.trace import Array
from .model import PlotData

NARROWEST_HZ = 10.0
_LOG_MULTIPLES = (range(1, 10), (1, 2, 3, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,))


def round_steps(least: float, digits: tuple[float, ...] = (1, 2, 5)) -> Iterator[float]:
    """1, 2, 5, 10, 20 and so on, from the first that is `least` or more."""
    for exponent in count(math.floor(math.log10(least))):
        yield from (step for digit in digits if (step := float(f"{digit}e{exponent}")) >= least)


@dataclass(frozen=True)
class Tick:
    value: float
    column: int
    label: str

    def label_start(self, columns: int) -> int:
        """Centred under the tick, but not beyond the right edge."""
        return min(self.column - len(self.label) // 2, columns + 1 - len(self.label))


def have_room(ticks: list[Tick], columns: int) -> bool:
    gap = 2 + columns // 50
    return all(
        left.label_start(columns) + len(left.label) + gap <= right.label_start(columns)
        for left, right in pairwise(ticks)
    )


@dataclass(frozen=True)
class FrequencyAxis:
    """The frequencies in view. A *share* runs from 0 at the left edge to 1 at the right."""

    start_hz: float
    stop_hz: float
    log: bool = False

    def share(self, frequency_hz: ArrayLike) -> Array:
        frequency = np.asarray(frequency_hz, dtype=np.float64)
        if self.log:
            ratio = np.maximum(frequency, self.start_hz * 1e-9) / self.start_hz
            return np.log(ratio) / math.log(self.stop_hz / self.start_hz)
        return (frequency - self.start_hz) / (self.stop_hz - self.start_hz)

    def frequency(self, share: ArrayLike) -> Array:
        shares = np.asarray(share, dtype=np.float64)
        if self.log:
            return self.start_hz * (self.stop_hz / self.start_hz) ** shares
        return self.start_hz + (self.stop_hz - self.start_hz) * shares

    def holds(self, frequency_hz: float) -> bool:
        return self.start_hz <= frequency_hz <= self.stop_hz

    def covers(self, other: "FrequencyAxis") -> bool:
        return self.holds(other.start_hz) and self.holds(other.stop_hz)

    def edges(self, columns: int) -> Array:
        edges = self.frequency(np.arange(columns + 1) / columns)
        # Rounding must not push the first or last point out of view.
        edges[0], edges[-1] = self.start_hz, self.stop_hz
        return edges

    def column(self, frequency_hz: ArrayLike, columns: int) -> NDArray[np.intp]:
        return np.clip(
            self.edges(columns).searchsorted(np.asarray(frequency_hz), "right") - 1, 0, columns - 1
        )

    def moved(self, left: float, right: float, whole: "FrequencyAxis") -> "FrequencyAxis":
        """The view between two shares of this one, slid back inside `whole`."""
        low, high = whole.share(self.frequency([left, right])).tolist()
        width = high - low
        if width >= 1 - 1e-9:
            return whole
        low = min(max(low, 0.0), 1 - width)
        start, stop = whole.frequency([low, low + width]).tolist()
        if low + width >= 1 - 1e-12:
            stop = whole.stop_hz
        if right - left < 0.999 and stop - start < NARROWEST_HZ:
            return self
        return replace(self, start_hz=start, stop_hz=stop)

    def ticks(self, columns: int) -> list[Tick]:
        """As many round frequencies as there is room to label."""
        if self.log and self.stop_hz >= 5 * self.start_hz:
            return self._log_ticks(columns)
        for step in round_steps(8 * (self.stop_hz - self.start_hz) / columns):
            multiples = range(math.ceil(self.start_hz / step), math.floor(self.stop_hz / step) + 1)
            ticks = self._ticks_at([multiple * step for multiple in multiples], columns)
            if have_room(ticks, columns):
                return ticks
        raise AssertionError("A single tick always has room.")

    def _log_ticks(self, columns: int) -> list[Tick]:
        decades = range(math.floor(math.log10(self.start_hz)), math.floor(math.log10(self.stop_hz)) + 1)
        choices = [(digits, 1) for digits in _LOG_MULTIPLES] + [((1,), stride) for stride in (2, 3, 6)]
        for digits, stride in choices:
            values = [digit * 10.0**decade for decade in decades if decade % stride == 0 for digit in digits]
            values = [value for value in values if self.holds(value)]
            if have_room(ticks := self._ticks_at(values, columns), columns):
                with_start = self._ticks_at([self.start_hz, *values], columns)
                start_is_round = float(f"{self.start_hz:.2g}") == self.start_hz
                return with_start if start_is_round and have_room(with_start, columns) else ticks
        return []

    def _ticks_at(self, values: list[float], columns: int) -> list[Tick]:
        places = self.column(values, columns).tolist()
        return [Tick(at, place, format_frequency(at, 12)) for at, place in zip(values, places, strict=True)]


def whole_axis(data: PlotData, log: bool) -> FrequencyAxis | None:
    """The axis that shows everything, or None where there is nothing to show."""
    grids = [curve.frequency_hz for curve in data.measured]
    grids += [np.array([reading.frequency_hz]) for reading in data.readings]
    grids = grids or [curve.frequency_hz for curve in data.curves if curve.level.size]
    if not grids:
        return None
    start, stop = data.span or (min(grid[0] for grid in grids), max(grid[-1] for grid in grids))
    if stop <= start:
        half = max(abs(start) * 1e-3, NARROWEST_HZ)
        start, stop = start - half, start + half
    if log and start <= 0:
        # Zero has no place on a log axis, which starts at the first point above it.
        above = [grid[index] for grid in grids if (index := grid.searchsorted(0, "right")) < grid.size]
        start = min([*above, stop / 10])
    return FrequencyAxis(float(start), float(stop), log and bool(start > 0))


@dataclass(frozen=True)
class LevelAxis:
    """Levels by row, laid out so that each tick falls in the very middle of a row."""

    rows: int
    step: float
    rows_per_step: int
    top_index: int
    """The level in the middle of the top row, in rows above 0 dB."""

    @classmethod
    def fit(cls, low: float, high: float, rows: int) -> "LevelAxis":
        """The finest axis that holds both levels. A tall one has a row to spare on top for the marker."""
        spare = 1 if rows > 8 else 0
        # A low plot cannot afford the jump from 20 to 50 dB.
        digits = (1, 2, 3, 4, 5) if rows < 12 else (1, 2, 5)
        spacings = [each for each in ((2, 3, 4, 5) if rows < 24 else (4, 5, 6, 8)) if 2 * each <= rows]
        fitting: list[LevelAxis] = []
        for spacing in spacings or [1]:
            for step in round_steps(max(1.0, (high - low) * spacing / rows), digits):
                first, last = round(low * spacing / step), round(high * spacing / step)
                if (free := rows - spare - (last - first + 1)) >= 0:
                    fitting.append(cls(rows, step, spacing, last + spare + (free + 1) // 2))
                    break
        return min(fitting, key=lambda axis: axis.per_row)

    @property
    def per_row(self) -> float:
        return self.step / self.rows_per_step

    @property
    def top(self) -> float:
        return (self.top_index + 0.5) * self.per_row

    @property
    def bottom(self) -> float:
        return self.top - self.rows * self.per_row

    def place(self, level: ArrayLike, parts: int = 1) -> NDArray[np.intp]:
        """Rows from the top, each split into `parts`. Levels out of range go to the edge, NaN to -1."""
        depth = (self.top - np.asarray(level, dtype=np.float64)) * (parts / self.per_row)
        return np.where(np.isnan(depth), -1, np.clip(depth, 0, self.rows * parts - 1)).astype(np.intp)

    def ticks(self) -> list[tuple[int, float]]:
        """The row and level of each tick."""
        steps = ((row, divmod(self.top_index - row, self.rows_per_step)) for row in range(self.rows))
        return [(row, whole * self.step) for row, (whole, rest) in steps if rest == 0]


class SteadyLevels:
    """Keeps a level axis still: it grows at once, and shrinks only when long left half empty."""

    def __init__(self, least_span_db: float = 20.0, memory: int = 200) -> None:
        self._least_span_db = least_span_db
        self._needs: deque[tuple[float, float]] = deque(maxlen=memory)
        self._axis: LevelAxis | None = None

    def reset(self) -> None:
        self._needs.clear()
        self._axis = None

    def fit(self, levels: Array, rows: int) -> LevelAxis:
        """An axis that holds these levels and those of the last frames."""
        # Instruments send such numbers as 9.91e37 for "no value".
        levels = levels[np.abs(levels) < 1000]
        if levels.size:
            self._needs.append((float(levels.min()), float(levels.max())))
        lows, highs = zip(*(self._needs or [(0.0, 0.0)]), strict=True)
        low, high = min(lows), max(highs)
        margin = max(2.0, (self._least_span_db - (high - low)) / 2)
        wanted, axis = LevelAxis.fit(low - margin, high + margin, rows), self._axis
        if (
            axis is None
            or axis.rows != rows
            or not (axis.bottom <= low and high <= axis.top)
            or axis.per_row >= 2 * wanted.per_row
        ):
            axis = self._axis = wanted
        return axis
