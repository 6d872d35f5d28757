"""What a report says. The HTML and the PDF are two layouts of this one model."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Self

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_FIGURE = re.compile(r"(?:[≥≤<>] ?|at least )?[-+−]?\d[\d.:]*(?: [^\s–,]+)?|[–-]?")
_LONGEST_FIGURE = 22

Pairs = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Paragraph:
    text: str
    title: str = ""
    small: bool = False


@dataclass(frozen=True)
class Listing:
    """Lines to be copied as they stand."""

    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Bullets:
    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class Fields:
    title: str
    rows: Pairs


@dataclass(frozen=True)
class Grid:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    totals: Sequence[int] = ()
    """Rows that sum up those above them."""

    @classmethod
    def of(cls, title: str, columns: Mapping[str, Sequence[str]], note: str = "") -> Self:
        """Columns that would be empty are left out."""
        shown = {heading: cells for heading, cells in columns.items() if any(cells)}
        return cls(title, tuple(shown), tuple(zip(*shown.values(), strict=True)), note)

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold figures, to be set to the right and never broken."""
        return [
            all(len(row[index]) <= _LONGEST_FIGURE and _FIGURE.fullmatch(row[index]) for row in self.rows)
            and any(character.isdigit() for row in self.rows for character in row[index])
            for index in range(len(self.headings))
        ]


@dataclass(frozen=True)
class Chart:
    svg: str
    caption: str


@dataclass(frozen=True)
class Photo:
    jpeg: bytes
    caption: str


@dataclass(frozen=True)
class Banner:
    """The verdict, with the few facts that must be read with it."""

    verdict: str
    label: str
    facts: Pairs
    scope: str = ""


@dataclass(frozen=True)
class Signatures:
    rows: Pairs


Block = Paragraph | Listing | Bullets | Fields | Grid | Chart | Photo | Banner | Signatures


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    new_page: bool = False


@dataclass(frozen=True)
class Document:
    kind: str
    title: str
    id: str
    issuer: str
    marks: Sequence[str]
    """Printed on every page."""
    opening: Sequence[Block]
    sections: Sequence[Section]


def sections(parts: Mapping[str, Iterable[Block]]) -> list[Section]:
    """The parts that have something to say."""
    filled = (Section(title, list(blocks)) for title, blocks in parts.items())
    return [section for section in filled if section.blocks]


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def plain(value: Any) -> Any:
    """The model as dictionaries and lists, which is what both templates read."""
    if is_dataclass(value):
        data = {field.name: plain(getattr(value, field.name)) for field in fields(value)}
        layout = {"numeric": value.numeric} if isinstance(value, Grid) else {}
        return {"type": type(value).__name__.lower(), **data, **layout}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return printable(value) if isinstance(value, str) else value
