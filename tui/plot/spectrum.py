"""The spectrum plot."""

from dataclasses import dataclass
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from . import readout
from .axes import FrequencyAxis, SteadyLevels, whole_axis
from .canvas import Canvas, Ink
from .chart import draw_chart
from .frame import GUTTER, data_columns
from .marker import Marked, MarkerReading, trace_names
from .model import PlotData, TraceName
from .widget import CanvasWidget

_KEY_ZOOM, _WHEEL_ZOOM, _PAN = 2.0, 1.4, 0.2


class SpectrumPlot(CanvasWidget, can_focus=True):
    """Traces and limits against frequency, with zoom, pan and a marker.

    Call `show` with each new frame, from the app's thread. For keys that work while another widget has
    the focus, a screen adds `*SpectrumPlot.screen_bindings()` to its own and defines:

        async def action_plot(self, action: str) -> None:
            await self.query_one(SpectrumPlot).run_action(action)
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("p", "peak", "Peak", tooltip="Mark the highest point in view"),
        Binding("n", "next_peak", "Next peak", tooltip="Mark the next lower peak"),
        Binding("d", "delta", "Delta", show=False, tooltip="Measure from where the marker is now"),
        Binding("t", "next_trace", "Marker's trace", show=False, tooltip="Put the marker on the next trace"),
        Binding("left", "step(-1)", "Marker left", show=False),
        Binding("right", "step(1)", "Marker right", show=False),
        Binding(
            "plus,equals_sign", "zoom_in", "Zoom", key_display="+", tooltip="Zoom in, or turn the mouse wheel"
        ),
        Binding("minus", "zoom_out", "Zoom out", show=False),
        Binding("0", "reset_view", "Reset view", show=False),
        Binding("comma,shift+left", "pan(-1)", "Pan left", show=False, tooltip="Pan left, or drag the plot"),
        Binding("full_stop,shift+right", "pan(1)", "Pan right", show=False),
        Binding(
            "x", "toggle_log", "Linear/log", show=False, tooltip="Switch between linear and log frequency"
        ),
    ]

    @dataclass
    class MarkerMoved(Message):
        """The marker went to another frequency or trace. New data alone does not send this."""

        plot: "SpectrumPlot"
        reading: MarkerReading

        @property
        def control(self) -> "SpectrumPlot":
            return self.plot

    @dataclass
    class ViewChanged(Message):
        """Other frequencies are in view, by zoom, pan or new data. Pass `view` to `Waterfall.follow`."""

        plot: "SpectrumPlot"
        view: FrequencyAxis

        @property
        def control(self) -> "SpectrumPlot":
            return self.plot

    def __init__(
        self,
        *,
        log: bool = False,
        placeholder: str = "Waiting for the first sweep",
        id: str | None = None,
        classes: str | None = None,
    ) -> None:
        super().__init__(placeholder=placeholder, id=id, classes=classes)
        self._data = PlotData()
        self._log_frequency = log
        self._whole: FrequencyAxis | None = None
        self._view: FrequencyAxis | None = None
        self._levels = SteadyLevels()
        self._trace: TraceName | None = None
        self._marker_hz: float | None = None
        self._reference: tuple[TraceName, float] | None = None
        self._grip: tuple[int, FrequencyAxis] | None = None
        self._dragged = False

    @classmethod
    def screen_bindings(cls) -> list[Binding]:
        """The plot's keys, each calling the action `plot` of the screen that lists them."""
        return [
            Binding(
                key.key,
                f"plot({key.action!r})",
                key.description,
                key.show,
                key.key_display,
                tooltip=key.tooltip,
            )
            for key in cls.BINDINGS
            if isinstance(key, Binding)
        ]

    @property
    def data(self) -> PlotData:
        return self._data

    @property
    def view(self) -> FrequencyAxis | None:
        """The frequencies in view; None while there is no data."""
        return self._view

    @property
    def marker(self) -> MarkerReading | None:
        """What the marker reads in the latest data; None until it is placed."""
        trace = Marked.of(self._data, self._trace)
        return trace.read(self._marker_hz) if trace and self._marker_hz is not None else None

    def show(self, data: PlotData) -> None:
        """Show a frame. The zoom and the marker stay, unless the new range leaves them out."""
        before, whole = self._whole, whole_axis(data, self._log_frequency)
        if data.unit != self._data.unit or not (whole and before and whole.covers(before)):
            self._levels.reset()
        self._data = data
        if whole and self._marker_hz is not None and not whole.holds(self._marker_hz):
            self.clear_marker()
        self._set_whole(whole)

    def set_log(self, log: bool) -> None:
        if log != self._log_frequency:
            self._log_frequency = log
            self._set_whole(whole_axis(self._data, log))

    def move_marker(self, frequency_hz: float) -> None:
        """Put the marker on the point nearest this frequency, and pan to it if need be."""
        trace = Marked.of(self._data, self._trace)
        before = self.marker
        self._marker_hz = trace.read(frequency_hz).frequency_hz if trace else frequency_hz
        if self._view and not self._view.holds(self._marker_hz):
            share = float(self._view.share(self._marker_hz))
            self._move_view(self._view, share - 0.5, share + 0.5)
        self._announce(before)

    def clear_marker(self) -> None:
        self._marker_hz = self._reference = None
        self.redraw()

    def action_peak(self) -> None:
        if self._view and (trace := Marked.of(self._data, self._trace)):
            self._go(trace.highest(self._view.start_hz, self._view.stop_hz))

    def action_next_peak(self) -> None:
        if self._marker_hz is None:
            self.action_peak()
        elif self._view and (trace := Marked.of(self._data, self._trace)):
            peak = trace.next_peak(self._marker_hz, self._view)
            if peak is None:
                self.notify("There is no lower peak in view.", timeout=2)
            self._go(peak)

    def action_step(self, direction: int) -> None:
        if self._marker_hz is None:
            self.action_peak()
        elif self._view and (trace := Marked.of(self._data, self._trace)):
            self._go(trace.step(self._marker_hz, direction, self._view, self._columns))

    def action_delta(self) -> None:
        if self._marker_hz is None:
            self.action_peak()
        if marker := self.marker:
            self._reference = None if self._reference else ((marker.label, marker.role), marker.frequency_hz)
            self.redraw()

    def action_next_trace(self) -> None:
        if before := self.marker:
            names = trace_names(self._data)
            self._trace = names[(names.index((before.label, before.role)) + 1) % len(names)]
            self._announce(before)
        else:
            self.action_peak()

    def action_zoom_in(self) -> None:
        self._zoom_by_key(_KEY_ZOOM)

    def action_zoom_out(self) -> None:
        self._zoom_by_key(1 / _KEY_ZOOM)

    def action_pan(self, direction: int) -> None:
        if self._view:
            self._move_view(self._view, direction * _PAN, 1 + direction * _PAN)

    def action_reset_view(self) -> None:
        self._levels.reset()
        self._set_view(self._whole)

    def action_toggle_log(self) -> None:
        self.set_log(not self._log_frequency)

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._zoom_by_wheel(event, _WHEEL_ZOOM)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._zoom_by_wheel(event, 1 / _WHEEL_ZOOM)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if event.button == 1 and self._view:
            self._grip, self._dragged = (self._column(event), self._view), False
            self.capture_mouse()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._grip and self._whole and self._grip[1].log == self._whole.log:
            shift = (self._grip[0] - self._column(event)) / self._columns
            if shift or self._dragged:
                self._dragged = True
                self._move_view(self._grip[1], shift, 1 + shift)

    def on_mouse_up(self, event: events.MouseUp) -> None:
        clicked, self._grip = self._grip and not self._dragged, None
        self.release_mouse()
        column, trace = self._column(event), Marked.of(self._data, self._trace)
        if clicked and trace and self._view and 0 <= column < self._columns:
            start, stop = self._view.edges(self._columns)[column : column + 2].tolist()
            top = trace.highest(start, stop)
            self.move_marker((start + stop) / 2 if top is None else top)

    def paint(self, canvas: Canvas) -> None:
        if self._view is None:
            canvas.centre(self.placeholder, Ink.MUTED)
            return
        marker, reference = self.marker, None
        if self._reference and (trace := Marked.of(self._data, self._reference[0])):
            reference = trace.read(self._reference[1])
        digits = 6 if self._view.stop_hz - self._view.start_hz > self._view.stop_hz / 100 else 9
        lines = readout.lines(self._data, marker, reference, canvas.width, digits)[: canvas.height - 4]
        above = canvas.part(0, 0, canvas.width, canvas.height - len(lines))
        chart = draw_chart(above, self._data, self._view, self._levels)
        for reading, symbol in ((reference, readout.REFERENCE), (marker, readout.MARKER)):
            if reading:
                readout.draw_marker(chart, self._view, reading, symbol)
        if self._data.stale:
            readout.draw_stale(chart.area)
        readout.write_lines(canvas, lines, self._view_note())

    def _view_note(self) -> str:
        if not (self._view and self._whole) or self._view == self._whole:
            return ""
        left, right = self._whole.share([self._view.start_hz, self._view.stop_hz]).tolist()
        return f"zoom ×{float(f'{1 / (right - left):.3g}'):.10g}"

    @property
    def _columns(self) -> int:
        return max(data_columns(self.size.width), 1)

    def _column(self, event: events.MouseEvent) -> int:
        return event.get_content_offset_capture(self).x - GUTTER

    def _go(self, frequency_hz: float | None) -> None:
        if frequency_hz is not None:
            self.move_marker(frequency_hz)

    def _announce(self, before: MarkerReading | None) -> None:
        if (marker := self.marker) and marker != before:
            self.post_message(self.MarkerMoved(self, marker))
        self.redraw()

    def _zoom_by_key(self, factor: float) -> None:
        """Centred on the marker, where that is in view."""
        if view := self._view:
            marked = self._marker_hz is not None and view.holds(self._marker_hz)
            centre = float(view.share(self._marker_hz or 0.0)) if marked else 0.5
            self._move_view(view, centre - 0.5 / factor, centre + 0.5 / factor)

    def _zoom_by_wheel(self, event: events.MouseEvent, factor: float) -> None:
        """The frequency under the pointer stays there."""
        event.stop()
        if self._view:
            share = min(max((self._column(event) + 0.5) / self._columns, 0.0), 1.0)
            self._move_view(self._view, share - share / factor, share + (1 - share) / factor)

    def _move_view(self, view: FrequencyAxis, left: float, right: float) -> None:
        if self._whole:
            self._set_view(view.moved(left, right, self._whole))

    def _set_whole(self, whole: FrequencyAxis | None) -> None:
        view, zoomed, self._whole = self._view, self._view != self._whole, whole
        if view and whole and zoomed and whole.covers(view):
            self._set_view(FrequencyAxis(view.start_hz, view.stop_hz, whole.log))
        else:
            self._set_view(whole)

    def _set_view(self, view: FrequencyAxis | None) -> None:
        if view and view != self._view:
            self.post_message(self.ViewChanged(self, view))
        self._view = view
        self.redraw()
