"""The strip chart: the level at one frequency against time."""

import math
from collections import deque

import numpy as np

from ...emc.quantities import Unit, format_duration, format_level
from .axes import SteadyLevels, Tick, have_room
from .canvas import Canvas, Ink
from .decimate import envelope, excess
from .frame import Key, axis_rows, data_columns, draw_axes, draw_grid, draw_legend
from .model import Curve
from .readout import draw_stale
from .strokes import Stroke, draw, draw_excess, sample
from .widget import CanvasWidget

SLOTS = 1000
"""Readings closer than one slot of the window are kept as their lowest and highest."""
_STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400)


class StripChart(CanvasWidget):
    """The last `window_s` seconds of readings, newest on the right, with a peak hold and a limit."""

    def __init__(
        self,
        *,
        window_s: float = 30.0,
        placeholder: str = "Waiting for the first reading",
        id: str | None = None,
        classes: str | None = None,
    ) -> None:
        super().__init__(placeholder=placeholder, id=id, classes=classes)
        if not 0 < window_s < math.inf:
            raise ValueError("A strip chart's window is more than zero seconds, and finite.")
        self._window_s = window_s
        self._slots: deque[tuple[float, float, float]] = deque(maxlen=SLOTS + 2)
        self._unit: Unit | None = None
        self._peak: float | None = None
        self._limit: float | None = None
        self._limit_name = "limit"
        self._reference: float | None = None
        self._stale = False
        self._levels = SteadyLevels()

    @property
    def peak(self) -> float | None:
        """The highest level since the last reset, even if it has scrolled out of view."""
        return self._peak

    @peak.setter
    def peak(self, level: float | None) -> None:
        if level != self._peak:
            self._peak = level
            self.redraw()

    def add(self, level: float, time: float, unit: Unit | None = None) -> None:
        """Add a reading taken at `time`, in seconds on any clock. NaN makes a gap.

        Another unit, or a time before the last, starts a new history.
        """
        if self._slots and (unit != self._unit or time < self._slots[-1][0]):
            self.clear()
        low = high = level
        if self._slots and time - self._slots[-1][0] < self._window_s / SLOTS:
            time, low, high = self._slots.pop()
        self._slots.append((time, float(np.fmin(low, level)), float(np.fmax(high, level))))
        if not math.isnan(level):
            self._peak = level if self._peak is None else max(self._peak, level)
        self._unit, self._stale = unit, False
        self.redraw()

    def set_reference(self, level: float | None) -> None:
        self._reference = level
        self.redraw()

    def set_limit(self, level: float | None, name: str = "limit") -> None:
        """Draw a limit, in the unit of the readings; None or NaN for no limit."""
        self._limit_name = name
        self._limit = None if level is None or math.isnan(level) else level
        self.redraw()

    def mark_stale(self) -> None:
        """Dim the chart and say that it is stale, until the next `add`."""
        self._stale = True
        self.redraw()

    def reset_peak(self) -> None:
        self._peak = None
        self._levels.reset()
        self.redraw()

    def clear(self) -> None:
        """Forget the readings and the peak. The limit stays."""
        self._slots.clear()
        self.reset_peak()

    def paint(self, canvas: Canvas) -> None:
        if not self._slots:
            canvas.centre(self.placeholder, Ink.MUTED)
            return
        columns, slots = data_columns(canvas.width), np.array(self._slots)
        # Time takes the place of frequency, counted from the left edge.
        edges = np.linspace(0, self._window_s, 2 * columns + 1)
        times = slots[:, 0] - slots[-1, 0] + self._window_s
        trace = envelope(Curve("", times.repeat(2), slots[:, 1:].ravel(), "live"), edges)
        ink = Ink.STALE if self._stale else Ink.LIVE

        keys = [Key(sample(Stroke.SOLID), "level", ink)]
        rules = [
            (level, name, stroke, rule_ink)
            for level, name, stroke, rule_ink in (
                (self._peak, "peak", Stroke.DOTTED, Ink.STALE if self._stale else Ink.HOLD),
                (self._reference, "reference", Stroke.DASHED_RULE, Ink.STORED),
                (self._limit, self._limit_name, Stroke.HEAVY_RULE, Ink.LIMIT),
            )
            if level is not None
        ]
        keys += [
            Key(sample(stroke), f"{name} {format_level(level, self._unit)}", ink)
            for level, name, stroke, ink in rules
        ]
        top = draw_legend(canvas, self._unit, keys, most_rows=1 + (canvas.height > 5) + (canvas.height > 6))
        needed = np.concatenate([trace.low, trace.high, [rule[0] for rule in rules]])
        levels = self._levels.fit(needed, canvas.height - top - axis_rows(canvas.height))
        ticks = self._ticks(columns)
        area = draw_axes(canvas, top, levels, ticks)
        draw_grid(area, levels, ticks)

        draw(area, levels, trace.low, trace.high, Stroke.SOLID, ink)
        for level, _, stroke, rule_ink in rules:
            flat = np.full(2 * columns, level)
            draw(area, levels, flat, flat, stroke, rule_ink)
        if self._limit is not None:
            limit = envelope(Curve("", edges[[0, -1]], np.full(2, self._limit), "limit"), edges)
            over = excess(trace, [limit])
            draw_excess(area, levels, limit.low[::2], np.fmax(over[::2], over[1::2]), bars=True)
        if self._stale:
            area.ink[area.ink == Ink.EXCESS] = Ink.STALE
            draw_stale(area)

    def _ticks(self, columns: int) -> list[Tick]:
        for step in (step for step in _STEPS_S if step * columns >= 11 * self._window_s):
            ages = [step * count for count in range(int(self._window_s / step + 1e-9), -1, -1)]
            ticks = [
                Tick(
                    -age,
                    round((1 - age / self._window_s) * (columns - 1)),
                    f"-{format_duration(age)}" if age else "0 s",
                )
                for age in ages
            ]
            if have_room(ticks, columns):
                return ticks
        return []
