"""Judge each point of one device-on trace against one limit line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...limits import LimitLine
from ...ranges import Range
from ...trace import Array, Trace
from ..result import Reason
from ..setup import Band, Observation, Role, Setup
from ..traces.background import DISTINCT_DB, Background
from ..traces.comparability import bandwidth_power, detector_power, measuring_bands, width_hz
from ..traces.grid import Indices, Mask, cell_bounds, cells, loss_between_points, window
from ..traces.linearity import too_strong_for_a_product
from .edges import EdgeLine

_SEARCH_MARGIN_DB = 6.0
"""Noise reads about this much lower with the average detector than with quasi-peak."""
_PROOF_SLACK_DB = 0.5


@dataclass(eq=False)
class Points:
    """The points of a trace that touch a band. Each is clear, broken, or open for one or more reasons."""

    observation: Observation
    line: LimitLine
    frequency: Array
    bounds: Array
    reading: Array
    level: Array
    limit: Array
    """NaN where none applies."""
    threshold: Array
    """The highest level that is clear: the strictest limit in the cell, less allowances."""
    floor: Array
    crest_db: float
    signal: Mask
    """Stands out of the noise."""
    decisive: Mask
    """Calibrated, and taken with the limit's own detector and bandwidth."""
    bounding: Mask
    """Calibrated, and an upper bound on what the limit's own detector would read."""
    over: Mask
    """May be over the limit. Only a closer reading settles it, never a repeat that missed it."""
    clear: Mask
    broken: Mask
    open: dict[Reason, Mask]
    superseded: Mask
    """A closer reading stands for this point."""
    skirts: list[Range]
    on_skirt: Mask
    """Reads no more than the skirt of a line across a limit's edge would."""
    claimed_hz: Range | None = None
    """For a final: the stretch of the scans that it stands for."""

    @property
    def trace(self) -> Trace:
        return self.observation.trace

    def cells(self, mask: Mask) -> list[Range]:
        return cells(self.bounds, mask)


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
    on_skirt, excused, shadowed = _apply_skirts(
        edge_lines, trace, slice(first, after), bounds, level - strictest + setup.guard_db, limit, strictest
    )
    for exclusion in setup.excluded:
        limit[window(frequency, exclusion.start_hz, exclusion.stop_hz)] = np.nan
        # A wide cell that reaches out of the exclusion may hold a signal from outside it.
        slack = width_hz(trace) / 2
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
        broken=nothing.copy(),
        open={},
        superseded=nothing.copy(),
        skirts=cells(bounds, excused | shadowed) if edge_lines and len(trace) > 1 else [],
        on_skirt=on_skirt,
    )
    if observation.role is Role.SEARCH:
        _sort_search(points)
    else:
        _sort(points, loss, setup.guard_db, background, shadowed)
    points.decisive, points.bounding = points.decisive & ~excused, points.bounding & ~excused
    return points


def _apply_skirts(
    edge_lines: Sequence[EdgeLine],
    trace: Trace,
    part: slice,
    bounds: Array,
    excess: Array,
    limit: Array,
    strictest: Array,
) -> tuple[Mask, Mask, Mask]:
    """Give each skirt its line's limit. Returns the points on a skirt, excused, and in its shadow."""
    frequency, reading = trace.frequency_hz[part], trace.level[part]
    on_skirt, excused, shadowed = np.zeros((3, len(reading)), dtype=bool)
    for edge_line in edge_lines:
        index, highest = edge_line.skirt(trace, frequency, reading, bounds)
        across = strictest[index] < edge_line.limit
        index, highest = index[across], highest[across]
        shadowed[index] |= (excess[index] > 0) & (reading[index] < highest + DISTINCT_DB)
        index = index[reading[index] <= highest]
        on_skirt[index] = True
        if edge_line.excuses(trace):
            index = index[excess[index] > 0]
            limit[index] = strictest[index] = edge_line.limit if np.isfinite(edge_line.limit) else np.nan
            excused[index] = True
    return on_skirt, excused, shadowed & ~excused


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


def _sort_search(points: Points) -> None:
    points.over = points.signal & ~points.on_skirt & (points.level > points.threshold - _SEARCH_MARGIN_DB)
    points.open = {Reason.DETECTOR: points.over}
    points.clear = np.zeros_like(points.over)


def _sort(
    points: Points, loss: Array | float, guard_db: float, background: Background, shadowed: Mask
) -> None:
    """`shadowed` points owe too much to the skirt of a line across an edge to prove an excess."""
    trace, judged = points.trace, ~points.clear
    unusable = _unusable(points)
    usable = judged & ~np.logical_or.reduce(list(unusable.values()))
    detector = detector_power(trace, points.line)
    filter_clears, filter_breaks = _bandwidth_powers(points)
    filter_breaks &= ~shadowed
    points.bounding = usable & filter_clears & detector.clears
    points.decisive = points.bounding & filter_breaks & detector.breaks

    high = usable & (points.level > points.threshold)
    under = usable & ~high
    sparse = under & (points.level > points.threshold - loss)
    reasons = {reason: mask & judged for reason, mask in unusable.items()}
    reasons[Reason.DETECTOR] = under & (not detector.clears)
    reasons[Reason.BANDWIDTH] = under & ~filter_clears
    reasons[Reason.COVERAGE] = sparse
    points.clear |= under & ~sparse & points.bounding
    points.over = (high | (sparse & np.isfinite(loss))) & points.signal
    if trace.overloaded:
        points.over = (points.level > points.threshold) & too_strong_for_a_product(trace, points.reading)

    if high.any():
        index = np.flatnonzero(high)
        can_break = filter_breaks[index] & detector.breaks
        is_ambient, is_noise = _backgrounds(points, index, background, can_break)
        excess = points.level[index] - points.limit[index]
        own = ~is_ambient & ~is_noise
        points.broken[index] = own & can_break & (excess > 0)
        guarded = own & can_break & (excess <= 0) & (excess > -guard_db)
        for reason, mask in (
            (Reason.AMBIENT, is_ambient),
            (Reason.NOISE_FLOOR, is_noise),
            (Reason.DETECTOR, own & (not detector.breaks)),
            (Reason.BANDWIDTH, own & ~filter_breaks[index]),
            (Reason.GUARD_MARGIN, guarded),
            # What is left is over a stricter limit somewhere else in its cell.
            (Reason.COVERAGE, own & can_break & ~guarded & ~points.broken[index]),
        ):
            reasons.setdefault(reason, np.zeros_like(high))[index[mask]] = True
        points.over[index[own]] = True
    points.open = {reason: mask for reason, mask in reasons.items() if mask.any()}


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
        doubtful |= can_break & (_own_share_db(reading - np.fmax(off, floor)) + excess < -_PROOF_SLACK_DB)
    return doubtful & off_is_signal, doubtful & ~off_is_signal


def _own_share_db(above_background_db: Array) -> Array:
    """The least that the device can have given to a reading, relative to it: the two may add in phase.

    A background lifts a reading that is near the limit over it. This only ever withholds a fail.
    """
    return 20 * np.log10(1 - 10 ** (-above_background_db.clip(min=0.01) / 20))
