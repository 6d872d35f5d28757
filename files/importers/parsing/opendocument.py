"""The cells of an OpenDocument spreadsheet (.ods), which is XML in a zip archive."""

from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, iterparse

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_MOST_COLUMNS = 2**14
"""As wide as a LibreOffice sheet can be."""


def repeated_rows(content: IO[bytes]) -> Iterator[tuple[str, list[str], int]]:
    """Each row's sheet and cells, and how often the file repeats it."""
    sheet = ""
    for event, element in iterparse(content, ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            sheet = element.get(f"{_TABLE}name", "")
        elif event == "end" and element.tag == f"{_TABLE}table-row":
            yield sheet, _cells(element), int(element.get(f"{_TABLE}number-rows-repeated", 1))
            element.clear()


def _cells(row: Element) -> list[str]:
    cells: list[str] = []
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        cells += [_value(cell)] * min(repeats, _MOST_COLUMNS - len(cells))
    # The empty cells up to the sheet's edge are all written out.
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _value(cell: Element) -> str:
    shown = " ".join(_text(paragraph) for paragraph in cell.findall(f"{_TEXT}p"))
    # A formula that failed is saved with the value 0, and shows its error.
    if cell.get(f"{_OFFICE}value-type") != "float" or shown.startswith(("#", "Err:")):
        return shown
    return cell.get(f"{_OFFICE}value", shown)


def _text(element: Element) -> str:
    own = " " if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break") else element.text or ""
    return own + "".join(_text(child) + (child.tail or "") for child in element)
