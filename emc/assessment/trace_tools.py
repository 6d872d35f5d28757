"""Ways to read traces that need no limit and give no verdict, for procedures and displays."""

from .traces.background import Background
from .traces.comparability import width_hz
from .traces.grid import cell_bounds, cells, highest_within, line_top, runs
from .traces.linearity import is_linear, mark_overloads, shows_overload
from .traces.noise import Floor, expected_floor_dbm
from .traces.stitching import stitch

__all__ = [
    "Background",
    "Floor",
    "cell_bounds",
    "cells",
    "expected_floor_dbm",
    "highest_within",
    "is_linear",
    "line_top",
    "mark_overloads",
    "runs",
    "shows_overload",
    "stitch",
    "width_hz",
]
