"""Find the titles, headings and rows of a table that somebody laid out for themselves."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from ....emc.errors import InputError
from .block import Block
from .cells import LONGEST_ROW, is_comment, number, row_shape, shown, split
from .headings import FREQUENCY, find_headings, names_frequency
from .text import Text
from .units import is_level, value_unit_in

_LABEL = re.compile(r"(?!nan|inf|n/?a\b|null|none)[^\W\d]\D*", re.IGNORECASE)
_SEARCHED_LINES, _SURE_ROWS = 600, 60


class NoRows(InputError):
    """A file or sheet holds no table at all."""


@dataclass
class Layout:
    titles: list[str]
    headings: list[str]
    """One for each cell of a row, joined with any unit below it. Empty where there is none."""
    block: Block
    notes: list[str]


def find_layout(text: Text, start: int = 0, end: int | None = None) -> Layout:
    end = len(text.content) if end is None else end
    lines, shapes = [], []
    for position, line in islice(text.lines(start, end), _SEARCHED_LINES):
        if len(line) > LONGEST_ROW:
            raise text.error(position, "the line is too long for a table. Save one frequency in each row.")
        lines.append((position, line))
        shapes.append(_shape(line))
        if shapes[-1] and shapes[-_SURE_ROWS:].count(shapes[-1]) == _SURE_ROWS:
            break
    # Of two shapes that are as common, the later is the table's: titles come first.
    counts = Counter(shape for shape in reversed(shapes) if shape)
    if not counts:
        raise NoRows(f"{text.source} holds no rows of frequency and value in a known format. Check the file.")
    separator, places = counts.most_common(1)[0][0]
    first = _first_row([line for _, line in lines], shapes.index((separator, places)), separator, places)
    block = Block(text, lines[first][0], end, separator, places)
    # A column with gaps is still a column.
    seen = [*shapes[first:], *map(_shape, block.last_rows())]
    block.places = places = tuple(sorted({p for one in seen if one and one[0] == separator for p in one[1]}))
    titles, headings = find_headings([line for _, line in lines[:first]], block)
    usual = counts.most_common(1)[0][0][1]
    named = {
        p for p, heading in enumerate(headings) if (heading and p in places) or _is_level_heading(heading)
    }
    block.places = tuple(sorted({*usual, *named}))
    _refuse_decimal_commas(block, headings, usual[-1])
    _refuse_sideways(block, lines[:first])
    headings += [""] * (places[-1] + 1 - len(headings))
    notes = _cut_footer(block)
    if titles and not any(headings) and _holds_value(titles[-1], separator, places):
        notes.append(f"{shown(titles[-1])} was taken for a title, not a row.")
    return Layout(titles, headings, block, notes)


def _refuse_decimal_commas(block: Block, headings: list[str], last_place: int) -> None:
    if block.separator != "," or len(headings) < 2 or not any(map(names_frequency, headings)):
        return
    # A comma that merely ends the headings leaves room for one decimal comma in a row.
    unnamed = not any(headings[last_place:]) and not any("." in row for row in block.last_rows())
    if len(headings) <= last_place or (unnamed and last_place > 1):
        problem = "the rows have more cells than the headings. If commas are also the decimal mark, "
        raise block.error(0, problem + "save the file with semicolons or decimal points.")


def _refuse_sideways(block: Block, above: list[tuple[int, str]]) -> None:
    for position, line in above[-1:]:
        shape = row_shape(line)
        across = shape == (block.separator, block.places) and len(block.places) > 2
        if across and names_frequency(split(line, block.separator)[0]):
            raise block.text.error(position, "the frequencies run across. Save one frequency in each row.")


def _is_level_heading(heading: str) -> bool:
    """Such a column counts even if it is empty, lest its neighbour be taken for the only one."""
    return is_level(value_unit_in(heading))


def _shape(line: str) -> tuple[str, tuple[int, ...]] | None:
    shape = None if is_comment(line) else row_shape(line)
    return None if shape is None or FREQUENCY.match(line.strip(' "')) else shape


def _first_row(lines: list[str], first: int, separator: str, places: tuple[int, ...]) -> int:
    """Step back over spoilt rows, which must be refused and not taken for titles."""
    for index in reversed(range(first)):
        cells = split(lines[index], separator)
        if any(names_frequency(cell) and not number(cell) for cell in cells):
            numbered = (i for i in range(index + 1, first) if _holds_value(lines[i], separator, places))
            return next(numbered, first)
        leading = cells[places[0]] if places[0] < len(cells) else ""
        # `Points,401` is a title; `n/a,12.5` is a row.
        label = _LABEL.fullmatch(leading) and sum(1 for cell in cells if number(cell)) < 2
        spoilt = not label and _holds_value(lines[index], separator, places)
        if index == first - 1 and spoilt and (separator != " " or len(cells) <= places[-1] + 1):
            first = index
    return first


def _holds_value(line: str, separator: str, places: tuple[int, ...]) -> bool:
    cells = [] if is_comment(line) else split(line, separator)
    numbers = (number(cells[place]) for place in places if place < len(cells))
    return any(numbers) or (len(cells) == 1 and row_shape(line) is not None)


def _cut_footer(block: Block) -> list[str]:
    """End the block above any closing remarks, and say so."""
    footer: list[str] = []
    for line in reversed(block.last_rows()):
        cells = [cell for cell in split(line, ";" if block.separator == " " else block.separator) if cell]
        if len(cells) != 1 or not re.match(r"[*=_(\[<`]|-{3}|(?!nan|inf)[^\W\d]{2}", cells[0], re.IGNORECASE):
            break
        if row_shape(line):
            break
        footer.append(line)
        block.end = block.text.content.rfind(line, block.start, block.end)
    return [f"The text below the rows, from {shown(footer[-1])}, was not read as rows."] if footer else []
