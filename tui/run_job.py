"""A plan being carried out: the run's listener and its operator."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

from ..emc import Aborted
from ..files.store import Record, Status
from ..procedures import AutomaticOperator, Candidate, Control, Prompt, Result, Session, resume_run
from ..procedures.running.events import (
    Event,
    Finished,
    LeftOn,
    LinkLost,
    LinkRestored,
    Measured,
    Notice,
    Progress,
    Started,
    Step,
)
from .job import Job, LinkWatch
from .spectra import Spectra

Work = Callable[[Session], Result]
_MOST_LINES = 300


@dataclass(frozen=True)
class Line:
    """A line of the list of steps."""

    text: str
    kind: Literal["done", "current", "ahead", "prompt", "notice"]


@dataclass(eq=False)
class Question:
    """A prompt, an offer, or candidates to review, on which the run waits."""

    prompt: Prompt | None = None
    offer: str = ""
    accepted: bool = False
    candidates: Sequence[Candidate] = ()
    answered: threading.Event = field(default_factory=threading.Event)


class RunJob(Job):
    def __init__(
        self, work: Work, session: Session, automatic: bool, on_finished: Callable[[Result], None]
    ) -> None:
        super().__init__()
        self._work, self.session, self._on_finished = work, session, on_finished
        self.attended = not automatic
        self.control = session.control
        self.record: Record | None = None
        self.result: Result | None = None
        self.question: Question | None = None
        self.notices: deque[str] = deque(maxlen=20)
        """Those that have yet to be shown."""
        self._lock = threading.Lock()
        self._begin(())

    @property
    def resumable(self) -> bool:
        return not self.running and self.result is not None and self.result.status is not Status.COMPLETE

    def work(self) -> None:
        session = replace(self.session, operator=self, listener=self._hear, control=self.control)
        self.result = self._work(session)

    def stop(self) -> None:
        if self.running:
            self.control.abort()

    def resume(self) -> None:
        if self.resumable:
            self.control = Control()
            self.start()

    def lines(self) -> list[Line]:
        with self._lock:
            lines, ahead = list(self._lines), [Line(text, "ahead") for text in self._ahead]
        if self.result and self.result.status is Status.COMPLETE:
            return [replace(line, kind="done") if line.kind == "current" else line for line in lines]
        return lines + ahead

    def times(self) -> tuple[float, float | None]:
        """The instrument time that has passed, and that of the whole run if it is known."""
        progress = self._progress
        return progress.done_s + min(self.link.waited[0], progress.next_s), progress.total_s

    def confirm(self, prompt: Prompt) -> None:
        if self.attended:
            self._wait_for(Question(prompt))
        else:
            AutomaticOperator().confirm(prompt)
        with self._lock:
            # A step is announced before the prompts that prepare it.
            place = len(self._lines) - bool(self._lines and self._is_preparing)
            self._lines.insert(place, Line(prompt.text, "prompt"))

    def offer(self, text: str) -> bool:
        accepted = self.attended and self._wait_for(Question(offer=text)).accepted
        self._add(Line(f"{text} {'Yes' if accepted else 'No'}.", "prompt"))
        return accepted

    def review(self, candidates: Sequence[Candidate]) -> Sequence[Candidate]:
        return self._wait_for(Question(candidates=candidates)).candidates if self.attended else candidates

    def _wait_for(self, question: Question) -> Question:
        self.question = question
        try:
            while not question.answered.wait(0.05) and not self.control.aborted:
                pass
        finally:
            self.question = None
        if self.control.aborted:
            raise Aborted("The run was stopped by the operator.")
        return question

    def _begin(self, steps: Sequence[str]) -> None:
        """A resumed run tells again of all that it had measured, so it too begins with nothing."""
        with self._lock:
            self._lines: list[Line] = []
            self._ahead = list(steps)
            self._is_preparing = False
        self.spectra, self.link, self.step = Spectra(), LinkWatch(), ""
        self.left_on: str | None = None
        """What a person must still switch off or stop."""
        self._progress = Progress(0.0, 0.0, None)

    def _hear(self, event: Event) -> None:
        self.session.listener(event)
        match event:
            case Started(record, steps):
                self._begin(steps)
                self.record, self.result = record, None
                # Work that resumes already is simply done again, since it may know a new address.
                if not record.entries("resumed"):
                    self._work = partial(resume_run, record.folder)
            case Step(text):
                self.step = text
                self._add(Line(text, "current"))
            case Progress():
                self.link.expect(event.next_s)
                self._progress, self._is_preparing = event, False
            case Measured(observation):
                self.spectra.add(observation)
                done_s = self._progress.done_s + (observation.trace.instrument_s or 0.0)
                self._progress = Progress(done_s, 0.0, self._progress.total_s)
                self.link.answered()
            case LinkLost(text):
                self.link.lost(text)
                self._add(Line(text, "notice"))
            case LinkRestored(text):
                self.link.restored()
                self._add(Line(text, "notice"))
            case LeftOn(text):
                self.left_on = text
                self._add(Line(text, "notice"))
            case Notice(text):
                self.notices.append(text)
                self._add(Line(text, "notice"))
            case Finished(result):
                self.link.answered()
                self.result = result
                self._on_finished(result)

    def _add(self, new: Line) -> None:
        with self._lock:
            self._is_preparing = new.kind == "current"
            if new.kind == "current":
                self._lines = [
                    replace(line, kind="done") if line.kind == "current" else line for line in self._lines
                ]
                if new.text in self._ahead:
                    del self._ahead[: self._ahead.index(new.text) + 1]
            self._lines = [*self._lines, new][-_MOST_LINES:]
