"""Add the three positions' readings by power, which gives the voltage that is correlated."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...emc import Device, Observation, Role, Setup, Trace
from ...emc.assessment.trace_tools import computed_readings, mark_overloads, recurrence_s, stitch
from .plan import AXES

SUM_DB = 4.8
"""Three equal readings add to this much more than one. A scan may have caught a pulse in only one."""


def summed(observations: Iterable[Observation], setup: Setup | None = None) -> list[Observation]:
    """A reading counts once all three positions have it. The empty cell's counts three times."""
    alike: dict[Hashable, list[Observation]] = {}
    usable = checked(observations, setup)
    for item in usable:
        if item.role is not Role.RECHECK:
            alike.setdefault(_reading(item), []).append(item)
    result = []
    for group in alike.values():
        if group[0].device is Device.OFF:
            traces = [_telling(group)] * len(AXES)
        else:
            by_axis = ([item for item in group if item.conditions.get("axis") == axis] for axis in AXES)
            traces = [_telling(items) for items in by_axis if items]
        if len(traces) == len(AXES):
            result.append(replace(group[0], trace=_sum(traces), conditions={}))
    return result + [_as_sum(item, usable, result) for item in usable if item.role is Role.RECHECK]


def _as_sum(
    recheck: Observation, readings: Sequence[Observation], sums: Sequence[Observation]
) -> Observation:
    """A recheck is made in one position. The sum is taken to have changed by as much as that has."""

    def highest_dbm(items: Iterable[Observation]) -> float:
        finals = (item.trace for item in items if item.role is Role.FINAL and item.device is Device.ON)
        own = (trace for trace in finals if trace.frequency_hz[0] == recheck.trace.frequency_hz[0])
        return max((float(trace.level[0]) for trace in own), default=0.0)

    gain_db = highest_dbm(sums) - highest_dbm(
        item for item in readings if item.conditions == recheck.conditions
    )
    return replace(recheck, trace=replace(recheck.trace, level=recheck.trace.level + gain_db), conditions={})


def checked(observations: Iterable[Observation], setup: Setup | None = None) -> list[Observation]:
    """What can be added, with passes joined and overloads flagged.

    With the set-up, each position's envelopes become bounds on its finals. Their sum is a bound too.
    """
    usable = mark_overloads(stitch(item for item in observations if item.role is not Role.RANGING))
    usable += computed_readings(usable, setup) if setup else []
    return [item for item in usable if item.role in (Role.SCAN, Role.FINAL, Role.WATCH, Role.RECHECK)]


def _reading(item: Observation) -> Hashable:
    trace = item.trace
    settings = trace.detector, trace.plain_average, trace.rbw_hz, trace.filter
    return (
        item.device,
        item.role,
        item.band,
        settings,
        *trace.frequency_hz[[0, -1]].round().tolist(),
        len(trace),
        recurrence_s(trace) if item.role is Role.WATCH else None,
    )


def _telling(repeats: Sequence[Observation]) -> Trace:
    """The highest of those that were not overloaded, if any was not."""
    return max((item.trace for item in repeats), key=lambda trace: (not trace.overloaded, trace.level.max()))


def _power_sum_db(levels: Sequence[np.ndarray | float]) -> np.ndarray:
    return 10 * np.log10(np.sum(10 ** (np.array(levels) / 10), axis=0))


def _sum(traces: Sequence[Trace]) -> Trace:
    noises = [trace.noise_dbm for trace in traces if trace.noise_dbm is not None]
    doubts = [trace.computed_within_db for trace in traces if trace.computed_within_db is not None]
    return replace(
        max(traces, key=lambda trace: -math.inf if trace.noise_dbm is None else trace.noise_dbm),
        level=_power_sum_db([trace.level for trace in traces]),
        noise_dbm=float(_power_sum_db(noises)) if len(noises) == len(traces) else None,
        overloaded=any(trace.overloaded for trace in traces) or traces[0].overloaded,
        time=traces[0].time,
        computed_within_db=max(doubts, default=None),
    )
