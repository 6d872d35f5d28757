"""Write rows for a spreadsheet, as CSV or xlsx. Text stays text, and numbers keep every digit."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import Any, BinaryIO

from ..emc.errors import InputError

XLSX_ROWS = 2**20

# A spreadsheet set to another separator would start a new cell after a semicolon, tab or line end.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def require_openpyxl() -> ModuleType:
    try:
        import openpyxl
    except ImportError:
        raise InputError("xlsx files need an extra: pip install 'ismscope[xlsx]'. Or use CSV.") from None
    return openpyxl


def write_csv(file: BinaryIO, rows: Iterable[Sequence[object]]) -> None:
    """Excel takes a file for UTF-8 only if it has a byte-order mark, which plain ASCII is spared."""
    buffer = io.StringIO(newline="")
    csv.writer(buffer).writerows([_as_text(c) if isinstance(c, str) else c for c in row] for row in rows)
    content = buffer.getvalue()
    file.write(b"" if content.isascii() else codecs.BOM_UTF8)
    file.write(content.encode(errors="replace"))


def _as_text(cell: str) -> str:
    return _FORMULA.sub(r"\1'", cell)


def write_xlsx(file: BinaryIO, rows: Iterable[Sequence[object]], count: int) -> None:
    openpyxl = require_openpyxl()
    if count > XLSX_ROWS:
        raise InputError(
            f"A worksheet holds {XLSX_ROWS:,} rows, and this needs {count:,}. Write CSV or JSON."
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("ismscope")
    for row in rows:
        sheet.append([_cell(openpyxl, sheet, value) for value in row])
    book.save(file)


def _cell(openpyxl: ModuleType, sheet: Any, value: object) -> object:
    if value is None or isinstance(value, int):
        return value
    # Left to itself, openpyxl rounds a number to 16 digits and makes a formula of text that starts with =.
    cell = openpyxl.cell.WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", str(value)))
    cell.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
    return cell
