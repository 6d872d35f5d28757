"""Split a range into segments that an instrument can sweep, and join their traces."""

import math
from dataclasses import replace
from itertools import pairwise

from ..emc import InputError, Trace
from ..emc.joining import join
from .capabilities import Capabilities
from .checks import check
from .contract import Analyzer, Sweep
from .grid import points_allowed, points_needed


def segments(capabilities: Capabilities, sweep: Sweep) -> list[Sweep]:
    """Equal parts that each fit the instrument. Neighbours share an edge; the hold time is shared out."""
    check(capabilities, sweep)
    allowed = points_allowed(capabilities, sweep)
    count = math.ceil((points_needed(capabilities, sweep) - 1) / (allowed - 1))
    while True:
        parts = _divided(sweep, count)
        # Rounding the edges to whole hertz can cost a part one more point.
        if all(points_needed(capabilities, part) <= allowed for part in parts):
            return parts
        if count > sweep.stop_hz - sweep.start_hz:
            raise InputError("That step is too fine for this instrument. Use a wider one.")
        count += 1 + count // 100


def _divided(sweep: Sweep, count: int) -> list[Sweep]:
    span_hz = sweep.stop_hz - sweep.start_hz
    inner = [float(round(sweep.start_hz + span_hz * index / count)) for index in range(1, count)]
    hold_s = None if sweep.hold_s is None else sweep.hold_s / count
    return [
        replace(sweep, start_hz=start, stop_hz=stop, hold_s=hold_s)
        for start, stop in pairwise([sweep.start_hz, *inner, sweep.stop_hz])
    ]


def scan(analyzer: Analyzer, sweep: Sweep) -> Trace:
    """Sweep any range that the instrument covers."""
    return join([analyzer.sweep(segment) for segment in segments(analyzer.capabilities, sweep)])
