"""A grid of characters, each with an ink that a palette later turns into a colour."""

import unicodedata
from collections.abc import Iterator
from enum import IntEnum, auto

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len

Mask = NDArray[np.bool_]

BLANK = ord(" ")
BRAILLE = 0x2800
_DOT_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))
_COVERED = "\0"
"""Stands in the second cell of a double-width character."""


class Ink(IntEnum):
    TEXT = 0
    STRONG = auto()
    MUTED = auto()
    AXIS = auto()
    GRID = auto()
    LIVE = auto()
    HOLD = auto()
    OFF = auto()
    ON = auto()
    STORED = auto()
    LIMIT = auto()
    SECOND_LIMIT = auto()
    EXCESS = auto()
    READING = auto()
    MARKER = auto()
    ISM = auto()
    NOT_JUDGED = auto()
    STALE = auto()
    ALERT = auto()
    HEAT_1 = auto()
    HEAT_2 = auto()
    HEAT_3 = auto()
    HEAT_4 = auto()
    HEAT_5 = auto()


class Paper(IntEnum):
    PLAIN = 0
    ISM = auto()
    NOT_JUDGED = auto()
    EXCESS = auto()
    """Behind a symbol that stands within a bar."""


def printable(text: str) -> str:
    """The text without anything that would steer a terminal or take up no cell."""
    spaced = unicodedata.normalize("NFC", " ".join(text.split()))
    return "".join(char for char in spaced if char.isprintable() and cell_len(char))


def shorten(text: str, cells: int) -> str:
    if cell_len(text) <= cells:
        return text
    text = text[: max(cells, 0)]
    while text and cell_len(text) >= cells:
        text = text[:-1]
    return text.rstrip() + "…" if cells > 0 else ""


def pack_dots(dots: Mask) -> NDArray[np.uint32]:
    """The braille bits of each cell, from a mask with four rows and two columns a cell."""
    bits = np.zeros((dots.shape[0] // 4, dots.shape[1] // 2), dtype=np.uint8)
    for row, pair in enumerate(_DOT_BITS):
        for column, bit in enumerate(pair):
            bits |= dots[row::4, column::2] * np.uint8(bit)
    return bits.astype(np.uint32)


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.glyph = np.full((height, width), BLANK, dtype="<u4")
        self.ink = np.zeros((height, width), dtype=np.uint8)
        self.paper = np.zeros((height, width), dtype=np.uint8)

    @property
    def width(self) -> int:
        return self.glyph.shape[1]

    @property
    def height(self) -> int:
        return self.glyph.shape[0]

    @property
    def dotted(self) -> Mask:
        """The cells that hold braille."""
        return self.glyph >> 8 == BRAILLE >> 8

    def part(self, left: int, top: int, width: int, height: int) -> "Canvas":
        """A window that draws on this canvas."""
        window, area = Canvas(0, 0), np.s_[top : top + height, left : left + width]
        window.glyph, window.ink, window.paper = self.glyph[area], self.ink[area], self.paper[area]
        return window

    def write(self, x: int, y: int, text: str, ink: Ink) -> int:
        """Write as much as fits, and return the column after it."""
        for char in text:
            cells = cell_len(char)
            if 0 <= y < self.height and 0 <= x <= self.width - cells:
                self.glyph[y, x : x + cells] = [ord(char), ord(_COVERED)][:cells]
                self.ink[y, x : x + cells] = ink
            x += cells
        return x

    def centre(self, text: str, ink: Ink) -> None:
        text = shorten(printable(text), self.width)
        self.write((self.width - cell_len(text)) // 2, (self.height - 1) // 2, text, ink)

    def fill(self, where: Mask, char: str, ink: Ink) -> None:
        self.glyph[where], self.ink[where] = ord(char), ink

    def stamp(self, dots: Mask, ink: Ink) -> None:
        """Add braille dots to those already there. A cell has one ink: the last."""
        bits = pack_dots(dots)
        where = bits > 0
        self.glyph[where] = (np.where(self.dotted, self.glyph, BRAILLE) | bits)[where]
        self.ink[where] = ink

    def lines(self) -> list[str]:
        return [row.tobytes().decode("utf-32-le").replace(_COVERED, "") for row in self.glyph]

    def runs(self) -> Iterator[list[tuple[str, int, int]]]:
        """Each row as stretches of text with one ink and paper."""
        # A blank takes the ink on its left, which makes for fewer and longer stretches.
        inked = (self.glyph != BLANK) | (self.ink == Ink.ALERT) | (np.roll(self.ink, 1, axis=1) == Ink.ALERT)
        source = np.maximum.accumulate(np.where(inked, np.arange(self.width), 0), axis=1)
        ink = np.take_along_axis(self.ink, source, axis=1)
        changes = (ink[:, 1:] != ink[:, :-1]) | (self.paper[:, 1:] != self.paper[:, :-1])
        for y, row in enumerate(self.glyph):
            text = row.tobytes().decode("utf-32-le")
            starts = [0, *(np.flatnonzero(changes[y]) + 1).tolist()]
            stretches = zip(
                starts,
                [*starts[1:], None],
                ink[y, starts].tolist(),
                self.paper[y, starts].tolist(),
                strict=True,
            )
            yield [(text[start:stop].replace(_COVERED, ""), *look) for start, stop, *look in stretches]
