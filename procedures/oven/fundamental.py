"""What a look at the magnetron's own signal shows: that the oven is running, and on what frequencies."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...emc import Observation, Role, Trace
from ...emc.assessment.thresholds import COMB_GAP, DISTINCT_DB, MAINS_CYCLE_S
from ...emc.assessment.trace_tools import cell_bounds, highest_within, width_hz
from ...emc.ranges import Range, merge
from ...instrument import join

LOOK_HZ = 1e6
SENSITIVE_DB = 10.0
"""The most attenuation behind which a look that finds nothing shows that the oven was not running."""
OVER_NOISE_DB = 12.0
"""Peak readings of noise alone scatter by about half of this."""
FADED_DB = 20.0
"""A stirrer or a turning load moves the fundamental by less. Anything weaker is another signal."""
WIDTH_DB = 26.0
"""Where the fundamental's width is taken: Japan's Radio Act Enforcement Regulations, article 46-7."""
WIDEST_GAP_HZ = 5e6
"""Quick passes draw a magnetron with gaps up to this. Beyond a wider one lies a side lobe."""


@dataclass(frozen=True)
class Fundamental:
    reading_dbm: float
    span: Range
    """Where it stays within 6 dB of its top."""
    extent: Range | None
    """Where it stays within 26 dB. None where the noise is higher than that."""
    skirt_hz: float
    """How much of the extent, at each end, may be the filter's own skirt."""

    @property
    def frequency_hz(self) -> float:
        return sum(self.span) / 2


def fundamental_in(look: Trace, off: Trace | None, least_dbm: float = -math.inf) -> Fundamental | None:
    """The strongest signal, if that is the oven's: not noise, nor a wireless network."""
    reading, noise = float(look.level.max()), float(np.percentile(look.level, 10))
    ambient = -math.inf if off is None else float(off.level.max()) + DISTINCT_DB
    if reading < max(noise + OVER_NOISE_DB, ambient, least_dbm):
        return None
    own = look.level
    if off is not None:
        reach = COMB_GAP * LOOK_HZ / 2
        beside = highest_within(
            cell_bounds(off), off.level, look.frequency_hz - reach, look.frequency_hz + reach
        )
        is_ambient = beside > np.percentile(off.level, 10) + OVER_NOISE_DB
        own = np.where(is_ambient & (look.level < beside + DISTINCT_DB), -np.inf, look.level)
    shows_extent = reading - WIDTH_DB > noise + OVER_NOISE_DB / 2
    return Fundamental(
        reading,
        _around_top(look, look.level >= reading - DISTINCT_DB),
        _around_top(look, own >= reading - WIDTH_DB) if shows_extent else None,
        # A Gaussian filter falls by 6 dB in half its width, and by the square of the distance.
        width_hz(look) / 2 * math.sqrt(WIDTH_DB / 6) + _step_hz(look) / 2,
    )


def _around_top(look: Trace, is_high: np.ndarray) -> Range:
    high, top_hz = look.frequency_hz[is_high].tolist(), look.frequency_hz[look.level.argmax()]
    return next(span for span in merge(zip(high, high, strict=True), WIDEST_GAP_HZ) if span[1] >= top_hz)


def _step_hz(look: Trace) -> float:
    return float(np.ptp(look.frequency_hz)) / max(len(look) - 1, 1)


def is_sensitive(look: Trace) -> bool:
    return (look.attenuation_db or 0.0) <= SENSITIVE_DB


def is_close(look: Trace) -> bool:
    """Whether every step was watched for about a mains cycle, so that the signal's full width shows."""
    points_a_step = max((look.rbw_hz or 0.0) / 2 / (_step_hz(look) or math.inf), 1.0)
    return (look.dwell_s or 0.0) * points_a_step >= MAINS_CYCLE_S / 2


def spans(look: Trace, span: Range) -> bool:
    return bool(np.abs(look.frequency_hz[[0, -1]] - span).max() <= LOOK_HZ)


def recorded_looks(observations: Iterable[Observation], neighbourhood: Range) -> Iterator[Observation]:
    """What a `Finder` took, with the segments of each look joined."""
    looks: list[list[Observation]] = []
    for item in observations:
        first, last = item.trace.frequency_hz[[0, -1]]
        inside = neighbourhood[0] - LOOK_HZ <= first and last <= neighbourhood[1] + LOOK_HZ
        if item.role is Role.RANGING and inside:
            if not looks or abs(first - looks[-1][-1].trace.frequency_hz[-1]) > LOOK_HZ:
                looks.append([])
            looks[-1].append(item)
    return (replace(parts[0], trace=join([part.trace for part in parts])) for parts in looks)
