"""Ambients that hide the limit, as whole channels that can be excluded at one go."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...cispr16 import cispr_band
from ...ranges import Range, intersect, merge, subtract, widen
from ..findings import AmbientChannel, Reason
from ..result import Emission
from ..rules.case import ORDINARY_ROLES
from ..rules.outcome import Judgement
from ..rules.points import Points
from ..setup import Role
from ..thresholds import CHANNEL_GUARD, DISTINCT_DB, OFF_SIGNAL_DB
from ..traces.background import Background
from ..traces.comparability import width_hz
from ..traces.grid import Mask, window


def ambient_channels(judgements: Sequence[Judgement], emissions: Sequence[Emission]) -> list[AmbientChannel]:
    """No channel takes in an excess of the device's own, so that excluding it cannot hide one."""
    hidden = merge(span for item in judgements for span in item.open_ranges(Reason.AMBIENT))
    if not hidden:
        return []
    channels: list[Range] = []
    own: list[Range] = []
    for item in judgements:
        off_scans = item.case.judge(off for off in item.case.off if off.role is Role.SCAN)
        channels += _channels(item, off_scans)
        own += _own_excesses(item, merge(span for scan in off_scans for span in _occupied(scan)))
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


def _channels(judgement: Judgement, off_scans: Sequence[Points]) -> list[Range]:
    band, hidden = judgement.case.band, judgement.open_ranges(Reason.AMBIENT)
    scans = [*off_scans, *(points for points in judgement.ruling.points if points.role is Role.SCAN)]
    occupied = [span for start, stop in hidden for span in widen([(start, stop)], _guard_hz(start))]
    occupied += [
        span for scan in scans for span in widen(_occupied(scan), CHANNEL_GUARD * width_hz(scan.trace))
    ]
    channels = _touching(merge(map(_rounded_out, occupied)), hidden)
    return intersect(channels, [(band.start_hz, band.stop_hz)])


def _occupied(scan: Points) -> list[Range]:
    """Where a signal comes near the limit. A modulated one leaves gaps of a point or two."""
    if scan.trace.overloaded:
        return []
    is_signal = scan.reading > scan.floor + max(scan.crest_db, OFF_SIGNAL_DB)
    return merge(scan.cells(is_signal & (scan.level > scan.threshold - DISTINCT_DB)), width_hz(scan.trace))


def _guard_hz(frequency_hz: float) -> float:
    return CHANNEL_GUARD * cispr_band(frequency_hz).bandwidth_hz


def _rounded_out(span: Range) -> Range:
    """To figures that a person would type: the power of ten below the measuring bandwidth."""
    step = 10 ** math.floor(math.log10(cispr_band(span[0]).bandwidth_hz))
    return float(math.floor(span[0] / step) * step), float(math.ceil(span[1] / step) * step)


def _own_excesses(judgement: Judgement, off_signals: list[Range]) -> Iterator[Range]:
    for points in judgement.ruling.points:
        own = points.broken
        if points.role in ORDINARY_ROLES:
            own = own | _may_be_own(points, judgement.case.background, off_signals)
        yield from widen(points.cells(own), width_hz(points.trace) / 2)


def _may_be_own(points: Points, background: Background, off_signals: list[Range]) -> Mask:
    """Still open, and distinctly above what the off traces show within a bandwidth.

    Inside a broad ambient it must be above all of it, since a sweep meets its bursts only here and there.
    """
    own = points.over & ~points.superseded & ~points.clear & ~points.open.get(Reason.AMBIENT, np.False_)
    if not own.any():
        return own
    frequency, reach = points.frequency[own], width_hz(points.trace)
    start, stop = frequency - reach, frequency + reach
    for lowest, highest in off_signals:
        inside = window(frequency, lowest, highest)
        start[inside], stop[inside] = start[inside].clip(max=lowest), stop[inside].clip(min=highest)
    off = background.ambient(points.trace, start, stop)
    own[np.flatnonzero(own)] = ~(points.reading[own] < off.level + DISTINCT_DB)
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
