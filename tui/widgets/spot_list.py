"""The strongest of a hunt's spots."""

from textual.content import Content

from ...emc import Unit
from ...emc.quantities import format_level
from ..plot.canvas import printable, shorten
from ..spots import SpotLog
from .text import MUTED, WARNING, Line, plain

_NAME_CELLS = 36


class SpotList(Line):
    def rank(self, log: SpotLog, offset_db: float, unit: Unit) -> None:
        read = [(float(spot.trace.level[0]), spot.name, spot.trace) for spot in log.spots if spot.trace]
        read.sort(key=lambda spot: (not spot[2].overloaded, -spot[0]))
        self.display = bool(read)
        most = 2 if self.screen.has_class("-short") else 5 if self.screen.has_class("-medium") else 8
        count = (
            f"Spots ({len(read)})" if len(read) <= most else f"Spots (the strongest {most} of {len(read)})"
        )
        lines = [Content.assemble((count, "bold"), ("  saved as a run when you leave", MUTED))]
        for rank, (dbm, name, trace) in enumerate(read[:most], 1):
            against = "" if log.reference_dbm is None else f"{dbm - log.reference_dbm:+z7.1f} dB"
            lines.append(
                Content.assemble(
                    (f"{rank:2}  ", MUTED),
                    plain(shorten(printable(name), _NAME_CELLS)).truncate(_NAME_CELLS, pad=True),
                    f"{format_level(dbm + offset_db, unit):>14}{against}",
                    ("  overloaded" * bool(trace.overloaded), f"bold {WARNING}"),
                )
            )
        self.show(Content("\n").join(lines))
