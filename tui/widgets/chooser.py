"""One of a few choices on one line, changed with the left and right arrows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.message import Message
from textual.widget import Widget

from .text import MUTED, plain

_STEPS = {"right": 1, "space": 1, "left": -1}


class Chooser(Widget, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("right", "turn(1)", "Change", key_display="← →")]

    @dataclass
    class Changed(Message):
        chooser: "Chooser"

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self._choices: Sequence[str] = ("",)
        self.index = 0

    @property
    def value(self) -> str:
        return self._choices[self.index]

    def offer(self, choices: Sequence[str], chosen: str | None = None) -> None:
        self._choices, self.index = choices, choices.index(chosen) if chosen in choices else 0
        self.refresh()

    def render(self) -> Content:
        count = f"‹ {self.index + 1} of {len(self._choices)} ›" * (len(self._choices) > 1)
        room = max(self.size.width - len(count), 0)
        return plain(self.value).truncate(room, ellipsis=True, pad=True) + plain(count, MUTED)

    def action_turn(self, step: int) -> None:
        self.index = (self.index + step) % len(self._choices)
        self.refresh()
        self.post_message(self.Changed(self))

    def on_key(self, event: events.Key) -> None:
        """A binding goes by the focus at a later moment, which a burst of keys may have moved by then."""
        if event.key in _STEPS:
            event.stop()
            self.action_turn(_STEPS[event.key])

    def on_click(self) -> None:
        self.action_turn(1)
