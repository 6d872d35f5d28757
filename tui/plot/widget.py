"""What the plot widgets share: a canvas shown through the Line API."""

from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip
from textual.widget import Widget

from .canvas import Canvas, Ink
from .frame import SMALLEST
from .palette import palette


class CanvasWidget(Widget):
    """Paints only when the screen asks for a line, so updates that come faster cost no drawing."""

    DEFAULT_CSS = "CanvasWidget { height: 1fr; }"
    ALLOW_SELECT = False

    def __init__(self, *, placeholder: str, id: str | None, classes: str | None) -> None:
        super().__init__(id=id, classes=classes)
        self.placeholder = placeholder
        self._canvas: Canvas | None = None
        self._strips: list[Strip] = []
        self._look: tuple[str, Style] | None = None
        self._palette: list[list[Style]] = []

    @property
    def text(self) -> str:
        """What is shown, without its colours."""
        return "\n".join(self._painted().lines())

    def paint(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def redraw(self) -> None:
        self._canvas = None
        self.refresh()

    def render_line(self, y: int) -> Strip:
        canvas = self._painted()
        if (look := (self.app.theme, self.rich_style)) != self._look:
            self._look, self._strips = look, []
            self._palette = palette(self.app.theme_variables, self.rich_style)
        if not self._strips:
            self._strips = [
                Strip([Segment(text, self._palette[ink][paper]) for text, ink, paper in row], canvas.width)
                for row in canvas.runs()
            ]
        return self._strips[y] if y < len(self._strips) else Strip.blank(canvas.width, self.rich_style)

    def _painted(self) -> Canvas:
        width, height = self.size
        if self._canvas is None or (self._canvas.width, self._canvas.height) != (width, height):
            self._canvas, self._strips = Canvas(width, height), []
            if width < SMALLEST[0] or height < SMALLEST[1]:
                self._canvas.centre("No room to plot", Ink.MUTED)
            else:
                self.paint(self._canvas)
        return self._canvas
