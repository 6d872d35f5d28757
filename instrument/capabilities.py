"""What an instrument can do."""

import math
from dataclasses import dataclass

from ..emc import Detector, Filter

_LONGEST_RECEIVER_DWELL_S = 100.0


@dataclass(frozen=True)
class Capabilities:
    min_hz: float
    max_hz: float
    rbw_3db_hz: tuple[float, ...]
    rbw_6db_hz: tuple[float, ...]
    """The CISPR filters; empty where there are none."""
    detectors: frozenset[Detector]
    cispr_average: bool
    """Whether `Detector.AVG` is the CISPR average, not a plain one."""
    min_points: int
    max_points: int
    attenuations_db: tuple[float, ...]
    """Ascending."""
    preamp_gain_db: float | None
    """None where there is no preamplifier."""
    noise_dbm_hz: float
    """Mean noise density with no attenuation and no preamplifier, from the data sheet."""
    preamp_noise_dbm_hz: float | None
    linear_mixer_dbm: float
    """The highest level, after attenuator and preamplifier, that still reads true."""
    reports_overload: bool
    time_domain_span_hz: float | None = None
    """About how much a time-domain scan watches at once; None where there is none."""
    preamp_needs_no_attenuation: bool = False
    max_sweep_s: float = 1000.0
    """The longest single sweep, which bounds the dwell of a segment."""
    stepped: bool = False
    """Whether the CISPR filters step from point to point, as in a receiver, and do not sweep."""
    simultaneous_detectors: int = 1
    """How many detectors can watch one frequency at once."""
    vbw_hz: tuple[float, ...] = ()
    """The video bandwidths, ascending; empty where the driver cannot set one."""
    least_point_s: float = 0.0
    """About how long a point takes however wide the filter, where that is worth knowing."""
    noisier_ranges: tuple[tuple[float, float, float], ...] = ()
    """Start, stop and rise in dB, wherever the data sheet gives a higher floor."""

    @property
    def protective_attenuation_db(self) -> float:
        """The attenuation for an input whose level is not yet known."""
        return next((step for step in self.attenuations_db if step >= 30), self.attenuations_db[-1])

    def longest_s(self, stepped: bool) -> float:
        """The longest sweep, or the longest time on one point of a receiver."""
        return _LONGEST_RECEIVER_DWELL_S if stepped else self.max_sweep_s

    def bandwidths(self, filter: Filter) -> tuple[float, ...]:
        return self.rbw_6db_hz if filter is Filter.DB6 else self.rbw_3db_hz

    def noise_dbm(
        self,
        rbw_hz: float,
        filter: Filter,
        attenuation_db: float,
        preamp: bool,
        within: tuple[float, float] | None = None,
    ) -> float:
        """Mean noise power at the input: in the best part of the range, or at its worst `within` a range.

        A Gaussian filter's noise bandwidth is 0.753 of its 6 dB width.
        """
        density = self.noise_dbm_hz
        if preamp and self.preamp_noise_dbm_hz is not None:
            density = self.preamp_noise_dbm_hz
        if within is not None:
            rises = (db for start, stop, db in self.noisier_ranges if within[0] <= stop and within[1] > start)
            density += max(rises, default=0.0)
        return density + attenuation_db + 10 * math.log10(0.753 * filter.width_at_6db(rbw_hz))
