"""The waterfall: level by frequency and time."""

import math
import statistics
from collections import deque
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from ...emc.quantities import Unit
from ...emc.trace import Array
from .axes import FrequencyAxis
from .canvas import Canvas, Ink
from .decimate import column_bounds, reduce_columns
from .frame import GUTTER, data_columns, draw_side, format_age, unit_label
from .model import Curve
from .readout import draw_stale
from .widget import CanvasWidget

MOST_ROWS = 120
MOST_BINS = 8192
_SHADES = "·░▒▓█"
_HEAT = np.array([Ink.TEXT, Ink.HEAT_1, Ink.HEAT_2, Ink.HEAT_3, Ink.HEAT_4, Ink.HEAT_5])
_GLYPHS = np.array([ord(char) for char in " " + _SHADES])
_LEAST_STEP_DB = 3


@dataclass
class _Row:
    """The highest level in each bin of a sweep."""

    time: float
    edges: Array
    level: Array
    _shown: tuple[tuple[FrequencyAxis, int], Array] | None = field(default=None, init=False)

    @classmethod
    def of(cls, sweep: Curve, time: float) -> "_Row":
        x = sweep.frequency_hz
        if x.size <= MOST_BINS or x[-1] <= 0:
            return cls(time, np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]]), sweep.level.copy())
        # Half of the bins serve a linear axis and half a log one.
        lowest, count = x[x.searchsorted(0, "right")], MOST_BINS // 2
        starts = np.union1d(np.linspace(x[0], x[-1], count), np.geomspace(lowest, x[-1], count))
        bounds = np.unique(column_bounds(x, starts))
        inner = bounds[1:-1]
        edges = np.concatenate([x[:1], (x[inner] + x[inner - 1]) / 2, x[-1:]])
        return cls(time, edges, reduce_columns(np.fmax, sweep.level, bounds))

    @cached_property
    def noise(self) -> float:
        """The top of the noise over the whole sweep, so that zooming in on a signal does not fade it."""
        tops = reduce_columns(np.fmax, self.level, np.linspace(0, self.level.size, 101).astype(np.intp))
        tops = tops[np.abs(tops) < 1000]
        return float(np.percentile(tops, 30)) if tops.size else math.nan

    def absorb(self, other: "_Row") -> None:
        self.level, self._shown = np.fmax(self.level, other.level), None

    def columns(self, view: FrequencyAxis, columns: int) -> Array:
        if self._shown is None or self._shown[0] != (view, columns):
            edges = view.edges(columns)
            centres = (self.edges[1:] + self.edges[:-1]) / 2
            level = reduce_columns(np.fmax, self.level, column_bounds(centres, edges))
            # A bin may be wider than a column, or reach into view with its centre outside.
            level = np.fmax(level, self._at((edges[1:] + edges[:-1]) / 2))
            level[[0, -1]] = np.fmax(level[[0, -1]], self._at(edges[[0, -1]]))
            self._shown = (view, columns), level
        return self._shown[1]

    def _at(self, frequency_hz: Array) -> Array:
        index = np.clip(self.edges.searchsorted(frequency_hz) - 1, 0, self.level.size - 1)
        inside = (frequency_hz >= self.edges[0]) & (frequency_hz <= self.edges[-1])
        return np.where(inside, self.level[index], np.nan)


class Waterfall(CanvasWidget):
    """The latest sweeps, newest on top. Its columns line up with those of a SpectrumPlot of the same width.

    Sweeps within `row_seconds` of a row's first are held in that row, so that a fast instrument still
    leaves a useful history.
    """

    def __init__(
        self,
        *,
        row_seconds: float = 0.0,
        placeholder: str = "Sweeps appear here, newest on top",
        id: str | None = None,
        classes: str | None = None,
    ) -> None:
        super().__init__(placeholder=placeholder, id=id, classes=classes)
        self.row_seconds = row_seconds
        self.whole = False
        """Show the whole history, with several sweeps held in each line, and not only the latest."""
        self._rows: deque[_Row] = deque(maxlen=MOST_ROWS)
        self._unit: Unit | None = None
        self._view: FrequencyAxis | None = None
        self._scale: tuple[int, int] | None = None
        self._stale = False

    def add(
        self,
        frequency_hz: ArrayLike,
        level: ArrayLike,
        time: float,
        unit: Unit | None = None,
        amend: bool = False,
    ) -> None:
        """Add a sweep taken at `time`, in seconds on any clock. Another unit starts a new history.

        With `amend` it takes the place of the newest row.
        """
        sweep = Curve("sweep", np.asarray(frequency_hz), np.asarray(level), "live")
        if not sweep.level.size:
            return
        if unit != self._unit:
            self.clear()
        if amend and self._rows:
            self._rows.popleft()
        row, last = _Row.of(sweep, time), self._rows[0] if self._rows else None
        if last and 0 <= time - last.time < self.row_seconds and np.array_equal(last.edges, row.edges):
            last.absorb(row)
        else:
            self._rows.appendleft(row)
        self._unit, self._stale = unit, False
        self.redraw()

    def follow(self, view: FrequencyAxis | None) -> None:
        """Show the frequencies of a `SpectrumPlot.ViewChanged`. With None, those of the newest sweep."""
        self._view = view
        self.redraw()

    def mark_stale(self) -> None:
        """Dim the history and say that it is stale, until the next `add`."""
        self._stale = True
        self.redraw()

    def clear(self) -> None:
        self._rows.clear()
        self._scale = None
        self.redraw()

    def paint(self, canvas: Canvas) -> None:
        if not self._rows:
            canvas.centre(self.placeholder, Ink.MUTED)
            return
        lines, columns = canvas.height - 1, data_columns(canvas.width)
        rows = list(self._rows if self.whole else islice(self._rows, lines))
        start, stop = rows[0].edges[[0, -1]].tolist()
        view = self._view or FrequencyAxis(start, max(stop, start + 1))
        level = np.array([row.columns(view, columns) for row in rows])
        floor, step = self._fit_scale(level, rows)
        if len(rows) > lines:
            firsts = np.linspace(0, len(rows), lines, endpoint=False).astype(np.intp)
            level, rows = np.fmax.reduceat(level, firsts), [rows[first] for first in firsts.tolist()]
        thresholds = floor + step * np.arange(1, len(_SHADES))
        heat = np.where(np.isnan(level), 0, 1 + thresholds.searchsorted(level, "right"))
        area = canvas.part(GUTTER, 0, columns, len(rows))
        area.glyph[:], area.ink[:] = _GLYPHS[heat], Ink.STALE if self._stale else _HEAT[heat]
        ages = [format_age(rows[0].time - row.time) if y % 3 == 0 else "" for y, row in enumerate(rows)]
        ages[0] = "last"
        draw_side(canvas, 0, ages + [""] * (canvas.height - 1 - len(rows)))
        self._draw_scale(canvas, thresholds.tolist())
        if self._stale:
            draw_stale(area)

    def _fit_scale(self, level: Array, rows: list[_Row]) -> tuple[int, int]:
        """The floor and the step of the shades. Noise gets the faintest, and they seldom change."""
        noises = [row.noise for row in rows if not math.isnan(row.noise)]
        if not noises:
            return self._scale or (0, _LEAST_STEP_DB)
        noise = statistics.median(noises)
        top = float(level[np.abs(level) < 1000].max(initial=noise))
        step = max(_LEAST_STEP_DB, int((top - noise) / 4.4))
        if self._scale:
            floor, old = self._scale
            if abs(noise - floor) <= old / 2 and top <= floor + 6 * old and old < 2.5 * step:
                return self._scale
        self._scale = round(noise), step
        return self._scale

    def _draw_scale(self, canvas: Canvas, thresholds: list[int]) -> None:
        """Each threshold stands between the two shades that it parts."""
        y, swatch = canvas.height - 1, 3 if canvas.width >= 70 else 1
        x = canvas.write(GUTTER - 1, y, "└ ", Ink.AXIS)
        for shade, ink, label in zip(
            _SHADES, _HEAT[1:], [*map(str, thresholds), unit_label(self._unit)], strict=True
        ):
            x = canvas.write(x, y, shade * swatch, Ink.STALE if self._stale else Ink(ink))
            x = canvas.write(x, y, f" {label} ", Ink.MUTED)
