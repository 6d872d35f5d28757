"""Leak hunting: one frequency, read large, while a probe is walked along a seal."""

import math
from collections import deque
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content

from ...emc import InputError, Trace, Unit
from ...emc.quantities import format_frequency, format_level, parse_frequency
from ..frames import limit_at, units_on_offer
from ..live_job import LiveJob
from ..plot.strip_chart import StripChart
from ..tuning import ASSUMPTION, Tuning
from ..widgets.alert import Alert
from ..widgets.big_number import BigNumber
from ..widgets.key_bar import KeyBar
from ..widgets.status_line import StatusLine
from ..widgets.text import BAD, MUTED, WARNING, Line, dotted, plain
from ..widgets.title_bar import TitleBar
from .dialogs import EntryDialog
from .live_status import describe_settings, interruption, overload, show_title
from .page import FRAME_S, Page

_REMEMBERED = 600
"""Enough readings to fill the strip chart again in another unit."""
_GAP_S = 2.0


class HuntScreen(Page):
    KEYS_TITLE = "Leak hunting"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "reset", "Clear peak", tooltip="Clear the peak hold"),
        Binding("f", "frequency", "Frequency", tooltip="Park on another frequency"),
        Binding("u", "next_unit", "Unit", tooltip="Switch between the limit's unit and dBm"),
        Binding("q,h,escape", "leave", "Back", tooltip="Go back to the spectrum"),
    ]

    def __init__(self, job: LiveJob, tuning: Tuning, unit: Unit | None) -> None:
        super().__init__()
        self.job, self._tuning, self._unit = job, tuning, unit or Unit.DBM
        self._hertz = job.hunting_hz or 0.0
        self._recent: deque[Trace] = deque(maxlen=_REMEMBERED)
        self._peak_dbm: float | None = None
        self._chart = StripChart()

    def compose(self) -> ComposeResult:
        yield from (TitleBar(), StatusLine(), Alert())
        yield Horizontal(BigNumber(), Line(id="figures"), id="readout")
        yield from (self._chart, KeyBar())

    def on_mount(self) -> None:
        self._redraw()
        self.set_interval(FRAME_S, self.poll)

    def poll(self) -> None:
        job, trouble = self.job, interruption(self.job)
        if job.hunting_hz not in (None, self._hertz):
            self._hertz, self._peak_dbm = job.hunting_hz or 0.0, None
            self._recent.clear()
            self._redraw()
        while job.hunted:
            trace = job.hunted.popleft()
            self._chart_reading(trace, self._recent[-1] if self._recent else None)
            self._recent.append(trace)
            self._peak_dbm = max(
                float(trace.level[0]), -math.inf if self._peak_dbm is None else self._peak_dbm
            )
        if self._peak_dbm is not None:
            self._chart.peak = self._peak_dbm + self._offset_db
        last = self._recent[-1] if self._recent else None
        if trouble:
            self._chart.mark_stale()
        show_title(self.query_one(TitleBar), f"Leak hunt at {format_frequency(self._hertz, 6)}", job)
        self.query_one(Alert).warn(trouble or overload(job, last))
        assumed = self._tuning.assumed and plain(ASSUMPTION, f"bold {WARNING}")
        self.query_one(StatusLine).show(
            dotted(assumed or None, describe_settings(last) if last else job.doing)
        )
        self._show_level(float(last.level[0]) + self._offset_db if last and not trouble else None)

    def _show_level(self, level: float | None) -> None:
        number, peak, limit = self.query_one(BigNumber), self._chart.peak, self._limit
        number.show("--.-" if level is None else f"{level:.1f}", self._unit.symbol)
        over = level is not None and level > limit
        number.set_class(over, "-over")
        rows = [("Peak", "–" if peak is None else format_level(peak, self._unit), "bold")]
        if level is not None and peak is not None:
            rows.append(("Drop", f"{peak - level:.1f} dB", ""))
        if not math.isnan(limit):
            rows.append(("Limit", format_level(limit, self._unit), ""))
            if level is not None:
                rows.append(("Margin", f"{limit - level:+.1f} dB" + " OVER" * over, f"bold {BAD}" * over))
        lines = (Content.assemble((f"{name:9}", MUTED), (value, style)) for name, value, style in rows)
        self.query_one("#figures", Line).show(Content("\n").join(lines))

    def _chart_reading(self, trace: Trace, before: Trace | None) -> None:
        time = trace.time or 0.0
        if before and time - (before.time or 0.0) > _GAP_S:
            self._chart.add(math.nan, time - _GAP_S / 2, self._unit)
        self._chart.add(float(trace.level[0]) + self._offset_db, time, self._unit)

    def _redraw(self) -> None:
        """In dBm where the antenna's table does not reach this frequency."""
        self._offset_db, self._limit = 0.0, math.nan
        for band in self._tuning.setup.bands:
            if self._unit is not Unit.DBM:
                self._offset_db = float(band.chain.offset(self._hertz, Unit.DBM, self._unit))
            if math.isnan(self._offset_db):
                self._unit, self._offset_db = Unit.DBM, 0.0
            self._limit = limit_at(band, self._hertz, self._unit, self._tuning.sweep.settings.detector)
        self._chart.clear()
        self._chart.set_limit(self._limit)
        for trace, before in zip(self._recent, [None, *self._recent], strict=False):
            self._chart_reading(trace, before)
        self._chart.reset_peak()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "next_unit" or bool(self._tuning.setup.bands)

    def action_reset(self) -> None:
        self._peak_dbm = None
        self._chart.reset_peak()

    def action_next_unit(self) -> None:
        units = units_on_offer((), self._tuning.setup)
        self._unit = units[(units.index(self._unit) + 1) % len(units)] or Unit.DBM
        self._redraw()

    def action_frequency(self) -> None:
        dialog = EntryDialog("Frequency", "Such as 63.85M.", format_frequency(self._hertz), parse_frequency)
        self.app.push_screen(dialog, self._park)

    def _park(self, text: str | None) -> None:
        if text is None:
            return
        try:
            self.job.hunt(parse_frequency(text))
        except InputError as error:
            self.say(error, trouble=True)

    def action_leave(self) -> None:
        self.close()
