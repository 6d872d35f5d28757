"""Small dialogs: a question, a line of text, something to read."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.message import Message
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Button, Input, OptionList, Static
from textual.widgets.option_list import Option

from ...emc import InputError
from ..widgets.text import BAD, MUTED, Line, plain

Answer = TypeVar("Answer")
DEAF_S = 0.4


class _Frame(Vertical):
    def on_resize(self) -> None:
        if isinstance(self.screen, DockedDialog):
            self.screen.claim(self.outer_size.height)


class Dialog(ModalScreen[Answer]):
    def frame(self, title: str, keys: str) -> Vertical:
        box = _Frame(classes="dialog")
        box.border_title, box.border_subtitle = plain(title), plain(keys)
        return box

    def answer(self, answer: Answer) -> None:
        """A second key press may arrive after the dialog has gone."""
        if self.is_active:
            self.dismiss(answer)


class DockedDialog(Dialog[Answer]):
    """Sits on the bottom edge. The page behind gives up those rows, so its traces stay whole."""

    @dataclass
    class Grown(Message, bubble=False):
        rows: int

    def claim(self, rows: int) -> None:
        behind = [screen for screen in self.app.screen_stack if not screen.is_modal]
        if behind:
            behind[-1].post_message(self.Grown(rows))


class ChoiceDialog(DockedDialog[bool]):
    """Enter gives the first answer, which is True.

    One that comes `unasked` cannot be escaped, and is deaf at first: a key that was meant for something
    else must not confirm that the device was switched.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "escape"),
        Binding("left,right", "app.focus_next"),
    ]

    def __init__(
        self, title: str, text: str, yes: str, no: str, note: str = "", unasked: bool = False
    ) -> None:
        super().__init__()
        self._heading, self._text, self._answers = title, text, (yes, no)
        self._note, self._escaped = note, not unasked
        self._deaf_until = time.monotonic() + DEAF_S * unasked

    def compose(self) -> ComposeResult:
        with self.frame(self._heading, "enter chooses · tab moves" + " · esc goes back" * self._escaped):
            yield Static(plain(self._text, "bold"))
            with Horizontal(classes="buttons"):
                yield Static(plain(self._note, MUTED))
                yield Button(self._answers[0], id="yes", compact=True)
                yield Button(self._answers[1], id="no", compact=True)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if time.monotonic() >= self._deaf_until:
            self.answer(event.button.id == "yes")

    def action_escape(self) -> None:
        if self._escaped:
            self.answer(False)


class EntryDialog(DockedDialog[str | None]):
    """`check` raises `InputError` for text that cannot be used, and is asked on every key."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(None)")]

    def __init__(self, title: str, hint: str, value: str, check: Callable[[str], object] = str) -> None:
        super().__init__()
        self._heading, self._hint, self._value, self._check = title, hint, value, check

    def compose(self) -> ComposeResult:
        with self.frame(self._heading, "enter accepts · esc goes back"):
            yield Input(self._value, compact=True)
            yield Line(plain(self._hint, MUTED))

    def on_input_changed(self, event: Input.Changed) -> None:
        self._is_usable(event.value)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if self._is_usable(event.value):
            self.answer(event.value)

    def _is_usable(self, text: str) -> bool:
        try:
            self._check(text)
        except InputError as error:
            self.query_one(Line).show(plain(f"✗ {error}", BAD))
            return False
        self.query_one(Line).show(plain(self._hint, MUTED))
        return True


class ListDialog(DockedDialog[str | None]):
    """Answers with the id of the option chosen."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(None)")]

    def __init__(self, title: str, options: list[Option]) -> None:
        super().__init__()
        self._heading, self._options = title, options

    def compose(self) -> ComposeResult:
        with self.frame(self._heading, "↑ ↓ choose · enter accepts · esc goes back"):
            yield OptionList(*self._options, compact=True)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.answer(event.option_id)


class ReadingDialog(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,enter,q,v,question_mark,f1", "dismiss")]

    def __init__(self, title: str, *body: Widget) -> None:
        super().__init__()
        self._heading, self._body = title, body

    def compose(self) -> ComposeResult:
        with self.frame(self._heading, "↑ ↓ scroll · esc closes"):
            yield VerticalScroll(*self._body)
