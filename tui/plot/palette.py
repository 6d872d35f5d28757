"""The colour of each ink, taken from the app's theme."""

from collections.abc import Mapping

from rich.style import Style
from textual.color import Color, ColorParseError

from .canvas import Ink, Paper

# A theme variable, and how strongly it stands out from the background.
_INKS: dict[Ink, tuple[str, float]] = {
    Ink.TEXT: ("foreground", 0.9),
    Ink.STRONG: ("foreground", 1),
    Ink.MUTED: ("foreground", 0.68),
    Ink.AXIS: ("foreground", 0.4),
    Ink.GRID: ("foreground", 0.17),
    Ink.LIVE: ("text-primary", 1),
    Ink.HOLD: ("text-success", 1),
    Ink.OFF: ("foreground", 0.5),
    Ink.ON: ("foreground", 0.85),
    Ink.STORED: ("text-accent", 1),
    Ink.LIMIT: ("text-warning", 1),
    Ink.SECOND_LIMIT: ("text-warning", 0.7),
    Ink.EXCESS: ("text-error", 1),
    Ink.READING: ("foreground", 1),
    Ink.MARKER: ("foreground", 1),
    Ink.ISM: ("success", 0.35),
    Ink.NOT_JUDGED: ("foreground", 0.3),
    Ink.STALE: ("foreground", 0.38),
    Ink.ALERT: ("text-warning", 1),
    Ink.HEAT_1: ("text-primary", 0.55),
    Ink.HEAT_2: ("text-primary", 1),
    Ink.HEAT_3: ("text-success", 1),
    Ink.HEAT_4: ("text-warning", 1),
    Ink.HEAT_5: ("text-error", 1),
}
_PAPERS: dict[Paper, tuple[str, float]] = {
    Paper.ISM: ("success", 0.07),
    Paper.NOT_JUDGED: ("foreground", 0.05),
    Paper.EXCESS: ("text-error", 0.6),
}
_BOLD = (Ink.STRONG, Ink.EXCESS, Ink.READING, Ink.MARKER, Ink.ALERT)


def palette(variables: Mapping[str, str], base: Style) -> list[list[Style]]:
    """The style of each ink on each paper, over the widget's own style."""
    background = (
        None if base.bgcolor is None or base.bgcolor.is_default else Color.from_rich_color(base.bgcolor)
    )

    def colour(variable: str, strength: float) -> tuple[Color | None, bool]:
        """The colour, and whether it is weakened by blending. A terminal's own colours cannot be."""
        try:
            full = Color.parse(variables.get(variable, ""))
        except ColorParseError:
            return None, False
        if background is None or full.ansi is not None:
            return full, False
        return background.blend(full, strength * full.a), True

    papers = dict.fromkeys(Paper, base)
    for paper, look in _PAPERS.items():
        tint, blended = colour(*look)
        if tint and blended:
            papers[paper] = base + Style(bgcolor=tint.rich_color)
    styles: list[list[Style]] = []
    for ink in Ink:
        shade, blended = colour(*_INKS[ink])
        style = Style(
            color=shade.rich_color if shade else None,
            bold=ink in _BOLD,
            dim=not blended and _INKS[ink][1] < 0.6,
            reverse=ink is Ink.ALERT,
        )
        styles.append([papers[paper] + style for paper in Paper])
    return styles
