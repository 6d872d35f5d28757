"""Sort each point of one device-on trace into clear, broken or open, against one limit line."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...limits import LimitLine
from ...trace import Array, Trace
from ..result import Reason
from ..setup import Band, Observation, Role, Setup
from ..thresholds import DISTINCT_DB, EXCLUSION_OVERHANG, PROOF_SLACK_DB, SEARCH_MARGIN_DB
from ..traces.background import Background
from ..traces.comparability import bandwidth_power, detector_power, measuring_bands, width_hz
from ..traces.grid import Indices, Mask, cell_bounds, cells, loss_between_points, window
from ..traces.linearity import too_strong_for_a_product
from .edges import EdgeLine
from .points import Points


def judge_points(
    observation: Observation,
    line: LimitLine,
    band: Band,
    setup: Setup,
    background: Background,
    edge_lines: Sequence[EdgeLine],
) -> Points | None:
    """None where the trace does not touch the part of the band that the line covers."""
    trace, applies = observation.trace, line.ranges
    start, stop = max(band.start_hz, applies[0][0]), min(band.stop_hz, applies[-1][1])
    bounds = cell_bounds(trace)
    first, after = int(bounds[1:].searchsorted(start)), int(bounds[:-1].searchsorted(stop, "right"))
    if start > stop or first >= after:
        return None
    frequency, reading, bounds = (
        trace.frequency_hz[first:after],
        trace.level[first:after],
        bounds[first : after + 1],
    )

    level = np.full(len(reading), np.nan)
    if trace.unit is not None:
        level = reading + band.chain.offset(frequency.clip(start, stop), trace.unit, band.limit.unit)
        level += setup.penalty_db(band.limit)
    limit, strictest = _limits(line, frequency, bounds, start, stop, is_final=len(trace) == 1)
    excess = level - strictest + setup.guard_db
    skirts = _skirts(edge_lines, trace, slice(first, after), bounds, excess, strictest)
    on_skirt, excused, shadowed = skirts.on_skirt, skirts.excused, skirts.shadowed
    limit[excused] = strictest[excused] = skirts.limit[excused]
    for exclusion in setup.excluded:
        limit[window(frequency, exclusion.start_hz, exclusion.stop_hz)] = np.nan
        slack = EXCLUSION_OVERHANG * width_hz(trace)
        inside = window(bounds, exclusion.start_hz - slack, exclusion.stop_hz + slack)
        inside = slice(inside.start, max(inside.stop - 1, inside.start))
        strictest[inside] = np.where(np.isnan(limit[inside]), np.nan, strictest[inside])

    loss = loss_between_points(trace)
    loss = loss[first:after] if isinstance(loss, np.ndarray) else loss
    floor, crest = background.floor(trace, frequency)
    nothing = np.zeros(len(level), dtype=bool)
    points = Points(
        observation=observation,
        line=line,
        frequency=frequency,
        bounds=bounds,
        reading=reading,
        level=level,
        limit=limit,
        threshold=strictest - setup.guard_db,
        floor=floor,
        crest_db=crest,
        signal=reading > floor + max(crest, DISTINCT_DB),
        decisive=nothing,
        bounding=nothing,
        over=nothing,
        clear=np.isnan(strictest),
        broken=nothing,
        open={},
        superseded=nothing,
        skirts=cells(bounds, excused | shadowed) if edge_lines and len(trace) > 1 else [],
        on_skirt=on_skirt,
    )
    if observation.role is Role.SEARCH:
        return _sorted_search(points)
    points = _sorted(points, loss, setup.guard_db, background, shadowed)
    return replace(points, decisive=points.decisive & ~excused, bounding=points.bounding & ~excused)


class _Skirts(NamedTuple):
    on_skirt: Mask
    excused: Mask
    """Over the limit, but only by a skirt that has been looked beneath."""
    shadowed: Mask
    """Over the limit, and too near a skirt to prove an excess."""
    limit: Array
    """Where excused: the limit of the line whose skirt it is."""


def _skirts(
    edge_lines: Sequence[EdgeLine], trace: Trace, part: slice, bounds: Array, excess: Array, strictest: Array
) -> _Skirts:
    limit = strictest.copy() if edge_lines else strictest
    frequency, reading = trace.frequency_hz[part], trace.level[part]
    on_skirt, excused, shadowed = np.zeros((3, len(reading)), dtype=bool)
    for edge_line in edge_lines:
        index, highest = edge_line.skirt(trace, frequency, reading, bounds)
        across = limit[index] < edge_line.limit
        index, highest = index[across], highest[across]
        shadowed[index] |= (excess[index] > 0) & (reading[index] < highest + DISTINCT_DB)
        index = index[reading[index] <= highest]
        on_skirt[index] = True
        if edge_line.excuses(trace):
            index = index[excess[index] > 0]
            limit[index] = edge_line.limit if np.isfinite(edge_line.limit) else np.nan
            excused[index] = True
    return _Skirts(on_skirt, excused, shadowed & ~excused, limit)


def _limits(
    line: LimitLine, frequency: Array, bounds: Array, start: float, stop: float, is_final: bool
) -> tuple[Array, Array]:
    """The limit at each point, and the strictest limit anywhere in its cell."""
    limit = line.at(frequency)
    inside = window(frequency, start, stop)
    limit[: inside.start] = limit[inside.stop :] = np.nan
    strictest = limit.copy()
    if not is_final:
        edges = [start, stop, *(edge for edge in line.edges if start < edge < stop)]
        index = bounds.searchsorted(edges) - 1
        within = (index >= 0) & (index < len(limit))
        np.fmin.at(strictest, index[within], line.at(edges)[within])
    return limit, strictest


def _sorted_search(points: Points) -> Points:
    over = points.signal & ~points.on_skirt & (points.level > points.threshold - SEARCH_MARGIN_DB)
    return replace(points, over=over, open={Reason.DETECTOR: over}, clear=np.zeros_like(over))


def _sorted(
    points: Points, loss: Array | float, guard_db: float, background: Background, shadowed: Mask
) -> Points:
    """`loss` is what each point may have missed of a signal beside it."""
    trace, judged = points.trace, ~points.clear
    unusable = _unusable(points)
    usable = judged & ~np.logical_or.reduce(list(unusable.values()))
    detector = detector_power(trace, points.line)
    filter_clears, filter_breaks = _bandwidth_powers(points)
    filter_breaks &= ~shadowed
    bounding = usable & filter_clears & detector.clears

    high = usable & (points.level > points.threshold)
    under = usable & ~high
    sparse = under & (points.level > points.threshold - loss)
    reasons = {reason: mask & judged for reason, mask in unusable.items()}
    reasons[Reason.DETECTOR] = under & (not detector.clears)
    reasons[Reason.BANDWIDTH] = under & ~filter_clears
    reasons[Reason.COVERAGE] = sparse
    over = (high | (sparse & np.isfinite(loss))) & points.signal
    if trace.overloaded:
        over = (points.level > points.threshold) & too_strong_for_a_product(trace, points.reading)

    broken = np.zeros_like(high)
    if high.any():
        index = np.flatnonzero(high)
        can_break = filter_breaks[index] & detector.breaks
        is_ambient, is_noise = _backgrounds(points, index, background, can_break)
        excess = points.level[index] - points.limit[index]
        own = ~is_ambient & ~is_noise
        broken[index] = own & can_break & (excess > 0)
        guarded = own & can_break & (excess <= 0) & (excess > -guard_db)
        for reason, mask in (
            (Reason.AMBIENT, is_ambient),
            (Reason.NOISE_FLOOR, is_noise),
            (Reason.DETECTOR, own & (not detector.breaks)),
            (Reason.BANDWIDTH, own & ~filter_breaks[index]),
            (Reason.GUARD_MARGIN, guarded),
            # What is left is over a stricter limit somewhere else in its cell.
            (Reason.COVERAGE, own & can_break & ~guarded & ~broken[index]),
        ):
            reasons.setdefault(reason, np.zeros_like(high))[index[mask]] = True
        over[index[own]] = True
    return replace(
        points,
        bounding=bounding,
        decisive=bounding & filter_breaks & detector.breaks,
        over=over,
        clear=points.clear | (under & ~sparse & bounding),
        broken=broken,
        open={reason: mask for reason, mask in reasons.items() if mask.any()},
    )


def _unusable(points: Points) -> dict[Reason, Mask]:
    trace, missing = points.trace, ~np.isfinite(points.reading)
    unknown = trace.unit is None or trace.detector is None or not trace.rbw_hz
    return {
        Reason.UNCALIBRATED: np.full(len(missing), unknown),
        Reason.OVERLOAD: np.full(len(missing), bool(trace.overloaded)),
        Reason.NO_CORRECTION: np.isnan(points.level) & ~missing & (trace.unit is not None),
        Reason.COVERAGE: missing,
    }


def _bandwidth_powers(points: Points) -> tuple[Mask, Mask]:
    clears, breaks = np.zeros((2, len(points.level)), dtype=bool)
    for start, stop, band in measuring_bands():
        # A cell across the edge of a CISPR band may use the filter of either side.
        touching = slice(
            points.bounds[1:].searchsorted(start), points.bounds[:-1].searchsorted(stop, "right")
        )
        if touching.start < touching.stop:
            power = bandwidth_power(points.trace, points.line, band)
            clears[touching] |= power.clears
            breaks[touching] |= power.breaks
    return clears, breaks


def _backgrounds(
    points: Points, index: Indices, background: Background, can_break: Mask
) -> tuple[Mask, Mask]:
    """Which of these high points may be no more than the ambient, and which no more than noise."""
    reading, floor = points.reading[index], points.floor[index]
    off, _, off_is_signal = background.ambient(points.trace, points.bounds[index], points.bounds[index + 1])
    excess = points.level[index] - points.threshold[index]
    noise_is_over = floor + points.crest_db > reading - excess
    like_off = reading < off + DISTINCT_DB
    doubtful = like_off | (~points.signal[index] & noise_is_over)
    if points.trace.noise_dbm is None:
        # With no data sheet, a flat ambient cannot be told from noise.
        off_is_signal = off_is_signal | (like_off & ~noise_is_over)
    else:
        doubtful |= can_break & (_own_share_db(reading - np.fmax(off, floor)) + excess < -PROOF_SLACK_DB)
    return doubtful & off_is_signal, doubtful & ~off_is_signal


def _own_share_db(above_background_db: Array) -> Array:
    """The least that the device can have given to a reading, relative to it: the two may add in phase.

    A background lifts a reading that is near the limit over it. This only ever withholds a fail.
    """
    return 20 * np.log10(1 - 10 ** (-above_background_db.clip(min=0.01) / 20))
