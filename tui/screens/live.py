"""An instrument, sweeping."""

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from ...emc import Detector, Device, InputError, IsmscopeError, Role, Trace, Unit
from ...emc.quantities import format_duration, format_frequency, format_level, format_range
from ...procedures import Result, open_result
from ...procedures.results.result import Table
from ..baseline import Baseline
from ..frames import Choice, recent_sweeps
from ..judging import Judge
from ..live_job import LiveJob, Parking
from ..plot.model import PlotData
from ..remembered import remember_live_view
from ..tuning import ASSUMPTION, Tuning
from ..widgets.alert import Trouble
from ..widgets.found_list import option_for
from ..widgets.settings_panel import SettingsPanel, describe_detector
from ..widgets.text import WARNING, dotted, plain
from ..widgets.verdict_banner import Standing
from ..workspace import find_runs
from .bursts import BurstScreen, first_record_s
from .dialogs import ListDialog
from .hunt import HuntScreen
from .live_saving import SavingScreen
from .live_status import describe_path, describe_settings, interruption, overload, show_title
from .page import WriteReport

_NEED_INSTRUMENT = (
    *("settings", "capture_off", "read", "hunt", "zero_span", "persistence"),
    *("compare", "save", "save_plan", "clear", "pause"),
)
_LONG_SWEEP_S = 1.5
_CHANGES_EVERY_S = 0.4
"""Figures that changed with every frame could not be read."""


class LiveScreen(SavingScreen):
    KEYS_TITLE = "Live"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("s", "settings", "Settings", tooltip="Change the range, RBW, limit and the rest"),
        Binding("z", "zero_span", "Bursts", tooltip="Time the bursts at the marker, in zero span"),
        Binding("h", "hunt", "Hunt", tooltip="Hunt a leak at the marker's frequency"),
        Binding("m", "read('qp')", "QP", tooltip="Take a quasi-peak reading at the marker"),
        Binding("o", "capture_off", "Off trace", tooltip="Capture the off trace; switch off first"),
        Binding("c", "clear", "Clear", tooltip="Clear the max hold and the readings"),
        Binding("y", "persistence", "Persistence", tooltip="Show how often each level is reached"),
        Binding("r", "compare", "Compare", tooltip="Lay a stored run over the trace, or take it off"),
        Binding("g", "switch", "Device", tooltip="Switch the simulated device on or off"),
        Binding("a", "read('avg')", "Average", show=False, tooltip="Take an average reading at the marker"),
        Binding("space", "pause", "Pause", show=False, tooltip="Stop sweeping, or carry on"),
        Binding("q", "leave", "Quit", tooltip="Free the instrument and leave"),
    ]

    def __init__(
        self,
        job: LiveJob,
        write_report: WriteReport,
        on_saved: Callable[[Result], None] = lambda result: None,
        baseline: Baseline | None = None,
        marker_hz: float | None = None,
    ) -> None:
        super().__init__(job, write_report, on_saved)
        self._panel, self._judge = SettingsPanel(classes="panel"), Judge()
        self._tuning: Tuning | None = None
        self._judged: tuple[object, ...] = ()
        self._verdict_of: tuple[object, ...] = ()
        self._leaving = self._shows_persistence = False
        self._baseline, self._first_marker_hz = baseline, marker_hz
        self._changes: Table | None = None
        self._changes_at = -math.inf
        self.choice = Choice(keeps_overloads=True)

    def compose_side(self) -> ComposeResult:
        yield self._panel

    def on_mount(self) -> None:
        self.title_bar.show("Live", state=("CONNECTING", WARNING))
        self.status.show(plain("Connecting to the instrument"))
        self.start_job(self.job)

    def poll(self) -> None:
        job, running = self.job, self.job.running
        self.report_hunts()
        if not running:
            self.close(job.error)
        elif self._leaving:
            self.status.show(plain("Freeing the instrument"))
        elif job.tuning is not None:
            if job.tuning is not self._tuning:
                self._adopt(job.tuning)
            while job.notices:
                self.say(job.notices.popleft())
            if self.is_current:
                self._show(job.tuning)

    def _adopt(self, tuning: Tuning) -> None:
        assert self.job.connection is not None
        if tuning is not self._tuning:
            self._judge.forget()
            if self.job.address:
                remember_live_view(self.job.address, tuning.entries)
        self._tuning, self.setup = tuning, tuning.setup
        self._panel.load(tuning, self.job.connection.analyzer.capabilities)
        self.refresh_bindings()

    def _show(self, tuning: Tuning) -> None:
        job, trouble = self.job, interruption(self.job)
        traces = [item.trace for item in job.spectra.latest()]
        last = max(traces, key=lambda trace: (bool(trace.overloaded), trace.time or 0.0), default=None)
        show_title(self.title_bar, _title(tuning), job, job.paused)
        self.alert.warn(trouble or overload(job, last) or self._overloaded_hold())
        self._panel.read_back(traces)
        self._show_status(tuning, last)
        self.draw(job.spectra, "Last sweep" if job.paused else "Live", stale=trouble is not None)
        self._judge_so_far(tuning, stale=trouble is not None)
        if self._first_marker_hz is not None and self.plot.data.measured and traces:
            self.release_marker()
            self.plot.move_marker(self._first_marker_hz)
            self._first_marker_hz = None
        while job.readings:
            self.say(self._describe_reading(job.readings.popleft()))

    def add_to_frame(self, frame: PlotData) -> PlotData:
        if (tuning := self._tuning) is None:
            return frame
        if self._shows_persistence:
            return replace(frame, persistence=recent_sweeps(self.job.recent, tuning.setup, frame.unit))
        if self._baseline is None:
            return frame
        curves = [*frame.curves, *self._baseline.curves(tuning, frame.unit)]
        return replace(frame, curves=curves, span=(tuning.sweep.start_hz, tuning.sweep.stop_hz))

    def _overloaded_hold(self) -> Trouble | None:
        if any(item.trace.overloaded and item.device is Device.ON for item in self.job.spectra.held()):
            return "OVERLOAD", "The max hold includes an overloaded sweep. Press c to clear it."
        return None

    def _show_status(self, tuning: Tuning, last: Trace | None) -> None:
        job, (waited_s, expected_s) = self.job, self.job.link.waited
        busy = job.doing != "Sweeping" and expected_s > 0
        doing = plain(job.doing, f"bold {WARNING}") if busy else None
        left = dotted(doing, describe_settings(last) if last else None, describe_path(tuning.entries))
        if expected_s >= _LONG_SWEEP_S:
            remaining = format_duration(max(math.ceil(expected_s - waited_s), 1))
            self.status.show(left or plain("Sweeping"), f"{remaining} left", waited_s / expected_s)
        else:
            self.status.show(left, {None: "", True: "device on", False: "device off"}[job.device_on])

    def _judge_so_far(self, tuning: Tuning, stale: bool) -> None:
        spectra, judge = self.job.spectra, self._judge
        if (state := (spectra, spectra.changes, id(tuning))) != self._judged:
            self._judged, held = state, self.job.evidence()
            if tuning.setup.bands and any(item.device is Device.ON for item in held):
                judge.ask(held, tuning.setup, complete=True)
        answer, error = judge.answer, judge.error
        caveats = (
            [ASSUMPTION] * tuning.assumed
            + ["stale"] * stale
            + ["unverified limit"] * any(not band.limit.verified for band in tuning.setup.bands)
            + ["device off"] * (self.job.device_on is False)
        )
        had_changes = self._changes is not None
        self._follow_changes(tuning)
        if (shown := (id(answer), error, id(tuning), caveats, self._changes)) == self._verdict_of:
            return
        self._verdict_of = shown
        waiting = "Waiting for a sweep." if tuning.setup.bands else "No limit is set. Press s to choose one."
        self.show_verdict(
            answer and Standing(answer, provisional=True, caveats=caveats),
            f"No verdict: {error}" if error else waiting + f" Levels are {ASSUMPTION}." * tuning.assumed,
            tables=[self._changes] if self._changes else (),
        )
        if self._changes and not had_changes:
            self.tables.turn_to_last()

    def _follow_changes(self, tuning: Tuning) -> None:
        if self._baseline is None:
            self._changes = None
        elif time.monotonic() - self._changes_at >= _CHANGES_EVERY_S:
            now = self.job.recent.covering(tuning.burst_watch_s)
            scans = (item for item in self.job.spectra.held() if item.role is Role.SCAN)
            held = [item.trace for item in scans if item.device is Device.ON]
            self._changes = self._baseline.changes(now, held, tuning, self.choice.unit)
            self._changes_at = time.monotonic()

    def _describe_reading(self, trace: Trace) -> str:
        hertz, dbm = float(trace.frequency_hz[0]), float(trace.level[0])
        levels = [format_level(dbm, Unit.DBM)]
        for band in self.setup.bands:
            level = dbm + float(band.chain.offset(hertz, Unit.DBM, band.limit.unit))
            levels += [format_level(level, band.limit.unit)] * math.isfinite(level)
        levels += ["OVERLOADED"] * bool(trace.overloaded)
        return f"{describe_detector(trace).capitalize()} at {format_frequency(hertz, 6)}: {', '.join(levels)}"

    def _marked_hz(self) -> float | None:
        """Without a marker, the peak is meant."""
        self.release_marker()
        if self.plot.marker is None:
            self.plot.action_peak()
        return self.plot.marker.frequency_hz if self.plot.marker else None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if self.focused is not None and self._panel in self.focused.ancestors:
            return False
        if action == "switch":
            return self._tuning is not None and bool(self.job.connection and self.job.connection.rig)
        if action in _NEED_INSTRUMENT:
            return self._tuning is not None and not self._leaving
        return super().check_action(action, parameters)

    def action_settings(self) -> None:
        self.add_class("-editing")
        self._panel.edit()

    def on_settings_panel_closed(self, message: SettingsPanel.Closed) -> None:
        if message.tuning:
            had_off = self._has_off_trace()
            self.job.retune(message.tuning)
            if had_off and not self._has_off_trace():
                self.say("The off trace does not fit the new settings. Capture it again.")
        assert self.job.tuning is not None
        self.remove_class("-editing")
        self._adopt(self.job.tuning)
        self.set_focus(self.query_one("Grid") if self.setup.bands else None)

    def _has_off_trace(self) -> bool:
        return any(item.device is Device.OFF for item in self.job.spectra.held())

    def action_capture_off(self) -> None:
        self.job.capture_off()

    def action_switch(self) -> None:
        self.job.switch_device(not self.job.device_on)

    def action_clear(self) -> None:
        self.job.clear_hold()
        self._judge.forget()

    def action_pause(self) -> None:
        self.job.set_paused(not self.job.paused)

    def action_persistence(self) -> None:
        self._shows_persistence = not self._shows_persistence
        self.draw_again()

    def action_read(self, detector: str) -> None:
        if (hertz := self._marked_hz()) is None:
            self.say("A reading is taken at the marker. Wait for a sweep, then place it.")
            return
        try:
            self.job.take_reading(hertz, Detector(detector))
        except InputError as error:
            self.say(error, trouble=True)

    def action_hunt(self) -> None:
        self._park(HuntScreen, record_s=None)

    def action_zero_span(self) -> None:
        assert self._tuning is not None
        self._park(BurstScreen, first_record_s(self._tuning.burst_watch_s))

    def _park(self, screen: type[HuntScreen | BurstScreen], record_s: float | None) -> None:
        assert self._tuning is not None
        hertz = self._marked_hz() or (self._tuning.sweep.start_hz + self._tuning.sweep.stop_hz) / 2
        try:
            self.job.park(Parking(hertz, record_s, seeks=record_s is None))
        except InputError as error:
            self.say(error, trouble=True)
        else:
            self.app.push_screen(screen(self.job, self.choice.unit), lambda _: self.job.park(None))

    @work(exclusive=True, group="compare")
    async def action_compare(self) -> None:
        if self._baseline is not None:
            self._compare_with(None)
            return
        runs = await asyncio.to_thread(list, find_runs(Path()))
        if not runs:
            self.say("There is no run in this folder. Ctrl+S saves what is on screen as one.")
            return
        dialog = ListDialog("Compare with a stored run", [option_for(run, on_one_line=True) for run in runs])
        if self.is_active and (folder := await self.app.push_screen_wait(dialog)):
            try:
                self._compare_with(await asyncio.to_thread(lambda: Baseline.of(open_result(folder))))
            except IsmscopeError as error:
                self.say(error, trouble=True)

    def _compare_with(self, baseline: Baseline | None) -> None:
        self._baseline, self._shows_persistence = baseline, False
        self.draw_again()

    def action_leave(self) -> None:
        self._leaving = True
        self.job.stop()


def _title(tuning: Tuning) -> str:
    parts = [format_range(tuning.sweep.start_hz, tuning.sweep.stop_hz)]
    for limit in (band.limit for band in tuning.setup.bands):
        parts.append(limit.id + (f" at {limit.distance_m:g} m" if limit.distance_m else ""))
    return " · ".join(parts)
