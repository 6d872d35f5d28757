"""What the run, live and view screens share: the plot, the verdict and the tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.widgets import Static

from ...emc import Emission, Setup, Unit
from ...procedures.results.result import Table
from ..frames import Choice, build_frame, units_on_offer
from ..history import Row
from ..plot.axes import whole_axis
from ..plot.model import PlotData
from ..plot.spectrum import SpectrumPlot
from ..plot.waterfall import Waterfall
from ..spectra import Spectra
from ..widgets.alert import Alert
from ..widgets.explanation import Explanation
from ..widgets.notes import notes
from ..widgets.result_tables import ResultTables
from ..widgets.status_line import StatusLine
from ..widgets.text import MUTED, Line, plain
from ..widgets.title_bar import TitleBar
from ..widgets.verdict_banner import Standing, VerdictBanner
from .dialogs import ReadingDialog
from .page import FRAME_S, Page

_LAYOUTS = ("", "-plot-only", "-tables-only")
_LOG_FROM_RATIO = 20
_ROWS_OF_A_WATERFALL = 12
"""A run of fewer passes would leave it mostly blank, so the plot gets the room."""


class SpectrumScreen(Page):
    """A subclass fills in `poll`, and calls `draw` and `show_verdict` from it."""

    KEYS_TITLE = "Display"
    AUTO_FOCUS = "Grid"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("u", "next_unit", "Unit", tooltip="Switch between the limit's unit and dBm"),
        Binding("v", "verdict", "Verdict", tooltip="Show the reasons, remedies and notes"),
        *SpectrumPlot.screen_bindings(),
        Binding("w", "waterfall", "Waterfall", tooltip="Show or hide the waterfall"),
        Binding("f", "next_layout", "Enlarge", tooltip="Enlarge the plot, then the table"),
        Binding("e", "next_table", "Next table", tooltip="Show the next table"),
        Binding("k", "sort", "Sort", show=False, tooltip="Sort the emissions by the next column"),
        Binding("K", "reverse", "Reverse", show=False, tooltip="Reverse the order"),
        Binding("enter", "explain", "Explain", tooltip="Explain the emission term by term"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.plot, self.waterfall, self.tables = SpectrumPlot(), Waterfall(), ResultTables()
        self.title_bar, self.status, self.alert = TitleBar(), StatusLine(), Alert()
        self.plot.can_focus = False
        self.choice, self.setup = Choice(), Setup(())
        self.standing: Standing | None = None
        self.units: list[Unit | None] = [None]
        self.wants_waterfall: bool | None = None
        """None leaves it to the room that there is."""
        self.favours_waterfall = False
        self._led_to: Emission | None = None
        self._led_hz: float | None = None
        self._unit_was_chosen = self._axis_was_chosen = False
        self._drawn: tuple[object, ...] = ()
        self._poured: tuple[Spectra | None, Row | None] = None, None
        self._layout_number, self._offers = 0, (0, False)
        self._notes = Content()

    def compose(self) -> ComposeResult:
        yield from (self.title_bar, self.status, self.alert)
        with Horizontal(id="upper"):
            yield Vertical(self.plot, self.waterfall, id="plots")
            with Vertical(id="side"):
                yield from self.compose_side()
                yield _panel("Details", Line(), "notes")
        yield VerdictBanner()
        with Horizontal(id="lower"):
            yield self.tables
            yield _panel("Term by term", Explanation(), "terms")
        yield from self.compose_foot()

    def compose_side(self) -> ComposeResult:
        yield from ()

    def on_mount(self) -> None:
        self.set_interval(FRAME_S, self.tick)

    def tick(self) -> None:
        if not self.closed:
            self.poll()

    def poll(self) -> None:
        raise NotImplementedError

    def draw(self, spectra: Spectra, live_name: str | None = None, stale: bool = False) -> None:
        """Draw a frame if anything has changed. With `live_name`, the last sweep is drawn under that name."""
        unjudged = self.standing.assessment.not_judged if self.standing else ()
        state = spectra, spectra.changes, id(self.setup), self.choice, live_name, stale, unjudged
        self._arrange(spectra, is_sweeping=live_name is not None)
        if state != self._drawn:
            self._drawn = state
            self._redraw(spectra, live_name, stale)
        self._lead_marker()

    def _redraw(self, spectra: Spectra, live_name: str | None, stale: bool) -> None:
        held = spectra.held()
        if (units := units_on_offer(held, self.setup)) != self.units:
            self.units = units
            self.refresh_bindings()
        if not self._unit_was_chosen or self.choice.unit not in units:
            self.choice = replace(self.choice, unit=units[0])
        assessment, latest = (
            self.standing and self.standing.assessment,
            spectra.latest() if live_name else None,
        )
        frame = build_frame(held, self.setup, self.choice, assessment, latest, live_name or "")
        if not self._axis_was_chosen and (axis := whole_axis(frame, log=False)):
            self.plot.set_log(axis.stop_hz >= _LOG_FROM_RATIO * axis.start_hz > 0)
        self.plot.show(replace(self.add_to_frame(frame), stale=stale))
        self._pour(spectra)
        if stale:
            self.waterfall.mark_stale()

    def add_to_frame(self, frame: PlotData) -> PlotData:
        """For a screen that draws more than the traces and the limits."""
        return frame

    def draw_again(self) -> None:
        """Something that `add_to_frame` goes by has changed."""
        self._drawn = ()
        self.poll()

    def show_verdict(
        self,
        standing: Standing | None,
        waiting: str = "",
        tables: Sequence[Table] = (),
        about: Sequence[str] = (),
    ) -> None:
        """`waiting` says why there is no verdict, and `about` ends the notes."""
        self.standing, self._notes = standing, notes(standing, self.setup, about)
        emissions = standing.assessment.emissions if standing else ()
        self.query_one(VerdictBanner).show(standing, waiting)
        self.query_one("#notes Line", Line).show(self._notes)
        total = standing.assessment.emissions_total if standing else 0
        self.tables.show(emissions if self.setup.bands else None, tables, total)
        self.query_one(Explanation).show(self.tables.emission)
        self.set_class(not self.setup.bands, "-no-emissions")
        self.set_class(not self.tables.pages, "-no-tables")
        if (offers := (self.tables.pages, bool(emissions))) != self._offers:
            self._offers = offers
            self.refresh_bindings()

    def release_marker(self) -> None:
        """Leave the marker to the user from now on."""
        self._led_hz = None

    def mark(self, emission: Emission) -> None:
        if self.choice.unit not in (None, Unit.DBM, emission.unit):
            self.choice = replace(self.choice, unit=emission.unit)
        self.poll()
        self.release_marker()
        self.plot.move_marker(emission.frequency_hz)

    def on_result_tables_chosen(self, message: ResultTables.Chosen) -> None:
        self.query_one(Explanation).show(message.emission)
        self.mark(message.emission)
        if message.confirmed and not self.query_one("#terms").display:
            self.action_explain()

    def on_result_tables_pointed(self, message: ResultTables.Pointed) -> None:
        self.release_marker()
        self.plot.move_marker(message.frequency_hz)

    def on_result_tables_opened(self, message: ResultTables.Opened) -> None:
        width = max(map(len, message.cells)) + 2
        lines = (
            plain(name, MUTED).truncate(width, pad=True) + plain(text) for name, text in message.cells.items()
        )
        self.app.push_screen(ReadingDialog(message.title, Static(Content("\n").join(lines))))

    def on_spectrum_plot_view_changed(self, message: SpectrumPlot.ViewChanged) -> None:
        self.waterfall.follow(message.view)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action in ("sort", "reverse", "explain"):
            return self.tables.shows_emissions and self.tables.emission is not None
        return {"next_unit": len(self.units) > 1, "next_table": self.tables.pages > 1}.get(action, True)

    async def action_plot(self, action: str) -> None:
        self._axis_was_chosen |= action == "toggle_log"
        self.release_marker()
        await self.plot.run_action(action)

    def action_next_unit(self) -> None:
        following = self.units[(self.units.index(self.choice.unit) + 1) % len(self.units)]
        self.choice, self._unit_was_chosen = replace(self.choice, unit=following), True
        self.poll()

    def action_waterfall(self) -> None:
        self.wants_waterfall = not self.has_class("-waterfall")
        self.poll()

    def action_next_layout(self) -> None:
        self._layout_number = (self._layout_number + 1) % (len(_LAYOUTS) if self.tables.pages else 2)
        for name in filter(None, _LAYOUTS):
            self.set_class(name == _LAYOUTS[self._layout_number], name)

    def action_next_table(self) -> None:
        if self.has_class("-short", "-waterfall"):
            self.wants_waterfall = False
        self.tables.turn(1)
        self.refresh_bindings()

    def action_sort(self) -> None:
        self.tables.sort_by_next()

    def action_reverse(self) -> None:
        self.tables.reverse()

    def action_explain(self) -> None:
        self.app.push_screen(ReadingDialog("Term by term", Explanation(self.tables.emission)))

    def action_verdict(self) -> None:
        headline = self.standing.verdict_lines() if self.standing else Content("There is no verdict yet.")
        self.app.push_screen(ReadingDialog("Verdict", Static(headline + "\n\n" + self._notes)))

    def action_side(self) -> None:
        self.toggle_class("-side-shown")

    def _lead_marker(self) -> None:
        """Until the user takes the marker over, it stays on the emission under the table's cursor."""
        marker, emission, view = self.plot.marker, self.tables.emission, self.plot.view
        is_free = marker is None or (marker.frequency_hz == self._led_hz and emission is not self._led_to)
        if is_free and emission and view and view.holds(emission.frequency_hz) and self.plot.data.measured:
            self.plot.move_marker(emission.frequency_hz)
            self._led_to, self._led_hz = emission, self.plot.marker.frequency_hz if self.plot.marker else None

    def _arrange(self, spectra: Spectra, is_sweeping: bool) -> None:
        rows = len(spectra.history.rows)
        is_telling = rows > 2 if is_sweeping else rows >= _ROWS_OF_A_WATERFALL and bool(self.setup.bands)
        fits = self.has_class("-tall") and is_telling
        fits |= self.favours_waterfall and (is_sweeping or (rows > 2 and not self.has_class("-short")))
        self.set_class(fits if self.wants_waterfall is None else self.wants_waterfall, "-waterfall")

    def _pour(self, spectra: Spectra) -> None:
        """Give the waterfall the rows that it lacks, and the newest again, since that may have grown."""
        source, last = self._poured
        if source is not spectra:
            self.waterfall.clear()
            last = None
        for row in spectra.history.rows:
            if last is None or row.number >= last.number:
                amend = last is not None and row.number == last.number
                self.waterfall.add(*row.points(), row.time, row.unit, amend=amend)
                last = row
        self._poured = spectra, last


def _panel(title: str, content: Line | Explanation, id: str) -> VerticalScroll:
    panel = VerticalScroll(content, id=id, classes="panel", can_focus=False)
    panel.border_title = title
    return panel
