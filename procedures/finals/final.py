"""The readings of one final, and what they say of the time that its emission needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...emc import Detector, Emission, Trace
from ...emc.assessment.thresholds import VANISHED_DB
from ...emc.assessment.trace_tools import expected_floor_dbm
from ...emc.cispr16 import cispr_band
from ...instrument import Settings

FLUCTUATING_DWELL_S = 15.0
"""What CISPR 16-2-3 asks for a reading that fluctuates near the limit."""
FLUCTUATING_DB = 2.0
"""Peak readings of one emission that differ by more than this, noise apart, are not those of a steady one."""
SLOW_PULSES_DB = {"A": 12.0, "B": 19.0, "C": 28.0, "D": 28.0}
"""How far quasi-peak lies under peak for pulses of about 7 Hz, by band: the CISPR 16-1-1 pulse response."""
SLOW_PULSES_DWELL_S = 3.0
"""Lets the detector settle on pulses down to 1 Hz."""
BRIEF_PEAK_S = 0.25
"""A peak reading this long holds pulses down to 5 Hz."""


@dataclass(frozen=True)
class Final:
    band: int
    frequency_hz: float
    settings: Sequence[Settings]
    traces: Sequence[Trace]

    @property
    def peak_dbm(self) -> float:
        return max(float(trace.level[0]) for trace in self.traces)

    @property
    def weighting_db(self) -> float:
        return self.peak_dbm - min(float(trace.level[0]) for trace in self.traces)

    @property
    def peak(self) -> Trace | None:
        return next((trace for trace in self.traces if trace.detector is Detector.PEAK), None)

    @property
    def dwell_s(self) -> float:
        return self.traces[0].dwell_s or 0.0

    @property
    def shows_slow_pulses(self) -> bool:
        most_db = SLOW_PULSES_DB.get(cispr_band(self.frequency_hz).name, math.inf)
        weighted = (trace for trace in self.traces if trace.detector is Detector.QP)
        return any(self.peak_dbm - trace.level[0] > most_db for trace in weighted)

    def lasted(self, seconds: float) -> bool:
        # Instruments round the time.
        return self.dwell_s >= 0.98 * seconds

    def missed(self, seen: Emission | None) -> bool:
        """Whether the excess that a scan showed here stayed away."""
        if self.peak is None or seen is None or seen.margin_db >= 0 or seen.reading_dbm is None:
            return False
        # Pulses read higher in a wider filter, in proportion to its width.
        wider_db = 20 * math.log10(max((seen.rbw_hz or 0.0) / self.settings[0].rbw_hz, 1.0))
        return self.peak_dbm < seen.reading_dbm - wider_db - VANISHED_DB

    def differs_from(self, other_dbm: float) -> bool:
        """Whether another peak reading of this emission is further off than noise can explain."""
        if self.peak is None:
            return False
        higher, lower = (10 ** (pick(self.peak_dbm, other_dbm) / 20) for pick in (max, min))
        noise = 10 ** ((expected_floor_dbm(self.peak) or -math.inf) / 20)
        return higher - noise / 2 > lower * 10 ** (FLUCTUATING_DB / 20)
