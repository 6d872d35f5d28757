"""A stored run."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from textual import work
from textual.binding import Binding, BindingType

from ...emc import IsmscopeError
from ...procedures import Result
from ..stored_job import StoredJob
from ..widgets.text import MUTED, dotted, plain
from .recorded import RecordedScreen

WriteReport = Callable[[Result], Path]


class ViewScreen(RecordedScreen):
    KEYS_TITLE = "Stored run"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "report", "Report", tooltip="Write the report"),
        Binding("s", "side", "Details", show=False, tooltip="Show or hide the details"),
        Binding("q", "leave", "Quit", tooltip="Leave this screen"),
    ]

    def __init__(self, job: StoredJob, write_report: WriteReport) -> None:
        super().__init__()
        self.job, self._write_report = job, write_report
        self._is_shown = self._is_writing = False
        self.waterfall.whole = True
        self.plot.placeholder = "Reading the run"

    def on_mount(self) -> None:
        self.show_record(self.job.record, ("STORED", MUTED))
        self.start_job(self.job)

    def poll(self) -> None:
        job = self.job
        if job.error is not None:
            self.close(job.error)
        elif job.result is None:
            doing = "Judging" if job.read and job.read >= job.total else "Reading the sweeps"
            self.status.show(plain(doing), f"{job.read} of {job.total}", job.read / max(job.total, 1))
        else:
            if not self._is_shown:
                self._is_shown, self.plot.placeholder = True, "This run holds no sweep to draw"
                self.find_views(job.spectra)
                self.show_result(job.result)
                self.alert.warn(self.overload())
                self.refresh_bindings()
            self.draw(job.spectra)
            doing = "Writing the report" if self._is_writing else None
            self.status.show(dotted(doing, self.describe_choice(), plain(job.record.folder, MUTED)))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return self._is_shown if action == "report" else super().check_action(action, parameters)

    @work
    async def action_report(self) -> None:
        if self._is_writing or self.job.result is None:
            return
        self._is_writing = True
        try:
            self.say(f"Wrote {await asyncio.to_thread(self._write_report, self.job.result)}", seconds=10)
        except (IsmscopeError, OSError) as error:
            self.say(f"The report was not written: {error}", trouble=True, seconds=15)
        finally:
            self._is_writing = False

    def action_leave(self) -> None:
        self.job.stop()
        self.close()
