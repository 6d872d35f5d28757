"""Take looks at the fundamental: to find it, to time its pauses and to measure its width."""

import math
from dataclasses import replace

import numpy as np

from ...emc import Role, Trace
from ...emc.assessment.thresholds import MAINS_CYCLE_S
from ...emc.ranges import Range
from ...instrument import Sweep, estimate_seconds, join
from ...instrument.grid import is_stepped
from ...instrument.ranging import input_for
from ..measuring.limit_settings import at_least
from ..running.bench import Bench
from .fundamental import FADED_DB, LOOK_HZ, OVER_NOISE_DB, SENSITIVE_DB, Fundamental, fundamental_in
from .plan import OvenPlan
from .power_cycle import LONGEST_CYCLE_S, PowerCycle, outlasting, power_cycle_in
from .sweeps import dwelling

_NEAR_HZ = 40e6
_HASTE = 5
"""A quick look watches each 2.5 MHz for a mains cycle, and a magnetron is seldom narrower."""
_TIMING_LOOK_S = 1.0
"""The shortest pause of a power cycle is about 3 s."""
_OFF_WATCH_S = 10.0
"""For Wi-Fi traffic that the first, quick look missed."""


class Finder:
    """Finds nothing on an instrument that ends below the fundamental."""

    def __init__(self, bench: Bench, plan: OvenPlan, band: int) -> None:
        self.cycle: PowerCycle | None = None
        self._bench, self._plan, self._band = bench, plan, band
        self._off: Trace | None = None
        self._near = plan.neighbourhood
        self.reaches = plan.neighbourhood[1] <= bench.capabilities.max_hz
        self._sensitive_db = max(step for step in bench.capabilities.attenuations_db if step <= SENSITIVE_DB)
        self._least_dbm = -math.inf

    def note_ambient(self) -> None:
        if self.reaches:
            self._off = self._take(self._sweep(self._plan.neighbourhood, self._sensitive_db))

    def watch_ambient(self) -> None:
        if self.reaches:
            self._take(replace(self._sweep(self._plan.ism_view, self._sensitive_db), hold_s=_OFF_WATCH_S))

    def time_pauses(self) -> None:
        """Sets `cycle`. A fundamental that is faint behind the attenuator is watched again with less."""
        self.cycle, self._least_dbm = None, -math.inf
        for attenuation_db in (None, self._sensitive_db) if self.reaches else ():
            sweep = replace(self._sweep(self._plan.ism_view, attenuation_db), hold_s=_TIMING_LOOK_S)
            looks = self._watch(sweep, LONGEST_CYCLE_S)
            running = self._running(looks)
            if all(running) or self._bench.is_dry_run:
                return
            is_faint = _top_dbm(looks) < float(np.median(looks[0].level)) + OVER_NOISE_DB + FADED_DB / 2
            if any(running) and not (is_faint and attenuation_db is None):
                # Two cycles hold one whole run and one whole pause.
                looks += self._watch(sweep, LONGEST_CYCLE_S)
                self.cycle = power_cycle_in(looks, self._running(looks))
                self._least_dbm = _top_dbm(looks) - FADED_DB
                return

    def find(self, closely: bool = False, least_dbm: float = -math.inf) -> Fundamental | None:
        """First where it was last seen, from behind the attenuator; then all about, with less."""
        if not self.reaches:
            return None
        near = self._sweep(self._near, None, closely)
        found = self._held(near, least_dbm) if closely else self._await(near, least_dbm)
        found = found or self._held(
            self._sweep(self._plan.neighbourhood, self._sensitive_db, closely), least_dbm
        )
        if found:
            (start, stop), middle = self._plan.neighbourhood, round(found.frequency_hz)
            self._near = max(middle - _NEAR_HZ, start), min(middle + _NEAR_HZ, stop)
        return found

    def measure_width(self, strongest_dbm: float, seconds: float = 0.0) -> None:
        """Over the whole ISM band, with no more attenuation than needed; once, or again and again."""
        chosen = input_for(self._bench.capabilities, strongest_dbm)
        sweep = self._sweep(self._plan.ism_view, chosen.attenuation_db, closely=True)
        pieces = outlasting(self._bench.capabilities, sweep, self.cycle)
        look_s = sum(estimate_seconds(self._bench.capabilities, piece) for piece in pieces)
        count = max(math.ceil(seconds / look_s), 1)
        self._bench.expect(count * look_s)
        for _ in range(count):
            self._held(sweep)

    def _watch(self, sweep: Sweep, seconds: float) -> list[Trace]:
        looks: list[Trace] = []
        while sum(look.instrument_s or _TIMING_LOOK_S for look in looks) < seconds:
            looks.append(self._take(sweep))
        return looks

    def _running(self, looks: list[Trace]) -> list[bool]:
        least_dbm = _top_dbm(looks) - FADED_DB
        return [fundamental_in(look, self._off, least_dbm) is not None for look in looks]

    def _await(self, sweep: Sweep, least_dbm: float) -> Fundamental | None:
        """Look until the magnetron is back from a pause."""
        if self.cycle is None:
            return fundamental_in(self._take(sweep), self._off, least_dbm)
        sweep = replace(sweep, hold_s=_TIMING_LOOK_S)
        for _ in range(math.ceil(self.cycle.pause_s / _TIMING_LOOK_S) + 1):
            if found := fundamental_in(self._take(sweep), self._off, max(least_dbm, self._least_dbm)):
                return found
        return None

    def _held(self, sweep: Sweep, least_dbm: float = -math.inf) -> Fundamental | None:
        pieces = outlasting(self._bench.capabilities, sweep, self.cycle)
        return fundamental_in(join([self._take(piece) for piece in pieces]), self._off, least_dbm)

    def _sweep(self, span: Range, attenuation_db: float | None, closely: bool = False) -> Sweep:
        capabilities = self._bench.capabilities
        settings = replace(at_least(capabilities, LOOK_HZ), attenuation_db=attenuation_db)
        haste = 1 if closely or is_stepped(capabilities, settings) else _HASTE
        return dwelling(capabilities, span, settings, MAINS_CYCLE_S / haste)

    def _take(self, sweep: Sweep) -> Trace:
        return self._bench.scan(sweep, Role.RANGING, self._band)


def _top_dbm(looks: list[Trace]) -> float:
    return max(float(look.level.max()) for look in looks)
