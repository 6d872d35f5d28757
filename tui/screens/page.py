"""What every full screen has."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, cast

from textual.app import ComposeResult
from textual.content import Content
from textual.screen import Screen
from textual.widgets import Static

from ...emc import Aborted, IsmscopeError
from ...procedures import Result
from ..job import Job
from ..widgets.key_bar import KeyBar
from ..widgets.notices import Notices
from ..widgets.text import plain
from .dialogs import DockedDialog, ReadingDialog

if TYPE_CHECKING:
    from ..app import IsmscopeApp

FRAME_S = 0.1
NOTICE_S = 10.0
WriteReport = Callable[[Result], Path]


class Page(Screen[BaseException | None]):
    """Is dismissed with the error that kept it from showing anything, if there was one."""

    def __init__(self) -> None:
        super().__init__()
        self.notices, self.closed = Notices(), False

    @property
    def interface(self) -> "IsmscopeApp":
        return cast("IsmscopeApp", self.app)

    def compose_foot(self) -> ComposeResult:
        yield from (self.notices, KeyBar())

    def start_job(self, job: Job) -> None:
        self.interface.start_job(job)

    def say(self, text: object, trouble: bool = False) -> None:
        _say(self.interface, text, trouble)

    def report(self, result: Result, write_report: WriteReport) -> None:
        """The app does the work, so that leaving this page does not cancel it."""
        app = self.interface

        async def write() -> None:
            try:
                _say(app, f"Wrote {await app.write_report(result, write_report)}", trouble=False)
            except (IsmscopeError, OSError) as error:
                _say(app, f"The report was not written: {error}", trouble=True)

        app.run_worker(write())

    def open(self, make: Callable[[], "Page"]) -> None:
        """Show another page in front of this one, or else why it did not start."""
        if not self.is_active:
            return
        try:
            self.app.push_screen(make(), self.returned)
        except (IsmscopeError, OSError) as error:
            self.returned(error)

    def returned(self, error: BaseException | None) -> None:
        if error is None or isinstance(error, Aborted):
            return
        if not isinstance(error, IsmscopeError | OSError):
            raise error
        lines = Content("\n").join(plain(line) for line in str(error).splitlines())
        self.app.push_screen(ReadingDialog("That did not start", Static(lines)))

    def close(self, error: BaseException | None = None) -> None:
        """Leave, together with whatever lies on top."""
        if self.closed:
            return
        self.closed = True
        while (top := self.app.screen) is not self:
            if isinstance(top, Page):
                top.closed = True
            self.app.pop_screen()
        self.dismiss(error)

    def on_docked_dialog_grown(self, message: DockedDialog.Grown) -> None:
        if not self.is_active:
            self._make_room(max(message.rows, self.styles.padding.bottom))

    def on_screen_resume(self) -> None:
        if self.is_active:
            self._make_room(0)

    def _make_room(self, rows: int) -> None:
        self.styles.padding = (0, 0, rows, 0)
        self.set_class(rows > 0, "-prompted")


def _say(app: "IsmscopeApp", text: object, trouble: bool) -> None:
    """On whichever page is in front."""
    pages = [screen for screen in app.screen_stack if isinstance(screen, Page)]
    if pages:
        pages[-1].notices.add(text, trouble, NOTICE_S * (1.5 if trouble else 1))
