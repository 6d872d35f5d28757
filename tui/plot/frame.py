"""What surrounds a plot: axes, their labels and the legend."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from rich.cells import cell_len

from ...emc.quantities import Unit
from .axes import LevelAxis, Tick
from .canvas import Canvas, Ink, Paper, printable, shorten

GUTTER = 7
"""Columns left of the data. Every plot has the same, so that stacked plots line up."""
SMALLEST = (24, 5)
"""The least width and height at which anything is drawn."""
LONGEST_LABEL = 30
"""Only a name that a user typed is longer, and is shortened to this."""


def data_columns(width: int) -> int:
    return width - GUTTER - 1


def axis_rows(height: int) -> int:
    """A low plot has its labels on the axis line itself."""
    return 1 if height < 15 else 2


def unit_label(unit: Unit | None) -> str:
    return unit.symbol if unit else "dB (uncalibrated)"


def format_age(seconds: float) -> str:
    """How long before the newest data, short enough for the gutter."""
    seconds = max(seconds, 0.0)
    for below, scale, form in ((9.95, 1, "-{:.1f} s"), (599.5, 1, "-{:.0f} s"), (5970, 60, "-{:.0f}min")):
        if seconds < below:
            return form.format(seconds / scale)
    return f"-{seconds / 3600:.{1 if seconds < 35_000 else 0}f} h"


def draw_axes(canvas: Canvas, top: int, levels: LevelAxis, ticks: list[Tick]) -> Canvas:
    """Draw both axes, and return the area between them."""
    columns, base = data_columns(canvas.width), top + levels.rows
    labels = {row: f"{level:g}" for row, level in levels.ticks()}
    draw_side(canvas, top, [labels.get(row, "") for row in range(levels.rows)])
    canvas.write(GUTTER - 1, base, "└" + "─" * columns, Ink.AXIS)
    for tick in ticks:
        start = GUTTER + tick.label_start(columns)
        if axis_rows(canvas.height) == 1:
            canvas.write(start - 1, base, f" {tick.label} ", Ink.MUTED)
        else:
            canvas.write(GUTTER + tick.column, base, "┬", Ink.AXIS)
            canvas.write(start, base + 1, tick.label, Ink.MUTED)
    return canvas.part(GUTTER, top, columns, levels.rows)


def draw_side(canvas: Canvas, top: int, labels: Sequence[str]) -> None:
    """The left axis, with a tick on each row that has a label."""
    for y, label in enumerate(labels, top):
        canvas.write(GUTTER - 1 - len(label), y, label, Ink.MUTED)
        canvas.write(GUTTER - 1, y, "┤" if label else "│", Ink.AXIS)


def draw_grid(area: Canvas, levels: LevelAxis, ticks: list[Tick]) -> None:
    crossings = np.zeros(area.glyph.shape, dtype=bool)
    crossings[np.ix_([row for row, _ in levels.ticks()], [tick.column for tick in ticks])] = True
    area.fill(crossings, "+", Ink.GRID)


@dataclass(frozen=True)
class Key:
    """An entry of the legend."""

    sample: str
    label: str
    ink: Ink
    paper: Paper = Paper.PLAIN
    shown: bool = True
    """A hidden key keeps its room, so that the layout stays still as it comes and goes."""
    brief: str = ""
    """The label where room is short."""

    @property
    def width(self) -> int:
        return len(self.sample) + 1 + cell_len(self.label)


def draw_legend(canvas: Canvas, unit: Unit | None, keys: Sequence[Key], most_rows: int) -> int:
    """Write the unit and the keys from the top row on, and return how many rows that took."""
    label = unit_label(unit)
    left = canvas.write(max(0, GUTTER - 1 - len(label)), 0, label, Ink.STRONG) + 2
    keys = [replace(key, label=printable(key.label)) for key in keys]
    rows = _arrange(keys, canvas.width - left, most_rows)
    for y, row in enumerate(rows):
        x = left
        for key in (key for key in row if key.shown):
            canvas.paper[y, x : x + len(key.sample)] = key.paper
            x = canvas.write(canvas.write(x, y, key.sample, key.ink) + 1, y, key.label, Ink.TEXT) + 2
    return len(rows)


def _arrange(keys: list[Key], width: int, most_rows: int) -> list[list[Key]]:
    """Brief words are better than another row. With no row left, the last keys are left out whole."""
    keys = [replace(key, label=shorten(key.label, LONGEST_LABEL)) for key in keys]
    brief = [replace(key, sample=key.sample[-2:], label=key.brief or key.label) for key in keys]
    for rows in range(1, most_rows + 1):
        for wording in (keys, brief):
            if len(wrapped := _wrap(wording, width)) <= rows and all(key.width <= width for key in wording):
                return wrapped
    shown = [replace(key, label=shorten(key.label, width - 3)) for key in brief if key.shown]
    return _wrap(shown, width)[:most_rows]


def _wrap(keys: Sequence[Key], width: int) -> list[list[Key]]:
    rows: list[list[Key]] = [[]]
    for key in keys:
        if rows[-1] and sum(other.width + 2 for other in rows[-1]) + key.width > width:
            rows.append([])
        rows[-1].append(key)
    return rows
