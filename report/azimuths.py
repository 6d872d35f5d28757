"""Each leading emission against azimuth."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from ..emc import Unit
from ..emc.assessment import describe_conditions
from ..emc.quantities import format_frequency
from ..procedures import Result
from . import drawing
from .document import Chart
from .drawing import BLUES, VERDICT_COLOURS, WIDTH_IN

_COLOURS = (BLUES[0], "#d08a3c", *BLUES[1:])
_ABREAST = 3
_DIAMETER_IN, _ROW_IN = 1.55, 2.2
_LEAST_RANGE_DB, _MOST_RANGE_DB = 20.0, 50.0
_WIDEST_JOINED_DEG = 90
"""Across a wider gap a line would suggest levels that nobody measured."""

Pattern = Mapping[str, Any]


def azimuth_charts(result: Result) -> Iterator[Chart]:
    patterns: Sequence[Pattern] = result.extras.get("azimuth_patterns", ())
    if not patterns:
        return
    names = list(dict.fromkeys(_name(curve) for pattern in patterns for curve in pattern["curves"]))
    top = drawing.legend_rows(len(names) + 1) * 0.15 + 0.05
    height = top + -(-len(patterns) // _ABREAST) * _ROW_IN
    with drawing.sheet(height) as figure:
        for index, pattern in enumerate(patterns):
            row, column = divmod(index, _ABREAST)
            left = (column + 0.5) * WIDTH_IN / _ABREAST - _DIAMETER_IN / 2
            axes = drawing.place(
                figure, left, top + row * _ROW_IN + 0.42, _DIAMETER_IN, _DIAMETER_IN, polar=True
            )
            _draw(cast(PolarAxes, axes), pattern, names)
        drawing.legend(figure, figure.axes, 0.2)
        svg = drawing.to_svg(figure)
    yield Chart(
        svg,
        "The leading emissions against azimuth, as the peak prescan read them. Dots are measured; the lines "
        "only join them. A peak over the limit's circle is no fail where the limit is for another detector.",
    )


def _name(curve: Pattern) -> str:
    return drawing.label(describe_conditions(curve["conditions"]), 28) or "Peak"


def _draw(axes: PolarAxes, pattern: Pattern, names: Sequence[str]) -> None:
    limit = pattern["limit"]
    levels = np.array(
        [limit, *(level for curve in pattern["curves"] for level in curve["level"])], dtype=float
    )
    rim = np.nanmax(levels) + 3
    centre = min(rim - np.clip(rim - np.nanmin(levels) + 5, _LEAST_RANGE_DB, _MOST_RANGE_DB), limit - 5)
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_ylim(centre, rim)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
    axes.set_rlabel_position(22.5)
    axes.tick_params(pad=-1, labelsize=6.5)
    for curve in pattern["curves"]:
        index = names.index(_name(curve))
        level = np.maximum(np.array(curve["level"], dtype=float), centre)
        azimuth, level = _joined(np.array(curve["azimuth_deg"], dtype=float), level)
        style: dict[str, Any] = {
            "color": _COLOURS[index % len(_COLOURS)],
            "ls": ("-", "--", ":")[index % 3],
        }
        axes.plot(np.radians(azimuth), level, marker=".", ms=3.5, lw=0.8, label=names[index], **style)
    circle = np.radians(np.arange(0, 361, 5))
    axes.plot(circle, np.full(circle.shape, limit), color=VERDICT_COLOURS["fail"], lw=1, label="Limit")
    unit = Unit(pattern["unit"]).symbol
    axes.set_title(f"{format_frequency(pattern['frequency_hz'], 6)}, in {unit}", loc="center", y=1.14)


def _joined(azimuth: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Closed round the circle, and broken where the gap is too wide."""
    azimuth, level = np.append(azimuth, azimuth[:1] + 360), np.append(level, level[:1])
    gaps = np.flatnonzero(np.diff(azimuth) > _WIDEST_JOINED_DEG) + 1
    return np.insert(azimuth, gaps, np.nan), np.insert(level, gaps, np.nan)
