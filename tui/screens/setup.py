"""A short form that writes a plan, shows its dry run and starts it."""

from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Center, Horizontal, VerticalScroll
from textual.widgets import Input, Label

from ...emc import InputError
from ...procedures import Control, Session, load_plan
from .. import setup_form
from ..address import Address
from ..plan_text import free_name
from ..remembered import recall, remember, remember_address
from ..setup_form import QUESTIONS, Starter
from ..tuning import EntryError
from ..widgets.chooser import Chooser
from ..widgets.text import BAD, MUTED, Line, plain
from ..widgets.title_bar import TitleBar
from .dry_run import DryRunScreen
from .page import Page, WriteReport

_CHOICES = {
    "equipment": ("Equipment", "← → choose what is to be measured."),
    "setting": (
        "Class, site",
        "← → choose. Class B is for homes and residential supplies, class A for elsewhere.",
    ),
    "test": ("Test", "← → choose one of the tests that this equipment needs."),
}
_NOT_REMEMBERED = ("resource", "visa_library", "file")


class _Entry(Input):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "screen.go_on", "Dry run")]


class SetupScreen(Page):
    KEYS_TITLE = "New survey"
    AUTO_FOCUS = "#equipment"
    # The arrows have priority, so that keys which arrive in a burst reach the right entry.
    # Enter has none, or it would overtake what was typed before it.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "go_on", "Dry run", tooltip="Write the plan and show its dry run"),
        Binding("down", "app.focus_next", "Next", priority=True, tooltip="Go to the next line"),
        Binding("up", "app.focus_previous", "Previous", priority=True, tooltip="Go to the line before"),
        Binding("escape", "leave", "Back", tooltip="Go back to the first screen"),
    ]

    def __init__(self, address: Address, session: Session, write_report: WriteReport) -> None:
        super().__init__()
        self._address, self._session, self._write_report = address, session, write_report
        self._tests: list[Starter] = []
        self._asked: list[str] = []
        self._written: Path | None = None
        self._offered_name = ""

    def compose(self) -> ComposeResult:
        yield TitleBar()
        with Center(), VerticalScroll(id="form", classes="panel", can_focus=False):
            for name, (label, _) in _CHOICES.items():
                yield Horizontal(Label(label), Chooser(name), classes="setting")
            for name, question in QUESTIONS.items():
                entry = _Entry(id=name, compact=True)
                yield Horizontal(Label(question.label), entry, id=f"row-{name}", classes="setting")
            yield Line(id="advice")
        yield from self.compose_foot()

    def on_mount(self) -> None:
        self.query_one(TitleBar).show("New survey")
        self.query_one("#form").border_title = "Set-up"
        last = recall("setup")
        self._chooser("equipment").offer(setup_form.equipment_titles(), last.get("equipment"))
        self._offer_settings(last.get("setting"), last.get("test"))
        for name, text in (last | self._address.plan_keys()).items():
            if name in QUESTIONS:
                self._input(name).value = text

    def _input(self, name: str) -> Input:
        return self.query_one(f"#{name}", Input)

    def _chooser(self, name: str) -> Chooser:
        return self.query_one(f"#{name}", Chooser)

    @property
    def _starter(self) -> Starter:
        return self._tests[self._chooser("test").index]

    @property
    def _answers(self) -> dict[str, str]:
        return {name: self._input(name).value for name in self._asked}

    def _offer_settings(self, chosen: str | None = None, test: str | None = None) -> None:
        self._chooser("setting").offer(setup_form.settings_for(self._chooser("equipment").value), chosen)
        self._offer_tests(test)

    def _offer_tests(self, chosen: str | None = None) -> None:
        self._tests = setup_form.starters_for(
            self._chooser("equipment").value, self._chooser("setting").value
        )
        self._chooser("test").offer([starter.title for starter in self._tests], chosen)
        self._ask()

    def _ask(self) -> None:
        defaults = self._starter.defaults()
        self._asked = list(defaults)
        for name, question in QUESTIONS.items():
            self.query_one(f"#row-{name}").display = name in defaults
            self._input(name).placeholder = defaults.get(name) or (
                "needed" if question.is_required else "none"
            )
        if self._input("file").value == self._offered_name:
            self._input("file").value = self._offered_name = free_name(self._starter.name)

    def on_chooser_changed(self, message: Chooser.Changed) -> None:
        # These belong to one test, and would silently narrow or shift the next.
        for name in ("range", "distance", "cycle"):
            self._input(name).value = ""
        below = {"equipment": self._offer_settings, "setting": self._offer_tests, "test": self._ask}
        below[message.chooser.id or ""]()

    def on_descendant_focus(self) -> None:
        self._check()

    def on_input_changed(self) -> None:
        self._check()

    def _check(self) -> bool:
        try:
            setup_form.check(self._answers, self._written)
        except EntryError as error:
            self._advise(f"✗ {QUESTIONS[error.entry].label}: {error}", BAD, error.entry)
            return False
        name = (self.focused and self.focused.id) or "equipment"
        self._advise(_CHOICES[name][1] if name in _CHOICES else QUESTIONS[name].hint, MUTED)
        return True

    def _advise(self, text: str, style: str, wrong: str = "") -> None:
        self.query_one("#advice", Line).show(plain(text, style))
        for name in QUESTIONS:
            self._input(name).set_class(name == wrong, "-wrong")

    def action_go_on(self) -> None:
        answers = self._answers
        if not self._check():
            self.app.bell()
        elif name := setup_form.missing(answers):
            self._input(name).focus()
        else:
            try:
                self._rehearse(self._write(answers))
            except (InputError, OSError) as error:
                self._advise(f"✗ {error}", BAD)

    def _write(self, answers: dict[str, str]) -> Path:
        path = setup_form.plan_path(answers["file"], self._written)
        resource, library = answers["resource"].strip(), answers["visa_library"].strip()
        driver = self._address.driver if resource == self._address.resource else None
        path.write_text(setup_form.plan_text(self._starter, answers, path, driver), encoding="utf-8")
        self._written = path
        chosen = {name: self._chooser(name).value for name in _CHOICES}
        remember(
            "setup", chosen | {name: text for name, text in answers.items() if name not in _NOT_REMEMBERED}
        )
        remember_address(Address(resource, library or None, driver))
        return path

    def _rehearse(self, path: Path) -> None:
        note = f"The plan is in {path}."
        page = DryRunScreen(
            load_plan(path), replace(self._session, control=Control()), self._write_report, note
        )

        def back(error: BaseException | None) -> None:
            if page.was_started and error is None:
                self.close()
            else:
                self.returned(error)

        self.app.push_screen(page, back)

    def action_leave(self) -> None:
        self.close()
