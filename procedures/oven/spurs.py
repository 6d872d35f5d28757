"""Quick passes are only likely to meet a narrow spur that is on for little of each mains cycle."""

from collections.abc import Sequence

import numpy as np

from ...emc import Role
from ...emc.assessment.thresholds import MAINS_CYCLE_S
from ...emc.assessment.trace_tools import NOISE_CREST_DB, OFF_TUNE_DB, WATCH_SPARE, WATCH_STEP, Allowance
from ...emc.quantities import format_range
from ...emc.ranges import Range, intersect, merge, subtract
from ...instrument import Input
from ..finals.zoom import brief_sweep
from ..measuring.band_scan import BandScan
from ..measuring.limit_settings import with_input
from ..measuring.watch_filters import widest_stretches
from ..running.bench import Bench
from .power_cycle import PowerCycle, outlasting

BUDGET_S = 300.0
"""For each band and polarization, since a litre of water boils in about that time."""


def find_spurs(
    bench: Bench, scan: BandScan, chosen: Input, cycle: PowerCycle | None, known: Sequence[Range]
) -> tuple[list[Range], bool]:
    """Sweep for a whole mains cycle at each step, through the widest filter whose noise allows it.

    Returns what reaches the limit outside the `known` ranges, and whether the budget covered the band.
    """
    capabilities, band = bench.capabilities, bench.setup.bands[scan.index]
    allowance = Allowance(bench.setup, band, [band.limit.main])
    needed = intersect(allowance.needed, [(scan.section.start, scan.section.stop)])
    stretches = [
        stretch
        for span in needed
        for stretch in widest_stretches(capabilities, allowance, chosen, span, MAINS_CYCLE_S)
    ]
    found, left_s = [], BUDGET_S
    for stretch in sorted(stretches, key=lambda each: each.instrument_s(capabilities)):
        if (left_s := left_s - stretch.instrument_s(capabilities)) < 0:
            break
        bench.step(f"Look for mains-gated lines at {format_range(*stretch.span)}")
        settings, step_hz = with_input(stretch.settings, chosen), WATCH_STEP * stretch.width_hz
        sweep = brief_sweep(bench, stretch.span, settings, step_hz, WATCH_SPARE * MAINS_CYCLE_S)
        for piece in outlasting(capabilities, sweep, cycle):
            trace = bench.scan(piece, Role.COMPARISON, scan.index)
            is_over = trace.level + OFF_TUNE_DB > allowance.dbm(trace.frequency_hz, step_hz)
            is_over &= trace.level > np.median(trace.level) + NOISE_CREST_DB
            found += [(hertz - step_hz, hertz + step_hz) for hertz in trace.frequency_hz[is_over].tolist()]
    return subtract(intersect(merge(found), needed), known), left_s >= 0
