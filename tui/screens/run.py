"""A plan as it runs."""

import math
import sys
from dataclasses import replace
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from ...emc import Aborted, Device, InstrumentError
from ...emc.quantities import format_duration
from ...files.store import Record
from ...procedures import Candidate, Plan, Session, run_plan
from ..job import Job
from ..judging import Judge
from ..run_job import Question, RunJob, Work
from ..widgets.alert import Trouble, link_trouble
from ..widgets.step_list import StepList
from ..widgets.text import BAD, GOOD, MUTED, WARNING, dotted, plain
from ..widgets.verdict_banner import Standing
from .candidates import CandidatesDialog
from .dialogs import ChoiceDialog
from .finished import FinishedScreen
from .page import WriteReport


class RunScreen(FinishedScreen):
    KEYS_TITLE = "Run"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "pause", "Pause", tooltip="Pause after this sweep, or carry on"),
        Binding("a", "abort", "Abort", tooltip="Stop the run; what was measured is kept"),
        Binding("r", "resume", "Resume", tooltip="Carry on from where the run ended"),
        Binding("s", "side", "Steps", tooltip="Show or hide the steps"),
        Binding("q", "leave", "Quit", tooltip="Leave this screen"),
    ]

    def __init__(self, job: RunJob, write_report: WriteReport | None = None, reports: bool = False) -> None:
        """With `reports`, the run's own report is written from here."""
        super().__init__(job.session, write_report)
        self.job, self._judge, self._reports = job, Judge(), reports
        self._asked: Question | None = None
        self._judged: tuple[object, int] = None, 0
        self._verdict_of: object = self
        self._leaving, self._was_running = False, True

    @classmethod
    def of_work(
        cls, work: Work, session: Session, write_report: WriteReport, automatic: bool = False
    ) -> "RunScreen":
        return cls(RunJob(work, session, automatic, lambda result: None), write_report, reports=True)

    @classmethod
    def of_plan(
        cls, plan: Plan, session: Session, write_report: WriteReport, automatic: bool = False
    ) -> "RunScreen":
        return cls.of_work(partial(run_plan, plan), session, write_report, automatic)

    @property
    def has_ended(self) -> bool:
        return super().has_ended and not self.job.running

    def compose_side(self) -> ComposeResult:
        yield StepList(classes="panel")

    def on_mount(self) -> None:
        self.title_bar.show("", state=("CONNECTING", WARNING))
        self.status.show(plain("Connecting to the instrument and checking the plan"))
        self.start_job(self.job)
        if self._reports:
            self.interface.loose_ends.append(self._end_unwatched)

    def on_unmount(self) -> None:
        if self._reports and self.closed:
            self.interface.loose_ends.remove(self._end_unwatched)

    def _end_unwatched(self) -> None:
        job = self.job
        try:
            if self._was_running and job.result and self.write_report:
                self.write_report(job.result)
        finally:
            if job.left_on:
                print(job.left_on, file=sys.stderr)

    def poll(self) -> None:
        job, running = self.job, self.job.running
        if running != self._was_running:
            self._was_running = running
            self.refresh_bindings()
            if not running and job.result and self._reports and self.write_report:
                self.report(job.result, self.write_report)
        if not running and (self._leaving or job.record is None):
            self.close(job.error if job.record is None else None)
            if job.left_on:
                self.say(job.left_on, trouble=True)
        elif job.record is not None:
            self._show(job.record, running)
            self._attend()

    def _show(self, record: Record, running: bool) -> None:
        job, spectra = self.job, self.job.spectra
        link = link_trouble(job.link) if running else None
        self.show_record(record, self._state(running, link))
        self.find_views(spectra)
        if not self.view_was_chosen:
            follows = running and self.setup.bands and spectra.last is not None
            self.choice = replace(
                self.choice, view=spectra.last.conditions if follows and spectra.last else None
            )
        self._judge_so_far()
        sweeping = running and self.is_over_time
        lost = link is not None or (not running and isinstance(job.error, InstrumentError))
        self.draw(spectra, ("Last sweep" if job.control.paused else "Live") if sweeping else None, stale=lost)
        self.query_one(StepList).show(job.lines())
        self.alert.warn(link or self._trouble(running))
        self._show_progress(record, running)

    def _state(self, running: bool, link: Trouble | None) -> tuple[str, str]:
        job = self.job
        if not running:
            if job.error is None:
                return "FINISHED", MUTED
            return ("ABORTED", WARNING) if isinstance(job.error, Aborted) else ("STOPPED", BAD)
        if job.control.aborted:
            return "STOPPING", WARNING
        if link:
            return link[0], BAD
        if job.control.paused:
            return "PAUSED", WARNING
        return ("WAITING", WARNING) if job.question else ("RUNNING", GOOD)

    def _trouble(self, running: bool) -> Trouble | None:
        error, last = self.job.error, self.job.spectra.last
        left_on = self.job.left_on
        if not running and error is not None and not isinstance(error, Aborted):
            word = "INSTRUMENT LOST" if isinstance(error, InstrumentError) else "ERROR"
            advice = [left_on, str(error), "Press r to resume." * self.job.resumable]
            return word, " ".join(filter(None, advice))
        if left_on:
            return "SWITCH OFF", left_on
        if running and last and last.trace.overloaded:
            return "OVERLOAD", "The last sweep overloaded the input, so its levels cannot be trusted."
        return self.overload()

    def _show_progress(self, record: Record, running: bool) -> None:
        job, (done_s, total_s) = self.job, self.job.times()
        if not running:
            next_step = plain("Press r to resume", "bold") if job.resumable else None
            self.status.show(
                dotted(next_step, self.describe_choice(), plain(f"Stored in {record.folder}", MUTED))
            )
            return
        paused = plain("Paused: space carries on", f"bold {WARNING}") if job.control.paused else None
        doing = dotted(
            paused, self.describe_choice() if self.view_was_chosen else None, job.step or "Starting"
        )
        if total_s:
            left = format_duration(max(math.ceil(total_s - done_s), 1))
            self.status.show(doing, f"{left} left", done_s / total_s)
        else:
            self.status.show(doing, f"{format_duration(round(done_s))} so far")

    def _judge_so_far(self) -> None:
        job, spectra, judge = self.job, self.job.spectra, self._judge
        if (result := job.result) is not None:
            if result is not self._verdict_of:
                self._verdict_of = result
                self.show_result(result)
            return
        if (state := (spectra, spectra.changes)) != self._judged:
            if spectra is not self._judged[0]:
                judge.forget()
            self._judged, held = state, spectra.held()
            if self.setup.bands and any(item.device is Device.ON for item in held):
                judge.ask(held, self.setup, complete=False)
        answer, error = judge.answer, judge.error
        if (answer or error) is not self._verdict_of:
            self._verdict_of = answer or error
            waiting = "once the device has been measured" if self.setup.bands else "when the run ends"
            self.show_verdict(
                answer and Standing(answer, provisional=True),
                f"No provisional verdict: {error}" if error else f"The verdict follows {waiting}.",
            )

    def _attend(self) -> None:
        job = self.job
        while job.notices:
            self.say(job.notices.popleft(), trouble=True)
        # Another dialog is left to be finished first, so that a key meant for it cannot answer this one.
        if (question := job.question) is None or question is self._asked or not self.is_active:
            return
        self._asked = question
        self.app.bell()
        if prompt := question.prompt:
            simulated = job.record is not None and job.record.header.simulated
            note = "Simulated: nothing needs doing by hand." if simulated else ""
            done = "Done" if prompt.needs_person else "Go on"
            dialog = ChoiceDialog("Operator", prompt.text, done, "Stop the run", note, unasked=True)
            self.app.push_screen(dialog, lambda agreed: question.answered.set() if agreed else job.stop())
        elif question.offer:
            dialog = ChoiceDialog("Operator", question.offer, "Yes", "No", unasked=True)
            self.app.push_screen(dialog, partial(_decided, question))
        else:
            self.app.push_screen(
                CandidatesDialog(question.candidates, self.setup), partial(_reviewed, job, question)
            )

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        offered = {"pause": self.job.running, "abort": self.job.running, "resume": self.job.resumable}
        return offered[action] if action in offered else super().check_action(action, parameters)

    def action_pause(self) -> None:
        control = self.job.control
        control.resume() if control.paused else control.pause()

    def action_abort(self) -> None:
        self._confirm_stop(leave=False)

    def action_resume(self) -> None:
        self.job.resume()
        self._was_running = True
        self.refresh_bindings()

    def action_leave(self) -> None:
        record = self.job.record
        is_demo = record is not None and record.header.simulated and not self.job.attended
        if self.job.running and record is not None and not is_demo:
            self._confirm_stop(leave=True)
        else:
            self._stop(leave=True)

    def _confirm_stop(self, leave: bool) -> None:
        note = "What was measured is kept, and the run can be resumed."
        dialog = ChoiceDialog("Stop", "Stop the run" + " and leave" * leave + "?", "Stop", "Keep going", note)
        self.app.push_screen(dialog, lambda agreed: self._stop(leave) if agreed else None)

    def _stop(self, leave: bool) -> None:
        self._leaving = leave
        self.job.stop()


def _decided(question: Question, accepted: bool | None) -> None:
    question.accepted = bool(accepted)
    question.answered.set()


def _reviewed(job: Job, question: Question, chosen: list[Candidate] | None) -> None:
    if chosen is None:
        job.stop()
    else:
        question.candidates = chosen
        question.answered.set()
