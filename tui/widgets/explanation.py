"""An emission's level, term by term."""

from textual.content import Content
from textual.widget import Widget

from ...emc import Emission, Unit
from ...emc.assessment import describe_conditions
from ...emc.quantities import format_frequency, format_level
from ...procedures.results.summary import remarks
from .text import MUTED, dotted, plain
from .verdict_banner import VERDICT_COLOURS

_TOTALS = ("Level", "Margin")


class Explanation(Widget):
    def __init__(self, emission: Emission | None = None) -> None:
        super().__init__()
        self._emission = emission

    def show(self, emission: Emission | None) -> None:
        if emission is not self._emission:
            self._emission = emission
            self.refresh(layout=True)

    def get_content_height(self, container: object, viewport: object, width: int) -> int:
        return self._content(width).get_height(self.styles, width)  # pyright: ignore[reportArgumentType]

    def render(self) -> Content:
        return self._content(self.size.width)

    def _content(self, width: int) -> Content:
        if (emission := self._emission) is None:
            return plain("Choose an emission to see how its level follows from the reading.", MUTED)
        colour = VERDICT_COLOURS[emission.verdict]
        reasons = f" ({', '.join(emission.reasons)})" if emission.reasons else ""
        heading = dotted(
            plain(format_frequency(emission.frequency_hz), "bold"),
            plain(f"{emission.verdict}{reasons}", f"bold {colour}"),
        )
        terms = [(label, *value.split(" ", 1)) for label, value in emission.explain()]
        unit_cells = max(len(unit) for _, _, unit in terms)
        lines = [heading]
        for label, number, unit in terms:
            style = f"bold {colour}" if label == "Margin" else "bold" if label in _TOTALS else ""
            value = Content.styled(f" {number} {unit:{unit_cells}}", style)
            room = max(width - value.cell_length, 8)
            *first, last = plain(
                label if label.startswith("dB") else label[0].upper() + label[1:], style or MUTED
            ).wrap(room)
            lines += [*first, last.truncate(room, pad=True) + value]
        return Content("\n").join([*lines, *(plain(line, MUTED) for line in _context(emission))])


def _context(emission: Emission) -> list[str]:
    off = "" if emission.off_dbm is None else f"; off trace {format_level(emission.off_dbm, Unit.DBM)}"
    lines = [f"Origin {emission.origin}{off}", describe_conditions(emission.conditions), *remarks(emission)]
    if emission.likely_sources:
        lines.append(f"Often from: {', '.join(emission.likely_sources)}")
    return [line[0].upper() + line[1:] for line in lines if line]
