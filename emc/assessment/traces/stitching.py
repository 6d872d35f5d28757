"""Put the passes and segments of a scan back together."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from ...joining import join
from ...trace import Trace
from ..setup import Observation, Role
from ..thresholds import ADJOINING_STEPS
from .comparability import is_smoothed


def stitch(observations: Iterable[Observation]) -> list[Observation]:
    """Hold the maximum over repeated passes, then join adjoining segments. Passes cost no memory."""
    groups: dict[Hashable, list[Observation]] = {}
    for index, observation in enumerate(observations):
        if not len(observation.trace):
            continue
        repeatable = observation.role in (Role.SCAN, Role.RANGING) and len(observation.trace) > 1
        group = groups.setdefault(_kind(observation) if repeatable else index, [])
        for place, earlier in enumerate(group):
            if _same_grid(earlier.trace, observation.trace):
                group[place] = replace(earlier, trace=_hold(earlier.trace, observation.trace))
                break
        else:
            group.append(observation)
    return [joined for group in groups.values() for joined in _join_adjoining(group)]


def _kind(observation: Observation) -> Hashable:
    trace = observation.trace
    return (
        (observation.device, observation.role, observation.band, frozenset(observation.conditions.items())),
        (trace.unit, trace.detector, trace.plain_average, trace.rbw_hz, trace.filter, trace.stepped),
        (
            trace.attenuation_db,
            trace.preamp,
            trace.overloaded,
            trace.averaged,
            is_smoothed(trace),
            trace.corrections,
        ),
    )


def _same_grid(first: Trace, second: Trace) -> bool:
    ours, theirs = first.frequency_hz, second.frequency_hz
    return ours[0] == theirs[0] and np.array_equal(ours, theirs)


def _total_s(traces: list[Trace]) -> float | None:
    times = [trace.instrument_s for trace in traces if trace.instrument_s is not None]
    return sum(times) if times else None


def _hold(first: Trace, second: Trace) -> Trace:
    level = np.maximum(first.level, second.level)
    dwell_s = max(first.dwell_s or 0.0, second.dwell_s or 0.0) or None
    return replace(
        second, level=level, max_hold=True, dwell_s=dwell_s, instrument_s=_total_s([first, second])
    )


def _join_adjoining(group: list[Observation]) -> list[Observation]:
    chains: list[list[Trace]] = []
    for trace in sorted(
        (observation.trace for observation in group), key=lambda trace: trace.frequency_hz[0]
    ):
        chain = next((chain for chain in chains if _adjoins(chain[-1], trace)), None)
        if chain is None:
            chains.append([trace])
        else:
            chain.append(trace)
    return [replace(group[0], trace=join(chain)) for chain in chains]


def _adjoins(lower: Trace, upper: Trace) -> bool:
    step = max(float(np.ptp(trace.frequency_hz)) / (len(trace) - 1) for trace in (lower, upper))
    return abs(upper.frequency_hz[0] - lower.frequency_hz[-1]) <= ADJOINING_STEPS * step
