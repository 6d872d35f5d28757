"""A zero-span record: the level at one frequency against time."""

import math
from dataclasses import dataclass

import numpy as np

from ...emc.quantities import Unit, format_duration
from ...emc.trace import Array
from .axes import SteadyLevels, Tick, have_room, round_steps
from .canvas import Canvas, Ink
from .decimate import envelope
from .frame import Key, axis_rows, data_columns, draw_axes, draw_grid, draw_legend
from .model import Curve
from .readout import draw_stale
from .strokes import Stroke, draw, sample
from .widget import CanvasWidget


@dataclass(frozen=True, eq=False)
class Stretch:
    """Two or more levels in a row."""

    label: str
    level: Array
    point_s: float
    unit: Unit
    first_s: float = 0.0
    """The time of the first point on the axis."""


class ZeroSpanPlot(CanvasWidget):
    def __init__(self, *, placeholder: str, id: str | None = None) -> None:
        super().__init__(placeholder=placeholder, id=id, classes=None)
        self._stretch: Stretch | None = None
        self._stale, self._levels = False, SteadyLevels(memory=4)

    def show(self, stretch: Stretch | None) -> None:
        if stretch and self._stretch and stretch.unit is not self._stretch.unit:
            self._levels.reset()
        self._stretch, self._stale = stretch, False
        self.redraw()

    def mark_stale(self) -> None:
        if not self._stale:
            self._stale = True
            self.redraw()

    def paint(self, canvas: Canvas) -> None:
        if (stretch := self._stretch) is None:
            canvas.centre(self.placeholder, Ink.MUTED)
            return
        columns, ink = data_columns(canvas.width), Ink.STALE if self._stale else Ink.LIVE
        # Each point lasts its whole time, so a burst is drawn with upright sides.
        borders: Array = stretch.first_s + stretch.point_s * np.arange(
            stretch.level.size + 1, dtype=np.float64
        )
        curve = Curve("", borders.repeat(2)[1:-1], stretch.level.repeat(2), "live")
        trace = envelope(curve, np.linspace(borders[0], borders[-1], 2 * columns + 1))
        top = draw_legend(canvas, stretch.unit, [Key(sample(Stroke.SOLID), stretch.label, ink)], most_rows=1)
        levels = self._levels.fit(trace.high, canvas.height - top - axis_rows(canvas.height))
        ticks = _ticks(float(borders[0]), float(borders[-1]), columns)
        area = draw_axes(canvas, top, levels, ticks)
        draw_grid(area, levels, ticks)
        draw(area, levels, trace.low, trace.high, Stroke.SOLID, ink)
        if self._stale:
            draw_stale(area)


def _ticks(first_s: float, last_s: float, columns: int) -> list[Tick]:
    for step in round_steps(10 * (last_s - first_s) / columns):
        times = [count * step for count in range(math.ceil(first_s / step), math.floor(last_s / step) + 1)]
        ticks = [
            Tick(
                time,
                min(int((time - first_s) / (last_s - first_s) * columns), columns - 1),
                ("-" if time < 0 else "") + format_duration(abs(time)),
            )
            for time in times
        ]
        if have_room(ticks, columns):
            return ticks
    raise AssertionError("A single tick always has room.")
