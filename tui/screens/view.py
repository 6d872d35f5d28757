"""A stored run."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

from textual.binding import Binding, BindingType

from ...files.store import Status
from ...procedures import Control, Session, resume_run
from ..stored_job import StoredJob
from ..widgets.text import MUTED, dotted, plain
from .finished import FinishedScreen
from .page import WriteReport
from .run import RunScreen


class ViewScreen(FinishedScreen):
    KEYS_TITLE = "Stored run"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("R", "resume", "Resume", tooltip="Carry on from where the run ended"),
        Binding("r", "report", "Report", tooltip="Write the report"),
        Binding("s", "side", "Details", show=False, tooltip="Show or hide the details"),
        Binding("q", "leave", "Quit", tooltip="Leave this screen"),
    ]

    def __init__(self, job: StoredJob, write_report: WriteReport, session: Session | None = None) -> None:
        """`session` is for the runs that are started from here."""
        self._next_session = session or Session(real_time=True)
        super().__init__(self._next_session, write_report)
        self.job, self._write_report = job, write_report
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
            if not self.has_ended:
                self.plot.placeholder = "This run holds no sweep to draw"
                self.find_views(job.spectra)
                self.show_result(job.result)
                self.alert.warn(self.overload())
            self.draw(job.spectra)
            doing = "Writing the report" if self.interface.is_reporting else None
            self.status.show(dotted(doing, self.describe_choice(), plain(job.record.folder, MUTED)))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        offered = {"report": True, "resume": self.job.record.status is not Status.COMPLETE}
        return (
            self.has_ended and offered[action]
            if action in offered
            else super().check_action(action, parameters)
        )

    def action_report(self) -> None:
        if self.job.result is not None:
            self.report(self.job.result, self._write_report)

    def action_resume(self) -> None:
        """This page closes afterwards, since what it shows is then out of date."""
        work, session = (
            partial(resume_run, self.job.record.folder),
            replace(self._next_session, control=Control()),
        )
        page = RunScreen.of_work(work, session, self._write_report)
        self.app.push_screen(page, lambda error: self.returned(error) if error else self.close())

    def action_leave(self) -> None:
        self.job.stop()
        self.close()
