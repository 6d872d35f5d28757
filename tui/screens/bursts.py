"""Zero span: the level at one frequency against time, and the timing of its bursts."""

import math
from dataclasses import replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal

from ...emc import Trace, Unit
from ...emc.pulses import PulseTrain, find_bursts
from ...emc.quantities import format_duration, format_level
from ..live_job import LiveJob
from ..plot.zero_span import Stretch, ZeroSpanPlot
from ..widgets.alert import Alert
from ..widgets.status_line import StatusLine
from ..widgets.text import MUTED, WARNING, Line, dotted, plain
from ..widgets.title_bar import TitleBar
from .live_status import describe_settings
from .parked import Figure, ParkedScreen, figure_lines

RECORDS_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0)
_LEAST_POINTS_AROUND = 4


def first_record_s(burst_watch_s: float) -> float:
    """Long enough to hold two bursts, and so a period."""
    return next((seconds for seconds in RECORDS_S if seconds >= 2 * burst_watch_s), RECORDS_S[-1])


class BurstScreen(ParkedScreen):
    KEYS_TITLE = "Zero span"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "take_cycle", "Use as cycle", tooltip="Make readings and plans wait for a burst"),
        Binding(
            "plus,equals_sign", "stretch(-1)", "Shorter", key_display="+", tooltip="Record for less long"
        ),
        Binding("minus", "stretch(1)", "Longer", tooltip="Record for longer"),
        Binding("c", "clear", "Clear", tooltip="Let go of the burst that is held"),
        Binding("q,z,escape", "leave", "Back", tooltip="Go back to the spectrum"),
    ]

    def __init__(self, job: LiveJob, unit: Unit | None) -> None:
        super().__init__(job, unit)
        self._whole = ZeroSpanPlot(placeholder="Waiting for the first record", id="record")
        self._close_up = ZeroSpanPlot(placeholder="The last burst will be held here", id="burst")
        self._last: Trace | None = None
        self._held: tuple[Trace, PulseTrain] | None = None
        self._timed: PulseTrain | None = None
        """The last train whose cycle is known. A record short enough to time one burst holds no second."""

    def compose(self) -> ComposeResult:
        yield from (TitleBar(), StatusLine(), Alert(), self._whole)
        yield Horizontal(self._close_up, Line(id="timing"), id="held")
        yield from (Line(id="advice"), *self.compose_foot())

    def poll(self) -> None:
        job = self.job
        if job.parked:
            while job.parked:
                self._last = trace = job.parked.popleft()
                if train := find_bursts(trace.level, trace.dwell_s or 0.0):
                    self._hold(trace, train)
            self.redraw()
        if self.show_state("Zero span", self._last):
            self._whole.mark_stale()
        (waited_s, expected_s), record_s = job.link.waited, self.parking.record_s or 0.0
        left = dotted(self.assumption, describe_settings(self._last) if self._last else job.doing)
        share = waited_s / expected_s if expected_s >= 1 and job.doing == "Recording" else None
        self.query_one(StatusLine).show(left, f"{format_duration(record_s)} records", share)

    def start_afresh(self) -> None:
        self._last = self._held = self._timed = None
        self.redraw()

    def _hold(self, trace: Trace, train: PulseTrain) -> None:
        """A short record may lie within one echo train, so it never undoes a slower cycle."""
        self._held, timed = (trace, train), self._timed
        if train.cycle_s and (
            timed is None or train.record_s >= min(timed.record_s, 2 * (timed.cycle_s or 0.0))
        ):
            self._timed = train

    def redraw(self) -> None:
        self._whole.show(self._stretch(self._last, "The last record") if self._last else None)
        self._close_up.show(self._held and self._last_burst(*self._held))
        self.query_one("#timing", Line).show(figure_lines(self._figures()))
        self.query_one("#advice", Line).show(plain(*self._advice()))
        self.refresh_bindings()

    def _stretch(self, trace: Trace, label: str) -> Stretch:
        return Stretch(label, trace.level + self.offset_db, trace.dwell_s or 0.0, self.unit)

    def _last_burst(self, trace: Trace, train: PulseTrain) -> Stretch:
        burst = next((burst for burst in reversed(train.bursts) if burst.is_whole), train.bursts[-1])
        around = max(burst.points // 2, _LEAST_POINTS_AROUND)
        first, label = max(burst.first - around, 0), "The last burst"
        if self._last is not trace and self._last is not None:
            label += f", {format_duration((self._last.time or 0.0) - (trace.time or 0.0))} earlier"
        whole = self._stretch(trace, label)
        level = whole.level[first : burst.first + burst.points + around]
        return replace(whole, level=level, first_s=(first - burst.first) * whole.point_s)

    def _figures(self) -> list[Figure]:
        if self._held is None:
            return [(name, "–", "") for name in ("Length", "Period", "Duty", "Peak")]
        train, timed = self._held[1], self._timed
        bound, duty = "" if train.is_resolved else "≤ ", train.duty
        if timed is not train:
            duty = train.length_s / timed.period_s if timed and timed.period_s and train.length_s else None
        figures: list[Figure] = [
            ("Length", bound + format_duration(train.length_s) if train.length_s else "unknown", "bold")
        ]
        if timed and timed.period_s:
            figures.append(("Period", format_duration(timed.period_s), "bold"))
        elif timed and timed.cycle_s:
            figures += [("Period", "irregular", "bold"), ("Longest", format_duration(timed.cycle_s), "bold")]
        else:
            figures.append(("Period", "unknown", "bold"))
        return [
            *figures,
            ("Duty", f"{bound}{100 * duty:.3g} %" if duty else "unknown", "bold"),
            ("Peak", format_level(train.level + self.offset_db, self.unit), ""),
            ("Bursts", f"{len(train.bursts)} in {format_duration(train.record_s)}", ""),
            ("Points", f"{format_duration(train.point_s)} apart", MUTED),
        ]

    def _advice(self) -> tuple[str, str]:
        if self._last is None:
            return "", ""
        if self._held is None:
            return (
                "No burst: steady, or too fast (+ shortens the record) or too rare (- lengthens it).",
                WARNING,
            )
        train = self._held[1]
        if self._timed is None:
            return "The record is too short to show how often the bursts come: - lengthens it.", WARNING
        if not train.is_resolved:
            return "The burst is too brief to be timed at this length of record: + shortens it.", MUTED
        return "", ""

    @property
    def _cycle(self) -> str | None:
        """To three figures, rounded up unless that is within the record's own uncertainty."""
        train = self._timed
        if not train or not train.cycle_s:
            return None
        step = 10.0 ** (math.floor(math.log10(train.cycle_s)) - 2)
        return format_duration(math.ceil((train.cycle_s - min(train.point_s, step / 2)) / step) * step)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "take_cycle":
            return self._cycle is not None
        return super().check_action(action, parameters)

    def action_take_cycle(self) -> None:
        if cycle := self._cycle:
            self.job.change(cycle=cycle)
            self.say(f"The cycle is now {cycle}. Readings wait that long, as does a plan saved with S.")

    def action_stretch(self, step: int) -> None:
        place = RECORDS_S.index(self.parking.record_s or 0.0) + step
        if 0 <= place < len(RECORDS_S):
            self.park(replace(self.parking, record_s=RECORDS_S[place]))

    def action_clear(self) -> None:
        self._held = self._timed = None
        self.redraw()
