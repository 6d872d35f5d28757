"""Which columns of a table a narrow screen keeps. A figure is left out whole, never cut."""

from collections.abc import Sequence

from rich.cells import cell_len

from ...emc import Emission
from ...procedures.results.result import Table
from ..plot.canvas import shorten

Columns = dict[str, list[str]]

_MOST_NEEDED_FIRST = ("Detector", "Where", "Origin", "Limit", "Reading", "Remarks")
_LEAST_NEEDED_FIRST = (
    "Source off",
    "Reading",
    "After",
    "Range",
    "Limit",
    "Strongest at",
    "Worst at",
    "Margin",
)
_TYPED_BY_USERS = ("Position", "Load", "Where")
_LEAST_REMARK = 12
_LEAST_NAME = 18


def fit_emissions(
    emissions: Sequence[Emission], columns: Columns, labels: dict[str, str], order: str, room: int
) -> Columns:
    """The columns that there is room for, in their own order. The one sorted by is always among them."""
    fitted = _most_needed(columns, labels, order, room)
    if "Limit" in fitted or not emissions:
        return fitted
    # Only the limit's column says which of several limits a margin is to.
    detectors = [
        row.detector_label + f" vs {row.limit_detector}" * (row.limit_detector != row.detector)
        for row in emissions
    ]
    return _most_needed(columns | {"Detector": detectors}, labels, order, room)


def fit_table(table: Table, most_rows: int, room: int) -> Columns:
    """A procedure's own table, less the columns that would push its outcome off the screen."""
    rows = table.rows[:most_rows]
    columns = {name: [row[place] for row in rows] for place, name in enumerate(table.headings)}

    def is_too_wide() -> bool:
        return sum(_width(name, cells) for name, cells in columns.items()) > room

    if "Verdict" in columns and is_too_wide():
        columns["Verdict"] = [without_reasons(text) for text in columns["Verdict"]]
    for name in _TYPED_BY_USERS:
        if name in columns and is_too_wide():
            columns[name] = [shorten(text, _LEAST_NAME) for text in columns[name]]
    for name in _LEAST_NEEDED_FIRST:
        if name in columns and is_too_wide():
            del columns[name]
    while len(columns) > 1 and is_too_wide():
        del columns[next(name for name in reversed(columns) if name != "Verdict")]
    return columns


def without_reasons(verdict: str) -> str:
    return verdict.partition(" (")[0]


def _most_needed(columns: Columns, labels: dict[str, str], order: str, room: int) -> Columns:
    optional = [name for name in _MOST_NEEDED_FIRST if name in columns and name != order]
    kept = {}
    for name in [*(name for name in columns if name not in optional), *optional]:
        cells = columns[name]
        if name == "Remarks":
            cells = [shorten(text, max(room - 2, _LEAST_REMARK)) for text in cells]
        width = _width(labels[name], cells)
        if width <= room or name not in optional:
            kept[name], room = cells, room - width
    return {name: kept[name] for name in columns if name in kept}


def _width(heading: str, cells: Sequence[str]) -> int:
    return max(map(cell_len, [heading, *cells])) + 2
