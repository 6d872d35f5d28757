"""The application: themes, help and the command palette around one first screen."""

import asyncio
import os
import sys
import threading
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from ..files.store import Record
from ..procedures import Plan, Result, Session
from .job import Job
from .screens.dry_run import DryRunScreen
from .screens.help import HelpDialog, listed_keys
from .screens.page import Page, WriteReport
from .screens.view import ViewScreen
from .stored_job import StoredJob
from .themes import DARK, LIGHT


class IsmscopeApp(App[None]):
    """Ends when its first screen is dismissed. Whoever runs it calls `end_jobs` afterwards."""

    TITLE = "ismscope"
    CSS_PATH = "app.tcss"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (120, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (32, "-medium"), (48, "-tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("question_mark,f1", "help", "Help", show=False, tooltip="List the keys"),
        Binding(
            "ctrl+t",
            "switch_theme",
            "Theme",
            show=False,
            priority=True,
            tooltip="Switch between light and dark",
        ),
        Binding(
            "ctrl+c,ctrl+q", "quit", "Quit now", show=False, priority=True, tooltip="Stop and quit at once"
        ),
    ]

    def __init__(self, first_screen: Callable[[], Screen[Any]]) -> None:
        no_color = "NO_COLOR" in os.environ
        # With the terminal's own colours, NO_COLOR removes colour rather than turning it into greys.
        super().__init__(ansi_color=True if no_color else None)
        self._first_screen, self._jobs = first_screen, list[Job]()
        self._reporting = threading.Lock()
        self.loose_ends: list[Callable[[], None]] = []
        """What screens would have done after their jobs, had the app not ended first."""
        self.fault: BaseException | None = None
        """The error in ismscope itself that ended the app."""
        for theme in (DARK, LIGHT):
            self.register_theme(theme)
        asked = os.environ.get("TEXTUAL_THEME", "")
        self.theme = "ansi-dark" if no_color else asked if asked in self.available_themes else DARK.name

    def on_mount(self) -> None:
        self.push_screen(self._first_screen(), lambda _: self.exit())

    def _fatal_error(self) -> None:
        """In place of Textual's traceback, which takes seconds to draw while the device stays on."""
        self.fault = self.fault or sys.exception()
        self.stop_jobs()
        self.panic()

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

    @property
    def is_reporting(self) -> bool:
        return self._reporting.locked()

    async def write_report(self, result: Result, write: WriteReport) -> Path:
        """On a thread, and one at a time, since Matplotlib's settings are global."""

        def in_turn() -> Path:
            with self._reporting:
                return write(result)

        return await asyncio.to_thread(in_turn)

    # These pages are made here because a finished run leads to them, and they lead to a finished run.

    def stored_page(self, record: Record, session: Session, write_report: WriteReport) -> Page:
        return ViewScreen(StoredJob(record), write_report, session)

    def plan_page(self, plan: Plan, session: Session, write_report: WriteReport, note: str) -> Page:
        return DryRunScreen(plan, session, write_report, note)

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
