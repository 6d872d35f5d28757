"""An analyzer makes harmonics of a strong fundamental. A step of attenuation tells them from the oven's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...emc import Detector, Trace, Unit
from ...emc.assessment.thresholds import ALIKE_DB, DISTINCT_DB
from ...emc.ranges import Range
from ...instrument import Input
from ..measuring.band_scan import BandScan
from ..measuring.limit_settings import at_most, with_input
from ..measuring.linearity_check import is_overloaded_at
from ..running.bench import Bench

MIXER_ORDERS = (2, 3)
"""A mixer that is not compressed makes no higher harmonics to speak of."""
RECHECK_DB = 1.0
"""A fundamental that has risen this much lifts a false third harmonic by 3 dB, so it is checked again."""
_DWELL_S = 0.3
"""Whole cycles of 50 Hz and of 60 Hz."""
_SURROUNDINGS_HZ = 300e6
_STEADY_LOOK_HZ = 500e3


class HarmonicCheck:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._checked_dbm: dict[tuple[int, int, Input], float] = {}

    def finds_false(
        self,
        scan: BandScan,
        chosen: Input,
        traces: Sequence[Trace],
        span: Range,
        fundamental_dbm: float,
        pause_s: float,
    ) -> bool:
        """Whether a harmonic that matters moves with the attenuator. `span` is the fundamental's."""
        for order in MIXER_ORDERS:
            key = scan.index, order, chosen
            frequency = self._suspect_hz(scan.index, traces, (order * span[0], order * span[1]))
            if frequency is None or fundamental_dbm < self._checked_dbm.get(key, -np.inf) + RECHECK_DB:
                continue
            self._checked_dbm[key] = fundamental_dbm
            self._bench.step(f"Check harmonic {order} with a step of attenuation")
            capabilities, peak = self._bench.capabilities, scan.sweeps[-1].settings
            checks = [peak]
            # A steady line too near the noise for the peak detector stands clear of its average.
            if Detector.AVG in capabilities.detectors and not pause_s:
                checks.append(replace(at_most(capabilities, _STEADY_LOOK_HZ), detector=Detector.AVG))
            if any(
                is_overloaded_at(
                    self._bench, scan.index, frequency, with_input(one, chosen), _DWELL_S + pause_s
                )
                for one in checks
            ):
                return True
        return False

    def _suspect_hz(self, index: int, traces: Sequence[Trace], span: Range) -> float | None:
        """The middle of the harmonic, if it stands out of the noise and is over any of the limits."""
        band = self._bench.setup.bands[index]
        for trace in traces:
            part = trace.between(*span)
            around = trace.between(span[0] - _SURROUNDINGS_HZ, span[1] + _SURROUNDINGS_HZ)
            if not len(part) or (top := part.level.max()) < np.median(around.level) + DISTINCT_DB:
                continue
            high = part.frequency_hz[part.level >= top - ALIKE_DB]
            frequency = float(high[len(high) // 2])
            level = top + band.chain.offset(frequency, Unit.DBM, band.limit.unit)
            if any(level > line.at(frequency) for line in band.limit.lines):
                return frequency
        return None
