"""The places that were marked in a hunt."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..emc import Device, InputError, Observation, Role, Trace
from ..emc.quantities import format_frequency
from ..procedures import Result, save_run
from .tuning import ASSUMPTION, Tuning


@dataclass(eq=False)
class Spot:
    name: str
    trace: Trace | None = None
    """None while it is being read."""


@dataclass(eq=False)
class SpotLog:
    """At one frequency, so that the spots can be compared."""

    frequency_hz: float
    tuning: Tuning
    reference: Spot | None = None
    spots: list[Spot] = field(default_factory=list)

    @property
    def reference_dbm(self) -> float | None:
        return float(self.reference.trace.level[0]) if self.reference and self.reference.trace else None

    @property
    def is_reading(self) -> bool:
        return any(spot and spot.trace is None for spot in (self.reference, *self.spots))

    def add(self) -> Spot:
        """Under a name of its own, so that nothing is lost if none is typed."""
        taken = {spot.name for spot in self.spots}
        names = (f"spot {number}" for number in range(len(taken) + 1, 2 * len(taken) + 2))
        self.spots.append(Spot(next(name for name in names if name not in taken)))
        return self.spots[-1]

    def check_name(self, spot: Spot, text: str) -> None:
        if any(other.name == text.strip() and other is not spot for other in self.spots):
            raise InputError("Another spot has this name. Add a word, such as 'taped'.")

    def save(self, instrument: Mapping[str, Any]) -> Result | None:
        """None where no spot has been read."""
        observations = [
            Observation(spot.trace, Device.ON, Role.FINAL, conditions={"position": spot.name})
            for spot in list(self.spots)
            if spot.trace
        ]
        if not observations:
            return None
        title = f"Leak hunt at {format_frequency(self.frequency_hz, 6)}"
        title += f" ({ASSUMPTION})" * self.tuning.assumed
        plan = {"procedure": "hunt"}
        if self.reference_dbm is not None:
            plan["reference"] = f"{self.reference_dbm:.2f} dBm"
        return save_run(
            observations, self.tuning.setup, title, procedure="hunt", instrument=instrument, plan=plan
        )
