"""A table of text that can be refilled without losing its place."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.coordinate import Coordinate
from textual.widgets import DataTable

from ..plot.canvas import printable

Cell = tuple[str, str]
"""Text and its Rich style."""


class Grid(DataTable[Text]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "sideways(-1)", show=False),
        Binding("right", "sideways(1)", show=False),
    ]

    def __init__(self, id: str | None = None) -> None:
        super().__init__(cursor_type="row", cursor_foreground_priority="renderable", id=id)
        self._headings: Sequence[str] = ()
        self._cells: Sequence[Sequence[Cell]] = ()

    def on_show(self) -> None:
        """Being hidden took the focus away, and with it the arrow keys."""
        if self.screen.focused is None:
            self.focus()

    async def action_sideways(self, direction: int) -> None:
        """These keys move the marker, unless the table is too wide to be seen whole."""
        if self.max_scroll_x:
            self.scroll_relative(x=direction * self.size.width // 3, animate=False)
        else:
            await self.run_action(f"screen.plot('step({direction})')")

    def fill(self, headings: Sequence[str], rows: Sequence[Sequence[Cell]], cursor: int) -> None:
        """Sends no message: only the user's own moves may move the marker."""
        numeric = [
            bool(rows) and all(row[column][0][:1] in "+-–≥0123456789" for row in rows)
            for column in range(len(headings))
        ]

        def text(column: int, cell: Cell) -> Text:
            return Text(printable(cell[0]), cell[1], justify="right" if numeric[column] else "left")

        with self.prevent(DataTable.RowHighlighted):
            if headings != self._headings or len(rows) < len(self._cells):
                self.clear(columns=True)
                self.add_columns(*(text(column, (heading, "")) for column, heading in enumerate(headings)))
                self._cells = ()
            for number, (row, before) in enumerate(zip(rows, self._cells, strict=False)):
                for column in (column for column, cell in enumerate(row) if cell != before[column]):
                    cell = text(column, row[column])
                    wider = cell.cell_len > len(before[column][0])
                    self.update_cell_at(Coordinate(number, column), cell, update_width=wider)
            self.add_rows([text(*cell) for cell in enumerate(row)] for row in rows[len(self._cells) :])
            self._headings, self._cells = headings, rows
            if rows and cursor != self.cursor_row:
                self.move_cursor(row=cursor)
