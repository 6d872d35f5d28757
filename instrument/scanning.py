"""Split a range into segments that an instrument can sweep, and join their traces."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..emc import InputError, Trace
from .capabilities import Capabilities
from .checks import check
from .contract import Analyzer, Sweep
from .grid import points_allowed, points_needed

_MUST_AGREE = ("unit", "detector", "rbw_hz", "filter", "plain_average", "corrections")
_MAY_DIFFER = ("vbw_hz", "attenuation_db", "preamp", "reference_dbm", "stepped", "max_hold")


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


def join(traces: Sequence[Trace]) -> Trace:
    """One trace from segments. A frequency that two of them measured keeps the higher level."""
    if not traces:
        raise InputError("There are no traces to join.")
    if len(traces) == 1:
        return traces[0]
    for name in _MUST_AGREE:
        if len({getattr(trace, name) for trace in traces}) > 1:
            raise InputError(f"Traces that differ in {name} cannot be joined.")
    frequency = np.concatenate([trace.frequency_hz for trace in traces])
    order = np.argsort(frequency, kind="stable")
    frequency, level = frequency[order], np.concatenate([trace.level for trace in traces])[order]
    firsts = np.flatnonzero(np.diff(frequency, prepend=-np.inf) > 1e-3)
    return replace(
        traces[0], frequency_hz=frequency[firsts], level=np.fmax.reduceat(level, firsts), **_together(traces)
    )


def _together(traces: Sequence[Trace]) -> dict[str, Any]:
    """What holds for all of them. It is unknown where they differ or one does not know."""
    fields: dict[str, Any] = {
        name: None for name in _MAY_DIFFER if len({getattr(trace, name) for trace in traces}) > 1
    }
    for name, fold in (("dwell_s", min), ("instrument_s", sum), ("time", max), ("noise_dbm", max)):
        values = [getattr(trace, name) for trace in traces]
        fields[name] = None if None in values else fold(values)
    fields["noise_rise_db"] = max(trace.noise_rise_db for trace in traces)
    flags = {trace.overloaded for trace in traces}
    fields["overloaded"] = True if True in flags else None if None in flags else False
    return fields


def scan(analyzer: Analyzer, sweep: Sweep) -> Trace:
    """Sweep any range that the instrument covers."""
    return join([analyzer.sweep(segment) for segment in segments(analyzer.capabilities, sweep)])
