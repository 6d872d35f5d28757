"""Find a line again that has drifted, as a free-running oscillator's does while it warms up."""

from ...emc import Device, Emission, Role, Trace
from ...emc.assessment.thresholds import DISTINCT_DB, MAINS_CYCLE_S
from ...emc.assessment.trace_tools import Background, cell_bounds
from ...instrument import Settings
from ..finals.zoom import brief_sweep
from ..running.bench import Bench

DRIFT_SHARE = 0.01
"""Of the frequency, to either side. A magnetron moves by about half of this as it warms."""
_MOST_STEPS = 200
"""To either side, which keeps the sweep under 10 s."""


def find_nearby(
    bench: Bench, row: Emission, settings: Settings, least_dbm: float, role: Role
) -> Trace | None:
    """A peak sweep round the emission, if it reads `least_dbm` where the off scan shows nothing like it."""
    step_hz = settings.rbw_hz / 2
    reach_hz = max(min(DRIFT_SHARE * row.frequency_hz, _MOST_STEPS * step_hz), settings.rbw_hz)
    span = (row.frequency_hz - reach_hz, row.frequency_hz + reach_hz)
    trace = bench.scan(brief_sweep(bench, span, settings, step_hz, MAINS_CYCLE_S), role, row.band)
    off = [
        item
        for item in bench.observations(all_views=True)
        if item.device is Device.OFF and item.role is Role.SCAN
    ]
    bounds = cell_bounds(trace)
    ambient = Background(off, []).ambient(trace, bounds[:-1], bounds[1:])
    is_found = (trace.level >= least_dbm) & (trace.level >= ambient.level + DISTINCT_DB)
    return trace if is_found.any() else None
