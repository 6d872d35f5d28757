"""One frame of a spectrum, drawn on a canvas."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...emc.ranges import Range
from ...emc.trace import Array
from .axes import FrequencyAxis, LevelAxis, SteadyLevels
from .canvas import Canvas, Ink, Paper
from .decimate import Envelope, envelope, excess
from .frame import Key, axis_rows, data_columns, draw_axes, draw_grid, draw_legend
from .model import Curve, PlotData, Role
from .persistence import PERSISTENCE_KEYS, draw_persistence
from .strokes import Stroke, draw, draw_excess, label_rule, sample

_LOOKS: dict[Role, tuple[Stroke, Ink]] = {
    "off": (Stroke.STIPPLED, Ink.OFF),
    "stored": (Stroke.DASHED, Ink.STORED),
    "hold": (Stroke.DOTTED, Ink.HOLD),
    "on": (Stroke.SOLID, Ink.LIVE),
    "live": (Stroke.SOLID, Ink.LIVE),
    "second-limit": (Stroke.DASHED_RULE, Ink.SECOND_LIMIT),
    "limit": (Stroke.HEAVY_RULE, Ink.LIMIT),
}
"""In the order of drawing."""
_JUDGED_ROLES = ("hold", "on", "live")
_SYMBOLS = "◆●■◇□★☆×"
_AMBIENT_PEAK_DB = 10.0


@dataclass(frozen=True)
class Chart:
    """Where the data went, for whatever is drawn on top."""

    area: Canvas
    levels: LevelAxis


def draw_chart(
    canvas: Canvas, data: PlotData, view: FrequencyAxis, steady: SteadyLevels, *, grid: bool = True
) -> Chart:
    """Fill the canvas with the legend, the axes and the data."""
    columns = data_columns(canvas.width)
    edges = view.edges(2 * columns)
    envelopes = [
        envelope(curve, edges, view.log, top_only=role in ("hold", "off", "stored"))
        for role in _LOOKS
        for curve in data.curves
        if curve.role == role and curve.level.size
    ]
    limits = [each for each in envelopes if each.curve.role == "limit"]
    drawn = [each for each in envelopes if _is_drawn(data, each.curve)]
    excesses = _excesses(data, drawn, limits)

    keys = _keys(data, view, excesses)
    most_rows = 1 + sum(canvas.height >= least for least in (8, 14, 18))
    top = draw_legend(canvas, data.unit, keys, most_rows)
    rows = canvas.height - top - axis_rows(canvas.height)
    levels, ticks = steady.fit(_levels_to_show(data, view, envelopes), rows), view.ticks(columns)
    area = draw_axes(canvas, top, levels, ticks)
    if grid:
        draw_grid(area, levels, ticks)
    _shade(area, view, data.not_judged, Paper.NOT_JUDGED)
    _shade(area, view, data.ism_bands, Paper.ISM)
    draw_persistence(area, levels, view, data.persistence, data.stale)
    for each in drawn:
        draw(area, levels, each.low, each.high, *_look(data, each.curve.role))
    for bars, over in excesses.items():
        strictest = np.fmin.reduce([limit.low for limit in limits])
        draw_excess(area, levels, np.fmin(strictest[::2], strictest[1::2]), over, bars=bars)
    for each in drawn:
        if each.curve.role == "off":
            _ring_peaks(area, levels, each)
    _draw_readings(area, levels, data, view)
    for limit in limits:
        label_rule(area, levels, limit.low)
    if data.stale:
        canvas.ink[canvas.ink == Ink.EXCESS] = Ink.STALE
        canvas.paper[canvas.paper == Paper.EXCESS] = Paper.PLAIN
    return Chart(area, levels)


def _is_drawn(data: PlotData, curve: Curve) -> bool:
    return curve.is_limit or not data.persistence


def _look(data: PlotData, role: Role) -> tuple[Stroke, Ink]:
    stroke, ink = _LOOKS[role]
    if role == "on" and any(curve.role == "live" for curve in data.measured):
        stroke, ink = Stroke.DASHED, Ink.ON
    return stroke, Ink.STALE if data.stale and role not in ("limit", "second-limit") else ink


def _excesses(data: PlotData, envelopes: list[Envelope], limits: list[Envelope]) -> dict[bool, Array]:
    """The highest excess in each cell: under True for solid traces, which get bars, and False for others."""
    found: dict[bool, Array] = {}
    for each in envelopes:
        if limits and each.curve.role in _JUDGED_ROLES:
            over, bars = excess(each, limits), _look(data, each.curve.role)[0] is Stroke.SOLID
            found[bars] = np.fmax(np.fmax(over[::2], over[1::2]), found.get(bars, np.nan))
    return found


def _levels_to_show(data: PlotData, view: FrequencyAxis, envelopes: list[Envelope]) -> Array:
    levels = [np.array([reading.level for reading in data.readings if view.holds(reading.frequency_hz)])]
    for each in envelopes:
        low = np.sort(each.low[np.isfinite(each.low)])
        # The deepest dips of noise say nothing and would squeeze the rest.
        levels += [each.high, low if each.curve.is_limit else low[low.size // 4 :]]
    return np.concatenate(levels)


def _in_view(ranges: Sequence[Range], view: FrequencyAxis) -> list[Range]:
    return [(start, stop) for start, stop in ranges if start < view.stop_hz and stop > view.start_hz]


def _shade(area: Canvas, view: FrequencyAxis, ranges: Sequence[Range], paper: Paper) -> None:
    covered = np.zeros(area.width, dtype=bool)
    for first, last in view.column(np.reshape(_in_view(ranges, view), (-1, 2)), area.width).tolist():
        covered[first : last + 1] = True
    area.paper[:, covered] = paper
    if paper is Paper.ISM:
        area.fill(np.broadcast_to(covered, area.glyph.shape), "░", Ink.ISM)
    else:
        diagonals = (np.arange(area.height)[:, None] + np.arange(area.width)) % 3 == 0
        area.fill(diagonals & covered, "╱", Ink.NOT_JUDGED)


def _ring_peaks(area: Canvas, levels: LevelAxis, off: Envelope) -> None:
    """Ring the off trace's peaks, which the same signal in the on trace would otherwise cover."""
    high = np.fmax(off.high[::2], off.high[1::2])
    near = sliding_window_view(np.pad(high, 4, constant_values=np.nan), 9)
    highest = (high > np.nan_to_num(near[:, 3], nan=-np.inf)) & (high >= np.fmax.reduce(near[:, 2:7], axis=1))
    for column in np.flatnonzero(
        highest & (high >= np.fmin.reduce(near, axis=1) + _AMBIENT_PEAK_DB)
    ).tolist():
        row = int(levels.place(high[column]))
        _write_symbol(area, column, row, "○", Ink.STALE if area.ink[row, column] == Ink.STALE else Ink.TEXT)


def _write_symbol(area: Canvas, column: int, row: int, symbol: str, ink: Ink) -> None:
    if area.ink[row, column] == Ink.EXCESS:
        area.paper[row, column] = Paper.EXCESS
    area.write(column, row, symbol, ink)


def _symbols(data: PlotData) -> dict[str, str]:
    labels = dict.fromkeys(reading.label for reading in data.readings)
    return {label: _SYMBOLS[index % len(_SYMBOLS)] for index, label in enumerate(labels)}


def _draw_readings(area: Canvas, levels: LevelAxis, data: PlotData, view: FrequencyAxis) -> None:
    shown = [reading for reading in data.readings if view.holds(reading.frequency_hz)]
    shown.sort(key=lambda reading: reading.level)  # The highest is the one that a shared cell keeps.
    columns = view.column([reading.frequency_hz for reading in shown], area.width).tolist()
    rows = levels.place([reading.level for reading in shown]).tolist()
    symbols = _symbols(data)
    for reading, column, row in zip(shown, columns, rows, strict=True):
        _write_symbol(area, column, row, symbols[reading.label], Ink.READING)


def _keys(data: PlotData, view: FrequencyAxis, excesses: dict[bool, Array]) -> list[Key]:
    keys = list(PERSISTENCE_KEYS) if data.persistence else []
    names = dict.fromkeys(curve.name for curve in data.curves if curve.level.size and _is_drawn(data, curve))
    for label, role in names:
        stroke, ink = _look(data, role)
        keys.append(Key(sample(stroke)[1:] + "○" if role == "off" else sample(stroke), label, ink))
    keys += [Key(symbol, label, Ink.READING) for label, symbol in _symbols(data).items()]
    if data.ism_bands:
        shown = bool(_in_view(data.ism_bands, view))
        keys.append(Key("░", "ISM band", Ink.ISM, Paper.ISM, shown, brief="ISM"))
    if data.not_judged:
        shown = bool(_in_view(data.not_judged, view))
        keys.append(Key("╱", "not judged", Ink.NOT_JUDGED, Paper.NOT_JUDGED, shown))
    if excesses:
        shown = any(not np.isnan(over).all() for over in excesses.values())
        marks = "".join("█" if bars else "▲" for bars in excesses)
        keys.append(excess_key(marks, *_detectors_compared(data), shown=shown))
    return keys


def _detectors_compared(data: PlotData) -> tuple[str, str]:
    traces = (curve for curve in data.measured if curve.role in _JUDGED_ROLES)
    return _either(traces), _either(data.limits)


def _either(curves: Iterable[Curve]) -> str:
    return "/".join(dict.fromkeys(curve.detector for curve in curves))


def excess_key(marks: str, detector: str, limit_detector: str, shown: bool = True) -> Key:
    """A peak over a quasi-peak limit is not yet a fail, so both detectors are named."""
    if detector == limit_detector:
        return Key(marks, "over limit", Ink.EXCESS, shown=shown, brief="over")
    brief = f"{detector} over {limit_detector}"
    return Key(marks, f"{brief} limit", Ink.EXCESS, shown=shown, brief=brief)
