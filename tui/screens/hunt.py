"""Leak hunting: one frequency, read large and by ear, while a probe is walked along a seal."""

import math
import time
from collections import deque
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.timer import Timer

from ...emc import Trace, Unit
from ...emc.quantities import format_duration, format_level
from ..frames import limit_at, line_for, short_name
from ..live_job import LiveJob
from ..plot.strip_chart import StripChart
from ..sound import Clicker
from ..spots import Spot, SpotLog
from ..widgets.alert import Alert
from ..widgets.big_number import BigNumber
from ..widgets.spot_list import SpotList
from ..widgets.status_line import StatusLine
from ..widgets.text import BAD, WARNING, Line, dotted, plain
from ..widgets.title_bar import TitleBar
from .dialogs import EntryDialog
from .live_status import describe_settings
from .parked import Figure, ParkedScreen, figure_lines

_REMEMBERED = 600
"""Enough readings to fill the strip chart again in another unit."""
_GAP_S = 2.0
_CLICK_TICK_S = 0.02


class HuntScreen(ParkedScreen):
    KEYS_TITLE = "Leak hunting"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("m", "mark", "Mark spot", tooltip="Read this spot, and name it"),
        Binding("r", "reference", "Reference", tooltip="Read dB against this spot, or stop that"),
        Binding("b", "sound", "Sound", tooltip="Ring the bell, faster as the level rises"),
        Binding("c", "reset", "Clear peak", tooltip="Clear the peak hold"),
        Binding("q,h,escape", "leave", "Back", tooltip="Save the spots, and go back to the spectrum"),
    ]

    def __init__(self, job: LiveJob, unit: Unit | None) -> None:
        super().__init__(job, unit)
        self._recent: deque[Trace] = deque(maxlen=_REMEMBERED)
        self._peak_dbm: float | None = None
        self._now_dbm: float | None = None
        """None while no reading is coming."""
        self._chart, self._log = StripChart(), SpotLog(self.hertz, self.tuning)
        self._reference_dbm: float | None = None
        self._clicker: Clicker | None = None
        self._click_timer: Timer | None = None

    def compose(self) -> ComposeResult:
        yield from (TitleBar(), StatusLine(), Alert())
        yield Horizontal(BigNumber(), Line(id="figures"), id="readout")
        yield from (self._chart, SpotList(), *self.compose_foot())

    def poll(self) -> None:
        if (reference := self._log.reference_dbm) != self._reference_dbm:
            self._reference_dbm = reference
            if self._clicker and reference is not None:
                self._clicker.middle_dbm = reference
            self.redraw()
        while self.job.parked:
            trace = self.job.parked.popleft()
            self._chart_reading(trace, self._recent[-1] if self._recent else None)
            self._recent.append(trace)
            dbm = float(trace.level[0])
            self._peak_dbm = dbm if self._peak_dbm is None else max(dbm, self._peak_dbm)
        if self._peak_dbm is not None:
            self._chart.peak = self._peak_dbm + self.offset_db
        last = self._recent[-1] if self._recent else None
        if trouble := self.show_state("Leak hunt", last):
            self._chart.mark_stale()
        self._now_dbm = float(last.level[0]) if last and not trouble else None
        self._show_status(last)
        self._show_level()
        self.query_one(SpotList).rank(self._log, self.offset_db, self.unit)

    def start_afresh(self) -> None:
        self.job.save_spots(self._log)
        self._log, self._peak_dbm = SpotLog(self.hertz, self.tuning), None
        self._recent.clear()
        self.redraw()

    def redraw(self) -> None:
        self._chart.clear()
        reference = self._log.reference_dbm
        # Against a reference, a distant limit would only flatten the few decibels that matter.
        self._chart.set_limit(self._limit if reference is None else None, f"{self._limit_detector} limit")
        self._chart.set_reference(None if reference is None else reference + self.offset_db)
        for trace, before in zip(self._recent, [None, *self._recent], strict=False):
            self._chart_reading(trace, before)
        self._chart.reset_peak()

    @property
    def _limit(self) -> float:
        bands, detector = self.tuning.setup.bands, self.tuning.sweep.settings.detector
        return limit_at(bands[0], self.hertz, self.unit, detector) if bands else math.nan

    @property
    def _limit_detector(self) -> str:
        bands, detector = self.tuning.setup.bands, self.tuning.sweep.settings.detector
        return short_name(line_for(bands[0], detector).detector) if bands else ""

    def _show_status(self, last: Trace | None) -> None:
        status, (waited_s, expected_s) = self.query_one(StatusLine), self.job.link.waited
        if self._log.is_reading:
            share = waited_s / expected_s if expected_s else 0.0
            status.show(plain("Hold the probe still", f"bold {WARNING}"), "reading", share)
            return
        settings = describe_settings(last) if last else self.job.doing
        each = f"{format_duration(self.job.hunt_s)} a reading"
        status.show(dotted(self.assumption, settings), "sound on" if self._clicker else each)

    def _show_level(self) -> None:
        number, reference = self.query_one(BigNumber), self._log.reference_dbm
        level = None if self._now_dbm is None else self._now_dbm + self.offset_db
        if self._now_dbm is None:
            number.show("--.-", self.unit.symbol if reference is None else "dB")
        elif reference is None:
            number.show(f"{level:.1f}", self.unit.symbol)
        else:
            number.show(f"{self._now_dbm - reference:+z.1f}", "dB")
        number.set_class(level is not None and reference is None and level > self._limit, "-over")
        self.query_one("#figures", Line).show(figure_lines(self._figures(level)))

    def _figures(self, level: float | None) -> list[Figure]:
        peak, limit, reference = self._chart.peak, self._limit, self._log.reference_dbm

        def shown(value: float | None) -> str:
            return "–" if value is None else format_level(value, self.unit)

        figures: list[Figure] = [("Highest", shown(peak), "bold")]
        if reference is not None:
            figures += [("Now", shown(level), ""), ("Reference", shown(reference + self.offset_db), "")]
        elif level is not None and peak is not None:
            figures.append(("Drop", f"{peak - level:.1f} dB", ""))
        if math.isnan(limit):
            return figures
        own, other = short_name(self.tuning.sweep.settings.detector), self._limit_detector
        figures.append((f"{other[0].upper()}{other[1:]} limit", shown(limit), ""))
        if level is not None:
            name, over = "Margin" if own == other else f"{own[0].upper()}{own[1:]} vs {other}", level > limit
            word = " OVER" if own == other else ""
            figures.append((name, f"{limit - level:+.1f} dB" + word * over, f"bold {BAD}" * over))
        return figures

    def _chart_reading(self, trace: Trace, before: Trace | None) -> None:
        when = trace.time or 0.0
        if before and when - (before.time or 0.0) > _GAP_S + self.job.hunt_s:
            self._chart.add(math.nan, when - _GAP_S / 2, self.unit)
        self._chart.add(float(trace.level[0]) + self.offset_db, when, self.unit)

    def _click(self) -> None:
        if (
            self._clicker
            and self._now_dbm is not None
            and self._clicker.is_due(self._now_dbm, time.monotonic())
        ):
            self.app.bell()

    def _has_reading(self) -> bool:
        if self._now_dbm is None:
            self.say("Wait for a reading first.")
        return self._now_dbm is not None

    def action_reset(self) -> None:
        self._peak_dbm = None
        self._chart.reset_peak()

    def action_reference(self) -> None:
        """It is read like a spot, since one quick reading could fall between two bursts."""
        if self._log.reference is not None:
            self._log.reference = None
        elif self._has_reading():
            self._log.reference = Spot("reference")
            self.job.read_spot(self._log, self._log.reference)

    def action_sound(self) -> None:
        if self._click_timer:
            self._click_timer.stop()
            self._clicker = self._click_timer = None
        elif self._has_reading() and self._now_dbm is not None:
            reference = self._log.reference_dbm
            self._clicker = Clicker(self._now_dbm if reference is None else reference)
            self._click_timer = self.set_interval(_CLICK_TICK_S, self._click)

    def action_mark(self) -> None:
        """The reading starts at once, while the probe is still there. The name can take its time."""
        if not self._has_reading():
            return
        log = self._log
        spot = log.add()
        self.job.read_spot(log, spot)
        hint = "Such as 'door, hinge side'. Esc drops the spot."
        dialog = EntryDialog("Name this spot", hint, spot.name, lambda text: log.check_name(spot, text))
        self.app.push_screen(dialog, lambda text: _named(log, spot, text))

    def action_leave(self) -> None:
        self.job.save_spots(self._log)
        self.close()


def _named(log: SpotLog, spot: Spot, text: str | None) -> None:
    if text is None:
        log.spots.remove(spot)
    else:
        spot.name = text.strip() or spot.name
