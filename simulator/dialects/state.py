"""A swept analyzer's settings, and the couplings that fill in those left on automatic."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from ...emc.quantities import DBM_TO_DBUV
from ...emc.trace import Array
from ..detectors import CISPR_DETECTIONS, Detection
from ..frontend import PREAMP_DB, FrontEnd
from ..recorder import Hold
from ..tuning import Filters
from .model import Model, snap

TRANSDUCER_DB = 12.0
"""The flat correction table that someone has left in every simulated analyzer, switched off."""

EXCURSION_DB = 6.0
"""How far a peak must stand out, at preset."""

_LOWEST_LOGARITHMIC_HZ = 10.0
_75_OHM_DB = 10 * math.log10(75 / 50)
_SWEEP_FACTOR = 2.5
_DB_ABOVE_DBM = {"DBM": 0.0, "DBMV": DBM_TO_DBUV - 60, "DBUV": DBM_TO_DBUV, "DBUA": 90 - 10 * math.log10(50)}
_PER_VOLT = {"V": 1.0, "MV": 1e3}
UNITS = (*_DB_ABOVE_DBM, *_PER_VOLT, "W")


def from_dbm(dbm: Array, unit: str) -> Array:
    if unit in _DB_ABOVE_DBM:
        return dbm + _DB_ABOVE_DBM[unit]
    watts = 10 ** (dbm / 10 - 3)
    return watts if unit == "W" else np.sqrt(50 * watts) * _PER_VOLT[unit]


def to_dbm(value: float, unit: str) -> float:
    if unit in _DB_ABOVE_DBM:
        return value - _DB_ABOVE_DBM[unit]
    value = min(max(value, 1e-30), 1e30)
    return 10 * math.log10(value if unit == "W" else (value / _PER_VOLT[unit]) ** 2 / 50) + 30


class Trigger(Enum):
    FREE = auto()
    EXTERNAL = auto()
    """Nothing is plugged in, so it never comes."""
    LEVEL = auto()


@dataclass
class TraceState:
    detection: Detection = Detection.PEAK
    hold: Hold = Hold.BLANK
    automatic: bool = True


@dataclass
class LimitLine:
    x: list[float] = field(default_factory=list)
    y: list[float] = field(default_factory=list)
    joined: list[bool] = field(default_factory=list)
    """Whether each point is joined to the one before it. Empty where all are."""
    unit: str = "DBM"
    upper: bool = True
    logarithmic: bool = False
    shown: bool = False
    checked: bool = False
    trace: int = 1
    name: str = ""


@dataclass
class AnalyzerState:
    """None stands for automatic."""

    model: Model
    start_hz: float
    stop_hz: float
    points: int
    traces: dict[int, TraceState]
    manual_rbw_hz: float | None = None
    manual_vbw_hz: float | None = None
    manual_sweep_s: float | None = None
    manual_attenuation_db: float | None = None
    video_ratio: float = 1.0
    six_db: bool = False
    log_video: bool = True
    count: int = 1
    average_count: int = 100
    averaging: bool = False
    """A switch of its own, which turns written traces into averages."""
    log_axis: bool = False
    """Whether the points themselves are spaced logarithmically."""
    manual_step_hz: float | None = None
    trigger: Trigger = Trigger.FREE
    trigger_dbm: float = -20.0
    preamp: bool = False
    reference_dbm: float = 0.0
    """At the input, without the offset."""
    mixer_dbm: float = -10.0
    """The level at the mixer that automatic attenuation gives a signal at the reference level."""
    offset_db: float = 0.0
    external_gain_db: float = 0.0
    """Of something ahead of the input. It is taken off the readings."""
    impedance_ohm: int = 50
    transducer: bool = False
    frequency_offset_hz: float = 0.0
    unit: str = "DBM"
    encoding: str = "ASC"
    little_endian: bool = True
    continuous: bool = True
    generator: bool = False
    generator_dbm: float = -20.0
    markers: dict[int, float] = field(default_factory=dict)
    delta_markers: dict[int, float] = field(default_factory=dict)
    excursion_db: float = EXCURSION_DB
    marker_traces: dict[tuple[str, int], int] = field(default_factory=dict)
    """By the kind of marker and its number, as are the origins."""
    marker_origins: dict[tuple[str, int], tuple[float, float]] = field(default_factory=dict)
    """Where each marker in delta mode counts from, and the level there in dBm."""
    limit_lines: dict[int, LimitLine] = field(default_factory=dict)

    @classmethod
    def preset(cls, model: Model) -> "AnalyzerState":
        traces = {number: TraceState() for number in range(1, model.traces + 1)}
        traces[1].hold = Hold.WRITE
        return cls(model, 0.0, model.hardware.highest_hz, model.points[1], traces)

    @property
    def span_hz(self) -> float:
        return self.stop_hz - self.start_hz

    @property
    def centre_hz(self) -> float:
        return (self.start_hz + self.stop_hz) / 2

    @property
    def step_hz(self) -> float:
        """How far UP and DOWN move a frequency."""
        return self.manual_step_hz or self.span_hz / 10 or self.rbw_hz

    @property
    def frequencies_hz(self) -> Array:
        if self.log_axis and self.stop_hz > max(self.start_hz, _LOWEST_LOGARITHMIC_HZ):
            return np.geomspace(max(self.start_hz, _LOWEST_LOGARITHMIC_HZ), self.stop_hz, self.points)
        return np.linspace(self.start_hz, self.stop_hz, self.points)

    @property
    def offered_rbws_hz(self) -> tuple[float, ...]:
        return self.model.emi_rbws_hz if self.six_db else self.model.rbws_hz

    @property
    def rbw_hz(self) -> float:
        if self.manual_rbw_hz is not None:
            return self.manual_rbw_hz
        widest = 120e3 if Detection.QUASI_PEAK in self.detections else 3e6
        return snap(min(self.span_hz / 100 or widest, widest), self.offered_rbws_hz)

    @property
    def vbw_hz(self) -> float:
        return self.manual_vbw_hz or snap(self.video_ratio * self.rbw_hz, self.model.vbws_hz, "up")

    @property
    def filters(self) -> Filters:
        return Filters(self.rbw_hz * (1 if self.six_db else math.sqrt(2)), self.vbw_hz, self.log_video)

    @property
    def wanted(self) -> dict[int, tuple[Detection, Hold]]:
        """The traces that a sweep writes."""
        return {
            number: (one.detection, Hold.AVERAGE if self.averaging and one.hold is Hold.WRITE else one.hold)
            for number, one in self.traces.items()
            if one.hold not in (Hold.VIEW, Hold.BLANK)
        }

    @property
    def holding(self) -> bool:
        return any(hold is not Hold.WRITE for _, hold in self.wanted.values())

    @property
    def detections(self) -> set[Detection]:
        return {detection for detection, _ in self.wanted.values()}

    @property
    def settled_sweep_s(self) -> float:
        """The shortest sweep that the filters and the meter can follow."""
        filters = self.filters
        if self.detections.intersection(CISPR_DETECTIONS):
            # CISPR 16-2-3's fastest quasi-peak scans spend about two seconds on each bandwidth.
            return max(2 * self.span_hz / filters.width_hz, 1.0)
        return max(
            _SWEEP_FACTOR * self.span_hz / filters.settling_hz2, self.span_hz / self.model.fastest_hz_per_s
        )

    @property
    def sweep_s(self) -> float:
        shortest, longest = self.model.sweep_s
        if self.manual_sweep_s is not None:
            return max(self.manual_sweep_s, shortest if self.span_hz else 0)
        return min(max(float(f"{self.settled_sweep_s:.3g}"), shortest), longest)

    @property
    def too_fast(self) -> bool:
        return bool(self.span_hz) and self.sweep_s < 0.99 * self.settled_sweep_s

    @property
    def attenuation_db(self) -> float:
        if self.manual_attenuation_db is not None:
            return self.manual_attenuation_db
        step, most = self.model.attenuation_db
        needed = max(
            self.reference_dbm + PREAMP_DB * self.preamp - self.mixer_dbm, self.model.least_automatic_db
        )
        return min(step * math.ceil(needed / step), most)

    @property
    def front(self) -> FrontEnd:
        return FrontEnd(self.model.hardware, self.attenuation_db, self.preamp, self.reference_dbm)

    @property
    def shift_db(self) -> float:
        """What is added to the reference level and to the readings alike."""
        return self.offset_db - self.external_gain_db

    def shown(self, dbm: Array, unit: str | None = None) -> Array:
        """Levels as the instrument gives them out."""
        unit = unit or self.unit
        matching = self.impedance_ohm == 75 and (self.model.pads_75_ohm or unit not in ("DBM", "W"))
        added_db = (TRANSDUCER_DB if self.transducer else 0.0) + (_75_OHM_DB if matching else 0.0)
        return from_dbm(dbm + self.shift_db + added_db, unit)
