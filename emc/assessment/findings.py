"""Why a verdict is open, and what can be done about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from ..quantities import Unit
from ..ranges import Range, format_ranges


class Reason(StrEnum):
    AMBIENT = "ambient"
    NOISE_FLOOR = "noise-floor"
    DETECTOR = "detector"
    BANDWIDTH = "bandwidth"
    OVERLOAD = "overload"
    COVERAGE = "coverage"
    NO_CORRECTION = "no-correction"
    NO_LIMIT = "no-limit"
    UNCALIBRATED = "uncalibrated"
    INCOMPLETE = "incomplete"
    GUARD_MARGIN = "guard-margin"
    INTERMITTENT = "intermittent"
    UNCONFIRMED = "unconfirmed"


CAUSES_AND_REMEDIES = {
    Reason.AMBIENT: (
        "A signal over the limit is there with the device off too, and could hide an emission.",
        "Move closer, turn the antenna or use a shielded room; or exclude the range as a known ambient.",
    ),
    Reason.NOISE_FLOOR: (
        "The instrument's own noise reaches the limit, or may have lifted a reading over it.",
        "Use less attenuation, a preamplifier, a better antenna or a shorter distance.",
    ),
    Reason.DETECTOR: (
        "This detector cannot settle the limit: a higher one can only clear it, a lower one only break it.",
        "Measure these frequencies with the limit's own detector.",
    ),
    Reason.BANDWIDTH: (
        "This filter cannot settle the limit: a wider one can only clear it, a narrower one only break it.",
        "Measure with the limit's own 6 dB bandwidth, and state it for a saved trace. "
        "Beside a strong line across a limit's edge, use a narrower one.",
    ),
    Reason.OVERLOAD: (
        "The input was overloaded, so levels may read low and lines may be false.",
        "Add attenuation, switch the preamplifier off, or filter out the strongest signal.",
    ),
    Reason.COVERAGE: (
        "Not measured, or the points lie too far apart to catch every signal.",
        "Sweep these ranges with points at most half a bandwidth apart.",
    ),
    Reason.NO_CORRECTION: (
        "Outside the antenna or cable table, and tables are never extrapolated.",
        "Use a transducer that is calibrated here, or narrow the range.",
    ),
    Reason.NO_LIMIT: (
        "No limit applies anywhere in the range that is left to judge.",
        "Choose a limit that covers it: see 'ismscope limits list'.",
    ),
    Reason.UNCALIBRATED: (
        "The level unit, detector or bandwidth is unknown.",
        "Give what the file leaves out with --unit, --detector and --rbw, or use a calibrated instrument.",
    ),
    Reason.INCOMPLETE: ("The run ended early.", "Carry on with 'ismscope resume RUN'."),
    Reason.INTERMITTENT: (
        "Something brief was over the limit in a scan, and did not come back while it was watched: "
        "clicks, rare bursts or a passing transmitter.",
        "Set cycle to the longest time between the device's bursts. If they are clicks from a thermostat or "
        "relay, for which CISPR 11 has no method, hold it closed and measure again.",
    ),
    Reason.GUARD_MARGIN: (
        "Under the limit, but by less than the guard margin.",
        "Lower the emission, or judge again with a smaller guard margin.",
    ),
    Reason.UNCONFIRMED: (
        "Nothing shows that the measurement was made as it was meant to be.",
        "Check the set-up, and measure again.",
    ),
}


@dataclass(frozen=True)
class Finding:
    """Why some ranges are neither passed nor failed, and what to do next."""

    reason: Reason
    ranges: tuple[Range, ...]
    cause: str
    remedy: str

    @classmethod
    def of(cls, reason: Reason, ranges: list[Range]) -> "Finding":
        return cls(reason, tuple(ranges), *CAUSES_AND_REMEDIES[reason])

    def __str__(self) -> str:
        where = f" ({format_ranges(self.ranges)})" if self.ranges else ""
        return f"{self.reason}{where}: {self.cause} {self.remedy}"


@dataclass(frozen=True)
class AmbientChannel:
    """An ambient that hides the limit, skirts included, by its strongest reading."""

    start_hz: float
    stop_hz: float
    frequency_hz: float
    level: float
    unit: Unit
    margin_db: float


class Action(StrEnum):
    EXCLUDE_AMBIENT = "exclude-ambient"
    """The only one that needs no new measurement."""
    MOVE_CLOSER = "move-closer"
    ADD_GAIN = "add-gain"
    LONGER_CYCLE = "longer-cycle"


@dataclass(frozen=True)
class Remedy:
    """A next step with its figures, in a form that a program can act on."""

    action: Action
    text: str
    reason: Reason | None
    """The one that it settles; None where it widens the scope instead."""
    ranges_hz: tuple[Range, ...] = ()
    changes: Mapping[str, Any] = field(default_factory=dict)
    """Plan keys, as a file has them. `exclude` holds the run's own exclusions too."""
    distance_m: float | None = None
    gain_db: float | None = None
