"""The levels of 47 CFR 18.305 that depend on the equipment's power and operating frequency."""

import math

from ..errors import InputError
from ..quantities import format_frequency
from ..services import ISM_BANDS
from .tables import LimitTable

ISM_RANGES = tuple((band.start_hz, band.stop_hz) for band in ISM_BANDS if band.region != 1)
"""47 CFR 18.301: the ISM bands of ITU region 2, all without a limit."""

_ALLOWANCE_FROM_W = 500
_CAP_UV_M_AT_300_M = 10 * 1600 / 300


def with_power(table: LimitTable, rf_power_w: float | None) -> LimitTable:
    """Raise a flat limit at 300 m by √(P/500), up to the cap of 10 µV/m at 1600 m."""
    if rf_power_w is None:
        return _noted(table, "No RF power was given, so the limit for less than 500 W applies.")
    if rf_power_w <= _ALLOWANCE_FROM_W:
        return table
    base = 10 ** (table.segments(0)[0].start_level / 20)
    allowed = max(base, min(base * math.sqrt(rf_power_w / _ALLOWANCE_FROM_W), _CAP_UV_M_AT_300_M))
    return _noted(
        _flat(table, allowed, 300),
        f"For {rf_power_w:g} W of RF power the limit is {allowed:.3g} µV/m at 300 m. "
        "Consumer equipment working below 1 GHz may not claim this allowance.",
    )


def for_ultrasonic(table: LimitTable, operating_hz: float | None, rf_power_w: float | None) -> LimitTable:
    if not operating_hz:
        raise InputError(
            "The FCC limit for ultrasonic equipment depends on its operating frequency. "
            "Give it with --operating-frequency, or as operating_frequency in a plan."
        )
    kilohertz = operating_hz / 1e3
    table = _noted(table, f"For an operating frequency of {format_frequency(operating_hz)}.")
    if kilohertz < 490:
        return with_power(_flat(table, 2400 / kilohertz, 300), rf_power_w)
    return _flat(table, max(24000 / kilohertz, 15), 30)


def _flat(table: LimitTable, microvolts_m: float, distance_m: float) -> LimitTable:
    level = microvolts_m if table.microvolts else 20 * math.log10(microvolts_m)
    rows = tuple(row._replace(levels=((level, level),)) for row in table.rows)
    column = table.columns[0].model_copy(update={"distance": distance_m})
    return table.model_copy(update={"rows": rows, "columns": (column,)})


def _noted(table: LimitTable, note: str) -> LimitTable:
    return table.model_copy(update={"notes": (*table.notes, note)})
