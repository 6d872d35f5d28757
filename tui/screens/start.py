"""The first screen: a demo, an instrument, a plan or a stored run."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Center, Horizontal, Vertical
from textual.content import Content
from textual.widgets import Input, OptionList, Static
from textual.widgets.option_list import Option

from ...drivers import connect
from ...emc import Aborted, IsmscopeError
from ...files.store import open_run
from ...procedures import Plan, Result, Session, load_plan, run_plan
from ...procedures.demo import DEMOS, demo_plan
from ..live_job import LiveJob
from ..run_job import RunJob
from ..stored_job import StoredJob
from ..tuning import Entries
from ..widgets.key_bar import KeyBar
from ..widgets.text import BAD, GOOD, MUTED, WARNING, dotted, plain
from ..widgets.title_bar import TitleBar
from ..workspace import Found, find_plans, find_runs
from .dialogs import ReadingDialog
from .live import LiveScreen
from .page import Page
from .run import RunScreen
from .view import ViewScreen, WriteReport

_TITLES = {
    "resource": "Connect to an instrument",
    "demos": "Demos, on a simulator",
    "plans": "Plans in this folder",
    "runs": "Recent runs",
}
_EMPTY = {"plans": "None. Try: ismscope init survey", "runs": "None yet. Each demo leaves one."}
_WORDMARK = """\
╻┏━┓┏┳┓┏━┓┏━╸┏━┓┏━┓┏━╸
┃┗━┓┃┃┃┗━┓┃  ┃ ┃┣━┛┣╸
╹┗━┛╹ ╹┗━┛┗━╸┗━┛╹  ┗━╸"""
_EXAMPLE = "TCPIP::analyzer.lab::INSTR, or sim:fsv:lab to try it"


class StartScreen(Page):
    KEYS_TITLE = "Start"
    AUTO_FOCUS = "#demos"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("d", "go('demos')", "Demos", tooltip="Watch a survey of a simulated device"),
        Binding("c", "go('resource')", "Connect", tooltip="Open the live view on an instrument"),
        Binding("p", "go('plans')", "Plans", tooltip="Run a plan"),
        Binding("r", "go('runs')", "Runs", tooltip="Open a stored run"),
        Binding("tab", "app.focus_next", "Next list", tooltip="Go to the next list"),
        Binding("escape", "go('demos')", "Back", show=False, tooltip="Leave the address field"),
        Binding("q", "leave", "Quit", tooltip="Quit"),
    ]

    def __init__(self, write_report: WriteReport, real_time: bool = True) -> None:
        super().__init__()
        self._write_report, self._real_time = write_report, real_time

    def compose(self) -> ComposeResult:
        yield TitleBar()
        with Center(), Vertical(id="choices"):
            yield Static(_WORDMARK, id="wordmark")
            yield Static("Measure the radio emissions of ISM equipment against CISPR 11 limits.", id="motto")
            yield Input(placeholder=_EXAMPLE, id="resource", classes="panel")
            with Horizontal():
                demos = (
                    Option(Content.assemble(plain(scene, "bold").truncate(10, pad=True), plain(title)), scene)
                    for scene, (title, _) in DEMOS.items()
                )
                yield OptionList(*demos, id="demos", classes="panel")
                with Vertical():
                    yield OptionList(id="plans", classes="panel")
                    yield OptionList(id="runs", classes="panel")
        yield KeyBar()

    def on_mount(self) -> None:
        self.query_one(TitleBar).show(str(Path.cwd()))
        for name, title in _TITLES.items():
            self.query_one(f"#{name}").border_title = title
        self._look_around()

    @work(exclusive=True)
    async def _look_around(self) -> None:
        for name, find in (("plans", find_plans), ("runs", find_runs)):
            found = await asyncio.to_thread(list, find(Path()))
            empty = Option(plain(_EMPTY[name], MUTED), disabled=True)
            options = self.query_one(f"#{name}", OptionList).set_options(list(map(_option, found)) or [empty])
            options.highlighted = 0 if found else None

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if resource := event.value.strip():
            job = LiveJob(
                lambda hear: connect(resource, real_time=self._real_time, on_notice=hear), Entries()
            )
            self._open(lambda: LiveScreen(job, self._write_report))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        name = event.option_id or ""
        openers: dict[str | None, Callable[[], Page]] = {
            "demos": lambda: self._run_screen(demo_plan(name), automatic=True),
            "plans": lambda: self._run_screen(load_plan(name), automatic=False),
            "runs": lambda: ViewScreen(StoredJob(open_run(name)), self._write_report),
        }
        self._open(openers[event.option_list.id])

    def _run_screen(self, plan: Plan, automatic: bool) -> RunScreen:
        def report(result: Result) -> None:
            try:
                self._write_report(result)
            except (IsmscopeError, OSError) as error:
                job.notices.append(f"The report was not written: {error}")

        job = RunJob(
            lambda session: run_plan(plan, session), Session(real_time=self._real_time), automatic, report
        )
        return RunScreen(job)

    def _open(self, make: Callable[[], Page]) -> None:
        if not self.is_active:
            return
        try:
            self.app.push_screen(make(), self._returned)
        except (IsmscopeError, OSError) as error:
            self._returned(error)

    def _returned(self, error: BaseException | None) -> None:
        self._look_around()
        if error is not None and not isinstance(error, Aborted):
            if not isinstance(error, IsmscopeError | OSError):
                raise error
            lines = Content("\n").join(plain(line) for line in str(error).splitlines())
            self.app.push_screen(ReadingDialog("That did not start", Static(lines)))

    def action_go(self, name: str) -> None:
        self.query_one(f"#{name}").focus()

    def action_leave(self) -> None:
        self.close()


def _option(found: Found) -> Option:
    colour = {"pass": GOOD, "fail": BAD}.get(found.verdict, WARNING)
    detail = dotted(plain(found.verdict, colour), plain(found.detail, MUTED))
    return Option(Content.assemble(plain(found.name, "bold"), "\n  ", detail), str(found.path))
