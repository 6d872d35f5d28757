"""The top line: what this is, on which instrument, and whether it is live."""

from textual.content import Content
from textual.widget import Widget

from .text import MUTED, chip, plain


class TitleBar(Widget):
    """Where room is short the instrument's name goes first, then the title. The labels always stay."""

    _parts: tuple[str, str, bool, tuple[str, str] | None] = ("", "", False, None)

    def show(
        self, title: str, instrument: str = "", simulated: bool = False, state: tuple[str, str] | None = None
    ) -> None:
        """`state` is a word and its colour."""
        if (parts := (title, instrument, simulated, state)) != self._parts:
            self._parts = parts
            self.refresh()

    def render(self) -> Content:
        title, instrument, simulated, state = self._parts
        left = Content.assemble((" ismscope  ", "bold $text-primary"), plain(title, "bold"))
        labels = [
            *([chip("SIMULATED", "$text-accent")] if simulated else []),
            *([chip(*state)] if state else []),
        ]
        right = Content(" ").join(labels)
        named = Content.assemble(plain(instrument, MUTED), " ", right)
        if left.cell_length + named.cell_length + 2 <= self.size.width:
            right = named
        room = max(self.size.width - right.cell_length - 1, 0)
        return Content.assemble(left.truncate(room, ellipsis=True, pad=True), " ", right)
