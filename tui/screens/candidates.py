"""The list of candidates for finals, which the operator may edit."""

from collections.abc import Sequence
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Button

from ...emc import InputError, Setup
from ...emc.quantities import format_frequency, format_level, parse_frequency
from ...emc.ranges import format_ranges, merge
from ...procedures import Candidate
from ..widgets.grid import Cell, Grid
from ..widgets.text import MUTED, WARNING, Line, plain
from .dialogs import DockedDialog, EntryDialog

_HEADINGS = ("Final", "Frequency", "Level", "Margin", "Origin")


class CandidatesDialog(DockedDialog[list[Candidate] | None]):
    """Answers with those to measure, or with None to stop the run."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("space,delete", "toggle_row"), Binding("a,plus", "add")]

    def __init__(self, candidates: Sequence[Candidate], setup: Setup) -> None:
        super().__init__()
        self._candidates, self._dropped = list(candidates), set[int]()
        self._planned = merge((band.start_hz, band.stop_hz) for band in setup.bands)

    def compose(self) -> ComposeResult:
        with self.frame("Candidates for finals", "space drops or keeps · a adds · enter measures"):
            yield Grid()
            yield Line()
            with Horizontal(classes="buttons"):
                yield Button("Measure", id="measure", compact=True)
                yield Button("Add a frequency", id="add", compact=True)
                yield Button("Stop the run", id="stop", compact=True)

    def on_mount(self) -> None:
        self._fill(0)

    def on_key(self, event: events.Key) -> None:
        """Enter on the list measures. A click on a row, which the table reports alike, must not."""
        if event.key == "enter" and isinstance(self.focused, Grid):
            event.stop()
            event.prevent_default()
            self._measure()

    def on_data_table_row_selected(self) -> None:
        self.action_toggle_row()

    def on_button_pressed(self, event: Button.Pressed) -> None:
        actions = {"measure": self._measure, "add": self.action_add, "stop": lambda: self.answer(None)}
        actions[event.button.id or ""]()

    def action_toggle_row(self) -> None:
        if self._candidates:
            row = self.query_one(Grid).cursor_row
            self._dropped ^= {row}
            self._fill(row)

    def action_add(self) -> None:
        def add(text: str | None) -> None:
            if text is not None:
                self._candidates.append(Candidate(self._frequency(text)))
                self._fill(len(self._candidates) - 1)
                self.query_one(Grid).focus()

        self.app.push_screen(EntryDialog("Add a frequency", "Such as 63.85M.", "", self._frequency), add)

    def _frequency(self, text: str) -> float:
        hertz = parse_frequency(text)
        if not any(start <= hertz <= stop for start, stop in self._planned):
            raise InputError(f"The plan covers {format_ranges(self._planned)}.")
        return hertz

    def _measure(self) -> None:
        self.answer([item for row, item in enumerate(self._candidates) if row not in self._dropped])

    def _fill(self, cursor: int) -> None:
        rows = [_cells(item, row not in self._dropped) for row, item in enumerate(self._candidates)]
        self.query_one(Grid).fill(_HEADINGS, rows, cursor)
        summary = plain(f"{len(rows) - len(self._dropped)} of {len(rows)} will be measured.", MUTED)
        if self._dropped:
            summary += plain("A dropped one stays unsettled.", WARNING).pad_left(1)
        self.query_one(Line).show(summary if rows else plain("The prescan found no candidate.", MUTED))


def _cells(candidate: Candidate, kept: bool) -> list[Cell]:
    seen = candidate.emission
    texts = ["[x]" if kept else "[ ]", format_frequency(candidate.frequency_hz, 6)]
    if seen is None:
        texts += ["–", "–", "added"]
    else:
        level = f"{format_level(seen.level, seen.unit)} {seen.detector_label}"
        texts += [level, f"{seen.margin_db:+.1f} dB", str(seen.origin)]
    return [(text, "" if kept else "dim strike") for text in texts]
