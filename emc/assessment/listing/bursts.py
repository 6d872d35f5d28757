"""Bursts that only a watch met. Under the limit they get no row, but bear on the margin and the scope."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...ranges import contains
from ...trace import Array, Trace
from ..rules.case import Case
from ..setup import Role
from ..thresholds import OFF_SIGNAL_DB
from ..traces.background import Background
from ..traces.comparability import width_hz
from ..traces.grid import Mask
from ..traces.watches import OFF_TUNE_DB, Allowance, joined_watches


class Burst(NamedTuple):
    frequency_hz: float
    width_hz: float
    margin_db: float
    """At least: the watch's filter is wider than the limit's, and its detector higher."""


def bursts(case: Case) -> list[Burst]:
    """Tops in the watches, where the scans show no signal with the device off or on."""
    if not (watches := joined_watches(case.on)):
        return []
    scans = [item for item in (*case.off, *case.on) if item.role is Role.SCAN]
    others = Background([*scans, *joined_watches(case.off)], [])
    allowance, found = Allowance(case.setup, case.band, [case.line]), []
    for trace in (item.trace for item in watches if not item.trace.overloaded):
        tops, width = _tops(trace, case), width_hz(trace)
        frequency, reading = trace.frequency_hz[tops], trace.level[tops]
        if not len(frequency):
            continue
        is_new = ~others.ambient(trace, frequency - width, frequency + width).is_signal
        margin: Array = allowance.dbm(frequency, 0.0) + case.setup.guard_db - reading - OFF_TUNE_DB
        found += [Burst(float(frequency[at]), width, float(margin[at])) for at in np.flatnonzero(is_new)]
    return found


def _tops(watch: Trace, case: Case) -> Mask:
    """With a lower point on each side, since the skirt of a signal outside the band rises to its end."""
    floor, crest = case.background.floor(watch, watch.frequency_hz)
    padded = np.pad(watch.level, 1, constant_values=np.inf)
    is_top = (watch.level >= padded[:-2]) & (watch.level >= padded[2:])
    return is_top & (watch.level > floor + crest + OFF_SIGNAL_DB) & contains(case.needed, watch.frequency_hz)


def proven_margins_db(case: Case) -> Iterator[float]:
    """Each burst by the watch that bounds it best. One that none bounds is left to the rule for watches."""
    found = bursts(case)
    finals = [item.trace for item in case.on if item.role is Role.FINAL]
    for burst in found:
        # A final there has a row of its own, with the limit's detector.
        if any(abs(final.frequency_hz[0] - burst.frequency_hz) <= burst.width_hz / 2 for final in finals):
            continue
        near = (
            other for other in found if abs(other.frequency_hz - burst.frequency_hz) <= burst.width_hz / 2
        )
        if (margin_db := max(other.margin_db for other in near)) >= 0:
            yield margin_db
