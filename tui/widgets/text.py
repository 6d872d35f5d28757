"""Text for widgets. Whatever comes from a user, a file or an instrument is never read as markup."""

from collections.abc import Iterable

from rich.table import Table
from rich.text import Text
from textual.content import Content
from textual.widgets import Static

from ..plot.canvas import printable

MUTED = "$foreground 68%"
GOOD, WARNING, BAD = "$text-success", "$text-warning", "$text-error"


def plain(text: object, style: str = "") -> Content:
    return Content.styled(printable(str(text)), style) if style else Content(printable(str(text)))


def chip(text: str, colour: str) -> Content:
    """Reversed, so that it stands out without colour too."""
    return Content.styled(f" {text} ", f"bold reverse {colour}")


def dotted(*parts: Content | str | None) -> Content:
    shown = [plain(part) if isinstance(part, str) else part for part in parts if part]
    return Content.styled(" · ", MUTED).join(shown)


def hanging(rows: Iterable[tuple[Text, Text]]) -> Table:
    """A mark or a name on the left, and text that wraps beside it."""
    table = Table.grid(padding=(0, 1))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


class Line(Static):
    """Text that is laid out again only when it has changed, so it can be set on every frame."""

    _shown: Content | None = None

    def show(self, content: Content) -> None:
        if self._shown is None or not content.is_same(self._shown):
            self._shown = content
            self.update(content)
