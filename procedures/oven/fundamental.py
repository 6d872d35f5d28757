"""Find the magnetron's own signal, which shows that the oven is running and on what frequency."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...emc import Observation, Role, Trace
from ...emc.assessment.traces.background import DISTINCT_DB
from ...emc.ranges import Range, merge
from ...instrument import join
from ...instrument.grid import is_stepped
from ..measuring.intermittence import watched_s
from ..measuring.limit_settings import at_least
from ..running.bench import Bench
from .sweeps import MAINS_CYCLE_S, dwelling

_LOOK_HZ = 1e6
_NEAR_HZ = 40e6
_HASTE = 5
"""A quick look watches each 2.5 MHz for a mains cycle, and a magnetron is seldom narrower."""
_SENSITIVE_DB = 10.0
_OVER_NOISE_DB = 12.0
_WIDEST_GAP_HZ = 5e6


@dataclass(frozen=True)
class Fundamental:
    reading_dbm: float
    span: Range
    """Where it stays within 6 dB of its top."""

    @property
    def frequency_hz(self) -> float:
        return sum(self.span) / 2


def fundamental_in(look: Trace, off: Trace | None) -> Fundamental | None:
    """The strongest signal, if that is the oven's: not noise, nor a wireless network."""
    top = int(look.level.argmax())
    reading = float(look.level[top])
    ambient = -np.inf if off is None else float(off.level.max()) + DISTINCT_DB
    if reading < max(float(np.percentile(look.level, 10)) + _OVER_NOISE_DB, ambient):
        return None
    high = look.frequency_hz[look.level >= reading - DISTINCT_DB].tolist()
    spans = merge(zip(high, high, strict=True), _WIDEST_GAP_HZ)
    return Fundamental(reading, next(span for span in spans if span[1] >= look.frequency_hz[top]))


def is_sensitive(look: Trace) -> bool:
    """Only such a look shows that the oven was not running."""
    return (look.attenuation_db or 0.0) <= _SENSITIVE_DB


def is_close(look: Trace) -> bool:
    """Whether every step was watched for a whole mains cycle, so that the signal's full width shows."""
    watch = watched_s(look)
    return watch is not None and watch[0] >= MAINS_CYCLE_S / 2


class Finder:
    """Finds nothing on an instrument that ends below the fundamental."""

    def __init__(self, bench: Bench, neighbourhood: Range, band: int) -> None:
        self._bench, self._neighbourhood, self._band = bench, neighbourhood, band
        self._off: Trace | None = None
        self._near = neighbourhood
        self._reaches = neighbourhood[1] <= bench.capabilities.max_hz
        self._sensitive_db = max(step for step in bench.capabilities.attenuations_db if step <= _SENSITIVE_DB)

    def note_ambient(self) -> None:
        if self._reaches:
            self._off = self._look(self._neighbourhood, self._sensitive_db, closely=False)

    def find(self, closely: bool = False) -> Fundamental | None:
        """First where it was last seen, from behind the attenuator; then all about, with less."""
        looks = (self._near, None), (self._neighbourhood, self._sensitive_db)
        for span, attenuation_db in looks if self._reaches else ():
            if found := fundamental_in(self._look(span, attenuation_db, closely), self._off):
                (start, stop), middle = self._neighbourhood, round(found.frequency_hz)
                self._near = max(middle - _NEAR_HZ, start), min(middle + _NEAR_HZ, stop)
                return found
        return None

    def _look(self, span: Range, attenuation_db: float | None, closely: bool) -> Trace:
        capabilities = self._bench.capabilities
        settings = replace(at_least(capabilities, _LOOK_HZ), attenuation_db=attenuation_db)
        haste = 1 if closely or is_stepped(capabilities, settings) else _HASTE
        sweep = dwelling(capabilities, span, settings, MAINS_CYCLE_S / haste)
        return self._bench.scan(sweep, Role.RANGING, self._band)


def recorded_looks(observations: Iterable[Observation], neighbourhood: Range) -> Iterator[Observation]:
    """What a `Finder` took, with the segments of each look joined."""
    looks: list[list[Observation]] = []
    for item in observations:
        first, last = item.trace.frequency_hz[[0, -1]]
        inside = neighbourhood[0] - _LOOK_HZ <= first and last <= neighbourhood[1] + _LOOK_HZ
        if item.role is Role.RANGING and inside:
            if not looks or abs(first - looks[-1][-1].trace.frequency_hz[-1]) > _LOOK_HZ:
                looks.append([])
            looks[-1].append(item)
    return (replace(parts[0], trace=join([part.trace for part in parts])) for parts in looks)
