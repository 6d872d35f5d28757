"""Tables as standards print them: a band in each row, as a start and a stop or as a range in one cell."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..parsing.block import Block, Column
from ..parsing.cells import SEPARATORS, Number, is_blank, is_comment, number, shown, split
from ..parsing.headings import FREQUENCY, find_headings, names_frequency
from ..parsing.layout import Layout
from ..parsing.remarks import add_distance
from ..parsing.series import Contents, Series
from ..parsing.settings import detector_named
from ..parsing.text import Text
from ..parsing.units import HERTZ, frequency_unit_in, to_hertz, value_unit_in
from .generic import kind_of, named_series, title_settings

_MOST_LINES = 2000
"""A longer file is a list of points."""
_BETWEEN = re.compile(
    r"->|[-/—‐‑~～…→÷]|\.\.+|[<≤]=? *f *[<≤]=?|(?<= )(?:[a-z][a-z ,.]* )?(?:to|bis|à) ", re.I
)
_FOOTNOTE = re.compile(r"^\*+|(?: *\*+| *[†‡¹²³]| +\(?[a-z]\)?| *\([a-z1-9]\))$")
_OPEN_ENDED = re.compile(r"(above|over|below|under|from|up to|[<>≤≥]=?) *[\d.]", re.IGNORECASE)
_VALUE = re.compile("lim|level|ampl|value|pegel", re.IGNORECASE)


def _word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:f|freq|frequency)?(?:{words})(?=freq|lim|level|ampl|[^a-z]|$)", re.I)


_START, _STOP = _word("start|begin|from|von"), _word("stop|end|to|bis")
_LOW, _HIGH = _word("low|lower|lo|min|f_?1"), _word("high|higher|upper|hi|max|f_?2")

Ends = tuple[Number, Number]


@dataclass
class _Row:
    position: int
    cells: list[str]

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    def ends(self, start: int, stop: int) -> Ends | None:
        """The two ends that one cell, or a pair of cells, holds. One value is both."""
        first, second = _ends_in(self.cell(start)), _ends_in(self.cell(stop))
        return (first[0], second[1]) if first and second else None


def read_bands(text: Text, kind: str | None) -> Contents | None:
    if kind == "trace" or len(text.content) > 500 * _MOST_LINES or text.content.count("\n") > _MOST_LINES:
        return None
    for separator in SEPARATORS:
        if separator == " ":
            text = replace(text, content=re.sub(r"(?<=\d) (?:-|/|to) (?=\d)", "-", text.content))
        lines = list(text.lines())
        rows = [_Row(at, split(line, separator)) for at, line in lines if not is_comment(line)]
        for first in [row for row in rows if _may_be_band(row)][:3]:
            places = tuple(place for place, cell in enumerate(first.cells) if _ends_in(cell))
            body = _from_first_band(rows, rows.index(first), places)
            block = Block(text, first.position, len(text.content), separator, places)
            titles, headings = _headings([line for at, line in lines if at < body[0].position], block)
            if axis := _band_places(rows[rows.index(first) :], places, headings):
                layout = Layout(titles, headings, block, notes := [])
                series = _Table(layout, body, axis).series(kind)
                add_distance(series, layout)
                return Contents("generic-table", series, notes, kind or kind_of(series) or "limit")
    if kind == "limit":
        _refuse_slope_at_a_point(text)
    return None


def _refuse_slope_at_a_point(text: Text) -> None:
    for at, line in text.lines():
        for first, *rest in (split(line, separator) or [""] for separator in SEPARATORS):
            if number(first) and rest and _is_range(rest[0]) and not any(map(number, rest)):
                raise text.error(
                    at,
                    f"{shown(rest[0])} is two values at one frequency: a slope, a step or two limits. Give a "
                    "slope its band, as 0.15-0.5, a step two rows, and each limit a column.",
                )


@lru_cache(maxsize=4096)
def _ends_in(cell: str) -> Ends | None:
    cell = _FOOTNOTE.sub("", cell)
    if found := number(cell):
        return found, found
    for word in _BETWEEN.finditer(cell if len(cell) < 200 else ""):
        before, after = number(cell[: word.start()].strip()), number(cell[word.end() :].strip())
        if before and after:
            return before, after
    return None


def _is_range(cell: str) -> bool:
    ends = _ends_in(cell)
    return ends is not None and ends[0] is not ends[1]


def _may_be_band(row: _Row) -> bool:
    filled = [cell for cell in row.cells if _ends_in(cell)]
    return len(filled) > 2 or (len(filled) == 2 and any(map(_is_range, filled)))


def _from_first_band(rows: list[_Row], first: int, places: tuple[int, ...]) -> list[_Row]:
    """A spoilt band above the first sound one must be refused, and not taken for a title."""
    while first and re.search(r"\d", rows[first - 1].cell(places[0])):
        if not any(_ends_in(rows[first - 1].cell(place)) for place in places):
            break
        first -= 1
    return rows[first:]


def _headings(above: list[str], block: Block) -> tuple[list[str], list[str]]:
    titles, headings = find_headings(above, block)
    # `Start (MHz),Stop (MHz)` names no column of frequencies, so a row of units may stand alone.
    if titles and all(not cell or frequency_unit_in(cell) or value_unit_in(cell) for cell in headings):
        names = split(titles[-1], block.separator)
        if len(names) == len(headings) and any(map(_START.search, names)):
            titles, headings = titles[:-1], [f"{a} {b}" for a, b in zip(names, headings, strict=True)]
    return titles, headings + [""] * (block.places[-1] + 1 - len(headings))


def _names_value(heading: str) -> bool:
    return bool(value_unit_in(heading) or _VALUE.search(heading) or detector_named(heading))


def _band_places(rows: list[_Row], places: tuple[int, ...], headings: list[str]) -> tuple[int, int] | None:
    """The cells that hold each band's start and stop, or None for a table of points."""
    named = [place for place in places if names_frequency(headings[place])]
    axis = named[0] if named else places[0]
    if _is_range(rows[0].cell(axis)):
        are_points = sum(number(row.cell(axis)) is not None for row in rows) > len(rows) / 2
        return None if are_points else (axis, axis)
    others = [p for p in places if not _names_value(headings[p])]
    for low, high in ((_START, _STOP), (_LOW, _HIGH)):
        starts, stops = ([p for p in others if word.search(headings[p])] for word in (low, high))
        # In `Frequency,Min,Max` the two ends are those of the values.
        if starts and stops and (not named or named[0] >= starts[0]) and starts[0] < stops[0]:
            return starts[0], stops[0]
    if axis + 1 not in others:
        return None
    ends = list(filter(None, (row.ends(axis, axis + 1) for row in rows)))
    if all(start.unit in HERTZ and stop.unit in HERTZ for start, stop in ends) and not any(headings):
        return axis, axis + 1
    pairs = [[end.value() * HERTZ.get(end.unit or "", 1) for end in pair] for pair in ends]
    adjoin = len(pairs) > 1 and all(low[1] == high[0] for low, high in pairwise(pairs))
    merged = bool(FREQUENCY.search(headings[axis])) and any(headings[axis + 2 :]) and not headings[axis + 1]
    alike = axis + 1 in named and len({frequency_unit_in(one) for one in headings[axis : axis + 2]}) == 1
    rising = all(start < stop for start, stop in pairs)
    return (axis, axis + 1) if rising and (adjoin or merged or alike) else None


class _Table:
    def __init__(self, layout: Layout, rows: list[_Row], axis: tuple[int, int]) -> None:
        self.layout, self.text, self.axis = layout, layout.block.text, axis
        self.rows = self._without_footer(rows)
        cells = (cell for row in self.rows for cell in row.cells)
        marks = {end.mark for cell in cells for end in _ends_in(cell) or () if end.mark}
        self.mark = marks.pop() if len(marks) == 1 else None
        self.stated = title_settings(layout)
        self.heading = " ".join(layout.headings[place] for place in dict.fromkeys(axis))

    def _without_footer(self, rows: list[_Row]) -> list[_Row]:
        def is_remark(row: _Row) -> bool:
            first = row.cell(self.axis[0])
            has_values = any(map(_ends_in, row.cells))
            return not (has_values or first[:1].isdigit() or _OPEN_ENDED.match(first))

        count = max(index for index, row in enumerate(rows) if not is_remark(row)) + 1
        if count < len(rows):
            remark = shown(" ".join(rows[count].cells))
            self.layout.notes.append(f"The text below the rows, from {remark}, was not read.")
        return rows[:count]

    def series(self, kind: str | None) -> list[Series]:
        bands, unit = self._bands()
        order = np.argsort(bands[:, 0], kind="stable")
        found = []
        for start, stop, heading in self._value_columns():
            levels, column = self._values(start, stop)
            used = [row for row in order if not np.isnan(levels[row]).any()]
            if not used:
                continue
            for low, high in pairwise(used):
                if bands[high, 0] < bands[low, 1]:
                    problem = (
                        "this band overlaps another. Give each frequency one row, and each table a file."
                    )
                    column.problem = column.problem or self.text.error(self.rows[high].position, problem)
            column.values = levels[used].ravel()
            frequency = Column(self.layout.block, bands[used].ravel(), unit)
            one = named_series(start, heading, self.heading, frequency, column, self.stated, kind or "limit")
            one.bands = True
            found.append(one)
        if not found:
            raise self.text.error(self.rows[0].position, "the bands have no values. Check the table.")
        self.layout.notes.append(f"Each of the {len(self.rows)} rows is a band, read as its two ends.")
        return found

    def _bands(self) -> tuple[np.ndarray, str | None]:
        """Each row's start and stop: in hertz if units are written beside them, else as they stand."""
        ends = [self._band(row) for row in self.rows]
        headed = [frequency_unit_in(self.layout.headings[place]) for place in self.axis]
        in_hertz = any(end.unit for pair in ends for end in pair) or len({*headed} - {None}) > 1
        bands = np.empty((len(ends), 2))
        for band, row, pair in zip(bands, self.rows, ends, strict=True):
            for side, end in enumerate(pair):
                band[side] = self._value(end, row)
                unit = end.unit or (pair[1].unit if self.axis[0] == self.axis[1] else None) or headed[side]
                if in_hertz and unit not in HERTZ:
                    raise self.text.error(row.position, "the band has no frequency unit. Add it.")
                if in_hertz and unit:
                    band[side] = to_hertz(np.array(band[side]), unit)
            if not 0 <= band[0] < band[1]:
                raise self.text.error(row.position, "the band must start below its stop. Mend the row.")
        return bands, "Hz" if in_hertz else None

    def _band(self, row: _Row) -> Ends:
        if ends := row.ends(*self.axis):
            return ends
        written = shown(" ".join(row.cell(place) for place in dict.fromkeys(self.axis)))
        raise self.text.error(row.position, f"{written} is not a band. Give its start and stop, as 30-230.")

    def _value_columns(self) -> list[tuple[int, int, str]]:
        """The cells of each column's first and last value, which differ under `Start level,Stop level`."""
        width = max(len(row.cells) for row in self.rows)
        headings = self.layout.headings + [""] * width
        places = [place for place in range(width) if place not in self.axis]
        # To the left of the bands stand their names and numbers, unless a heading says otherwise.
        places = [place for place in places if place > self.axis[0] or _names_value(headings[place])]
        found = []
        while places:
            start = places.pop(0)
            name = _START.sub("", headings[start])
            stops = [p for p in places if _STOP.search(headings[p]) and _STOP.sub("", headings[p]) == name]
            if stops and name != headings[start]:
                places.remove(stops[0])
                found.append((start, stops[0], name.strip(" _")))
            else:
                found.append((start, start, headings[start]))
        return found

    def _values(self, start: int, stop: int) -> tuple[np.ndarray, Column]:
        """Each band's first and last value, NaN where it has none."""
        levels, column = np.full((len(self.rows), 2), np.nan), Column(self.layout.block)
        units = set()
        for level, row in zip(levels, self.rows, strict=True):
            if ends := row.ends(start, stop):
                level[:] = [self._value(end, row) for end in ends]
                units |= {end.unit for end in ends if end.unit}
            problem = "has another unit than the rows above" if len(units) > 1 else ""
            if not ends and not (is_blank(row.cell(start)) and is_blank(row.cell(stop))):
                problem = "is not a value, or a slope such as 66 to 56"
            if ends and self._may_be_two_limits(row, start):
                problem = (
                    "may be a slope or two limits. Write a slope as 66 to 56, and give each limit a column"
                )
            if problem and not column.problem:
                column.problem = self.text.error(
                    row.position, f"{shown(row.cell(start))} {problem}. Mend it."
                )
        column.unit = next(iter(units), None)
        return levels, column

    def _may_be_two_limits(self, row: _Row, place: int) -> bool:
        """`66/56` is a slope only where the next band goes on at 56 and the heading names one limit."""
        if not (_is_range(row.cell(place)) and re.search(r"/ *[-+]?\d", row.cell(place))):
            return False
        heading = "".join(self.layout.headings[place : place + 1])
        if re.search(r"/(?! *(m\b|db))", heading, re.IGNORECASE):
            return True
        band, levels = self._band(row), row.ends(place, place)
        for other in self.rows:
            level = number(_FOOTNOTE.sub("", other.cell(place)))
            if levels and level and self._band(other)[0].digits == band[1].digits:
                return self._value(level, other) != self._value(levels[1], row)
        return True

    def _value(self, end: Number, row: _Row) -> float:
        if self.mark is None and end.ambiguous and "," in end.digits:
            problem = f"{end.digits!r} is ambiguous. Save the file with decimal points and no digit grouping."
            raise self.text.error(row.position, problem)
        if not np.isfinite(value := end.value(self.mark or ".")):
            raise self.text.error(row.position, f"{end.digits}{end.exponent} is too large. Mend the row.")
        return value
