"""Where an instrument is tuned, when, and through which filters."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..emc.trace import Array

TIME_DOMAIN_SPAN_HZ = 30e6
IMPULSE_WIDTHS = 1.0645
"""A Gaussian filter's impulse bandwidth over its 6 dB width, and its noise bandwidth over its 3 dB width."""
FILTER_REACH = 2.5
"""In filter widths from its centre, where the skirt is 150 dB down."""

_SKIRT = np.linspace(-3, 3, 2401)
_SKIRT_AREA = np.array([math.erf(2 * math.sqrt(math.log(2)) * x) for x in _SKIRT]) * math.sqrt(
    math.pi / math.log(2) / 16
)


class View(Enum):
    """What a detector makes of the frequencies and the time that one point covers."""

    HIGHEST = auto()
    LOWEST = auto()
    CENTRE = auto()
    MEAN_VOLTAGE = auto()
    MEAN_POWER = auto()


def summarize(amplitudes: Array, view: View) -> Array:
    """One amplitude for each row."""
    if view is View.HIGHEST:
        return amplitudes.max(axis=-1)
    if view is View.LOWEST:
        return amplitudes.min(axis=-1)
    if view is View.MEAN_POWER:
        return np.sqrt((amplitudes**2).mean(axis=-1))
    return amplitudes.mean(axis=-1)


@dataclass(frozen=True)
class Filters:
    """A Gaussian resolution filter, and the one-pole video filter after it."""

    width_hz: float
    """At 6 dB."""
    video_hz: float = math.inf
    log_video: bool = True

    @property
    def width_3db_hz(self) -> float:
        return self.width_hz / math.sqrt(2)

    @property
    def noise_hz(self) -> float:
        return IMPULSE_WIDTHS * self.width_3db_hz

    @property
    def impulse_hz(self) -> float:
        return IMPULSE_WIDTHS * self.width_hz

    @property
    def settling_hz2(self) -> float:
        """The sweep rate, in Hz/s, around which the filters no longer keep up."""
        return self.width_3db_hz * min(self.width_3db_hz, self.video_hz)

    def gain(self, detuning_hz: Array) -> Array:
        """In voltage."""
        return np.exp2(-((2 * detuning_hz / self.width_hz) ** 2))

    def area_hz(self, detuning_hz: Array) -> Array:
        """The integral of the gain from the filter's centre."""
        return self.width_hz * np.interp(detuning_hz / self.width_hz, _SKIRT, _SKIRT_AREA)


@dataclass(frozen=True, eq=False)
class Tuning:
    """One pass over ascending frequencies."""

    frequency_hz: Array
    start_s: Array
    """When each point's turn begins, from the start of the pass."""
    dwell_s: float
    filters: Filters
    bucket_hz: float = 0.0
    """How far the tuning moves during one point."""
    zero_span: bool = False

    @property
    def duration_s(self) -> float:
        return float(self.start_s[-1]) + self.dwell_s

    @property
    def rate_hz_per_s(self) -> float:
        return self.bucket_hz / self.dwell_s


def swept(start_hz: float, stop_hz: float, points: int, sweep_s: float, filters: Filters) -> Tuning:
    dwell, span = sweep_s / points, stop_hz - start_hz
    frequency = np.linspace(start_hz, stop_hz, points)
    return Tuning(
        frequency,
        np.arange(points, dtype=np.float64) * dwell,
        dwell,
        filters,
        span / max(points - 1, 1),
        span == 0,
    )


def stepped(frequency_hz: Array, dwell_s: float, filters: Filters) -> Tuning:
    return Tuning(frequency_hz, np.arange(len(frequency_hz), dtype=np.float64) * dwell_s, dwell_s, filters)


def fixed(frequency_hz: float, dwell_s: float, filters: Filters) -> Tuning:
    return stepped(np.array([frequency_hz]), dwell_s, filters)


def time_domain(frequency_hz: Array, dwell_s: float, filters: Filters) -> Tuning:
    """An FFT receiver watches a whole segment at once."""
    segment = np.maximum(np.ceil((frequency_hz - frequency_hz[0]) / TIME_DOMAIN_SPAN_HZ) - 1, 0)
    return Tuning(frequency_hz, segment * dwell_s, dwell_s, filters)
