"""Dwell on one frequency for as long as its emission needs, and keep each reading for the off check."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from ...emc import Detector, Emission, Role, Unit
from ...emc.assessment.thresholds import DISTINCT_DB
from ...emc.ranges import Range, intersect
from ...instrument import Settings
from ..running.bench import Bench
from .detectors_in_turn import clears_in_turn, recurs_in_time, report_as_too_rare
from .final import FLUCTUATING_DWELL_S, SLOW_PULSES_DWELL_S, Final

MOST_LONG_WAITS = 4
"""So many emissions that a first dwell misses are clicks, and waiting for each would take hours."""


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
        first = final
        if final.missed(seen):
            final = self.longer(final, FLUCTUATING_DWELL_S) if self.waits_for_a_miss() else final
        elif final.shows_slow_pulses:
            final = self.longer(final, SLOW_PULSES_DWELL_S)
        longer_s = [each for each in (SLOW_PULSES_DWELL_S, FLUCTUATING_DWELL_S) if not final.lasted(each)]
        while self._is_unproven(first, final):
            if not longer_s or (longer_s[0] == FLUCTUATING_DWELL_S and not self.waits_for_a_miss()):
                report_as_too_rare(self._bench, final)
                break
            first = max(first, final, key=lambda each: each.peak_dbm)
            final = self.longer(final, longer_s.pop(0))
        return final

    def _is_unproven(self, earlier: Final, final: Final) -> bool:
        """Whether a peak over the limit still lacks a weighted reading that is known to have met it."""
        bench, margin_db = self._bench, self.margin_db(final)
        if margin_db >= 0 and final.peak_dbm < earlier.peak_dbm - DISTINCT_DB:
            return clears_in_turn(bench, earlier, self.margin_db(earlier))
        return clears_in_turn(bench, final, margin_db) and not recurs_in_time(bench, final, margin_db)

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
