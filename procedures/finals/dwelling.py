"""Dwell on one frequency for as long as its emission needs, and keep each reading for the off check."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from ...emc import Detector, Emission, Role, Trace, Unit
from ...emc.assessment.thresholds import VANISHED_DB
from ...emc.assessment.trace_tools import expected_floor_dbm
from ...emc.cispr16 import cispr_band
from ...emc.ranges import Range, intersect
from ...instrument import Settings
from ..running.bench import Bench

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
MOST_LONG_WAITS = 4
"""So many emissions that a first dwell misses are clicks, and waiting for each would take hours."""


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


class Dweller:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._repeatable: list[tuple[Range, Callable[[], object]]] = []
        self.taken: list[Final] = []
        self.misses = 0
        """How many emissions stayed away during the first dwell on them."""

    def dwell(self, band: int, frequency_hz: float, group: Sequence[Settings], dwell_s: float) -> Final:
        """`group` holds settings that differ only in their detector."""
        also = [settings.detector for settings in group[1:]]
        read = partial(self._bench.measure, frequency_hz, group[0], dwell_s, also, Role.FINAL, band)
        self.keep((frequency_hz - group[0].rbw_hz, frequency_hz + group[0].rbw_hz), read)
        self.taken.append(Final(band, frequency_hz, group, read()))
        return self.taken[-1]

    def longer_if_needed(self, final: Final, seen: Emission | None) -> Final:
        """A second suits pulses down to 5 Hz. Slower ones, and an emission that did not show, need longer."""
        levels = {trace.detector: float(trace.level[0]) for trace in final.traces}
        weighting_db = final.peak_dbm - levels.get(Detector.QP, final.peak_dbm)
        if final.missed(seen):
            return self.longer(final, FLUCTUATING_DWELL_S) if self.waits_for_a_miss() else final
        if weighting_db > SLOW_PULSES_DB.get(cispr_band(final.frequency_hz).name, math.inf):
            return self.longer(final, SLOW_PULSES_DWELL_S)
        return final

    def waits_for_a_miss(self) -> bool:
        """Count an emission that stayed away, and say whether it is worth waiting for."""
        self.misses += 1
        return self.misses <= MOST_LONG_WAITS

    def longer(self, final: Final, dwell_s: float) -> Final:
        if final.dwell_s >= dwell_s:
            return final
        return self.dwell(final.band, final.frequency_hz, final.settings, dwell_s)

    def margin_db(self, final: Final) -> float:
        """Of the final's own readings. It steers the time spent, and gives no verdict."""
        band = self._bench.setup.bands[final.band]
        offset = band.chain.offset(final.frequency_hz, Unit.DBM, band.limit.unit)
        margins = [
            float(line.at(final.frequency_hz) - trace.level[0] - offset)
            for line in band.limit.lines
            for trace in final.traces
            if trace.detector in (line.detector, Detector.AVG)
        ]
        return min(filter(math.isfinite, margins), default=math.inf)

    def keep(self, span: Range, reading: Callable[[], object]) -> None:
        """Remember how to repeat a reading, should anything in `span` prove to be over the limit."""
        self._repeatable.append((span, reading))

    def repeats(self, over: Sequence[Range]) -> list[Callable[[], object]]:
        return [reading for span, reading in self._repeatable if intersect([span], over)]
