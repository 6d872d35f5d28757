"""Split a line into cells, and read a cell as a number in any of the ways it is written."""

import csv
import re
from functools import lru_cache
from typing import NamedTuple

from .units import canonical

SEPARATORS = (";", "\t", "|", ",", " ")
COMMENT = ("#", "!", "//", "%")

LONGEST_ROW = 100_000

_NUMBER = re.compile(
    r"([-+]?(?:[0-9]{1,3}([ '’.,])[0-9]{3}(?:\2[0-9]{3})*(?:(?!\2)[.,][0-9]+)?"
    r"|[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+))([eE][-+]?[0-9]{1,3})? *([^\W\d_].{0,12})?"
)
_EITHER_MARK = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_unit = lru_cache(maxsize=256)(canonical)


class Number(NamedTuple):
    digits: str
    exponent: str
    unit: str | None

    @property
    def ambiguous(self) -> bool:
        """Whether the one mark may be either decimal or for thousands, as in 1,234."""
        return not self.exponent and _EITHER_MARK.fullmatch(self.digits) is not None

    @property
    def mark(self) -> str | None:
        """The decimal mark that this spelling proves."""
        marks = [character for character in self.digits if character in ".,"]
        if not marks or self.ambiguous:
            return None
        if marks.count(marks[-1]) == 1:
            return marks[-1]
        return "," if marks[-1] == "." else "."

    def value(self, mark: str = ".") -> float:
        """`mark` is the decimal mark to go by where the spelling proves none."""
        if mark == "." and self.digits.replace(".", "", 1).lstrip("+-").isdigit():
            return float(self.digits + self.exponent)
        mark = self.mark or mark
        plain = re.sub("[ '’,]" if mark == "." else "[ '’.]", "", self.digits)
        return float(plain.replace(",", ".") + self.exponent)


def number(cell: str) -> Number | None:
    """The number in a cell, with any unit glued to it. None where the cell holds anything else."""
    match = _NUMBER.fullmatch(cell) if len(cell) < 100 else None
    if match is None:
        return None
    unit = _unit(match[4]) if match[4] else None
    return None if match[4] and unit is None else Number(match[1], match[3] or "", unit)


def is_unit(cell: str) -> bool:
    return 0 < len(cell) < 20 and _unit(cell) is not None


def is_blank(cell: str) -> bool:
    """Empty, or marked as a printed table marks a cell without a value."""
    return not cell.strip("-—") or cell.lower() in ("n/a", "none")


def is_comment(line: str) -> bool:
    # A spreadsheet's #DIV/0! or ##### is a spoilt cell.
    return line.lstrip().startswith(COMMENT) and not re.match(
        r"\s*#(#+|[A-Z/0]+[!?]?)\s*[,;\t]\s*[-+.\d]", line
    )


def split(line: str, separator: str) -> list[str]:
    """A line's cells, trimmed. A blank separator stands for any run of white space."""
    if separator == " ":
        return line.split()
    if '"' in line:
        try:
            return [
                cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            ]
        except csv.Error:
            pass
    return [cell.strip() for cell in line.split(separator)]


def row_shape(line: str) -> tuple[str, tuple[int, ...]] | None:
    """The separator that best makes a line a row of numbers, and which cells then hold them."""
    best, best_share = None, 0.0
    for separator in SEPARATORS:
        if separator not in line:
            continue
        cells = split(line[:LONGEST_ROW], separator)
        places = tuple(index for index, cell in enumerate(cells) if number(cell))
        share = len(places) / max(
            1, sum(1 for cell in cells if cell and (cell[-1].isdigit() or not is_unit(cell)))
        )
        # Prose holds numbers too, so spaces separate only where nearly all is numbers.
        if len(places) > 1 and share > (max(best_share, 0.6) if separator == " " else best_share):
            best, best_share = (separator, places), share
            if separator in ";\t":
                break
    return best


def shown(text: str) -> str:
    """A piece of a file, fit for a one-line message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "…")
