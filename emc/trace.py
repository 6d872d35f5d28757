"""A measured spectrum, with everything needed to judge it."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from .errors import InputError
from .quantities import DBM_TO_DBUV, Unit

if TYPE_CHECKING:
    from pandas import DataFrame

Array = NDArray[np.float64]


class Detector(StrEnum):
    PEAK = "peak"
    QP = "qp"
    AVG = "avg"
    RMS = "rms"
    WEIGHTED = "weighted"
    """CISPR 11 above 1 GHz: max hold behind a 10 Hz logarithmic video filter."""
    APD = "apd"
    """The level that the envelope exceeds for a tenth of the time."""
    SAMPLE = "sample"
    """Sample, normal or negative peak: a reading that may miss what a peak detector holds."""

    @property
    def label(self) -> str:
        return {"qp": "quasi-peak", "avg": "average", "rms": "RMS", "apd": "APD"}.get(self.value, self.value)


class Filter(StrEnum):
    """The points at which the resolution bandwidth is stated."""

    DB3 = "3db"
    DB6 = "6db"

    @property
    def label(self) -> str:
        return f"{self.value[0]} dB"

    def width_at_6db(self, rbw_hz: float) -> float:
        """The width of a Gaussian filter at 6 dB, where bandwidths are compared."""
        return rbw_hz * 2**0.5 if self is Filter.DB3 else rbw_hz


def parse_detector(text: str) -> Detector:
    key = text.strip().lower().replace("-", "").replace(" ", "")
    aliases = {"pk": "peak", "quasipeak": "qp", "average": "avg", "av": "avg"}
    try:
        return Detector(aliases.get(key, key))
    except ValueError:
        raise InputError(f"{text!r} is not a detector. Use one of {', '.join(Detector)}.") from None


def parse_filter(text: str) -> Filter:
    try:
        return Filter(text.lower().replace(" ", ""))
    except ValueError:
        raise InputError(f"{text!r} is not a filter. Use 3db or 6db.") from None


@dataclass(frozen=True, eq=False)
class Trace:
    """Levels over ascending frequency. A reading at one frequency is a trace of one point.

    Settings are those read back from the instrument or stated by the file; what is unknown is None.
    """

    frequency_hz: Array
    level: Array
    unit: Unit | None
    detector: Detector | None = None
    rbw_hz: float | None = None
    filter: Filter | None = None
    vbw_hz: float | None = None
    attenuation_db: float | None = None
    preamp: bool | None = None
    reference_dbm: float | None = None
    plain_average: bool = False
    """The average detector was not the CISPR one."""
    stepped: bool | None = None
    """Each point was measured at its own frequency alone, as a receiver does, not swept through."""
    max_hold: bool | None = None
    averaged: bool = False
    """Sweeps were averaged or held at their minimum, which reads lower than the detector alone."""
    dwell_s: float | None = None
    """The longest unbroken time for which each point was watched."""
    instrument_s: float | None = None
    """All the sweep and dwell time that the trace took. Traces taken together share it out."""
    time: float | None = None
    """When it was finished, in seconds since the Unix epoch."""
    overloaded: bool | None = None
    noise_dbm: float | None = None
    """The instrument's mean noise power in this bandwidth, estimated from its data sheet."""
    noise_rise_db: float = 0.0
    """How much of that is due to the worst part of this range, and does not hold throughout."""
    corrections: tuple[str, ...] = ()
    """Corrections that the levels already hold."""
    name: str = ""
    computed_within_db: float | None = None
    """Set where the level is a bound that was computed from zero span: the uncertainty of that."""

    def __post_init__(self) -> None:
        frequency, level = _frozen(self.frequency_hz), _frozen(self.level)
        if frequency.ndim != 1 or frequency.shape != level.shape:
            raise InputError("A trace needs one level for each frequency.")
        if not np.isfinite(frequency).all() or (frequency[1:] < frequency[:-1]).any():
            raise InputError("A trace's frequencies must be numbers in ascending order.")
        object.__setattr__(self, "frequency_hz", frequency)
        object.__setattr__(self, "level", level)
        # Scripts may name these by their strings.
        for name, kind in (("unit", Unit), ("detector", Detector), ("filter", Filter)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, kind(value))

    def __len__(self) -> int:
        return len(self.level)

    def peak(self) -> tuple[float, float] | None:
        """Frequency and level of the first highest point."""
        finite = np.isfinite(self.level)
        if not finite.any():
            return None
        index = int(np.argmax(np.where(finite, self.level, -np.inf)))
        return float(self.frequency_hz[index]), float(self.level[index])

    def between(self, start_hz: float, stop_hz: float) -> Self:
        first = np.searchsorted(self.frequency_hz, start_hz, "left")
        last = np.searchsorted(self.frequency_hz, stop_hz, "right")
        return replace(self, frequency_hz=self.frequency_hz[first:last], level=self.level[first:last])

    def to(self, unit: Unit | str) -> Self:
        """The same trace in dBm or dBµV. Any other conversion needs a transducer."""
        unit = Unit(unit)
        if unit is self.unit:
            return self
        if self.unit is None or not (self.unit.at_input and unit.at_input):
            have = self.unit or "an unknown unit"
            raise InputError(f"A trace in {have} cannot be shown in {unit} without a transducer's factor.")
        shift = DBM_TO_DBUV if unit is Unit.DBUV else -DBM_TO_DBUV
        return replace(self, level=self.level + shift, unit=unit)

    def to_frame(self) -> "DataFrame":
        import pandas as pd

        columns = {"frequency_hz": self.frequency_hz, "level": self.level, "unit": self.unit}
        return pd.DataFrame(columns | {"detector": self.detector, "rbw_hz": self.rbw_hz})

    def summary(self) -> dict[str, Any]:
        """The trace summary of the command line's JSON."""
        max_hz, max_level = self.peak() or (None, None)
        return {
            "points": len(self),
            "first_hz": float(self.frequency_hz[0]) if len(self) else None,
            "last_hz": float(self.frequency_hz[-1]) if len(self) else None,
            "unit": self.unit,
            "rbw_hz": self.rbw_hz,
            "filter": self.filter,
            "detector": self.detector,
            "plain_average": self.plain_average,
            "averaged": self.averaged,
            "overloaded": self.overloaded,
            "max_level": max_level,
            "max_hz": max_hz,
        }


def _frozen(values: Any) -> Array:
    """A read-only array that nobody else can write to."""
    array = np.asarray(values, dtype=np.float64)
    if array.flags.writeable:
        array = array.copy() if array is values or array.base is not None else array
        array.flags.writeable = False
    return array
