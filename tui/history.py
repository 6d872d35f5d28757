"""The sweeps over time, in bounded memory, for the waterfall."""

from dataclasses import dataclass

import numpy as np

from ..emc import Trace, Unit
from ..emc.trace import Array

_MOST_ROWS = 120
_MOST_BINS = 4096
_ROW_S = 0.5

Segment = tuple[float, float, int]


def segment_of(trace: Trace) -> Segment:
    return float(trace.frequency_hz[0]), float(trace.frequency_hz[-1]), len(trace)


@dataclass(frozen=True, eq=False)
class Row:
    """The highest levels of a stretch of time."""

    number: int
    time: float
    unit: Unit | None
    parts: dict[Segment, tuple[Array, Array]]

    def holding(self, later: "Row") -> "Row":
        parts = dict(self.parts)
        for segment, (frequency, level) in later.parts.items():
            parts[segment] = frequency, np.fmax(level, parts[segment][1]) if segment in parts else level
        return Row(self.number, self.time, self.unit, parts)

    def points(self) -> tuple[Array, Array]:
        """Frequencies and levels, with NaN just beyond each segment that has no neighbour."""
        pieces: list[tuple[Array, Array]] = []
        for _, (frequency, level) in sorted(self.parts.items(), key=lambda part: part[0]):
            step = frequency[1] - frequency[0]
            if pieces and frequency[0] - (end := pieces[-1][0][-1]) > 3 * step:
                pieces.append((np.array([end + step, frequency[0] - step]), np.full(2, np.nan)))
            pieces.append((frequency, level))
        return np.concatenate([piece[0] for piece in pieces]), np.concatenate([piece[1] for piece in pieces])


class History:
    """Keeps the latest rows or, if `whole`, lets each row cover more time so that all of it is kept."""

    def __init__(self, whole: bool = False) -> None:
        self._whole, self._row_s, self._count = whole, _ROW_S, 0
        self.rows: tuple[Row, ...] = ()

    def add(self, trace: Trace) -> None:
        segment, rows = segment_of(trace), self.rows
        self._count += 1
        time = self._count * _ROW_S if trace.time is None else trace.time
        row = Row(self._count, time, trace.unit, {segment: _thinned(trace)})
        if rows and rows[-1].unit == row.unit:
            last = rows[-1]
            starts_a_pass = segment == next(iter(last.parts))
            if not starts_a_pass or time - last.time < self._row_s:
                self.rows = (*rows[:-1], last.holding(row))
                return
        if self._whole and len(rows) == _MOST_ROWS:
            rows = tuple(first.holding(second) for first, second in zip(rows[::2], rows[1::2], strict=True))
            self._row_s = max(2 * self._row_s, (time - rows[0].time) / len(rows))
        self.rows = (*rows, row)[-_MOST_ROWS:]


def _thinned(trace: Trace) -> tuple[Array, Array]:
    if len(trace) <= _MOST_BINS:
        return trace.frequency_hz, trace.level
    starts = np.linspace(0, len(trace), _MOST_BINS, endpoint=False).astype(np.intp)
    middles = (starts + np.append(starts[1:], len(trace)) - 1) // 2
    return trace.frequency_hz[middles], np.fmax.reduceat(trace.level, starts)
