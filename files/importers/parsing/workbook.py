"""Read an xlsx workbook's sheets as tab-separated text, so that every text reader serves for them too."""

import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ....emc.errors import InputError
from ...spreadsheet import require_openpyxl
from .sizes import check_size


def read_sheets(path: Path) -> list[tuple[str, str]]:
    """The name and text of each sheet. A formula gives the value that was saved with it."""
    openpyxl = require_openpyxl()
    try:
        with zipfile.ZipFile(path) as archive:
            check_size(path, sum(member.file_size for member in archive.infolist()))
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return [(sheet.title, _sheet_text(sheet)) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception:  # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl itself.
        raise InputError(
            f"{path} is not a sound xlsx workbook. Save the data again as xlsx or CSV."
        ) from None


def _sheet_text(sheet: Any) -> str:
    # Some programs declare too small a sheet, which would hide rows.
    sheet.reset_dimensions()
    return "".join(_line(row) for row in sheet.iter_rows(values_only=True))


def _line(row: Iterable[object]) -> str:
    cells = ("" if cell is None else " ".join(str(cell).replace('"', "'").splitlines()) for cell in row)
    return "\t".join(cell.replace("\t", " ") for cell in cells) + "\n"
