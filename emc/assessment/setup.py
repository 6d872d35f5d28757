"""What is judged, and against what. These classes are stored in runs: add fields, never rename them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from ..corrections import Chain
from ..limits import Limit
from ..models import Victim
from ..quantities import format_frequency
from ..trace import Trace


class Site(StrEnum):
    TEST_SITE = "test-site"
    IN_SITU = "in-situ"


@dataclass(frozen=True)
class Band:
    """A range that must be measured, with its limit and the corrections of its antenna and cables."""

    start_hz: float
    stop_hz: float
    limit: Limit
    chain: Chain = field(default_factory=Chain)


@dataclass(frozen=True)
class Exclusion:
    """A range that the user has chosen not to judge."""

    start_hz: float
    stop_hz: float
    reason: str = "known ambient"

    def as_plan_keys(self) -> dict[str, str]:
        """One `[[exclude]]` table of a plan."""
        start, stop = (format_frequency(hertz, 12) for hertz in (self.start_hz, self.stop_hz))
        return {"start": start, "stop": stop, "reason": self.reason}


@dataclass(frozen=True)
class Setup:
    bands: tuple[Band, ...]
    site: Site | None = None
    excluded: tuple[Exclusion, ...] = ()
    guard_db: float = 0.0
    """A pass needs this much margin."""
    uncertainty_db: float | None = None
    """The lab's expanded uncertainty, for the CISPR 16-4-2 decision rule."""
    source_size_m: float | None = None
    victims: tuple[Victim, ...] = ()

    def penalty_db(self, limit: Limit) -> float:
        """What CISPR 16-4-2 adds to each level. Where it gives no figure, the whole uncertainty counts."""
        return max((self.uncertainty_db or 0.0) - (limit.u_cispr_db or 0.0), 0.0)


class Device(StrEnum):
    OFF = "off"
    ON = "on"


class Role(StrEnum):
    """Why a trace was taken, which decides what it may prove."""

    SCAN = "scan"
    FINAL = "final"
    """A dwell on one frequency."""
    ZOOM = "zoom"
    """A closer look. It can show an excess, but is too brief to prove that there is none."""
    SEARCH = "search"
    """A quick average sweep that uncovers steady signals beneath pulses. It proves nothing by itself."""
    LINEARITY = "linearity"
    """A reading, the same behind more attenuation, and the first again if those two disagree."""
    RANGING = "ranging"
    """Taken to choose the attenuation, the tuning or the dwell; kept, but not judged."""
    WATCH = "watch"
    """A long peak watch through a wide filter, for bursts that a scan is too quick to meet."""
    ENVELOPE = "envelope"
    """Level against time at one frequency: every point has the same frequency, and lasts `dwell_s`."""
    BENEATH = "beneath"
    """A narrow look for a line under an ambient."""
    COMPARISON = "comparison"
    """A reading that is too brief to judge, taken to compare one orientation with another."""
    RECHECK = "recheck"
    """A brief peak reading of a failing line, after the device was switched off and on again."""


@dataclass(frozen=True, eq=False)
class Observation:
    """A trace and the circumstances in which it was taken."""

    trace: Trace
    device: Device = Device.ON
    role: Role = Role.SCAN
    band: int | None = None
    """An index into `Setup.bands`. None serves every band that the trace reaches."""
    conditions: Mapping[str, str] = field(default_factory=dict)
    """Position, polarization, azimuth, height, line or load."""


def describe_conditions(conditions: Mapping[str, str]) -> str:
    forms = {"azimuth": "{}°", "height": "height {}", "line": "line {}", "load": "load {}", "axis": "{} up"}
    return ", ".join(forms.get(key, "{}").format(value) for key, value in conditions.items())
