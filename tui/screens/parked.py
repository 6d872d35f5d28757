"""What the screens that watch one frequency share."""

import math
from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.content import Content

from ...emc import InputError, Trace, Unit
from ...emc.quantities import format_frequency, parse_frequency
from ..frames import units_on_offer
from ..live_job import LiveJob, Parking
from ..tuning import ASSUMPTION, Tuning
from ..widgets.alert import Alert, Trouble
from ..widgets.text import MUTED, WARNING, plain
from ..widgets.title_bar import TitleBar
from .dialogs import EntryDialog
from .live_status import interruption, overload, show_title
from .page import FRAME_S, Page

Figure = tuple[str, str, str]
"""A name, a value and the value's style."""


class ParkedScreen(Page):
    """The job is parked before this opens. A subclass fills in `poll` and `redraw`."""

    KEYS_TITLE = "One frequency"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f", "frequency", "Frequency", tooltip="Park on another frequency"),
        Binding("u", "next_unit", "Unit", tooltip="Switch between the limit's unit and dBm"),
    ]

    def __init__(self, job: LiveJob, unit: Unit | None) -> None:
        super().__init__()
        self.job, self._wanted_unit = job, unit or Unit.DBM
        self.hertz = self.parking.frequency_hz

    @property
    def parking(self) -> Parking:
        assert self.job.parking is not None
        return self.job.parking

    @property
    def tuning(self) -> Tuning:
        assert self.job.tuning is not None
        return self.job.tuning

    @property
    def unit(self) -> Unit:
        """dBm where the antenna's table does not reach this frequency."""
        return self._wanted_unit if math.isfinite(self._offset_to(self._wanted_unit)) else Unit.DBM

    @property
    def offset_db(self) -> float:
        """From dBm to the unit shown."""
        return self._offset_to(self.unit)

    @property
    def assumption(self) -> Content | None:
        return plain(ASSUMPTION, f"bold {WARNING}") if self.tuning.assumed else None

    def _offset_to(self, unit: Unit) -> float:
        if unit is Unit.DBM:
            return 0.0
        bands = self.tuning.setup.bands
        return float(bands[0].chain.offset(self.hertz, Unit.DBM, unit)) if bands else math.nan

    def on_mount(self) -> None:
        self.redraw()
        self.set_interval(FRAME_S, self._tick)

    def _tick(self) -> None:
        if not self.closed:
            if self.parking.frequency_hz != self.hertz:
                self.hertz = self.parking.frequency_hz
                self.start_afresh()
            self.poll()

    def poll(self) -> None:
        raise NotImplementedError

    def redraw(self) -> None:
        """Draw what has been read so far, in the present unit."""
        raise NotImplementedError

    def start_afresh(self) -> None:
        """The frequency is another."""
        raise NotImplementedError

    def show_state(self, title: str, last: Trace | None) -> Trouble | None:
        """Returns why no data is coming, if none is."""
        trouble = interruption(self.job)
        show_title(self.query_one(TitleBar), f"{title} at {format_frequency(self.hertz, 6)}", self.job)
        self.query_one(Alert).warn(trouble or overload(self.job, last))
        return trouble

    def park(self, parking: Parking) -> None:
        try:
            self.job.park(parking)
        except InputError as error:
            self.say(error, trouble=True)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "next_unit" or bool(self.tuning.setup.bands)

    def action_next_unit(self) -> None:
        units = units_on_offer((), self.tuning.setup)
        self._wanted_unit = units[(units.index(self._wanted_unit) + 1) % len(units)] or Unit.DBM
        self.redraw()

    def action_frequency(self) -> None:
        def move(text: str | None) -> None:
            if text is not None:
                self.park(replace(self.parking, frequency_hz=parse_frequency(text), seeks=False))

        dialog = EntryDialog("Frequency", "Such as 63.85M.", format_frequency(self.hertz), parse_frequency)
        self.app.push_screen(dialog, move)

    def action_leave(self) -> None:
        self.close()


def figure_lines(figures: list[Figure]) -> Content:
    width = max((len(name) for name, _, _ in figures), default=0) + 2
    return Content("\n").join(
        plain(name, MUTED).truncate(width, pad=True) + plain(value, style) for name, value, style in figures
    )
