"""What a plan asks of the off and on sequence."""

from dataclasses import dataclass

from ...emc.ranges import Range
from ..finals.finals import FinalsSection


@dataclass(frozen=True)
class Parking:
    """Frequencies that are watched for longer than the rest."""

    seconds: float
    spans: tuple[Range, ...] = ()
    larmor: Range | None = None
    """Its harmonics are watched too."""


@dataclass(frozen=True)
class Method:
    finals: FinalsSection
    cycle_s: float
    stays_on: bool
    review: bool = False
    off_again: bool = False
    on_name: str = "Sweep"
    off_name: str = "Sweep"
    parking: Parking | None = None
    slow_watch_s: float = 0.0
    """The last look at a band waits for slow bursts, if that takes no longer than this."""
