"""Passing messages. They have rows of their own, where a toast would cover the plot."""

from textual.content import Content

from .text import WARNING, Line, plain

_MOST_SHOWN = 2


class Notices(Line):
    def __init__(self) -> None:
        super().__init__()
        self._notices: list[Content] = []

    def add(self, text: object, trouble: bool, seconds: float) -> None:
        notice = plain(f"{'!' if trouble else '»'} {text}", f"bold {WARNING}" if trouble else "")
        self._list([*(other for other in self._notices if other != notice), notice][-_MOST_SHOWN:])
        self.set_timer(seconds, lambda: self._list([other for other in self._notices if other is not notice]))

    def _list(self, notices: list[Content]) -> None:
        self._notices, self.display = notices, bool(notices)
        self.show(Content("\n").join(notices))
