"""A plot as plain text, for commands that print."""

from collections.abc import Sequence

from ...emc.quantities import Unit
from ...emc.ranges import Range
from .axes import SteadyLevels, whole_axis
from .canvas import Canvas
from .chart import draw_chart
from .frame import SMALLEST
from .model import Curve, PlotData


def plot_text(
    curves: Sequence[Curve],
    *,
    unit: Unit | None,
    width: int,
    height: int,
    log: bool = False,
    shaded: Sequence[Range] = (),
) -> str:
    """`height` lines of at most `width` cells, legend and axes included. `shaded` is the ISM bands.

    A size under 24 × 5 is raised to that.
    """
    data = PlotData(curves, unit, ism_bands=shaded)
    view = whole_axis(data, log)
    if view is None:
        return "Nothing to plot."
    canvas = Canvas(max(width, SMALLEST[0]), max(height, SMALLEST[1]))
    draw_chart(canvas, data, view, SteadyLevels(), grid=False)
    return "\n".join(line.rstrip() for line in canvas.lines())
