"""The look that all charts share, and their way into SVG."""

import hashlib
import io
import logging
import math
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from .document import printable
from .envelopes import Span

WIDTH_IN = 6.9
INK, GREY, SHADE = "#1c2430", "#9aa3ad", "#f3efe4"
BLUES = ("#1f5f9f", "#12897f", "#7a4fa3", "#8a6a3b")
VERDICT_COLOURS = {"fail": "#b3261e", "inconclusive": "#a86500", "pass": "#1e7145"}

_FONTS = "'Helvetica Neue', Arial, 'Liberation Sans', 'DejaVu Sans', sans-serif"
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "ismscope",
    "text.parse_math": False,
    "path.simplify": False,
    "font.family": "DejaVu Sans",
    "font.size": 7.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#6b7480",
    "axes.linewidth": 0.5,
    "axes.titlesize": 7.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 3.0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#dfe3e7",
    "grid.linewidth": 0.4,
    "xtick.color": INK,
    "ytick.color": INK,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 0.6,
}
_ONE_AT_A_TIME = threading.RLock()

# Its first import builds a font cache, and says so on standard error.
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)


@contextmanager
def sheet(height_in: float) -> Iterator[Figure]:
    """A figure in the report's style, whatever the user's is. Styles are global, hence the lock."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if "backend" not in key}
    with _ONE_AT_A_TIME, matplotlib.rc_context(cast(Any, defaults | _STYLE)), warnings.catch_warnings():
        # Text stays text in the SVG, so it is the viewer's fonts that count.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure(figsize=(WIDTH_IN, height_in))


def place(figure: Figure, left: float, top: float, width: float, height: float, polar: bool = False) -> Axes:
    """Axes at a position in inches from the top left. A layout engine would draw everything twice."""
    across, down = figure.get_size_inches()
    return figure.add_axes(
        (left / across, 1 - (top + height) / down, width / across, height / down), polar=polar
    )


def name_y_axis(axes: Axes, text: str) -> None:
    """At a fixed place, so that those of stacked axes line up."""
    axes.set_ylabel(text)
    axes.yaxis.set_label_coords(-0.36 / (axes.get_position().width * WIDTH_IN), 0.5)


def label(text: str, most: int) -> str:
    """Users' text on one line of bounded length."""
    line = " ".join(printable(text).split())
    widths = np.cumsum([2 if ord(character) >= 0x2E80 else 1 for character in line])
    return line if not line or widths[-1] <= most else f"{line[: int(widths.searchsorted(most))]}…"


def frequency_axis(
    axes: Axes, span: Span, labelled: bool = True, ticks: int = 9, linear: bool = False
) -> None:
    scale, unit = next(
        (scale, unit)
        for least, scale, unit in (
            (2e9, 1e9, "GHz"),
            (2e6, 1e6, "MHz"),
            (2e3, 1e3, "kHz"),
            (-math.inf, 1, "Hz"),
        )
        if span.stop_hz >= least
    )
    if span.logarithmic and not linear:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_locator(FixedLocator(_logarithmic_ticks(span, ticks + 3)))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axes.set_xlim(span.start_hz, span.stop_hz)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda hz, _: f"{hz / scale:.10g}" if labelled else ""))
    if labelled:
        axes.set_xlabel(f"Frequency ({unit})")


def _logarithmic_ticks(span: Span, most: int) -> list[float]:
    decades = range(math.floor(math.log10(span.start_hz)), math.ceil(math.log10(span.stop_hz)) + 1)
    ticks: list[float] = []
    for steps in ((1, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        every = (step * 10.0**decade for decade in decades for step in steps)
        if len(ticks := [hz for hz in every if span.start_hz <= hz <= span.stop_hz]) <= most:
            break
    ends = [hz for hz in (span.start_hz, span.stop_hz) if hz == float(f"{hz:.2g}")]
    room = math.log(span.stop_hz / span.start_hz) / most / 2
    return sorted(ticks + [hz for hz in ends if all(abs(math.log(hz / tick)) > room for tick in ticks)])


def _legend_columns(entries: int) -> int:
    return 5 if entries == 5 else 4


def legend_rows(entries: int) -> int:
    return math.ceil(entries / _legend_columns(entries))


def legend(figure: Figure, every_axes: Sequence[Axes], left_in: float) -> None:
    """One legend above all the axes, with each label once."""
    entries = {
        text: handle
        for axes in every_axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(
            entries.values(),
            entries.keys(),
            loc="upper left",
            bbox_to_anchor=(left_in / WIDTH_IN, 1),
            ncols=_legend_columns(len(entries)),
            borderaxespad=0,
            borderpad=0.1,
        )


def to_svg(figure: Figure) -> str:
    """Fit to stand inline in a page beside other charts: no prologue, and ids of its own."""
    buffer = io.StringIO()
    figure.savefig(
        buffer, format="svg", dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = buffer.getvalue()
    own = hashlib.sha256(svg.encode()).hexdigest()[:6]
    return re.sub(r"<[^<>]+>", lambda tag: _tidy(tag[0], own), svg[svg.index("<svg") :])


def _tidy(tag: str, own: str) -> str:
    if tag.startswith("<g id="):
        return re.sub(r' id="[^"]*"', "", tag)
    if tag.startswith("<path"):
        tag = re.sub(r"(\.\d\d)\d+ \n?", r"\1 ", tag)
    return re.sub(r'( id="|href="#|url\(#)', rf"\1c{own}", tag).replace("'DejaVu Sans'", _FONTS)
