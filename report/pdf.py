"""A document as PDF. Typst gets it as data, so that no text is ever read as markup."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from importlib import resources
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import matplotlib
from matplotlib.font_manager import get_font

from ..emc import InputError
from .document import Document, Paragraph, plain

_LINE_CHARACTERS = 128
"""What a line of a table holds at full size."""
_UNWRAPPED_CELL, _LONGEST_WORD = 20, 24
_UNBROKEN = re.compile(r"[!-\u02ff]{24}(?=[!-\u02ff]{4})")
_CJK_SCRIPTS = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH")


def require_typst() -> ModuleType:
    try:
        import typst
    except ImportError:
        raise InputError(
            'A PDF needs the pdf extra: pip install "ismscope[pdf]". Or print report.html from a browser.'
        ) from None
    return typst


def render_pdf(document: Document, notify: Callable[[str], object]) -> bytes:
    typst = require_typst()
    # Matplotlib brings DejaVu, so Latin, Greek and Cyrillic print on a machine with no fonts at all.
    bundled = Path(matplotlib.get_data_path(), "fonts", "ttf")
    fonts = typst.Fonts(font_paths=[str(bundled)])
    files = [str(bundled / "DejaVuSans.ttf"), *(font.path for font in fonts.fonts() if font.path)]
    if missing := _uncovered("".join(_texts(plain(document))), files):
        notify(notice := _name_the_font(missing))
        document = replace(document, opening=[*document.opening, Paragraph(notice, small=True)])
    project = {
        "main.typ": (resources.files(__package__ or __name__) / "templates" / "report.typ").read_bytes()
    }
    data = _laid_out(plain(document), project)
    # Typst takes only text from memory, and photos are not text.
    with TemporaryDirectory() as folder:
        for name, content in project.items():
            Path(folder, name).write_bytes(content)
        inputs = {"document": json.dumps(data)}
        return typst.compile(str(Path(folder, "main.typ")), root=folder, font_paths=fonts, sys_inputs=inputs)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _uncovered(text: str, font_files: Iterable[str]) -> list[str]:
    """Typst prints a box for a character that no font has, and says nothing."""
    missing = {character for character in set(text) if unicodedata.category(character)[0] in "LNPS"}
    for path in dict.fromkeys(font_files):
        if not missing:
            break
        # This font draws a box for everything.
        if "lastresort" in Path(path).name.lower():
            continue
        try:
            font = get_font(path)
        except (OSError, RuntimeError):
            continue
        missing -= {chr(code) for code in font.get_charmap()}
    return sorted(missing)


def _name_the_font(missing: list[str]) -> str:
    scripts = {unicodedata.name(character, "UNKNOWN").replace("-", " ").split()[0] for character in missing}
    wanted = "Noto Sans CJK" if scripts.intersection(_CJK_SCRIPTS) else "the Noto font for their script"
    codes = ", ".join(f"U+{ord(character):04X}" for character in missing[:5]) + ", …" * (len(missing) > 5)
    return (
        f"No installed font has some of the characters in this report ({codes}), so they print as boxes. "
        f"Install {wanted} and write the PDF again."
    )


def _laid_out(value: Any, project: dict[str, bytes]) -> Any:
    """Move pictures into the project's files, size the tables, and let very long words break."""
    if isinstance(value, list):
        return [_laid_out(item, project) for item in value]
    if isinstance(value, str):
        return _UNBROKEN.sub("\\g<0>\u200b", value)
    if not isinstance(value, dict):
        return value
    for key in {"svg", "jpeg"} & value.keys():
        content, value["file"] = value.pop(key), f"{len(project)}.{key}"
        project[value["file"]] = content.encode() if isinstance(content, str) else content
    if value["type"] == "grid":
        value["widths"] = _widths(value)
        value["whole"] = len(value["rows"]) <= 8 and len("".join(_texts(value))) < 2000
        value["scale"] = min(_LINE_CHARACTERS / max(sum(value["widths"]), 1), 1.0)
    return {key: _laid_out(item, project) for key, item in value.items()}


def _widths(grid: dict[str, Any]) -> list[float]:
    """In characters. Short cells stay on one line, and longer ones share what is left."""
    least, wanted = [], []
    for index, heading in enumerate(grid["headings"]):
        cells = [row[index] for row in grid["rows"]]
        longest = max(map(_width, cells), default=0)
        word = max((_width(word) for text in (heading, *cells) for word in text.split()), default=0)
        whole = grid["numeric"][index] or longest <= _UNWRAPPED_CELL
        gutter = 3 if index and grid["numeric"][index - 1] > grid["numeric"][index] else 2
        least.append(max(min(word, _LONGEST_WORD), longest * whole) * 1.1 + gutter)
        wanted.append(max(min(max(longest, _width(heading) * 1.15), 70) + gutter, least[-1]))
    spare, wish = max(_LINE_CHARACTERS - sum(least), 0), sum(wanted) - sum(least)
    share = min(spare / wish, 1.0) if wish else 0.0
    return [low + (high - low) * share for low, high in zip(least, wanted, strict=True)]


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)
