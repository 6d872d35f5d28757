"""What the readers of instruments' exports share."""

import re
from collections.abc import Iterator

import numpy as np

from ..parsing.block import Column, check_count, find_block, read_columns
from ..parsing.layout import find_layout
from ..parsing.series import Series
from ..parsing.settings import FileSettings
from ..parsing.text import Text
from .generic import table_series

SEPARATOR = r'"? *([,;\t])'
"""In a pattern, the separator after a key. A spreadsheet may have changed it."""
ALONE = r'[ ",;\t]*$'
"""In a pattern, the rest of a line that holds nothing more."""

_NOT_A_ROW = re.compile(r'\n *"?(?!nan|inf)[a-z\[]', re.IGNORECASE)


def each(text: Text, pattern: str, start: int = 0, end: int | None = None) -> Iterator[re.Match[str]]:
    while line := text.find(pattern, start, end):
        yield line
        start = line.end()


def counted_columns(text: Text, start: int, declared: float | None) -> list[Column]:
    """The rows from `start` to the next key. Without a count to go by, they run to the end."""
    key = _NOT_A_ROW.search(text.content, start) if declared is not None else None
    columns = read_columns(find_block(text, start, key.start() + 1 if key else None))
    check_count(columns[0], declared)
    return columns


def headed_series(text: Text, start: int, end: int | None, notes: list[str]) -> list[Series]:
    """The traces under the row of headings at `start`."""
    layout = find_layout(text, start, end)
    notes += layout.notes
    return table_series(layout, "trace")


def swept(
    series: Series, number: int, stated: FileSettings, index: int = 0, time_unit: str | None = "s"
) -> Series:
    """Give an analyzer's trace its number and settings. Some keys have a value for each `index`."""
    series.number = number
    series.detector = stated.word("Trace Detector", "Detector", index=index)
    series.mode = stated.trace_mode(index) or series.mode
    series.settings = {**stated.trace_fields(time_unit=time_unit), "stepped": False}
    series.ohms = stated.number("Impedance", "RF Input")
    # A difference of traces is labelled with their unit, but is no level.
    series.uncalibrated = stated.is_set("Trace Math", index=index) or stated.is_set("Normalize")
    return series


def check_reach(series: Series, start_hz: float | None, stop_hz: float | None) -> None:
    """Refuse a sweep without a point count whose rows stop short of the range in its header."""
    series.check()
    hertz = np.sort(series.frequency.values)
    if start_hz is None or stop_hz is None or series.frequency_unit != "Hz":
        return
    # Points may be the centres of bins, which stay as far from the stop as from the start.
    step = np.diff(hertz[-3:]).max(initial=0)
    if stop_hz - hertz[-1] > abs(hertz[0] - start_hz) + step / 2:
        problem = f"the data ends at {hertz[-1]:.0f} Hz, but the header declares {stop_hz:.0f} Hz."
        raise series.frequency.block.error(len(hertz) - 1, f"{problem} Copy or export the file again.")
