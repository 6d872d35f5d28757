"""Keeping what the live view has found: as a run, or as a plan for a survey."""

import asyncio
from collections.abc import Callable
from dataclasses import asdict
from typing import ClassVar

from textual import work
from textual.binding import Binding, BindingType

from ...emc import InputError, IsmscopeError, Observation, Role
from ...emc.quantities import format_range
from ...procedures import Result, save_run
from ..live_job import LiveJob
from ..live_meter import unconfirmed_notes
from ..plan_text import free_name, new_plan_path, plan_of_live_view, require_plannable
from ..tuning import ASSUMPTION, Tuning
from .dialogs import EntryDialog
from .page import WriteReport
from .spectrum import SpectrumScreen


class SavingScreen(SpectrumScreen):
    KEYS_TITLE = "Saving"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+s", "save", "Save run", tooltip="Save what is on screen as a run"),
        Binding("S", "save_plan", "Save plan", tooltip="Save these settings as a plan for a survey"),
    ]

    def __init__(self, job: LiveJob, write_report: WriteReport, on_saved: Callable[[Result], None]) -> None:
        super().__init__()
        self.job, self._write_report, self._on_saved = job, write_report, on_saved

    def on_mount(self) -> None:
        self.interface.loose_ends.append(self._report_last_hunts)

    def on_unmount(self) -> None:
        if self.closed:
            self.interface.loose_ends.remove(self._report_last_hunts)

    def _report_last_hunts(self) -> None:
        for result in self.job.saved:
            self._on_saved(result)
            self._write_report(result)

    def report_hunts(self) -> None:
        while self.job.saved:
            result = self.job.saved.popleft()
            self._on_saved(result)
            self._report(result)

    def action_save(self) -> None:
        held, tuning = self.job.evidence(), self.job.tuning
        if tuning is None or not any(item.role is Role.SCAN for item in held):
            self.say("There is no sweep to save yet.")
            return
        title = f"Live {format_range(tuning.sweep.start_hz, tuning.sweep.stop_hz)}"
        hint = "The max hold, the off trace and the readings, under this title."

        def save(text: str | None) -> None:
            if text is not None:
                self._save(held, tuning, text.strip() or title)

        self.app.push_screen(EntryDialog("Save as a run", hint, title), save)

    def action_save_plan(self) -> None:
        tuning, address = self.job.tuning, self.job.address
        if tuning is None or address is None:
            return
        try:
            require_plannable(tuning)
        except InputError as error:
            self.say(error, trouble=True)
            return

        def save(text: str | None) -> None:
            if text is None:
                return
            try:
                path = new_plan_path(text)
                path.write_text(plan_of_live_view(tuning, address, path), encoding="utf-8")
            except (InputError, OSError) as error:
                self.say(f"The plan was not written: {error}", trouble=True)
            else:
                self.say(f"Wrote {path}. Start it from the first screen, or with: ismscope run {path}")

        hint = "An off/on survey of this range, with this instrument, limit and antenna."
        self.app.push_screen(EntryDialog("Save as a plan", hint, free_name("survey"), new_plan_path), save)

    @work
    async def _save(self, held: list[Observation], tuning: Tuning, title: str) -> None:
        assert self.job.connection is not None
        identity = asdict(self.job.connection.analyzer.identity)
        notes = unconfirmed_notes(self.job.connection.analyzer)
        title += f" ({ASSUMPTION})" * tuning.assumed

        def save() -> Result:
            result = save_run(held, tuning.setup, title, procedure="live", instrument=identity, notes=notes)
            self._on_saved(result)
            return result

        try:
            self._report(await asyncio.to_thread(save))
        except (IsmscopeError, OSError) as error:
            self.say(f"The run was not saved: {error}", trouble=True)

    def _report(self, result: Result) -> None:
        self.say(f"Saved in {result.run}")
        self.report(result, self._write_report)
