"""The emissions, and any tables of the procedure's own."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from textual import events
from textual.app import ComposeResult
from textual.color import Color
from textual.containers import Vertical
from textual.content import Content
from textual.message import Message
from textual.style import Style
from textual.widgets import DataTable

from ...emc import Emission, InputError
from ...emc.assessment import describe_conditions
from ...emc.quantities import parse_frequency
from ...procedures.results.result import Table
from ...procedures.results.summary import emissions_table
from .columns import fit_emissions, fit_table, without_reasons
from .grid import Cell, Grid
from .text import MUTED, Line, plain
from .verdict_banner import VERDICT_COLOURS

_MOST_ROWS = 500
_ORDERS: dict[str, Callable[[Emission], Any]] = {
    "Margin": lambda row: row.margin_db,
    "Frequency": lambda row: row.frequency_hz,
    "Level": lambda row: row.level,
    "Origin": lambda row: row.origin,
    "Verdict": lambda row: row.verdict.rank,
    "Reading": lambda row: row.reading,
    "Limit": lambda row: row.limit,
    "Detector": lambda row: row.detector_label,
    "Where": lambda row: describe_conditions(row.conditions),
}


class ResultTables(Vertical):
    @dataclass
    class Chosen(Message):
        emission: Emission
        confirmed: bool
        """With Enter or a second click, not by moving to it."""

    @dataclass
    class Pointed(Message):
        """A row of another table was chosen, and it names a frequency."""

        frequency_hz: float

    @dataclass
    class Opened(Message):
        """A row of another table is to be shown whole."""

        title: str
        cells: dict[str, str]

    def __init__(self) -> None:
        super().__init__()
        self._emissions: Sequence[Emission] | None = None
        self._tables: Sequence[Table] = ()
        self._sorted: list[Emission] = []
        self._headings: list[str] = []
        self._page, self._order, self._descending = 0, "Margin", False
        self._picked: Emission | None = None
        self._most_rows = self._total = 0

    def compose(self) -> ComposeResult:
        yield Line(id="tabs")
        yield Grid()
        yield Line(id="table-note")

    def on_mount(self) -> None:
        self.app.theme_changed_signal.subscribe(self, lambda _: self._fill())

    def on_resize(self) -> None:
        self._fill()

    @property
    def pages(self) -> int:
        return len(self._tables) + (self._emissions is not None)

    @property
    def emission(self) -> Emission | None:
        """The one under the cursor, which stays with its frequency as the list changes."""
        if (picked := self._picked) is None:
            return next(iter(self._sorted), None)
        return min(
            self._sorted,
            key=lambda row: (
                row is not picked,
                row.conditions != picked.conditions,
                abs(row.frequency_hz - picked.frequency_hz),
            ),
            default=None,
        )

    @property
    def shows_emissions(self) -> bool:
        return self._emissions is not None and self._page == 0

    @property
    def _table(self) -> Table | None:
        if self.shows_emissions or not self._tables:
            return None
        return self._tables[self._page - (self._emissions is not None)]

    def show(
        self, emissions: Sequence[Emission] | None, tables: Sequence[Table] = (), total: int = 0
    ) -> None:
        """`emissions` is None for a procedure that lists none. They may be the worst of a larger `total`."""
        if emissions is None and tables and not self._tables:
            self._page = max(range(len(tables)), key=lambda page: len(tables[page].rows))
        self._emissions, self._tables = emissions, tables
        self._total = max(total, len(emissions or ()))
        lines = (len(table.rows) + bool(table.note) for table in tables)
        self._most_rows = max(self._most_rows, len(emissions or ()), *lines)
        # Never shrinking again keeps the plot above from jumping.
        self.screen.set_class(self._most_rows <= 2, "-few-rows")
        self.turn(0)

    def turn(self, pages: int) -> None:
        self._page = (self._page + pages) % max(self.pages, 1)
        self._fill()

    def turn_to_last(self) -> None:
        self.turn(self.pages - 1 - self._page)

    def sort_by_next(self) -> None:
        orders = [name for name in _ORDERS if name in self._headings or name == self._order]
        self._sort(orders[(orders.index(self._order) + 1) % len(orders)])

    def reverse(self) -> None:
        self._descending = not self._descending
        self._fill()

    def on_data_table_header_selected(self, event: DataTable.HeaderSelected) -> None:
        if self.shows_emissions and (name := self._headings[event.column_index]) in _ORDERS:
            self.reverse() if name == self._order else self._sort(name)

    def on_data_table_row_highlighted(self, event: DataTable.RowHighlighted) -> None:
        self._pick(event.cursor_row, confirmed=False)

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        self._pick(event.cursor_row, confirmed=True)

    def on_click(self, event: events.Click) -> None:
        if (page := event.style.meta.get("page")) is not None:
            self.turn(page - self._page)

    def _pick(self, row: int, confirmed: bool) -> None:
        if self.shows_emissions and 0 <= row < len(self._sorted):
            self._picked = self._sorted[row]
            self.post_message(self.Chosen(self._picked, confirmed))
        elif (table := self._table) and 0 <= row < len(table.rows):
            cells = dict(zip(table.headings, table.rows[row], strict=True))
            with suppress(InputError):
                self.post_message(self.Pointed(parse_frequency(cells.get("Frequency", ""))))
            if confirmed:
                self.post_message(self.Opened(table.title, cells))

    def _sort(self, name: str) -> None:
        self._order, self._descending = name, name in ("Level", "Reading")
        self._fill()

    def _fill(self) -> None:
        # The worst come first, so those are the ones that a long list keeps.
        worst = (self._emissions or ())[:_MOST_ROWS]
        self._sorted = sorted(worst, key=_ORDERS[self._order], reverse=self._descending)
        grid, note, count = self.query_one(Grid), "", 0
        if self.shows_emissions:
            chosen, count = self.emission, self._total
            cursor = next((number for number, row in enumerate(self._sorted) if row is chosen), 0)
            grid.fill(*self._emission_cells(), cursor)
            note = "" if count else "No emissions to list."
        elif table := self._table:
            note, count = table.note, len(table.rows)
            grid.fill(*self._table_cells(table), grid.cursor_row)
        else:
            grid.fill((), (), 0)
        if count > grid.row_count:
            which = "worst" if self.shows_emissions else "first"
            note = f"The {which} {grid.row_count} of {count} are listed. {note}"
        self.query_one("#tabs", Line).show(self._tabs())
        line = self.query_one("#table-note", Line)
        line.show(plain(note, MUTED))
        line.display = bool(note)

    def _tabs(self) -> Content:
        titles = [table.title for table in self._tables]
        if self._emissions is not None:
            titles.insert(0, f"Emissions ({self._total})" if self._emissions else "Emissions")
        tabs = [
            plain(title, "bold underline $text-primary" if page == self._page else MUTED).stylize(
                Style.from_meta({"page": page})
            )
            for page, title in enumerate(titles)
        ]
        if sum(tab.cell_length + 3 for tab in tabs) > self.size.width and tabs:
            tabs = [tabs[self._page], plain(f"{self._page + 1} of {len(tabs)}: e shows the next", MUTED)]
        strip, hint = Content("   ").join(tabs), self._hint()
        room = self.size.width - 2 - len(hint)
        if hint and strip.cell_length + 2 <= room:
            return strip.truncate(room, pad=True) + plain(hint, MUTED)
        return strip

    def _hint(self) -> str:
        if table := self._table:
            return "enter shows every column" * (len(self._headings) < len(table.headings))
        return "↑ ↓ choose · enter explains · k sorts" * bool(self._sorted)

    def _emission_cells(self) -> tuple[list[str], list[list[Cell]]]:
        table = emissions_table(self._sorted)
        columns = dict(zip(table.headings, map(list, zip(*table.rows, strict=True)), strict=True))
        arrow = " ▼" if self._descending else " ▲"
        labels = {name: name + arrow * (name == self._order) for name in columns}

        columns = fit_emissions(self._sorted, columns, labels, self._order, self.size.width - 1)
        self._headings = list(columns)
        styles = {verdict: self._rich_style(colour) for verdict, colour in VERDICT_COLOURS.items()}
        return [labels[name] for name in columns], [
            [
                (cells[number], styles[row.verdict] if name in ("Margin", "Verdict") else "")
                for name, cells in columns.items()
            ]
            for number, row in enumerate(self._sorted)
        ]

    def _table_cells(self, table: Table) -> tuple[list[str], list[list[Cell]]]:
        columns = fit_table(table, _MOST_ROWS, self.size.width - 1)
        styles = {str(verdict): self._rich_style(colour) for verdict, colour in VERDICT_COLOURS.items()}
        styled = (
            [(text, styles.get(without_reasons(text), "") if name == "Verdict" else "") for text in cells]
            for name, cells in columns.items()
        )
        self._headings = list(columns)
        return self._headings, [list(row) for row in zip(*styled, strict=True)]

    def _rich_style(self, variable: str) -> str:
        return f"bold {Color.parse(self.app.theme_variables[variable[1:]]).rich_color.name}"
