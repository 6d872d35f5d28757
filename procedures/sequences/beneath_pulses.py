"""Pulses that fill a peak reading hide a line that is keyed with the mains. A narrow filter drops them."""

import numpy as np

from ...emc import Role
from ...emc.assessment.thresholds import DISTINCT_DB, MAINS_CYCLE_S
from ...emc.assessment.trace_tools import OFF_TUNE_DB, WATCH_SPARE, Allowance, line_top, runs
from ...emc.quantities import format_range
from ...emc.ranges import Range
from ...instrument import Input, estimate_seconds
from ..finals.zoom import brief_sweep
from ..measuring.limit_settings import at_most, limit_bandwidth_hz, with_input
from ..running.bench import Bench

MOST_NARROWING = 30.0
"""In a filter this much narrower than 120 kHz, a burst of 0.3 ms still reaches its full height."""
MOST_LINES = 5
"""In one stretch. More are the teeth of pulses that even this filter leaves over the limit."""


def lines_beneath(
    bench: Bench, index: int, allowance: Allowance, span: Range, peak_dbm: float, chosen: Input
) -> list[float]:
    """The frequencies that stay over the limit in a filter which takes pulses of `peak_dbm` under it."""
    width_hz = limit_bandwidth_hz(allowance.band, sum(span) / 2)
    over_db = peak_dbm - float(allowance.dbm(np.array(span), 0.0).min())
    # Pulses fall in proportion to the filter's width, and a line does not.
    narrowing = min(10 ** ((max(over_db, 0.0) + DISTINCT_DB / 2) / 20), MOST_NARROWING)
    settings = with_input(at_most(bench.capabilities, width_hz / narrowing), chosen)
    step_hz = settings.filter.width_at_6db(settings.rbw_hz) / 2
    sweep = brief_sweep(bench, span, settings, step_hz, WATCH_SPARE * MAINS_CYCLE_S)
    bench.expect(estimate_seconds(bench.capabilities, sweep))
    bench.step(f"Look for lines beneath the pulses at {format_range(*span)}")
    trace = bench.scan(sweep, Role.RANGING, index)
    excess_db = trace.level + OFF_TUNE_DB - allowance.dbm(trace.frequency_hz, 0.0)
    tops = [
        first + int(excess_db[first:after].argmax())
        for first, after in zip(*runs(excess_db > 0), strict=True)
    ]
    found: list[float] = []
    for top in sorted(tops, key=lambda top: -excess_db[top]):
        hertz = float(round(line_top(trace, top)[0]))
        if len(found) < MOST_LINES and all(abs(hertz - other) > width_hz / 2 for other in found):
            found.append(hertz)
    return found
