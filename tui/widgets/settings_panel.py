"""The live view's settings, each checked as it is typed, beside what the instrument really set."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.message import Message
from textual.suggester import SuggestFromList
from textual.widgets import Input, Label

from ...emc import Detector, Filter, Trace
from ...emc.limits import limit_tables
from ...emc.quantities import format_duration, format_frequency
from ...instrument import Capabilities, estimate_seconds
from ..tuning import ASSUMPTION, EntryError, Tuning, tune
from .text import BAD, MUTED, WARNING, Line, plain

_LABELS = {
    "start": "Start",
    "stop": "Stop",
    "rbw": "RBW",
    "filter": "Filter",
    "detector": "Detector",
    "attenuation": "Atten.",
    "limit": "Limit",
    "distance": "Distance",
    "antenna": "Antenna",
    "cable": "Cable",
    "preamplifier": "Preamp",
    "correction": "Other",
    "cycle": "Cycle",
}
_HINTS = {
    "start": "Such as 63.85M or 150 kHz.",
    "stop": "Such as 68M or 1 GHz.",
    "rbw": "Such as 100k. Empty is the CISPR bandwidth.",
    "filter": "3db, or 6db for a CISPR filter.",
    "detector": "peak, qp, avg or rms.",
    "attenuation": "Such as 20 dB. Empty follows the strongest signal.",
    "limit": "An id or a file. → completes it.",
    "distance": "Such as 3 m.",
    "antenna": "2 dBi, 12 dB/m, or a file of factors.",
    "cable": "A loss or a file. ; parts several.",
    "preamplifier": "The gain of an external one, or a file.",
    "correction": "Such as attenuator=10 dB; lisn=lisn.csv",
    "cycle": "The time between bursts, such as 2 s. Readings last that long.",
}
_CHOICES: dict[str, Callable[[], list[str]]] = {
    "filter": lambda: list(Filter),
    "detector": lambda: list(Detector),
    "limit": lambda: list(limit_tables()),
}
_WHOLE_WIDTH = ("limit", "antenna", "cable", "preamplifier", "correction", "cycle")


class _Entry(Input):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "submit", "Apply")]


class SettingsPanel(VerticalScroll, can_focus=False):
    BORDER_TITLE = "Settings"
    # The arrows have priority, so that keys which arrive in a burst reach the right entry.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "cancel", "Close", tooltip="Leave the settings as they were"),
        Binding("down", "move(1)", "Next", priority=True, tooltip="Go to the next setting"),
        Binding("up", "move(-1)", "Previous", priority=True, tooltip="Go to the previous setting"),
    ]

    @dataclass
    class Closed(Message):
        tuning: Tuning | None
        """None where nothing is to change."""

    _capabilities: Capabilities | None = None
    _tuning: Tuning | None = None

    def compose(self) -> ComposeResult:
        for name, label in _LABELS.items():
            with Horizontal(classes="setting"):
                yield Label(label)
                yield _Entry(id=name, placeholder="none" if name in _WHOLE_WIDTH else "auto", compact=True)
                if name not in _WHOLE_WIDTH:
                    yield Line(id=f"set-{name}", classes="read-back")
        yield Line(id="advice")

    def load(self, tuning: Tuning, capabilities: Capabilities) -> None:
        self._tuning, self._capabilities = tuning, capabilities
        for name, text in tuning.entries.texts().items():
            self._input(name).value = text
        self._input("antenna").placeholder = ASSUMPTION if tuning.assumed else "none"
        self._input("antenna").set_class(tuning.assumed, "-assumed")
        self._check()

    def read_back(self, traces: list[Trace]) -> None:
        """Show the settings that came with the latest sweep's segments."""
        values = dict.fromkeys(_LABELS.keys() - _WHOLE_WIDTH, "")
        if traces:
            last = max(traces, key=lambda trace: trace.time or 0.0)
            values |= {
                "start": format_frequency(min(trace.frequency_hz[0] for trace in traces), 6),
                "stop": format_frequency(max(trace.frequency_hz[-1] for trace in traces), 6),
                "rbw": format_frequency(last.rbw_hz) if last.rbw_hz else "",
                "filter": last.filter.label if last.filter else "",
                "detector": describe_detector(last),
                "attenuation": describe_input(last),
            }
        bands = self._tuning.setup.bands if self._tuning else ()
        if bands and (metres := bands[0].limit.distance_m):
            values["distance"] = f"{metres:g} m"
        for name, value in values.items():
            self.query_one(f"#set-{name}", Line).show(plain(value))

    def edit(self) -> None:
        self.screen.set_focus(self._input("start"))

    def on_descendant_focus(self) -> None:
        entry = self.screen.focused
        if isinstance(entry, Input) and entry.id in _CHOICES and entry.suggester is None:
            entry.suggester = SuggestFromList(_CHOICES[entry.id](), case_sensitive=False)
        self._check()

    def on_descendant_blur(self) -> None:
        self._check()

    def on_input_changed(self) -> None:
        self._check()

    def on_input_submitted(self) -> None:
        if tuning := self._check():
            self.post_message(self.Closed(tuning))
        else:
            self.app.bell()

    def action_move(self, step: int) -> None:
        """Round and round the entries, never out of the panel."""
        names, focused = list(_LABELS), self.screen.focused
        if focused is not None and focused.id in names:
            self.screen.set_focus(self._input(names[(names.index(focused.id) + step) % len(names)]))

    def action_cancel(self) -> None:
        self.post_message(self.Closed(None))

    def _input(self, name: str) -> Input:
        return self.query_one(f"#{name}", Input)

    def _check(self) -> Tuning | None:
        if self._capabilities is None or self._tuning is None:
            return None
        entries = replace(self._tuning.entries, **{name: self._input(name).value for name in _LABELS})
        tuning, wrong = None, ""
        try:
            tuning = tune(entries, self._capabilities)
            advice = self._advice(tuning, self._capabilities)
        except EntryError as error:
            wrong, advice = error.entry, plain(f"✗ {_LABELS[error.entry]}: {error}", BAD)
        for name in _LABELS:
            self._input(name).set_class(name == wrong, "-wrong")
        self.query_one("#advice", Line).show(advice)
        return tuning

    def _advice(self, tuning: Tuning, capabilities: Capabilities) -> Content:
        focused = self.screen.focused
        lines = [plain(_HINTS.get((focused and focused.id) or "", ""), MUTED)]
        if (seconds := estimate_seconds(capabilities, tuning.sweep)) >= 2:
            lines.append(plain(f"A sweep takes about {format_duration(seconds)}.", WARNING))
        if self._tuning and tuning.entries != self._tuning.entries:
            lines.append(plain("✓ Enter applies the change.", "bold"))
        return Content("\n").join(lines)


def describe_detector(trace: Trace) -> str:
    return "plain average" if trace.plain_average else trace.detector.label if trace.detector else ""


def describe_input(trace: Trace) -> str:
    return (
        ""
        if trace.attenuation_db is None
        else f"{trace.attenuation_db:g} dB" + ", preamp" * bool(trace.preamp)
    )
