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
        self._widths: Sequence[int] = ()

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

        # Stated here, because Textual can draw a row before it has measured it, and then keeps it cut.
        widths = [
            max(text(column, cell).cell_len for cell in [(heading, ""), *(row[column] for row in rows)])
            for column, heading in enumerate(headings)
        ]
        has_grown = any(now > before for now, before in zip(widths, self._widths, strict=False))
        with self.prevent(DataTable.RowHighlighted):
            if headings != self._headings or len(rows) < len(self._cells) or has_grown:
                self.clear(columns=True)
                for column, heading in enumerate(headings):
                    self.add_column(text(column, (heading, "")), width=widths[column])
                self._cells, self._widths = (), widths
            for number, (row, before) in enumerate(zip(rows, self._cells, strict=False)):
                for column in (column for column, cell in enumerate(row) if cell != before[column]):
                    self.update_cell_at(Coordinate(number, column), text(column, row[column]))
            self.add_rows([text(*cell) for cell in enumerate(row)] for row in rows[len(self._cells) :])
            self._headings, self._cells = headings, rows
            if rows and cursor != self.cursor_row:
                self.move_cursor(row=cursor)
