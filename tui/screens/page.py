"""What every full screen has."""

from typing import TYPE_CHECKING, cast

from textual.screen import Screen

from ..job import Job
from ..plot.canvas import printable

if TYPE_CHECKING:
    from ..app import IsmscopeApp

FRAME_S = 0.1


class Page(Screen[BaseException | None]):
    """Is dismissed with the error that kept it from showing anything, if there was one."""

    _closed_down = False

    def start_job(self, job: Job) -> None:
        cast("IsmscopeApp", self.app).start_job(job)

    def say(self, text: object, trouble: bool = False, seconds: float = 6) -> None:
        severity = "warning" if trouble else "information"
        self.notify(printable(str(text)), severity=severity, markup=False, timeout=seconds)

    def close(self, error: BaseException | None = None) -> None:
        """Leave, together with whatever lies on top."""
        if not self._closed_down:
            self._closed_down = True
            while self.app.screen is not self:
                self.app.pop_screen()
            self.dismiss(error)
