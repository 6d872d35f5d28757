"""What a running procedure tells whoever is watching. Events arrive on the procedure's own thread."""

from collections.abc import Callable
from dataclasses import dataclass

from ...emc import Observation
from ...files.store import Record
from ..results.result import Result


@dataclass(frozen=True)
class Started:
    record: Record
    steps: tuple[str, ...]
    """The steps expected. Finals add more."""


@dataclass(frozen=True)
class Step:
    text: str


@dataclass(frozen=True)
class Progress:
    """Sent before each sweep or dwell. All times are instrument time."""

    done_s: float
    next_s: float
    total_s: float | None


@dataclass(frozen=True)
class Measured:
    observation: Observation


@dataclass(frozen=True)
class Notice:
    text: str
    link: bool = False
    """About the link to the instrument, such as its loss or recovery."""


@dataclass(frozen=True)
class LinkLost(Notice):
    """The instrument has stopped answering, and is being tried again."""

    link: bool = True


@dataclass(frozen=True)
class LinkRestored(Notice):
    link: bool = True


@dataclass(frozen=True)
class LeftOn(Notice):
    """At the end of a run: something may still be on or moving, and a person must see to it."""


@dataclass(frozen=True)
class Finished:
    """Sent on every ending, before any error is raised."""

    result: Result


Event = Started | Step | Progress | Measured | Notice | Finished
Listener = Callable[[Event], None]
