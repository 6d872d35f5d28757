"""Read a workbook's sheets as tab-separated text, so that every text reader serves for them too."""

import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ....emc.errors import InputError
from ...spreadsheet import XLSX_ROWS, require_openpyxl
from .opendocument import repeated_rows
from .sizes import check_workbook_size


def read_sheets(path: Path) -> list[tuple[str, str]]:
    """The name and text of each sheet. A formula gives the value that was saved with it."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_workbook_size(path, sum(member.file_size for member in archive.infolist()))
            if "content.xml" in archive.namelist():
                return _ods_sheets(path, archive)
        return _xlsx_sheets(path)
    except (InputError, MemoryError):
        raise
    except Exception:  # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl itself.
        raise InputError(
            f"{path} is not a sound xlsx or ods workbook. Save the data again as xlsx, ods or CSV."
        ) from None


def _ods_sheets(path: Path, archive: zipfile.ZipFile) -> list[tuple[str, str]]:
    sheets: dict[str, list[str]] = {}
    size = 0
    with archive.open("content.xml") as content:
        for name, cells, repeats in repeated_rows(content):
            line, repeats = _line(cells), max(1, min(repeats, XLSX_ROWS))
            size += len(line) * repeats
            check_workbook_size(path, size)
            sheets.setdefault(name, []).append(line * repeats)
    return [(name, "".join(lines).rstrip("\n") + "\n") for name, lines in sheets.items()]


def _xlsx_sheets(path: Path) -> list[tuple[str, str]]:
    openpyxl = require_openpyxl()
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        return [(sheet.title, _sheet_text(sheet)) for sheet in book.worksheets]


def _sheet_text(sheet: Any) -> str:
    # Some programs declare too small a sheet, which would hide rows.
    sheet.reset_dimensions()
    return "".join(_line(row) for row in sheet.iter_rows(values_only=True))


def _line(row: Iterable[object]) -> str:
    cells = ("" if cell is None else " ".join(str(cell).replace('"', "'").splitlines()) for cell in row)
    return "\t".join(cell.replace("\t", " ") for cell in cells) + "\n"
