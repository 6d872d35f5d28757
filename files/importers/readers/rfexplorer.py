"""RF Explorer: its log with a row for each sweep, and its amplitude correction file."""

import re
from dataclasses import replace

import numpy as np

from ....emc.trace import Array
from ..parsing.block import Block, Column, find_block, read_columns, refuse_cut_line
from ..parsing.cells import number, shown, split
from ..parsing.series import Contents, Series
from ..parsing.text import Text
from ..parsing.units import to_hertz

_COUNT = r"(?:Steps|Data points) per entry\W+(\d{1,9})"


def read_sweeps(text: Text) -> Contents | None:
    if not text.has(r"\W*RF Explorer CSV data file", "Start Frequency"):
        return None
    count = text.need(_COUNT, "its number of points")
    heading = text.find(r'Sweep"? *([,;\t ]) *"?Date', count.end())
    start = (heading or count).end()
    first = next(text.lines(start), (start, ""))[1]
    separator = heading[1] if heading else next((mark for mark in "\t;, " if mark in first), ",")
    block = Block(text, start, len(text.content), separator, ())
    # Early versions have no headings, and no time in a row.
    leading = 4 if heading else 1
    hertz: Array
    if heading:
        hertz = to_hertz(_numbers(block, heading.start(), heading[0], leading), "MHz")
    else:
        points = len(_numbers(block, start, first, leading))
        hertz = np.round(
            _stated_hz(text, "Start") + np.arange(points, dtype=np.float64) * _stated_hz(text, "Step"), 3
        )
    if len(hertz) - int(count[1]) not in (0, 1) or not len(hertz):
        raise text.error(
            count.end(), f"the file declares {count[1]} points, not {len(hertz)}. Export it again."
        )
    series = []
    for index, (position, line) in enumerate(block.rows(), 1):
        levels = _numbers(block, position, line, leading)
        if len(levels) != len(hertz):
            problem = f"the sweep has {len(levels)} levels for {len(hertz)} frequencies."
            raise text.error(
                position, f"{problem} Remove it, or export the log again with tabs between cells."
            )
        series.append(Series(index, f"Sweep {index}", Column(block, hertz), Column(block, levels), "Hz"))
    declared = text.first(r"Total data entries\W+(\d{1,9})")
    if len(series) < max(1, int(declared[1]) if declared else 0):
        raise text.error(len(text.content) - 1, f"the log ends after {len(series)} sweeps. Copy it again.")
    refuse_cut_line(block)
    return Contents("rfexplorer-csv", series, kind="trace")


def _stated_hz(text: Text, key: str) -> float:
    line = text.need(rf"{key} Frequency\W+(\d+(?:[.,]\d+)?) *([MK])HZ", f"its {key.lower()} frequency")
    return float(line[1].replace(",", ".")) * (1e6 if line[2].upper() == "M" else 1e3)


def _numbers(block: Block, position: int, line: str, leading: int) -> Array:
    cells = split(line.rstrip(" ,;\t\n"), block.separator)[leading:]
    found = [number(cell) for cell in cells]
    # The program groups no digits, so a comma is always the decimal mark.
    values = np.array([one.value("," if "," in one.digits else ".") if one else np.nan for one in found])
    if not np.isfinite(values).all():
        spoilt = cells[int(np.argmin(np.isfinite(values)))]
        raise block.text.error(position, f"{shown(spoilt)} is not a number. Mend the row or remove it.")
    return values


def read_correction(text: Text) -> Contents | None:
    """Megahertz, the decibels to add and, in some files, the level of compression."""
    mark = text.first(r"--RFEAT\d")
    if mark is None:
        return None
    text = replace(text, content=re.sub(r'(?m)^ *"?--', "#-", text.content))
    hertz, values, *_ = read_columns(find_block(text, mark.start()))
    series = Series(1, "Amplitude correction", hertz, values, "MHz", "dB", transmission=False)
    return Contents("rfexplorer-rfa", [series], kind="correction")
