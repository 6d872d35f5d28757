"""What a plot is given to show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ...emc.quantities import Unit
from ...emc.ranges import Range
from ...emc.trace import Array

Role = Literal["live", "hold", "off", "on", "stored", "limit", "second-limit"]
TraceName = tuple[str, Role]


@dataclass(frozen=True, eq=False)
class Curve:
    """Levels against frequency. The arrays are not copied, so leave them alone once they are shown.

    A NaN level makes a gap. A limit runs straight in log frequency between its points, and repeats a
    frequency at a step. Curves with the same label and role are one trace, such as the bands of a survey.
    Excesses and margins are taken from the role "limit"; a "second-limit" is only drawn.
    """

    label: str
    frequency_hz: Array
    level: Array
    role: Role
    detector: str = ""
    """Its short name, so that a level is never said to be over another detector's limit in silence."""

    def __post_init__(self) -> None:
        frequency = np.asarray(self.frequency_hz, dtype=np.float64)
        level = np.asarray(self.level, dtype=np.float64)
        if self.role not in get_args(Role):
            raise ValueError(f"{self.role!r} is not a role. Use one of {', '.join(get_args(Role))}.")
        if frequency.ndim != 1 or frequency.shape != level.shape:
            raise ValueError(f"The curve {self.label!r} needs one level for each frequency.")
        if not (frequency[1:] >= frequency[:-1]).all() or np.isnan(frequency[:1]).any():
            frequency, level = _in_order(frequency, level)
        object.__setattr__(self, "frequency_hz", frequency)
        object.__setattr__(self, "level", level)

    @property
    def name(self) -> TraceName:
        return self.label, self.role

    @property
    def is_limit(self) -> bool:
        return self.role in ("limit", "second-limit")


def _in_order(frequency: Array, level: Array) -> tuple[Array, Array]:
    """Sort by frequency. A NaN frequency becomes a gap after the point before it."""
    missing = np.isnan(frequency)
    frequency = frequency[np.maximum.accumulate(np.where(missing, 0, np.arange(missing.size)))]
    order = np.argsort(frequency, kind="stable")[: np.count_nonzero(~np.isnan(frequency))]
    return frequency[order], np.where(missing, np.nan, level)[order]


@dataclass(frozen=True)
class Reading:
    """A final reading at one frequency. Readings with one label, such as "QP", share a symbol."""

    label: str
    frequency_hz: float
    level: float


@dataclass(frozen=True, eq=False)
class Sweeps:
    """The latest sweeps of one segment."""

    frequency_hz: Array
    levels: Array
    """One row a sweep."""


@dataclass(frozen=True, eq=False)
class PlotData:
    """One frame. Every level is in `unit`, which is None where it is unknown."""

    curves: Sequence[Curve] = ()
    unit: Unit | None = None
    ism_bands: Sequence[Range] = ()
    not_judged: Sequence[Range] = ()
    readings: Sequence[Reading] = ()
    stale: bool = False
    """The data should be live but is not: it is dimmed, and the plot says so."""
    span: Range | None = None
    """The whole frequency axis. Without it, that of the measurements, or else of the limits."""
    persistence: Sequence[Sweeps] = ()
    """With these, the plot shows how often each level is reached, in place of the traces."""

    @property
    def measured(self) -> list[Curve]:
        return [curve for curve in self.curves if curve.level.size and not curve.is_limit]

    @property
    def limits(self) -> list[Curve]:
        """The curves that excesses and margins are taken from."""
        return [curve for curve in self.curves if curve.level.size and curve.role == "limit"]
