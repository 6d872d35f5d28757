"""The marker's symbols on the plot, and its read-out below."""

import numpy as np
from rich.cells import cell_len

from ...emc.quantities import format_frequency, format_level
from ...emc.ranges import contains
from .axes import FrequencyAxis
from .canvas import BLANK, Canvas, Ink, printable, shorten
from .chart import Chart
from .frame import GUTTER, LONGEST_LABEL
from .marker import MarkerReading
from .model import PlotData
from .persistence import how_often

Field = tuple[str, Ink]
MARKER, REFERENCE = "▼", "▽"


def draw_marker(chart: Chart, view: FrequencyAxis, reading: MarkerReading, symbol: str) -> None:
    """The symbol goes in the first cell above the point that hides no data."""
    if not view.holds(reading.frequency_hz):
        return
    area = chart.area
    column = int(view.column(reading.frequency_hz, area.width))
    row = area.height if reading.level is None else int(chart.levels.place(reading.level))
    backdrop = np.isin(area.ink[:, column], (Ink.GRID, Ink.ISM, Ink.NOT_JUDGED, Ink.MARKER))
    empty = backdrop | (area.glyph[:, column] == BLANK)
    free = np.flatnonzero((empty | np.isin(area.ink[:, column], (Ink.LIMIT, Ink.SECOND_LIMIT)))[:row])
    place = int(free[-1]) if free.size else 0
    if symbol == MARKER:
        for y in np.flatnonzero(empty[:place] & (area.ink[:place, column] != Ink.MARKER)).tolist():
            area.write(column, y, "┊", Ink.MUTED)
    area.write(column, place, symbol, Ink.MARKER)


def lines(
    data: PlotData, marker: MarkerReading | None, reference: MarkerReading | None, width: int, digits: int
) -> list[list[Field]]:
    """The read-out. What does not fit goes on to another line. `digits` is for frequencies."""
    if marker is None:
        return [[("Press p for the peak, or click to place the marker", Ink.MUTED)] if data.measured else []]
    fields = _marker_fields(data, marker, digits)
    name = shorten(printable(marker.label), LONGEST_LABEL)
    shown = _wrap([(f"{MARKER} {name}", Ink.MARKER), *fields], width)
    if reference:
        delta = _delta_fields(marker, reference, digits)
        # Going by the width alone keeps the plot's height still while the marker moves.
        shown = (
            [*shown[:-1], *_wrap(shown[-1] + delta, width)] if width >= 140 else shown + _wrap(delta, width)
        )
    if (often := how_often(data.persistence, marker)) is not None:
        shown += _wrap([(often, Ink.TEXT)], width)
    return shown


def write_lines(canvas: Canvas, shown: list[list[Field]], note: str) -> None:
    """Write the read-out in the bottom rows, and the note on the right if there is room."""
    for y, fields in enumerate(shown, canvas.height - len(shown)):
        x = GUTTER - 1 if canvas.width >= 100 and _fields_width(fields) + GUTTER <= canvas.width else 0
        for text, ink in fields:
            x = canvas.write(x, y, shorten(text, canvas.width - x), ink) + 2
        if y == canvas.height - 1 and x + len(note) < canvas.width:
            canvas.write(canvas.width - 1 - len(note), y, note, Ink.MUTED)


def _margin_field(reading: MarkerReading, margin_db: float) -> Field:
    if margin_db < 0 and reading.detector != reading.limit_detector:
        return f"{reading.detector} {-margin_db:.1f} dB over", Ink.EXCESS
    if margin_db < 0:
        return f"margin {margin_db:.1f} dB OVER", Ink.EXCESS
    return f"margin +{margin_db:.1f} dB", Ink.STRONG


def _marker_fields(data: PlotData, reading: MarkerReading, digits: int) -> list[Field]:
    fields: list[Field] = [(format_frequency(reading.frequency_hz, digits), Ink.STRONG)]
    if reading.level is None:
        fields.append(("not measured", Ink.MUTED))
    else:
        fields.append((format_level(reading.level, reading.unit), Ink.MUTED if data.stale else Ink.STRONG))
    at = np.array([reading.frequency_hz])
    if reading.limit is not None:
        name = "limit" if reading.detector == reading.limit_detector else f"{reading.limit_detector} limit"
        fields.append((f"{name} {format_level(reading.limit, reading.unit)}", Ink.TEXT))
    elif data.limits:
        fields.append(("ISM band: no limit" if contains(data.ism_bands, at)[0] else "no limit", Ink.MUTED))
    if contains(data.not_judged, at)[0]:
        fields.append(("not judged", Ink.STRONG))
    elif reading.margin_db is not None:
        fields.append(_margin_field(reading, reading.margin_db))
    return fields


def _delta_fields(reading: MarkerReading, reference: MarkerReading, digits: int) -> list[Field]:
    offset = round(reading.frequency_hz - reference.frequency_hz, 3)
    delta = f"Δ {'+' if offset >= 0 else ''}{format_frequency(offset)}"
    if reading.level is not None and reference.level is not None:
        delta += f"  {reading.level - reference.level:+.1f} dB"
    other = f"{printable(reference.label)} at " if reference.role != reading.role else ""
    return [
        (delta, Ink.STRONG),
        (f"from {REFERENCE} {other}{format_frequency(reference.frequency_hz, digits)}", Ink.MUTED),
    ]


def _fields_width(fields: list[Field]) -> int:
    return sum(cell_len(text) + 2 for text, _ in fields) - 2


def _wrap(fields: list[Field], width: int) -> list[list[Field]]:
    """Break between fields, so that no number is parted from its unit."""
    lines: list[list[Field]] = [[]]
    for field in fields:
        if lines[-1] and _fields_width([*lines[-1], field]) > width:
            lines.append([])
        lines[-1].append(field)
    return lines


def draw_stale(area: Canvas) -> None:
    """Say so in the top row, wherever that covers the least data."""
    text = " STALE: not live " if area.width >= 30 else " STALE "
    data = ~np.isin(area.ink[0], (Ink.TEXT, Ink.MUTED, Ink.GRID, Ink.ISM, Ink.NOT_JUDGED))
    covered = np.convolve(data, np.ones(len(text)), "valid")
    off_centre = np.abs(np.arange(covered.size) - covered.size // 2) / covered.size
    start = int((covered + off_centre).argmin())
    area.paper[0, start : start + len(text)] = 0
    area.write(start, 0, text, Ink.ALERT)
