"""Part the lines above a table's rows into titles and the columns' headings, which may take several rows."""

import re
from itertools import zip_longest

from .block import Block
from .cells import SEPARATORS, is_unit, number, split
from .units import frequency_unit_in, value_unit_in

FREQUENCY = re.compile(r"fr[eé]q|frek|frec|频率|頻率|周波数|частот|stimulus|^\W*f(?![^\W_])", re.IGNORECASE)
_SETTING = re.compile(r"[rv]bw|bandw|\bbw\b|start|stop|span|step|offset|cent(er|re)", re.IGNORECASE)
_OTHER_UNITS = ("m", "cm", "deg", "°", "%", "s", "ms", "1/m")
_MOST_HEADING_ROWS = 4


def names_frequency(heading: str) -> bool:
    if _SETTING.search(heading) or value_unit_in(heading) or re.search(r"\bdB", heading):
        return False
    return bool(FREQUENCY.search(heading) or frequency_unit_in(heading))


def find_headings(above: list[str], block: Block) -> tuple[list[str], list[str]]:
    """The titles, and a heading for each column."""
    above = [line for line in above if re.search(r"\w", line) and not line.lower().startswith("sep=")]
    rows = [_heading_cells(line, block) for line in above[-_MOST_HEADING_ROWS:]]
    named = [i for i, row in enumerate(rows) if len(row) > 1 and any(map(names_frequency, row))]
    if not named:
        plain = rows and len(rows[-1]) > block.places[-1] and not any(map(number, rows[-1]))
        plain = plain and all(rows[-1][place] for place in block.places[1:])
        return (above[:-1], rows[-1]) if plain else (above, [])
    top = named[-1]
    below = [row for row in rows[top + 1 :] if _all_units(row) or _are_subheadings(row, rows[top])]
    joined = [rows[top], *below]
    while top and _belongs_above(rows[top - 1], joined, block):
        top -= 1
        joined.insert(0, rows[top])
    return above[: len(above) - len(rows) + top], _join(joined)


def _belongs_above(row: list[str], headings: list[list[str]], block: Block) -> bool:
    """Whether a row is a further row of headings, and not a title."""
    if len(row) < 2 or any(map(number, row)) or any(cell.endswith(":") or "=" in cell for cell in row):
        return False
    below = _join(headings)
    if all(map(_all_units, headings)) and sum(map(bool, row)) >= len(block.places) - 1:
        return True
    # `MHz,3 m,10 m` under `Frequency,Antenna factor`, or the same headings in a second language.
    over_the_same = [names_frequency(a) and names_frequency(b) for a, b in zip(row, below, strict=False)]
    if any(over_the_same):
        only_a_unit = is_unit(headings[0][over_the_same.index(True)])
        return only_a_unit or (len(row) == len(headings[0]) and _all_words(row))
    # A heading merged over several columns counts where they cannot do without it.
    values = [below[place] for place in block.places[1:] if place < len(below)]
    gives_unit = any(map(value_unit_in, row)) and not any(map(value_unit_in, values))
    return _are_subheadings(row, below) and (gives_unit or len(set(values)) < len(values))


def _are_subheadings(row: list[str], headings: list[str]) -> bool:
    """Words over or under the columns of values, with none for the frequencies."""
    axis = next((place for place, heading in enumerate(headings) if names_frequency(heading)), 0)
    return len(row) > max(axis, 1) and not row[axis] and any(row) and not any(map(number, row))


def _join(rows: list[list[str]]) -> list[str]:
    """Each column's words from top to bottom. A merged cell is saved once, and holds for all under it."""
    columns = [list(cells) for cells in zip_longest(*rows, fillvalue="")]
    for place in range(1, len(columns)):
        column, left = columns[place], columns[place - 1]
        for depth, cell in enumerate(column):
            if cell:
                break
            if any(column) and not names_frequency(" ".join(left)):
                column[depth] = left[depth]
    return [" ".join(filter(None, column)) for column in columns]


def _all_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    others = (cell for cell in filled if not is_unit(cell))
    return any(map(is_unit, filled)) and all(cell[0] in "([-" or cell in _OTHER_UNITS for cell in others)


def _all_words(cells: list[str]) -> bool:
    return all(re.fullmatch(r"[^\W\d][^\d:=(\[]*", cell) and not is_unit(cell) for cell in cells)


def _heading_cells(line: str, block: Block) -> list[str]:
    line = line.lstrip("#!%/ ")
    if block.separator != " " and block.separator in line:
        return split(line, block.separator)
    if re.match(r"[^\W\d][\w ]*: \S+$", line.strip()):
        return [line.strip()]
    width = len(split(next(block.rows())[1], block.separator))
    ways = [split(line, separator) for separator in SEPARATORS[:-1]]
    ways += [
        re.split(pattern, line.strip())
        for pattern in (r"\s{2,}", r"(?<=[\])])\s*(?=[\w\[])", r"\s+(?![(\[/])")
    ]
    return next((cells for cells in [*ways, line.split()] if len(cells) == width), [line.strip()])
