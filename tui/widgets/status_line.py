"""The second line: what is happening, and how far it has come."""

from textual.content import Content
from textual.widget import Widget

from .text import MUTED

_LEAST_PART = 28


class StatusLine(Widget):
    _left, _right, _share = Content(), "", None

    def show(self, left: Content, right: str = "", share: float | None = None) -> None:
        """`share` fills a progress bar, from 0 to 1."""
        share = None if share is None else round(min(max(share, 0.0), 1.0), 2)
        if not left.is_same(self._left) or (right, share) != (self._right, self._share):
            self._left, self._right, self._share = left, right, share
            self.refresh()

    def render(self) -> Content:
        right = Content.styled(self._right, MUTED)
        if self._share is not None:
            cells = max(self.size.width // 7, 4)
            done = round(self._share * cells)
            bar = ("━" * done, "$text-primary"), ("┄" * (cells - done), "$foreground 35%")
            right = Content.assemble(*bar, " ", (self._right.rjust(11), MUTED))
        room = max(self.size.width - right.cell_length - 1, 0)
        return Content.assemble(_fitted(self._left, room).truncate(room, ellipsis=True, pad=True), " ", right)


def _fitted(line: Content, room: int) -> Content:
    """A part that would be cut to a stub is left out whole."""
    cut = line.plain.rfind(" · ", 0, max(room - 1, 0))
    return line[:cut] + " …" if line.cell_length > room and cut > 0 and room - cut < _LEAST_PART else line
