"""A number that can be read from across a room."""

from textual.content import Content
from textual.widget import Widget

_FONT = {
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# ### ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# ..# ..#",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    "-": "... ... ### ... ...",
    "+": "... .#. ### .#. ...",
    ".": ". . . . #",
}
_ROWS = 5


class BigNumber(Widget):
    """As large as its room allows, with the unit on its last line."""

    value, unit = "", ""

    def show(self, value: str, unit: str) -> None:
        if (value, unit) != (self.value, self.unit):
            self.value, self.unit = value, unit
            self.refresh()

    def render(self) -> Content:
        glyphs = [_FONT[char].split() for char in self.value if char in _FONT]
        rows = [".".join(glyph[row] for glyph in glyphs) for row in range(_ROWS)]
        room = self.size.width - len(self.unit) - 1
        scale = min(self.size.height // _ROWS, room // max(2 * len(rows[0]), 1))
        if scale < 1:
            return Content.styled(f"{self.value} {self.unit}", "bold")
        lines = [
            "".join(("█" if dot == "#" else " ") * 2 * scale for dot in row).rjust(room)
            for row in rows
            for _ in range(scale)
        ]
        return Content.assemble("\n".join(lines), (f" {self.unit}", "bold"))
