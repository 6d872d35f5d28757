"""Find the points of a saved trace that no receiver can have read."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...emc.errors import InputError
from ...emc.quantities import Unit, format_level
from ...emc.trace import Trace

_THERMAL_IN_1_HZ = {Unit.DBM: -174.0, Unit.DBUV: -67.0, Unit.DBUV_M: -87.0}
"""kT at 290 K in 50 Ω. The field is that behind a factor of -20 dB/m, lower than any antenna's own."""
_UNDER_THERMAL_DB = 20.0
"""One sample of noise in a hundred dips this far, even in a receiver that adds none of its own."""
_IN_A_ROW = 3
"""So this many neighbours do so once in a million."""


def without_impossible_levels(trace: Trace, source: object, on_note: Callable[[str], None]) -> Trace:
    """Such points come from a wrong unit or an unfinished sweep, and must not clear a limit."""
    if trace.unit is None or trace.unit not in _THERMAL_IN_1_HZ or not trace.rbw_hz:
        return trace
    lowest = _THERMAL_IN_1_HZ[trace.unit] + 10 * math.log10(trace.rbw_hz) - _UNDER_THERMAL_DB
    is_low = trace.level < lowest
    if not (np.convolve(is_low, np.ones(_IN_A_ROW)) == _IN_A_ROW).any():
        return trace
    problem = (
        f"{source}: {is_low.sum():,} of {len(trace):,} levels lie under {format_level(lowest, trace.unit)}, "
        "far below thermal noise. Check the unit, and that the sweep was finished."
    )
    if is_low.all():
        raise InputError(problem)
    on_note(f"{problem} They count as not measured.")
    return replace(trace, level=np.where(is_low, np.nan, trace.level))
