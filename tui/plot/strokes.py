"""The ways to draw a line, which tell the curves apart without colour."""

from enum import Enum, auto
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ...emc.trace import Array
from .axes import LevelAxis
from .canvas import Canvas, Ink, Mask

Places = NDArray[np.intp]
"""Rows or dot rows from the top; -1 where there is nothing."""

_WIDE = 9
_LEFT, _RIGHT, _UP, _DOWN = 1, 2, 4, 8
_HEAVY_BOX = " ╸╺━╹┛┗┻╻┓┏┳┃┫┣╋"
_DASHED_BOX = " ╴╶╌╵╯╰┴╷╮╭┬╎┤├┼"
_EIGHTHS = np.array([ord(char) for char in "█▇▆▅▄▃▂▂"])


class Stroke(Enum):
    SOLID = auto()
    DASHED = auto()
    DOTTED = auto()
    STIPPLED = auto()
    HEAVY_RULE = auto()
    DASHED_RULE = auto()


def draw(area: Canvas, levels: LevelAxis, low: Array, high: Array, stroke: Stroke, ink: Ink) -> None:
    """Draw an envelope that has two columns a cell."""
    if stroke in (Stroke.HEAVY_RULE, Stroke.DASHED_RULE):
        box = _HEAVY_BOX if stroke is Stroke.HEAVY_RULE else _DASHED_BOX
        _rule(area, levels.place(np.fmin(low[::2], low[1::2])), box, ink)
    else:
        area.stamp(_dots(levels.place(high, 4), levels.place(low, 4), 4 * area.height, stroke), ink)


def sample(stroke: Stroke) -> str:
    """A level line in this stroke, for the legend."""
    area, level = Canvas(3, 1), np.full(6, 0.2 if stroke is Stroke.STIPPLED else 0.1)
    draw(area, LevelAxis(1, 1.0, 1, 0), level, level, stroke, Ink.TEXT)
    return area.lines()[0]


def _dots(top: Places, bottom: Places, height: int, stroke: Stroke) -> Mask:
    x, y = np.arange(top.size), np.arange(height)[:, None]
    if stroke is Stroke.SOLID:
        return (y >= top) & (y <= bottom)
    # The higher of each cell's two columns is its tip, which every stroke keeps where it stands out.
    pairs = np.where(top < 0, height, top).reshape(-1, 2)
    cell_top = pairs.min(axis=1)
    is_tip = (x % 2 == pairs.argmin(axis=1).repeat(2)) & (top >= 0)
    around = np.pad(cell_top, 1, constant_values=height)
    if stroke is Stroke.DASHED:
        stands_out = cell_top < np.minimum(around[:-2], around[2:])
        return (y >= top) & (y <= bottom) & ((x // 2 % 3 != 1) | stands_out.repeat(2))
    if stroke is Stroke.DOTTED:
        around = np.where(around == height, 0, around)
        foot = np.maximum(cell_top, np.maximum(around[:-2], around[2:]) - 1).repeat(2)
        return is_tip & (y >= top) & (y <= foot) & ((y - top) % 2 == 0)
    lattice = (x % 2 == 1) & (y % 4 == 3 - x // 2 % 2 * 2)
    return (is_tip & (y == top)) | (lattice & (y > cell_top.repeat(2)))


def _rule(area: Canvas, rows: Places, box: str, ink: Ink) -> None:
    """A line of box characters. A step rises from the cell that holds the stricter level."""
    y, padded = np.arange(area.height)[:, None], np.pad(rows, 1, constant_values=-1)
    left, right = (np.where((side >= 0) & (side < rows), side, rows) for side in (padded[:-2], padded[2:]))
    top = np.minimum(left, right)
    arms = (y == left) * _LEFT + (y == right) * _RIGHT
    arms += ((y > top) & (y <= rows)) * _UP + ((y >= top) & (y < rows)) * _DOWN
    where = (arms > 0) & (~area.dotted | _can_spare(area.dotted))
    area.glyph[where] = np.array([ord(char) for char in box])[arms[where]]
    area.ink[where] = ink


def _can_spare(dotted: Mask) -> Mask:
    """Every third cell of a level stretch of trace, so that a limit shows through without hiding a peak."""
    spare = np.zeros_like(dotted)
    spare[:, 2:-2] = dotted[:, :-4] & dotted[:, 1:-3] & dotted[:, 3:-1] & dotted[:, 4:]
    top = np.where(dotted.any(axis=0), dotted.argmax(axis=0), dotted.shape[0])
    level = np.zeros(top.shape, dtype=bool)
    level[1:-1] = top[1:-1] >= np.maximum(top[:-2], top[2:])
    return spare & level & (np.arange(top.size) % 3 == 1)


def label_rule(area: Canvas, levels: LevelAxis, low: Array) -> None:
    """Write its level into each flat stretch of a heavy rule, since a row spans several decibels."""
    level = np.fmin(low[::2], low[1::2]).round(1)
    for value, stretch in groupby(range(area.width), key=level.tolist().__getitem__):
        columns, text = list(stretch), f" {value:g} "
        if len(columns) >= 2 * len(text) + 4:
            row = int(levels.place(value))
            line = area.part(columns[0], row, len(columns), 1).lines()[0]
            if (start := line.rfind("━" * (len(text) + 2))) >= 0:
                area.write(columns[0] + start + 1, row, text, Ink.LIMIT)


def draw_excess(area: Canvas, levels: LevelAxis, limit: Array, over: Array, *, bars: bool) -> None:
    """Solid bars that stand on the limit, or else only a triangle at each tip. One value a cell."""
    columns = np.flatnonzero(~np.isnan(over))
    rows, eighths = np.divmod(levels.place(over[columns], 8), 8)
    y = np.arange(area.height)[:, None]
    above = np.zeros(area.glyph.shape, dtype=bool)
    above[:, columns] = (y >= rows) & (y <= levels.place(limit[columns]))
    if bars:
        area.fill(above, "█", Ink.EXCESS)
        # A wide excess would bury the limit.
        middles = np.convolve(above.any(axis=0), np.ones(_WIDE), "same") == _WIDE
        wide = np.flatnonzero(np.convolve(middles, np.ones(_WIDE), "same"))
        feet = levels.place(limit[wide])
        area.glyph[feet, wide], area.ink[feet, wide] = ord("━"), Ink.LIMIT
    area.glyph[rows, columns] = _EIGHTHS[eighths] if bars else ord("▲")
    area.ink[rows, columns] = Ink.EXCESS
