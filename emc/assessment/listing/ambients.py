"""Ambients that hide the limit, as whole channels that can be excluded at one go."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...cispr16 import cispr_band
from ...ranges import Range, intersect, merge, subtract, widen
from ..findings import AmbientChannel, Reason
from ..result import Emission
from ..rules.outcome import Judgement
from ..rules.points import Points
from ..setup import Role
from ..thresholds import CHANNEL_GUARD, DISTINCT_DB, OFF_SIGNAL_DB
from ..traces.comparability import width_hz
from ..traces.grid import Mask, window


def ambient_channels(judgements: Sequence[Judgement], emissions: Sequence[Emission]) -> list[AmbientChannel]:
    """No channel takes in an excess of the device's own, so that excluding it cannot hide one."""
    channels = merge(span for item in judgements for span in _channels(item))
    if not channels:
        return []
    own = merge(span for item in judgements for span in _own_excesses(item))
    hidden = merge(span for item in judgements for span in item.open_ranges(Reason.AMBIENT))
    parts = _touching(subtract(channels, map(_rounded_out, own)), hidden)
    return [channel for span in parts if (channel := _described(span, judgements, emissions))]


def proven_channels(channels: Sequence[AmbientChannel], judgements: Sequence[Judgement]) -> list[Range]:
    """Those that are over the limit by its own detector and filter. No closer reading can clear them."""
    proven = merge(
        span
        for item in judgements
        for points in item.ruling.points
        if Reason.AMBIENT in points.open
        for span in points.cells(points.open[Reason.AMBIENT] & points.decisive & ~points.superseded)
    )
    return _touching([(channel.start_hz, channel.stop_hz) for channel in channels], proven)


def _touching(ranges: list[Range], others: list[Range]) -> list[Range]:
    """Those of the ranges that share something with the others, which are merged."""
    starts, stops = np.array(others).reshape(-1, 2).T
    return [span for span in ranges if starts.searchsorted(span[1]) > stops.searchsorted(span[0], "right")]


def _channels(judgement: Judgement) -> list[Range]:
    case, hidden = judgement.case, judgement.open_ranges(Reason.AMBIENT)
    if not hidden:
        return []
    scans = case.judge(item for item in case.off if item.role is Role.SCAN)
    scans += [points for points in judgement.ruling.points if points.role is Role.SCAN]
    occupied = [span for start, stop in hidden for span in widen([(start, stop)], _guard_hz(start))]
    for scan in (scan for scan in scans if not scan.trace.overloaded):
        is_signal = scan.reading > scan.floor + max(scan.crest_db, OFF_SIGNAL_DB)
        near_limit = scan.cells(is_signal & (scan.level > scan.threshold - DISTINCT_DB))
        occupied += widen(near_limit, CHANNEL_GUARD * width_hz(scan.trace))
    channels = _touching(merge(map(_rounded_out, occupied)), hidden)
    return intersect(channels, [(case.band.start_hz, case.band.stop_hz)])


def _guard_hz(frequency_hz: float) -> float:
    return CHANNEL_GUARD * cispr_band(frequency_hz).bandwidth_hz


def _rounded_out(span: Range) -> Range:
    """To figures that a person would type: the power of ten below the measuring bandwidth."""
    step = 10 ** math.floor(math.log10(cispr_band(span[0]).bandwidth_hz))
    return float(math.floor(span[0] / step) * step), float(math.ceil(span[1] / step) * step)


def _own_excesses(judgement: Judgement) -> Iterator[Range]:
    for points in judgement.ruling.points:
        own = points.broken | _may_be_own(points, judgement)
        yield from widen(points.cells(own), width_hz(points.trace) / 2)


def _may_be_own(points: Points, judgement: Judgement) -> Mask:
    """Still open, and distinctly above anything that the off traces show within a bandwidth."""
    own = points.over & ~points.superseded & ~points.clear & ~points.open.get(Reason.AMBIENT, np.False_)
    if own.any():
        index, reach = np.flatnonzero(own), width_hz(points.trace)
        start, stop = points.bounds[index] - reach, points.bounds[index + 1] + reach
        off = judgement.case.background.ambient(points.trace, start, stop)
        own[index] = ~(points.reading[index] < off.level + DISTINCT_DB)
    return own


def _described(
    span: Range, judgements: Sequence[Judgement], emissions: Sequence[Emission]
) -> AmbientChannel | None:
    """By its row in the list, which is the closest reading; or else by its highest point."""
    rows = [
        row for row in emissions if span[0] <= row.frequency_hz <= span[1] and Reason.AMBIENT in row.reasons
    ]
    found = [AmbientChannel(*span, row.frequency_hz, row.level, row.unit, row.margin_db) for row in rows]
    if not found:
        found = [channel for item in judgements for channel in _highest_points(span, item)]
    return min(found, key=lambda channel: channel.margin_db, default=None)


def _highest_points(span: Range, judgement: Judgement) -> Iterator[AmbientChannel]:
    for points in judgement.ruling.points:
        near = window(points.frequency, *span)
        margin = np.fmax(points.limit[near], points.threshold[near]) - points.level[near]
        if np.isfinite(margin).any():
            top = int(np.nanargmin(margin))
            frequency, level = float(points.frequency[near][top]), float(points.level[near][top])
            yield AmbientChannel(*span, frequency, level, judgement.case.band.limit.unit, float(margin[top]))
