"""What a plan will do and how long it will take, before it is started."""

from collections.abc import Iterator
from typing import ClassVar

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from ...emc import Verdict
from ...emc.quantities import format_duration
from ...procedures import Plan, Session, dry_run
from ...procedures.running.dry_run import Rehearsal
from ..job import Job
from ..plot.canvas import printable
from ..widgets.status_line import StatusLine
from ..widgets.text import GOOD, WARNING, Line, hanging, plain
from ..widgets.title_bar import TitleBar
from .page import FRAME_S, Page, WriteReport
from .run import RunScreen


class _DryRunJob(Job):
    def __init__(self, plan: Plan, session: Session) -> None:
        super().__init__()
        self._plan, self._session = plan, session
        self.rehearsal: Rehearsal | None = None

    def work(self) -> None:
        self.rehearsal = dry_run(self._plan, self._session)

    def stop(self) -> None:
        """It sweeps nothing, and ends by itself within the link's timeout."""


class DryRunScreen(Page):
    KEYS_TITLE = "Dry run"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "start", "Start the run", tooltip="Carry out this plan"),
        Binding("escape,q", "leave", "Back", tooltip="Go back without measuring"),
    ]

    def __init__(self, plan: Plan, session: Session, write_report: WriteReport, note: str) -> None:
        """`note` says where the plan came from."""
        super().__init__()
        self._plan, self._session, self._write_report, self._note = plan, session, write_report, note
        self._job = _DryRunJob(plan, session)
        self._is_shown = self.was_started = False

    def compose(self) -> ComposeResult:
        yield from (TitleBar(), StatusLine())
        yield VerticalScroll(Line(), Static(id="script"), id="rehearsal")
        yield from self.compose_foot()

    def on_mount(self) -> None:
        self.query_one(TitleBar).show(self._plan.title, state=("DRY RUN", WARNING))
        self.query_one(StatusLine).show(plain("Checking the plan against the instrument"))
        self.start_job(self._job)
        self.set_interval(FRAME_S, self._poll)

    def _poll(self) -> None:
        if self._job.running or self._is_shown:
            return
        if (rehearsal := self._job.rehearsal) is None:
            self.close(self._job.error)
            return
        self._is_shown = True
        self.query_one(StatusLine).show(plain("Nothing has been measured. Enter starts the run.", "bold"))
        lines = [plain(self._note), *_outlook(rehearsal)]
        self.query_one("#rehearsal Line", Line).show(Content("\n").join(lines))
        self.query_one("#script", Static).update(_script(rehearsal))
        self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "start" or (self._is_shown and not self.was_started)

    def action_start(self) -> None:
        self.was_started = True
        self.app.push_screen(RunScreen.of_plan(self._plan, self._session, self._write_report), self.close)

    def action_leave(self) -> None:
        self.close()


def _outlook(rehearsal: Rehearsal) -> Iterator[Content]:
    yield plain(f"It takes {format_duration(rehearsal.duration_s)}, plus prompts, moves and finals.", "bold")
    if (margin := rehearsal.noise_margin_db) is not None:
        how = f"clears the limit by {margin:.0f} dB" if margin > 0 else f"is {-margin:.0f} dB over the limit"
        yield plain(
            f"By the data sheet, the noise floor {how} at its worst.", GOOD if margin > 0 else WARNING
        )
    for line in rehearsal.notices:
        yield plain(f"! {line}", WARNING)
    if rehearsal.reachable is None:
        return
    yield plain(f"Verdicts that this set-up can reach: {', '.join(rehearsal.reachable)}.")
    for verdict, heading, findings in (
        (Verdict.PASS, "Even a silent device would not pass", rehearsal.findings),
        (Verdict.FAIL, "Even a line far over the limit would not fail", rehearsal.cannot_fail),
    ):
        for finding in () if verdict in rehearsal.reachable else findings:
            yield plain(f"! {heading}: {finding}", WARNING)


def _script(rehearsal: Rehearsal) -> Table:
    steps = enumerate(rehearsal.script, 1)
    return hanging((Text(f"{number:3} ", "dim"), Text(printable(line))) for number, line in steps)
