"""The first screen: a new survey, an instrument, a demo, a plan or a stored run."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Center, Horizontal, Vertical
from textual.widgets import Input, OptionList, Static
from textual.widgets.option_list import Option

from ...files.store import open_run
from ...procedures import Session, load_plan
from ...procedures.demo import DEMOS, demo_plan
from ..address import EXAMPLE, Address
from ..live_job import LiveJob
from ..plot.canvas import printable
from ..remembered import last_address, last_live_view
from ..signal_path import is_given
from ..stored_job import StoredJob
from ..tuning import Entries
from ..widgets.found_list import option_for
from ..widgets.text import MUTED, dotted, hanging, plain
from ..widgets.title_bar import TitleBar
from ..workspace import find_plans, find_runs
from .live import LiveScreen
from .live_status import describe_path
from .page import Page, WriteReport
from .run import RunScreen
from .setup import SetupScreen
from .view import ViewScreen

_TITLES = {
    "measure": "Measure",
    "resource": "Connect to an instrument",
    "library": "VISA library",
    "demos": "Demos, on a simulator",
    "plans": "Plans in this folder",
    "runs": "Recent runs",
}
_EMPTY = {"plans": "None yet. Press n for one.", "runs": "None yet. A demo leaves one."}
_WORDMARK = """\
╻┏━┓┏┳┓┏━┓┏━╸┏━┓┏━┓┏━╸
┃┗━┓┃┃┃┗━┓┃  ┃ ┃┣━┛┣╸
╹┗━┛╹ ╹┗━┛┗━╸┗━┛╹  ┗━╸"""


class StartScreen(Page):
    KEYS_TITLE = "Start"
    AUTO_FOCUS = "#demos"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "new", "New survey", tooltip="Set up a survey with a short form"),
        Binding("l", "again", "Last view", tooltip="Open the last live view again"),
        Binding("c", "go('resource')", "Connect", tooltip="Open the live view on an instrument"),
        Binding("d", "go('demos')", "Demos", tooltip="Watch a survey of a simulated device"),
        Binding("p", "go('plans')", "Plans", tooltip="Run a plan"),
        Binding("r", "go('runs')", "Runs", tooltip="Open a stored run"),
        Binding("tab", "app.focus_next", "Next", tooltip="Go to the next list or field"),
        Binding("escape", "go('demos')", "Back", show=False, tooltip="Leave the address field"),
        Binding("q", "leave", "Quit", tooltip="Quit"),
    ]

    def __init__(self, write_report: WriteReport, real_time: bool = True) -> None:
        super().__init__()
        self._write_report, self._real_time = write_report, real_time
        self._last_view: tuple[Address, Entries] | None = None

    def compose(self) -> ComposeResult:
        yield TitleBar()
        with Center(), Vertical(id="choices"):
            yield Static(_WORDMARK, id="wordmark")
            yield Static("Measure the radio emissions of ISM equipment against CISPR 11 limits.", id="motto")
            yield OptionList(id="measure", classes="panel")
            with Horizontal(id="address"):
                yield Input(placeholder=EXAMPLE, id="resource", classes="panel")
                yield Input(placeholder="auto or @ivi", id="library", classes="panel")
            with Horizontal():
                demos = (_option(f"{scene:9}", title, scene) for scene, (title, _) in DEMOS.items())
                yield OptionList(*demos, id="demos", classes="panel")
                with Vertical(id="stored"):
                    yield OptionList(id="plans", classes="panel")
                    yield OptionList(id="runs", classes="panel")
        yield from self.compose_foot()

    def on_mount(self) -> None:
        self.query_one(TitleBar).show(str(Path.cwd()))
        for name, title in _TITLES.items():
            self.query_one(f"#{name}").border_title = title
        self._offer_the_last()
        self._look_around()

    def _offer_the_last(self) -> None:
        if address := last_address():
            self.query_one("#resource", Input).value = address.resource
            self.query_one("#library", Input).value = address.visa_library or ""
        options = [_option("n  New survey ", "A short form, its dry run, and the run", "new")]
        self._last_view = last_live_view()
        if self._last_view:
            address, entries = self._last_view
            ends = (
                f"{entries.start or 'start'}–{entries.stop or 'end'}" if entries.start or entries.stop else ""
            )
            detail = dotted(address.resource, ends, Path(entries.limit).name, describe_path(entries))
            options.append(_option("l  Last view  ", detail.plain, "again"))
        self.query_one("#measure", OptionList).set_options(options).highlighted = 0
        self.refresh_bindings()

    @work(exclusive=True)
    async def _look_around(self) -> None:
        for name, find in (("plans", find_plans), ("runs", find_runs)):
            found = await asyncio.to_thread(list, find(Path()))
            empty = Option(plain(_EMPTY[name], MUTED), disabled=True)
            options = self.query_one(f"#{name}", OptionList)
            options.set_options([option_for(item) for item in found] or [empty])
            options.highlighted = 0 if found else None

    def on_input_submitted(self) -> None:
        if (address := self._address).resource:
            self._open_live(address, Entries())
        else:
            self.action_go("resource")

    async def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        name, report = event.option_id or "", self._write_report
        if event.option_list.id == "measure":
            await self.run_action(name)
            return
        openers: dict[str | None, Callable[[], Page]] = {
            "demos": lambda: RunScreen.of_plan(demo_plan(name), self._session(), report, automatic=True),
            "plans": lambda: RunScreen.of_plan(load_plan(name), self._session(), report),
            "runs": lambda: ViewScreen(StoredJob(open_run(name)), report, self._session()),
        }
        self.open(openers[event.option_list.id])

    @property
    def _address(self) -> Address:
        resource, library = (self.query_one(name, Input).value.strip() for name in ("#resource", "#library"))
        last = last_address()
        driver = last.driver if last and last.resource == resource else None
        return Address(resource, library if is_given(library) else None, driver)

    def _session(self) -> Session:
        return Session(real_time=self._real_time)

    def _open_live(self, address: Address, entries: Entries) -> None:
        self.open(lambda: LiveScreen(LiveJob.at(address, entries, self._real_time), self._write_report))

    def returned(self, error: BaseException | None) -> None:
        if error is None:
            self._offer_the_last()
            # The keys of this screen would otherwise be typed into the field.
            if isinstance(self.focused, Input):
                self.action_go("demos")
        self._look_around()
        super().returned(error)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "again" or self._last_view is not None

    def action_new(self) -> None:
        self.open(lambda: SetupScreen(self._address, self._session(), self._write_report))

    def action_again(self) -> None:
        if self._last_view:
            self._open_live(*self._last_view)

    def action_go(self, name: str) -> None:
        self.query_one(f"#{name}").focus()

    def action_leave(self) -> None:
        self.close()


def _option(name: str, detail: str, id: str) -> Option:
    return Option(hanging([(Text(name, "bold"), Text(printable(detail)))]), id)
