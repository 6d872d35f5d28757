"""Make one trace of several."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .errors import InputError
from .trace import Trace

_MUST_AGREE = ("unit", "detector", "rbw_hz", "filter", "plain_average", "corrections")
_MAY_DIFFER = ("vbw_hz", "attenuation_db", "preamp", "reference_dbm", "stepped", "max_hold")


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
