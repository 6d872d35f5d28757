"""An instrument, sweeping."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import asdict
from typing import ClassVar

from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from ...emc import Detector, Device, InputError, IsmscopeError, Observation, Role, Trace, Unit
from ...emc.quantities import format_duration, format_frequency, format_level, format_range
from ...procedures import Result, save_run
from ..frames import Choice
from ..judging import Judge
from ..live_job import LiveJob
from ..tuning import ASSUMPTION, Tuning
from ..widgets.alert import Trouble
from ..widgets.settings_panel import SettingsPanel, describe_detector
from ..widgets.text import WARNING, dotted, plain
from ..widgets.verdict_banner import Standing
from .dialogs import EntryDialog
from .hunt import HuntScreen
from .live_status import describe_settings, interruption, overload, show_title
from .spectrum import SpectrumScreen
from .view import WriteReport

_NEED_INSTRUMENT = ("settings", "capture_off", "read", "hunt", "save", "clear", "pause")
_LONG_SWEEP_S = 1.5


class LiveScreen(SpectrumScreen):
    KEYS_TITLE = "Live"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("s", "settings", "Settings", tooltip="Change the range, RBW, limit and the rest"),
        Binding("o", "capture_off", "Off trace", tooltip="Capture the off trace; switch off first"),
        Binding("m", "read('qp')", "QP", tooltip="Take a quasi-peak reading at the marker"),
        Binding("h", "hunt", "Hunt", tooltip="Hunt a leak at the marker's frequency"),
        Binding("c", "clear", "Clear", tooltip="Clear the max hold and the readings"),
        Binding("ctrl+s", "save", "Save", tooltip="Save what is on screen as a run"),
        Binding("g", "switch", "Device", tooltip="Switch the simulated device on or off"),
        Binding("a", "read('avg')", "Average", tooltip="Take an average reading at the marker"),
        Binding("space", "pause", "Pause", tooltip="Stop sweeping, or carry on"),
        Binding("q", "leave", "Quit", tooltip="Free the instrument and leave"),
    ]

    def __init__(
        self,
        job: LiveJob,
        write_report: WriteReport,
        on_saved: Callable[[Result], None] = lambda result: None,
    ) -> None:
        super().__init__()
        self.job, self._write_report, self._on_saved = job, write_report, on_saved
        self._panel, self._judge = SettingsPanel(classes="panel"), Judge()
        self._tuning: Tuning | None = None
        self._judged: tuple[object, ...] = ()
        self._verdict_of: tuple[object, ...] = ()
        self._leaving, self.choice = False, Choice(keeps_overloads=True)

    def compose_side(self) -> ComposeResult:
        yield self._panel

    def on_mount(self) -> None:
        self.title_bar.show("Live", state=("CONNECTING", WARNING))
        self.status.show(plain("Connecting to the instrument"))
        self.start_job(self.job)

    def poll(self) -> None:
        job = self.job
        if not job.running:
            self.close(job.error)
        elif self._leaving:
            self.status.show(plain("Freeing the instrument"))
        elif job.tuning is not None:
            if job.tuning is not self._tuning:
                self._adopt(job.tuning)
            self._show(job.tuning)

    def _adopt(self, tuning: Tuning) -> None:
        assert self.job.connection is not None
        if tuning is not self._tuning:
            self._judge.forget()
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
        self._show_status(last)
        self._judge_so_far(tuning, stale=trouble is not None)
        self.draw(job.spectra, "Last sweep" if job.paused else "Live", stale=trouble is not None)
        while job.notices:
            self.say(job.notices.popleft())
        while job.readings:
            self.say(self._describe_reading(job.readings.popleft()), seconds=10)

    def _overloaded_hold(self) -> Trouble | None:
        if any(item.trace.overloaded and item.device is Device.ON for item in self.job.spectra.held()):
            return "OVERLOAD", "The max hold includes an overloaded sweep. Press c to clear it."
        return None

    def _show_status(self, last: Trace | None) -> None:
        job, (waited_s, expected_s) = self.job, self.job.link.waited
        busy = job.doing != "Sweeping" and expected_s > 0
        left = dotted(
            plain(job.doing, f"bold {WARNING}") if busy else None, describe_settings(last) if last else None
        )
        if expected_s >= _LONG_SWEEP_S and not busy:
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
        if (shown := (id(answer), error, id(tuning), caveats)) != self._verdict_of:
            self._verdict_of = shown
            waiting = (
                "Waiting for a sweep." if tuning.setup.bands else "No limit is set. Press s to choose one."
            )
            self.show_verdict(
                answer and Standing(answer, provisional=True, caveats=caveats),
                f"No verdict: {error}" if error else waiting + f" Levels are {ASSUMPTION}." * tuning.assumed,
            )

    def _describe_reading(self, trace: Trace) -> str:
        hertz, dbm = float(trace.frequency_hz[0]), float(trace.level[0])
        levels = [format_level(dbm, Unit.DBM)]
        for band in self.setup.bands:
            level = dbm + float(band.chain.offset(hertz, Unit.DBM, band.limit.unit))
            levels += [format_level(level, band.limit.unit)] * math.isfinite(level)
        name = describe_detector(trace).capitalize()
        return f"{name} at {format_frequency(hertz, 6)}: {', '.join(levels)}" + ", OVERLOADED" * bool(
            trace.overloaded
        )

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
        return (
            self._tuning is not None
            if action in _NEED_INSTRUMENT
            else super().check_action(action, parameters)
        )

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
        self._adopt(self.job.tuning)
        self.remove_class("-editing")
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

    def action_read(self, detector: str) -> None:
        if (hertz := self._marked_hz()) is None:
            self.say("A reading is taken at the marker. Wait for a sweep, then place it.")
            return
        try:
            self.job.take_reading(hertz, Detector(detector))
        except InputError as error:
            self.say(error, trouble=True)

    def action_hunt(self) -> None:
        assert self._tuning is not None
        hertz = self._marked_hz() or (self._tuning.sweep.start_hz + self._tuning.sweep.stop_hz) / 2
        try:
            self.job.hunt(hertz, seek=True)
        except InputError as error:
            self.say(error, trouble=True)
        else:
            self.app.push_screen(
                HuntScreen(self.job, self._tuning, self.choice.unit), lambda _: self.job.hunt(None)
            )

    def action_save(self) -> None:
        held, tuning = self.job.evidence(), self._tuning
        if tuning is None or not any(item.role is Role.SCAN for item in held):
            self.say("There is no sweep to save yet.")
            return
        title = f"Live {format_range(tuning.sweep.start_hz, tuning.sweep.stop_hz)}"
        dialog = EntryDialog(
            "Save as a run", "The max hold, the off trace and the readings, under this title.", title
        )

        def save(text: str | None) -> None:
            if text is not None:
                self._save(held, tuning, text.strip() or title)

        self.app.push_screen(dialog, save)

    @work
    async def _save(self, held: list[Observation], tuning: Tuning, title: str) -> None:
        assert self.job.connection is not None
        identity = asdict(self.job.connection.analyzer.identity)
        title += f" ({ASSUMPTION})" * tuning.assumed

        def save() -> Result:
            result = save_run(held, tuning.setup, title, procedure="live", instrument=identity)
            self._on_saved(result)
            return result

        failure = "The run was not saved"
        try:
            result = await asyncio.to_thread(save)
            self.say(f"Saved in {result.run}", seconds=10)
            failure = "Its report was not written"
            await asyncio.to_thread(self._write_report, result)
        except (IsmscopeError, OSError) as error:
            self.say(f"{failure}: {error}", trouble=True, seconds=15)

    def action_leave(self) -> None:
        self._leaving = True
        self.job.stop()


def _title(tuning: Tuning) -> str:
    parts = [format_range(tuning.sweep.start_hz, tuning.sweep.stop_hz)]
    for limit in (band.limit for band in tuning.setup.bands):
        parts.append(limit.id + (f" at {limit.distance_m:g} m" if limit.distance_m else ""))
    return " · ".join(parts)
