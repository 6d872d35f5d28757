"""Draw levels over frequency."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from ..emc import Verdict
from ..emc.ranges import Range
from ..emc.trace import Array
from . import drawing
from .drawing import INK, SHADE, VERDICT_COLOURS, WIDTH_IN
from .envelopes import Envelope, Span

_LEFT_IN, _RIGHT_IN, _BOTTOM_IN, _LEGEND_ROW_IN = 0.55, 0.15, 0.38, 0.15
_MOST_NUMBERS = 25
_DEEPEST_DB = 160.0
_DASHES = ("-", (0, (5, 2)), (0, (1.5, 1.5)), (0, (5, 1.5, 1.5, 1.5)))
_SHAPES = {Verdict.FAIL: ("v", 6), Verdict.INCONCLUSIVE: ("D", 4), Verdict.PASS: ("o", 4)}


@dataclass(frozen=True)
class Curve:
    label: str
    colour: str
    envelope: Envelope


@dataclass(frozen=True)
class Line:
    label: str
    frequency_hz: Array
    level: Array


@dataclass(frozen=True)
class Marker:
    number: int | None
    frequency_hz: float
    level: float
    verdict: Verdict


@dataclass(frozen=True)
class Panel:
    quantity: str
    curves: Sequence[Curve]
    limits: Sequence[Line] = ()
    markers: Sequence[Marker] = ()
    title: str = ""
    readings: Sequence[Line] = ()
    """Single readings, which are not joined up."""


@dataclass(frozen=True)
class Shading:
    unjudged: Sequence[Range] = ()
    open: Sequence[Range] = ()


def stacked(panels: Sequence[Panel], span: Span, shading: Shading) -> str:
    """Panels over one frequency axis, the first the tallest."""
    heights, gap = [2.35, *[1.35] * (len(panels) - 1)], 0.12
    top = _legend_height(panels, shading)
    with drawing.sheet(top + sum(heights) + gap * (len(panels) - 1) + _BOTTOM_IN) as figure:
        for panel, height in zip(panels, heights, strict=True):
            axes = drawing.place(figure, _LEFT_IN, top, WIDTH_IN - _LEFT_IN - _RIGHT_IN, height)
            drawing.frequency_axis(axes, span, labelled=panel is panels[-1])
            _draw(axes, panel, shading, _level_range([panel]))
            drawing.name_y_axis(axes, panel.quantity)
            top += height + gap
        drawing.legend(figure, figure.axes, _LEFT_IN)
        return drawing.to_svg(figure)


def tiled(panels: Sequence[Panel], span: Span, shading: Shading) -> str:
    """Small panels of one quantity, two abreast and to one scale."""
    height, heading, gap = 1.3, 0.22, 0.3
    width, levels = (WIDTH_IN - _LEFT_IN - _RIGHT_IN - gap) / 2, _level_range(panels)
    with drawing.sheet((len(panels) + 1) // 2 * (height + heading) + _BOTTOM_IN) as figure:
        for index, panel in enumerate(panels):
            row, column = divmod(index, 2)
            left, top = _LEFT_IN + column * (width + gap), heading + row * (height + heading)
            axes = drawing.place(figure, left, top, width, height)
            drawing.frequency_axis(axes, span, labelled=index >= len(panels) - 2, ticks=5)
            _draw(axes, panel, shading, levels)
            axes.set_title(drawing.label(panel.title, 56))
            drawing.name_y_axis(axes, "" if column else panel.quantity)
        return drawing.to_svg(figure)


def _legend_height(panels: Sequence[Panel], shading: Shading) -> float:
    labels = {item.label for panel in panels for item in (*panel.curves, *panel.limits, *panel.readings)}
    verdicts = {marker.verdict for panel in panels for marker in panel.markers}
    entries = len(labels) + len(verdicts) + bool(shading.unjudged) + bool(shading.open)
    return drawing.legend_rows(entries) * _LEGEND_ROW_IN + 0.06


def _level_range(panels: Sequence[Panel]) -> Range:
    """Room for every top, every limit and every marker. Only deep nulls may fall off the foot."""
    tops = [curve.envelope.high for panel in panels for curve in panel.curves]
    marks = [line.level for panel in panels for line in (*panel.limits, *panel.readings)]
    marks += [np.array([marker.level for marker in panel.markers]) for panel in panels]
    measured, marked = (np.concatenate([[], *arrays]) for arrays in (tops, marks))
    measured, marked = measured[np.isfinite(measured)], marked[np.isfinite(marked)]
    if not len(measured) + len(marked):
        return 0.0, 100.0
    highest = max(measured.max(initial=-np.inf), marked.max(initial=-np.inf))
    lowest = min(max(measured.min(initial=np.inf), highest - _DEEPEST_DB), marked.min(initial=np.inf))
    room = max((highest - lowest) * 0.1, 5.0)
    return float(lowest - room), float(highest + room * 1.3)


def _draw(axes: Axes, panel: Panel, shading: Shading, levels: Range) -> None:
    axes.set_ylim(*levels)
    axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    for curve in panel.curves:
        shape = curve.envelope
        if (shape.high - shape.low > (levels[1] - levels[0]) / 100).any():
            axes.fill_between(shape.span.centres, shape.low, shape.high, color=curve.colour, alpha=0.2, lw=0)
        axes.plot(shape.span.centres, shape.high, color=curve.colour, lw=0.6, label=curve.label)
        _draw_lone_points(axes, curve)
    for index, line in enumerate(panel.limits):
        dashes = _DASHES[index % len(_DASHES)]
        axes.plot(
            line.frequency_hz, line.level, color=VERDICT_COLOURS["fail"], lw=1, ls=dashes, label=line.label
        )
    for line, shape in zip(panel.readings, cycle("x+1"), strict=False):
        axes.plot(line.frequency_hz, line.level, shape, ms=4, mew=0.8, color=INK, label=line.label)
    for verdict in reversed(Verdict):
        if points := [(item.frequency_hz, item.level) for item in panel.markers if item.verdict is verdict]:
            shape, size = _SHAPES[verdict]
            style = {"marker": shape, "ms": size, "mec": "white", "mew": 0.4, "clip_on": False}
            label = f"Emission, {verdict}"
            axes.plot(*np.array(points).T, ls="", color=VERDICT_COLOURS[verdict], label=label, **style)
    _shade(axes, shading.unjudged, 1.0, SHADE, "Not judged", layer=0.4)
    _shade(axes, shading.open, 0.025, "#e0a030", "Left open", layer=2.2)
    _number(axes, panel.markers)
    if not panel.curves:
        axes.text(0.5, 0.2, "No level to show", transform=axes.transAxes, ha="center", color="#5b6470")


def _draw_lone_points(axes: Axes, curve: Curve) -> None:
    """A line needs two points, so one between gaps would vanish."""
    shape = curve.envelope
    known = np.pad(np.isfinite(shape.high), 1)
    if (lone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
        axes.plot(shape.span.centres[lone], shape.high[lone], ".", ms=3, color=curve.colour)


def _shade(axes: Axes, ranges: Sequence[Range], height: float, colour: str, label: str, layer: float) -> None:
    if ranges:
        boxes = [[(start, 0), (start, height), (stop, height), (stop, 0)] for start, stop in ranges]
        shapes = PolyCollection(boxes, transform=axes.get_xaxis_transform(), label=label, zorder=layer)
        shapes.set(color=colour, linewidth=0.6)
        axes.add_collection(shapes, autolim=False)


def _number(axes: Axes, markers: Sequence[Marker]) -> None:
    """Worst first, and only where a number covers no other."""
    taken: list[Array] = []
    for marker in [marker for marker in markers if marker.number][:_MOST_NUMBERS]:
        point = (marker.frequency_hz, marker.level)
        at = axes.transData.transform(point)
        if not any((abs(at - other) < (13, 10)).all() for other in taken):
            taken.append(at)
            text = axes.annotate(str(marker.number), point, (0, 4), textcoords="offset points", ha="center")
            text.set(color=INK, fontsize=6.5, fontweight="bold")
            text.set_bbox({"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 0.3})
