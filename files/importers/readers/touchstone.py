"""The transmission in a two-port Touchstone file, version 1 or 2."""

import re

import numpy as np

from ....emc.errors import InputError
from ....emc.trace import Array
from ..parsing.block import Block, Column, check_count
from ..parsing.cells import number, shown
from ..parsing.series import Contents, Series
from ..parsing.text import Text
from ..parsing.units import canonical

_OPTIONS = r"#((?:[ \t]*(?:[kmg]?hz|[syzgh]|db|ma|ri|r[ \t]+[\d.e+]+)\b){0,5})[ \t]*(?:!|$)"
_ROW, _NOISE_ROW = 9, 5


def read_touchstone(text: Text) -> Contents | None:
    line = text.first(_OPTIONS)
    words = line[1].upper().split() if line else []
    # `# MHz dB` is as likely to be the heading of a plain table.
    if line is None or not ({"S", "R"} & {*words} or re.search(r"\.s\d+p$", text.source, re.IGNORECASE)):
        return None
    if {*words} & {*"YZGH"}:
        raise text.error(line.start(), "these are not S-parameters. Export the measurement as S-parameters.")
    data = text.find(r"\[Network Data\]", line.end())
    start = data.end() if data else line.end()
    block = Block(text, start, text.before(r"\[", start), " ", ())
    contents = Contents("touchstone", [], kind="correction")
    rows = _rows(block, contents.notes)
    hertz = Column(block, rows[:, 0])
    declared = text.find(r"\[Number of Frequencies\]\s*(\d{1,9})", 0, start)
    check_count(hertz, int(declared[1]) if declared else None)
    unit = next((canonical(word) for word in words if word.endswith("HZ")), "GHz")
    names = ("S12", "S21") if text.find(r"\[Two-Port Data Order\]\s*12", 0, start) else ("S21", "S12")
    for name, place in zip(names, (3, 5), strict=True):
        values = Column(block, _decibels(rows[:, place], rows[:, place + 1], words))
        series = Series(1 + (name == "S12"), name, hertz, values, unit, "dB", transmission=True)
        series.spare = name == "S12"
        contents.series.append(series)
    if "R" in words and not re.fullmatch(r"50(\.0*)?|5\.0*E\+?0*1", ohms := words[words.index("R") + 1]):
        contents.notes.append(f"The reference impedance is {ohms} Ω, not 50 Ω.")
    return contents


def _rows(block: Block, notes: list[str]) -> Array:
    rows: list[list[float]] = []
    for position, line in block.rows():
        cells = [number(cell) for cell in line.partition("!")[0].split()]
        row = [cell.value("," if "," in cell.digits else ".") for cell in cells if cell and not cell.unit]
        if len(row) < len(cells) or not np.isfinite(row).all():
            raise block.text.error(
                position, f"{shown(line)} is not a row of numbers. Mend the row or remove it."
            )
        if rows and len(row) == _NOISE_ROW and row[0] <= rows[-1][0]:
            notes.append("The noise parameters were not read.")
            break
        if len(row) != _ROW:
            remedy = "Mend the row or remove it." if rows else "A correction needs S21, from an .s2p file."
            raise block.text.error(position, f"the row has {len(row)} numbers, not a two-port's 9. {remedy}")
        rows.append(row)
    if not rows:
        raise InputError(f"{block.text.source} holds no S-parameters. Export it again.")
    return np.array(rows)


def _decibels(first: Array, second: Array, words: list[str]) -> Array:
    if "DB" in words:
        return first
    with np.errstate(divide="ignore", over="ignore"):
        return 20 * np.log10(np.hypot(first, second) if "RI" in words else np.abs(first))
