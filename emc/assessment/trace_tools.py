"""Ways to read traces that need no limit and give no verdict, for procedures and displays."""

from .rules.computed import computed_readings
from .rules.switching import peak_of_computed
from .traces.background import Background
from .traces.comparability import width_hz
from .traces.grid import cell_bounds, cells, highest_within, line_top, runs
from .traces.linearity import is_linear, mark_overloads, shows_overload
from .traces.noise import Floor, expected_floor_dbm, noise_reading_db
from .traces.stitching import stitch
from .traces.watches import (
    NOISE_CREST_DB,
    OFF_TUNE_DB,
    WATCH_SPARE,
    WATCH_STEP,
    Allowance,
    Excess,
    Watches,
    is_close,
    recurrence_s,
)

__all__ = [
    "NOISE_CREST_DB",
    "OFF_TUNE_DB",
    "WATCH_SPARE",
    "WATCH_STEP",
    "Allowance",
    "Background",
    "Excess",
    "Floor",
    "Watches",
    "cell_bounds",
    "cells",
    "computed_readings",
    "expected_floor_dbm",
    "highest_within",
    "is_close",
    "is_linear",
    "line_top",
    "mark_overloads",
    "noise_reading_db",
    "peak_of_computed",
    "recurrence_s",
    "runs",
    "shows_overload",
    "stitch",
    "width_hz",
]
