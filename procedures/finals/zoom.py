"""Find where exactly a candidate lies, before time is spent on its final.

Widths and reaches are in bandwidths. A poor place costs time, and never a pass: the scan's points stay open.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...emc import Band, Detector, Emission, Filter, Role, Trace
from ...emc.assessment.thresholds import (
    ALIKE_DB,
    COMB_GAP,
    DISTINCT_DB,
    EDGE_TOLERANCE,
    FINAL_REACH,
    LINE_REACH,
    MAINS_CYCLE_S,
    STEADY_DB,
    VANISHED_DB,
)
from ...emc.assessment.trace_tools import line_top
from ...emc.cispr16 import CISPR_BANDS
from ...emc.ranges import Range
from ...instrument import Settings, Sweep
from ...instrument.grid import is_stepped, points_needed
from ..measuring.limit_settings import limit_bandwidth_hz
from ..measuring.watcher import RARE_S
from ..running.bench import Bench
from ..running.operator import Candidate
from .searching import search

__all__ = ["SLOW_CYCLE_S", "Located", "brief_sweep", "locate", "locate_beneath_pulses", "search", "snap"]

SLOW_CYCLE_S = 0.1
"""From this cycle on, a zoom of fifty points takes longer than the final that it prepares."""
_SKIRT = 1.5
"""How far a zoom reaches beyond a line, to see its flanks."""
_LINE_STEP = 0.1
"""A line is then placed to within 0.06 dB of its top."""
_LINE_DWELL_S = 0.6e-3
"""For each step: 6 ms in a bandwidth."""
_HUMP_DWELL_S = 6e-3
"""For each half bandwidth. It draws 20 Hz pulses as a comb with gaps under `COMB_GAP`."""
_SCAN_DOUBT = 0.7
"""In the scan's own RBW: how far a line may lie from the point that showed it."""
_SHOULDER, _SHOULDER_DB = 0.25, 4.0
"""A Gaussian filter is 1.5 dB down there; noise may add the rest."""
_FLANK, _FLANK_DB = (0.7, 0.9), 5.0
"""It is 12 dB down or more there. A hump is not."""
_SLOW_STEP = 0.35
"""Between the three readings that place a slow burst. A line falls 3 dB over it."""
_MOST_SLOW_STEPS = 4
"""How far off the line may lie. Its skirt is 47 dB down there."""
_LEAST_SKIRT_CURVE_DB = 4.5
"""Readings with three quarters of a line's own curve are clear enough of the noise to point to its top."""
_SHARPEST_CURVE_DB = 15.0
"""A line curves by 6 dB over those readings, and a hump less. More means that one met no burst."""


@dataclass(frozen=True)
class Located:
    frequency_hz: float
    looked_at: Range
    is_line: bool
    is_keyed: bool = False
    """It was placed by the zoom for keyed lines, which gives each step a mains cycle."""
    is_rare: bool = False
    """Its bursts are further apart than the cycle."""
    is_beneath_pulses: bool = False

    @classmethod
    def on_hump(cls, frequency_hz: float, band: Band) -> Self:
        reach_hz = FINAL_REACH * limit_bandwidth_hz(band, frequency_hz)
        return cls(frequency_hz, (frequency_hz - reach_hz, frequency_hz + reach_hz), False)


def brief_sweep(bench: Bench, span: Range, settings: Settings, step_hz: float, dwell_s: float) -> Sweep:
    """A sweep that watches each `step_hz` for `dwell_s`, however many points the instrument insists on."""
    capabilities = bench.capabilities
    start, stop = max(span[0], capabilities.min_hz), min(span[1], capabilities.max_hz)
    sweep = Sweep(float(round(start)), float(round(stop)), settings, step_hz=step_hz)
    if is_stepped(capabilities, settings):
        return replace(sweep, dwell_s=dwell_s)
    seconds = dwell_s * ((stop - start) / step_hz + 1)
    return replace(
        sweep, dwell_s=min(seconds, 0.999 * capabilities.max_sweep_s) / points_needed(capabilities, sweep)
    )


def locate(
    bench: Bench,
    band: int,
    candidate: Candidate,
    settings: Settings,
    cycle_s: float,
    likely_keyed: bool = False,
    may_wait: bool = True,
) -> Located:
    """A narrow zoom finds a line's true frequency. Anything else gets a wide one, to show its extent.

    A supply's lines are all keyed alike, so with `likely_keyed` the zoom that suits those comes first.
    With `may_wait`, a burst that stays away for a cycle is waited for.
    """
    width, judged = settings.filter.width_at_6db(settings.rbw_hz), bench.setup.bands[band]
    settings = replace(settings, detector=Detector.PEAK)
    near_hz, seen = candidate.frequency_hz, candidate.emission
    reading_dbm = seen.reading_dbm if seen and seen.detector is Detector.PEAK else None
    doubt_hz = max(width, _SCAN_DOUBT * ((seen and seen.rbw_hz) or 0.0))
    is_time_domain = bench.capabilities.time_domain_span_hz is not None and settings.filter is Filter.DB6
    if is_time_domain and seen and seen.role is Role.SCAN and seen.rbw_hz == settings.rbw_hz:
        # That scan watched long enough to show the whole of a hump.
        start, stop = seen.span_hz
        if stop - start > LINE_REACH * width:
            return Located.on_hump(_inside_hump(near_hz, seen.span_hz, width, judged), judged)
    if cycle_s >= SLOW_CYCLE_S and seen and doubt_hz == width:
        return _locate_slow(bench, band, seen, settings, cycle_s, may_wait)

    def zoom(reach_hz: float, step_hz: float, dwell_s: float) -> Trace:
        span = (near_hz - reach_hz, near_hz + reach_hz)
        return bench.scan(brief_sweep(bench, span, settings, step_hz, dwell_s), Role.ZOOM, band)

    def as_line(dwell_s: float) -> tuple[Trace, Located | None]:
        trace = zoom(doubt_hz + _SKIRT * width, _LINE_STEP * width, max(dwell_s, cycle_s))
        if max(dwell_s, cycle_s) > _LINE_DWELL_S:
            trace = _tops_of_steps(trace, _LINE_STEP * width)
        top = _nearest_top(trace, near_hz, doubt_hz)
        is_too_low = reading_dbm is not None and trace.level[top] < reading_dbm - ALIKE_DB
        if is_too_low or not _is_line(trace, top, width):
            return trace, None
        frequency = snap(line_top(trace, top)[0], judged, width)
        return trace, Located(frequency, _extent(trace), True, is_keyed=dwell_s == MAINS_CYCLE_S)

    if likely_keyed and _is_narrow(seen, width) and (line := as_line(MAINS_CYCLE_S)[1]):
        return line
    trace, line = as_line(_LINE_DWELL_S)
    if line is None and cycle_s < _HUMP_DWELL_S:
        if is_time_domain and seen and seen.role is Role.SCAN:
            return as_line(MAINS_CYCLE_S)[1] or Located(snap(near_hz, judged, width), _extent(trace), True)
        trace = zoom(FINAL_REACH * width, settings.rbw_hz / 2, _HUMP_DWELL_S)
        if _stands_alone(trace, candidate, width):
            line = as_line(MAINS_CYCLE_S)[1]
    if line is not None:
        return line
    frequency = _middle_of_top(trace, near_hz, reading_dbm, width, judged)
    return Located(snap(frequency, judged, width), _extent(trace), False)


def _locate_slow(
    bench: Bench, band: int, seen: Emission, settings: Settings, cycle_s: float, may_wait: bool
) -> Located:
    """Three readings of a whole cycle each. In decibels, a line through a Gaussian filter is a parabola."""
    width, judged = settings.filter.width_at_6db(settings.rbw_hz), bench.setup.bands[band]
    capabilities, middle_hz = bench.capabilities, snap(seen.frequency_hz, judged)
    step_hz = float(round(_SLOW_STEP * width))
    span = (seen.span_hz[0] - LINE_REACH * width, seen.span_hz[1] + LINE_REACH * width)
    if not capabilities.min_hz <= middle_hz - step_hz < middle_hz + step_hz <= capabilities.max_hz:
        return Located(middle_hz, span, True)

    def read(steps: int, seconds: float) -> float:
        place = min(max(middle_hz + steps * step_hz, capabilities.min_hz), capabilities.max_hz)
        return float(bench.measure(place, settings, 1.05 * seconds, (), Role.RANGING, band)[0].level[0])

    levels = {steps: read(steps, cycle_s) for steps in (-1, 0, 1)}
    is_peak_excess = seen.detector is Detector.PEAK and seen.margin_db < 0
    least_dbm = seen.reading_dbm - VANISHED_DB if is_peak_excess and seen.reading_dbm is not None else -np.inf
    has_missed = max(levels.values()) < least_dbm or abs(_curve_db(levels, 0)) > _SHARPEST_CURVE_DB
    is_rare = False
    if has_missed and is_peak_excess and may_wait and cycle_s < RARE_S:
        middle_dbm = read(0, RARE_S)
        if is_rare := middle_dbm >= least_dbm:
            cycle_s = RARE_S
            levels = {0: middle_dbm, -1: read(-1, cycle_s), 1: read(1, cycle_s)}
    # Far down the line's skirt, noise flattens the curve.
    top, uphill = 0, 1 if levels[1] > levels[-1] else -1
    while _is_on_skirt(levels, top, uphill) and abs(top) < _MOST_SLOW_STEPS:
        top += uphill
        levels[top + uphill] = read(top + uphill, cycle_s)
    curve_db, near_hz = _curve_db(levels, top), middle_hz + top * step_hz
    span = (min(span[0], near_hz - LINE_REACH * width), max(span[1], near_hz + LINE_REACH * width))
    if curve_db < 2 * STEADY_DB:
        return Located(snap(near_hz, judged), span, False, is_rare=is_rare)
    steps = (levels[top + 1] - levels[top - 1]) / (2 * curve_db)
    steps = min(max(steps, -_MOST_SLOW_STEPS), _MOST_SLOW_STEPS)
    return Located(snap(near_hz + steps * step_hz, judged, width), span, True, is_rare=is_rare)


def _is_on_skirt(levels: Mapping[int, float], middle: int, uphill: int) -> bool:
    is_steep = levels[middle + uphill] > levels[middle] + DISTINCT_DB
    return is_steep and _curve_db(levels, middle) < _LEAST_SKIRT_CURVE_DB


def _curve_db(levels: Mapping[int, float], middle: int) -> float:
    return 2 * levels[middle] - levels[middle - 1] - levels[middle + 1]


def _inside_hump(near_hz: float, span: Range, width: float, band: Band) -> float:
    """Off the hump's very edge, unless that would cross a step in the limit."""
    inside_hz = min(max(near_hz, span[0] + width), span[1] - width)
    is_same_limit = abs(band.limit.main.at(inside_hz) - band.limit.main.at(near_hz)) < STEADY_DB
    return snap(inside_hz if is_same_limit else near_hz, band, width)


def _tops_of_steps(trace: Trace, step_hz: float) -> Trace:
    """The highest point of each step. The others may have fallen between two bursts."""
    # Rounding to the nearest would leave some steps a single point, and so less than a whole cycle.
    steps = np.floor((trace.frequency_hz - trace.frequency_hz[0] + 1) / step_hz)
    order = np.lexsort((-trace.level, steps))
    tops = order[np.diff(steps[order], prepend=-1) > 0]
    return replace(trace, frequency_hz=trace.frequency_hz[tops], level=trace.level[tops])


def _extent(trace: Trace) -> Range:
    return float(trace.frequency_hz[0]), float(trace.frequency_hz[-1])


def _is_narrow(seen: Emission | None, width: float) -> bool:
    return seen is not None and seen.span_hz[1] - seen.span_hz[0] <= 2 * width


def _stands_alone(trace: Trace, candidate: Candidate, width: float) -> bool:
    """Neither a hump nor the tooth of a comb, so perhaps a keyed line that one sweep leaves in pieces."""
    seen = candidate.emission
    if seen is None or seen.reading_dbm is None or not _is_narrow(seen, width):
        return False
    offset = np.abs(trace.frequency_hz - candidate.frequency_hz) / width
    near = trace.level[(offset > LINE_REACH) & (offset < 2 * COMB_GAP)]
    return not (near > seen.reading_dbm - DISTINCT_DB).any()


def locate_beneath_pulses(bench: Bench, band: int, near_hz: float, look: Settings) -> Located:
    """A peak zoom cannot find a steady line beneath pulses, but an average one can."""
    span = (near_hz - look.rbw_hz / 2, near_hz + look.rbw_hz / 2)
    trace = search(bench, band, span, look, steps_per_rbw=round(1 / _LINE_STEP))
    frequency = line_top(trace, int(trace.level.argmax()))[0]
    return Located(snap(frequency, bench.setup.bands[band], look.rbw_hz), span, True, is_beneath_pulses=True)


def _nearest_top(trace: Trace, near_hz: float, doubt_hz: float) -> int:
    within = np.abs(trace.frequency_hz - near_hz) <= doubt_hz
    return int(np.where(within, trace.level, -np.inf).argmax())


def _is_line(trace: Trace, top: int, width: float) -> bool:
    """Whether the top has the filter's own shape."""
    offset = np.abs(trace.frequency_hz - trace.frequency_hz[top]) / width
    shoulders = trace.level[offset <= _SHOULDER]
    flanks = trace.level[(offset >= _FLANK[0]) & (offset <= _FLANK[1])]
    has_flanks = len(flanks) > 0 and np.median(flanks) < trace.level[top] - _FLANK_DB
    return bool(has_flanks and shoulders.min() > trace.level[top] - _SHOULDER_DB)


def _middle_of_top(
    trace: Trace, near_hz: float, reading_dbm: float | None, width: float, band: Band
) -> float:
    """The middle of the candidate's own hump, among the points that share its limit."""
    frequency, level = trace.frequency_hz, trace.level
    limit, own_limit = band.limit.main.at(frequency), float(band.limit.main.at(near_hz))
    in_band = (frequency >= band.start_hz) & (frequency <= band.stop_hz)
    eligible = in_band & (np.abs(limit - own_limit) < STEADY_DB)
    beside = eligible & (np.abs(frequency - near_hz) <= COMB_GAP * width)
    top = max(level[beside].max(initial=-np.inf), -np.inf if reading_dbm is None else reading_dbm)
    found = np.unique([*frequency[eligible & (np.abs(level - top) <= STEADY_DB)], near_hz])
    chain = np.cumsum(np.diff(found, prepend=found[0]) > COMB_GAP * width)
    own = found[chain == chain[found.searchsorted(near_hz)]]
    if len(own) > 1 and (reading_dbm is None or reading_dbm < top - STEADY_DB):
        own = own[own != near_hz]
    return float(own[np.abs(own - (own[0] + own[-1]) / 2).argmin()])


def snap(frequency_hz: float, band: Band, width: float = 0.0) -> float:
    """Keep within the band, and put a line that is as good as on a limit's edge exactly there."""
    nearest = min(band.limit.main.edges, key=lambda edge: abs(edge - frequency_hz))
    if abs(nearest - frequency_hz) <= EDGE_TOLERANCE * width:
        frequency_hz = nearest
    applies = band.limit.main.ranges
    lowest, highest = max(band.start_hz, applies[0][0]), min(band.stop_hz, applies[-1][1])
    # On the very edge between two CISPR bands a receiver takes the other band's filter. Stay 1 Hz inside.
    band_a, band_b, _, band_d, _ = CISPR_BANDS
    if highest in (band_a.stop_hz, band_b.stop_hz):
        highest -= 1
    if lowest == band_d.stop_hz:
        lowest += 1
    return float(round(min(max(frequency_hz, lowest), highest)))
