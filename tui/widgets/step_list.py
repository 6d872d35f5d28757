"""The steps of a run: done, under way and ahead."""

from collections.abc import Sequence

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from ..plot.canvas import printable
from ..run_job import Line
from .text import hanging

_LOOKS = {
    "done": ("✓", ""),
    "current": ("▶", "bold"),
    "ahead": ("·", "dim"),
    "prompt": ("»", "italic"),
    "notice": ("!", "bold italic"),
}


class StepList(VerticalScroll, can_focus=False):
    """Keeps the step under way in view."""

    BORDER_TITLE = "Steps"
    _lines: Sequence[Line] = ()

    def compose(self) -> ComposeResult:
        yield Static(id="past")
        yield Static(id="ahead")

    def show(self, lines: Sequence[Line]) -> None:
        if lines != self._lines:
            self._lines = lines
            for name, is_ahead in (("#past", False), ("#ahead", True)):
                part = [line for line in lines if (line.kind == "ahead") is is_ahead]
                self.query_one(name, Static).update(_listed(part))
                self.query_one(name).display = bool(part)
            self.call_after_refresh(self._follow)

    def on_resize(self) -> None:
        self.call_after_refresh(self._follow)

    def _follow(self) -> None:
        self.scroll_to(y=self.query_one("#past").size.height - self.size.height * 2 // 3, animate=False)


def _listed(lines: Sequence[Line]) -> Table:
    looks = ((_LOOKS[line.kind], line.text) for line in lines)
    return hanging((Text(mark, style), Text(printable(text), style)) for (mark, style), text in looks)
