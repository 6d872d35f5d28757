"""A bar for what must not be missed."""

from textual.content import Content

from ..job import LinkWatch
from .text import Line, plain

Trouble = tuple[str, str]
"""A word in capitals, and what to know or do."""


class Alert(Line):
    def warn(self, trouble: Trouble | None) -> None:
        self.display = trouble is not None
        if trouble:
            self.show(Content.assemble((f"▲ {trouble[0]}  ", "bold"), plain(trouble[1])))


def link_trouble(link: LinkWatch) -> Trouble | None:
    if fault := link.fault:
        return "LINK LOST", fault
    if link.overdue:
        return (
            "NO ANSWER",
            f"The instrument has been silent for {link.waited[0]:.0f} s. Check it and its cable.",
        )
    return None
