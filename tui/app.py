"""The application: themes, help and the command palette around one first screen."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from .job import Job
from .screens.help import HelpDialog, listed_keys
from .themes import DARK, LIGHT


class IsmscopeApp(App[None]):
    """Ends when its first screen is dismissed. Whoever runs it calls `end_jobs` afterwards."""

    TITLE = "ismscope"
    CSS_PATH = "app.tcss"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (120, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (32, "-medium"), (48, "-tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("question_mark,f1", "help", "Help", show=False, tooltip="List the keys"),
        Binding("ctrl+t", "switch_theme", "Theme", show=False, tooltip="Switch between light and dark"),
        Binding(
            "ctrl+c,ctrl+q", "quit", "Quit now", show=False, priority=True, tooltip="Stop and quit at once"
        ),
    ]

    def __init__(self, first_screen: Callable[[], Screen[Any]]) -> None:
        no_color = "NO_COLOR" in os.environ
        # With the terminal's own colours, NO_COLOR removes colour rather than turning it into greys.
        super().__init__(ansi_color=True if no_color else None)
        self._first_screen, self._jobs = first_screen, list[Job]()
        for theme in (DARK, LIGHT):
            self.register_theme(theme)
        asked = os.environ.get("TEXTUAL_THEME", "")
        self.theme = "ansi-dark" if no_color else asked if asked in self.available_themes else DARK.name

    def on_mount(self) -> None:
        self.push_screen(self._first_screen(), lambda _: self.exit())

    def start_job(self, job: Job) -> None:
        self._jobs = [*(other for other in self._jobs if other.running), job]
        job.start()

    def stop_jobs(self) -> None:
        for job in self._jobs:
            job.stop()

    def end_jobs(self) -> None:
        """Returns once every instrument is free and every device that can be switched is off."""
        self.stop_jobs()
        for job in self._jobs:
            job.join()

    def action_help(self) -> None:
        if not self.screen.is_modal:
            self.push_screen(HelpDialog(listed_keys(self.screen)))

    def action_switch_theme(self) -> None:
        if not self.no_color:
            self.theme = LIGHT.name if self.current_theme.dark else DARK.name

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for key in listed_keys(screen):
            run = partial(self.run_action, key.binding.action, key.owner)
            yield SystemCommand(key.binding.description, f"{key.text} ({key.keys})", run)
        if not self.no_color:
            yield SystemCommand("More themes", "Choose from all the themes", self.action_change_theme)
