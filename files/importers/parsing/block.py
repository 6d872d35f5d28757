"""Read a block of numeric rows. Every row is either read or named in an error."""

import io
import math
import os
import re
import warnings
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise

import numpy as np

from ....emc.errors import InputError
from ....emc.trace import Array
from .cells import COMMENT, is_blank, is_comment, is_unit, number, row_shape, shown, split
from .text import Text
from .units import HERTZ, canonical, to_hertz

_CHUNK = 2 * 2**20
_WORTH_PANDAS = 2**20
_SAMPLE_ROWS = 50


@dataclass
class Block:
    """Where rows lie in a file, and how they are written."""

    text: Text
    start: int
    end: int
    separator: str
    places: tuple[int, ...]
    """Which cells of a row hold numbers."""

    def rows(self, start: int | None = None, end: int | None = None) -> Iterator[tuple[int, str]]:
        lines = self.text.lines(self.start if start is None else start, self.end if end is None else end)
        return ((position, line) for position, line in lines if not is_comment(line))

    def error(self, row: int, problem: str) -> InputError:
        position, _ = next(islice(self.rows(), row, None), (self.end - 1, ""))
        return self.text.error(position, problem)

    def last_rows(self) -> list[str]:
        start = self.end
        # Enough lines to hold the sample even if every other one is empty.
        for _ in range(2 * _SAMPLE_ROWS + 1):
            start = max(self.text.content.rfind("\n", self.start, start), self.start)
        rows = [line for _, line in self.rows(start)]
        if len(rows) < _SAMPLE_ROWS and start > self.start:
            rows = [line for _, line in self.rows()]
        return rows[-_SAMPLE_ROWS:]


@dataclass
class Column:
    block: Block
    values: Array = field(default_factory=lambda: np.empty(0))
    unit: str | None = None
    """The unit written beside the values."""
    problem: InputError | None = None
    """The first cell that is not a number. It matters only if the column is used."""
    spoilt: bool = False
    """Some cell is neither a number nor blank."""
    first_row: int = 0
    """The row of the block at which the values start."""

    def part(self, start: int, stop: int) -> "Column":
        """The values of some rows, all of which are numbers."""
        return Column(self.block, self.values[start:stop], self.unit, first_row=start)


def find_block(text: Text, start: int, end: int | None = None) -> Block:
    """The rows between two positions, written as most of the first ones are."""
    block = Block(text, start, len(text.content) if end is None else end, "", ())
    first = list(islice(block.rows(), _SAMPLE_ROWS))
    shapes = Counter(filter(None, (row_shape(line) for _, line in first)))
    if not shapes:
        found = f"{shown(first[0][1])} is not a row of numbers" if first else "the data rows are missing"
        raise block.error(0, f"{found}. Export the file again.")
    block.separator, block.places = shapes.most_common(1)[0][0]
    return block


def read_columns(block: Block, *, exact: bool = False) -> list[Column]:
    """One column for each of the block's places.

    `exact` is for our own exports: the last bit of each number counts, and `nan` is a value.
    """
    reader = _Reader(block, exact)
    edges = [block.start]
    while edges[-1] < block.end:
        edges.append(block.text.content.find("\n", edges[-1] + _CHUNK, block.end) + 1 or block.end)
    with warnings.catch_warnings(action="ignore"):
        parts = [reader.quickly(*span) or reader.carefully(*span) for span in pairwise(edges)]
    for column, pieces in zip(reader.columns, zip(*parts, strict=True), strict=True):
        column.values = np.concatenate(pieces)
        column.values.flags.writeable = False
    refuse_cut_line(block)
    return reader.columns


def check_count(column: Column, declared: float | None) -> None:
    """Refuse a block with more or fewer rows than its header declares."""
    found = len(column.values)
    if declared is not None and found != declared:
        problem = f"the header declares {declared:.0f} points, but the data ends after {found}."
        block = column.block
        place = block.end if block.end < len(block.text.content) else block.end - 1
        raise column.problem or block.text.error(place, f"{problem} Copy or export the file again.")


def refuse_cut_line(block: Block) -> None:
    """Refuse a last line that has no line end and stops short of the pattern of those above it."""
    content = block.text.content
    if block.end < len(content) or content.endswith("\n"):
        return
    rows = block.last_rows()
    if len(rows) < 2 or not content.endswith(rows[-1]):
        return
    closed = [row.rstrip(" ").endswith(block.separator) for row in rows]
    *usual, last = (_ending(row, block.separator) for row in rows)
    common = os.path.commonprefix(usual)  # noqa: RUF071 (these are not paths)
    regular = len(usual) >= 8 and (len(set(usual)) == 1 or len(last) < 3 < len(common))
    short = common.startswith(last) and "9" in common[len(last) :]
    if (regular and short) or (len(usual) >= 3 and all(closed[:-1]) and not closed[-1]):
        problem = f"{shown(rows[-1])} seems cut off. Copy the file again, or end the line if it is whole."
        raise block.text.error(len(content), problem)


def _ending(row: str, separator: str) -> str:
    """The pattern of the last cell after its whole part: `.99` for -12.34."""
    cell = next((cell for cell in reversed(split(row, separator)) if cell), "")
    return re.sub(r"\d", "9", cell.lstrip("+-0123456789")).replace("-", "+")


class _Reader:
    def __init__(self, block: Block, exact: bool) -> None:
        self.block, self.exact = block, exact
        first = [split(line, block.separator) for _, line in islice(block.rows(), _SAMPLE_ROWS)]
        sample = first + [split(line, block.separator) for line in block.last_rows()]
        # A column may start some rows down.
        tops = [next((row for row in sample if _cell(row, place)), first[0]) for place in block.places]
        self.unit_follows = [
            not exact and is_unit(_cell(top, place + 1))
            for top, place in zip(tops, block.places, strict=True)
        ]
        self.marks = self._decimal_marks(sample)
        self.columns = [Column(block, unit=self._unit(top, index)) for index, top in enumerate(tops)]
        self.width = block.places[-1] + 1
        self.has_other_cells = len(first[0]) > len(block.places)

    def _unit(self, cells: list[str], index: int) -> str | None:
        place = self.block.places[index]
        found = number(_cell(cells, place))
        unit = canonical(cells[place + 1]) if self.unit_follows[index] else found.unit if found else None
        return "Hz" if unit in HERTZ else unit

    def _decimal_marks(self, sample: list[list[str]]) -> list[str | None]:
        """Each column's decimal mark, by its own cells or else by those of the others."""
        proofs = [
            {found.mark for cells in sample if (found := number(_cell(cells, place))) and found.mark}
            for place in self.block.places
        ]
        everywhere = set().union(*proofs)
        return [next(iter(marks)) if len(marks := own or everywhere) == 1 else None for own in proofs]

    def quickly(self, start: int, end: int) -> list[Array] | None:
        """Plain rows through pandas, or None where anything is out of the ordinary."""
        block, marks = self.block, set(self.marks)
        if block.end - block.start < _WORTH_PANDAS or len(marks) > 1 or any(c.unit for c in self.columns):
            return None
        import pandas as pd

        content = block.text.content
        try:
            frame = pd.read_csv(
                io.BytesIO(content[start:end].encode(errors="replace")),
                sep=r"\s+" if block.separator == " " else block.separator,
                decimal=marks.pop() or ".",
                header=None,
                na_filter=self.has_other_cells,
                dtype=dict.fromkeys(block.places, "float64"),
                float_precision="round_trip" if self.exact else None,
                low_memory=False,
            )
            values = [frame[place].to_numpy(dtype=np.float64) for place in block.places]
        except (ValueError, KeyError, IndexError):
            return None
        # A stray quote makes pandas take several lines for one cell, and it reads a comment as a text cell.
        if content.find('"', start, end) >= 0 and len(frame) < content.count("\n", start, end):
            return None
        if block.places[0] > 0 and any(
            content.find(f"\n{mark}", max(0, start - 1), end) >= 0 for mark in COMMENT
        ):
            return None
        surplus = frame.iloc[:, self.width :].notna().to_numpy().any()
        return None if surplus or not all(np.isfinite(column).all() for column in values) else values

    def carefully(self, start: int, end: int) -> list[Array]:
        values = [array("d") for _ in self.columns]
        for position, line in self.block.rows(start, end):
            cells = split(line, self.block.separator)
            if self.block.separator in ", " and number(_cell(cells, self.width)):
                problem = f"{shown(line)} has more numbers than the other rows. Check its separators."
                raise self.block.text.error(position, problem)
            for index, column in enumerate(self.columns):
                try:
                    values[index].append(self._value(cells, index))
                except InputError as error:
                    values[index].append(math.nan)
                    column.problem = column.problem or self.block.text.error(position, str(error))
                    column.spoilt |= not is_blank(_cell(cells, self.block.places[index]))
            if (first := self.columns[0].problem) and all(column.spoilt for column in self.columns):
                raise first
        return [np.array(column) for column in values]

    def _value(self, cells: list[str], index: int) -> float:
        place, mark, unit = self.block.places[index], self.marks[index], self.columns[index].unit
        cell = _cell(cells, place)
        if mark != "," and unit is None and "_" not in cell:
            try:
                if math.isfinite(value := float(cell)) or self.exact:
                    return value
            except ValueError:
                pass
        found = number(f"{cell} {_cell(cells, place + 1)}".strip() if self.unit_follows[index] else cell)
        if found is None or not math.isfinite(value := found.value(mark or self._only_mark(found.digits))):
            problem = f"{shown(cell)} is not a number" if cell else f"column {place + 1} is empty"
            raise InputError(f"{problem}. Mend the row or remove it.")
        if mark is None and "," in cell and found.ambiguous and self.block.separator != ";":
            raise InputError(
                f"{cell!r} is ambiguous. Save the file with decimal points and no digit grouping."
            )
        if unit == "Hz" and found.unit in HERTZ:
            return value if found.unit == "Hz" else float(to_hertz(np.array(value), found.unit))
        if found.unit != unit:
            raise InputError(f"{shown(cell)} has another unit than the first row. Use one unit in a column.")
        return value

    @staticmethod
    def _only_mark(digits: str) -> str:
        return "," if "," in digits else "."


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""
