"""Let a final stand for the points of the scans that show the same emission."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...ranges import Range, contains, merge
from ...trace import Array, Detector
from ..setup import Role
from ..thresholds import (
    ALIKE_DB,
    COMB_GAP,
    FILTER_SLACK,
    FINAL_CELL,
    FINAL_REACH,
    LINE_REACH,
    REPEAT_SLACK_DB,
    SEARCH_SLACK_DB,
    SLOW_PULSES_DB,
    STEADY_DB,
)
from ..traces.comparability import is_closer, width_hz
from ..traces.grid import Mask, runs, skirt_db, window
from .case import Case, Ruling
from .points import Points
from .unseen import most_in_search

QUICK_POINT_S = 7e-3
POINTS_A_SLOW_PULSE = 2
"""Pulses slower than 50 Hz cannot show in more points in a row, where each takes `QUICK_POINT_S` or less."""


def infer_from_finals(judged: Sequence[Points], case: Case) -> Ruling:
    """The finals speak in turn, the most telling first. A point that one has settled is left to it."""
    searched = merge(
        span
        for search in judged
        if search.role is Role.SEARCH and not search.trace.overloaded
        for span in search.cells(np.isfinite(search.level))
    )
    finals = [place for place, points in enumerate(judged) if len(points.trace) == 1]
    inferred: list[Range] = []
    for place in sorted(
        finals, key=lambda place: (not judged[place].decisive[0], not judged[place].clear[0])
    ):
        final = judged[place]
        if (final.bounding[0] or final.broken[0]) and not final.superseded[0]:
            judged, stretches = _claim(final, judged, searched)
            inferred += stretches
    return Ruling(judged, inferred=merge(inferred))


def _claim(
    final: Points, judged: Sequence[Points], searched: list[Range]
) -> tuple[list[Points], list[Range]]:
    """Carry a final's weighting over to the points that show the same emission at the same strength.

    Returns all the points, and the broadband stretches that were cleared by inference alone.
    """
    centre, width = float(final.frequency[0]), width_hz(final.trace)
    # The peak read beside the final proves that the emission was there. Had it gone, nothing would match.
    weighting = weighting_db(final, judged)
    peak = float(final.level[0]) + weighting
    reach = (centre - FINAL_REACH * width, centre + FINAL_REACH * width)
    views = [
        (points, window(points.frequency, *reach))
        for points in judged
        if points is not final and points.bounds[0] < reach[1] and points.bounds[-1] > reach[0]
        if len(points.frequency) > 1 or abs(points.frequency[0] - centre) <= FINAL_CELL * width
    ]
    alike = _alike_frequencies(final, peak, views, 1 if weighting <= STEADY_DB else COMB_GAP)
    changed, hump = {final: final}, (float(alike[0]) + width, float(alike[-1]) - width)
    if weighting > ALIKE_DB:
        alike = _with_unseen_ends(alike, weighting, width)
        changed[final] = replace(final, claimed_hz=(float(alike[0]) - width, float(alike[-1]) + width))
    inferred = []
    for points, near in views:
        frequency, level = points.frequency[near], points.level[near]
        waiting = ~(points.clear[near] | points.broken[near] | points.superseded[near])
        if not waiting.any() or not _stands_for(final, points):
            continue
        in_core = np.abs(frequency - centre) <= FINAL_CELL * width
        if points.role is Role.SEARCH:
            top = level[np.abs(frequency - centre).argmin()]
            slack = SEARCH_SLACK_DB if final.clear[0] or final.broken[0] else REPEAT_SLACK_DB
            is_near = np.abs(frequency - np.clip(frequency, alike[0], alike[-1])) < LINE_REACH * width
            claimed = (level <= top + slack) & is_near
            if final.clear[0]:
                # A search that read higher than the final allows has met a burst that the final did not.
                most = min(peak, most_in_search(final, points)) + ALIKE_DB
                claimed &= level <= np.fmax(most, points.threshold[near])
            if points.trace.detector is not Detector.AVG:
                # A higher detector reads a keyed line above its final, which says nothing of a steady one.
                on_skirt = _on_emission(points, near, final.frequency, top + slack - ALIKE_DB)
                claimed &= on_skirt | (level <= points.threshold[near])
        else:
            top = peak + REPEAT_SLACK_DB + _wider_filter_db(final, points, weighting)
            claimed = _on_emission(points, near, alike, top)
        claimed &= waiting
        if final.clear[0]:
            doubt_db = final.trace.computed_within_db or 0.0
            if points.role is not Role.SEARCH or points.trace.detector is Detector.AVG:
                claimed &= level - top + final.level[0] + doubt_db <= points.threshold[near]
            if weighting > ALIKE_DB and final.trace.detector is Detector.QP and len(points.trace) > 1:
                claimed &= in_core | ~_other_pulses(points, near, hump, peak, weighting)
            if weighting > STEADY_DB:
                claimed &= in_core | contains(searched, frequency)
                far = frequency[claimed & (np.abs(frequency - centre) > LINE_REACH * width)]
                inferred += [(min(float(far[0]), centre), max(float(far[-1]), centre))] if len(far) else []
            changed[points] = points.with_clear(claimed, near)
        else:
            changed[points] = points.with_superseded(claimed, near)
            # The doubt passes to the final, which now speaks for these points.
            changed[final] = changed[final].with_over(np.array([(claimed & points.over[near]).any()]))
    return [changed.get(points, points) for points in judged], inferred


def weighting_db(final: Points, judged: Sequence[Points]) -> float:
    """How far a final read under the peak that was taken with it."""
    together = [other for other in judged if len(other.trace) == 1 and _taken_with(final, other)]
    return max(float(other.level[0]) for other in together) - float(final.level[0])


def _other_pulses(points: Points, near: slice, hump: Range, peak: float, weighting: float) -> Mask:
    """Points of a hump that its own pulses cannot have drawn. Faster ones beneath them weigh more."""
    frequency, over = points.frequency[near], points.over[near] & points.signal[near]
    if points.role is Role.SEARCH:
        return np.zeros_like(over)
    other = over & (points.level[near] < peak - ALIKE_DB - REPEAT_SLACK_DB)
    is_quick = not points.trace.max_hold and (points.trace.dwell_s or math.inf) <= QUICK_POINT_S
    if weighting > SLOW_PULSES_DB and is_quick:
        for first, after in zip(*runs(over), strict=True):
            other[first:after] |= after - first > POINTS_A_SLOW_PULSE
    return other & (frequency >= hump[0]) & (frequency <= hump[1])


def _taken_with(final: Points, other: Points) -> bool:
    ours, theirs = final.trace, other.trace
    if other.frequency[0] != final.frequency[0] or not np.isfinite(other.level[0]):
        return False
    dwells = (ours.dwell_s or 0.0, theirs.dwell_s or 0.0)
    together = abs((ours.time or 0.0) - (theirs.time or 0.0)) <= 3 * dwells[0] + 10
    alike = (ours.attenuation_db, ours.rbw_hz) == (theirs.attenuation_db, theirs.rbw_hz)
    return together and alike and math.isclose(*dwells, rel_tol=0.3)


def _stands_for(final: Points, points: Points) -> bool:
    if final.broken[0] or points.role is Role.SEARCH:
        return not (len(points.trace) == 1 and points.decisive[0])
    if len(points.trace) == 1:
        return is_closer(final.trace, points.trace) or bool(final.decisive[0] and not points.decisive[0])
    return bool(final.decisive[0]) or is_closer(final.trace, points.trace)


def _wider_filter_db(final: Points, points: Points, weighting: float) -> float:
    """Pulses read higher in a wider filter, in proportion to its width."""
    ratio = max(width_hz(points.trace) / width_hz(final.trace), 1.0)
    return 20 * math.log10(ratio) if weighting > ALIKE_DB or final.broken[0] else 0.0


def _alike_frequencies(
    final: Points, peak: float, views: list[tuple[Points, slice]], widest_gap: float
) -> Array:
    """The frequencies, in an unbroken chain from the final, at which a peak sweep read what it did."""
    found = [final.frequency]
    for points, near in views:
        if len(points.trace) > 1 and points.role is not Role.SEARCH:
            top = peak + _wider_filter_db(final, points, peak - final.level[0]) / 2
            found.append(points.frequency[near][np.abs(points.level[near] - top) <= ALIKE_DB])
    frequency = np.unique(np.concatenate(found))
    chain = np.cumsum(np.diff(frequency, prepend=frequency[0]) > widest_gap * width_hz(final.trace))
    return frequency[chain == chain[frequency.searchsorted(final.frequency[0])]]


def _with_unseen_ends(alike: Array, weighting: float, width: float) -> Array:
    """A hump may reach up to one gap of its comb beyond the last pulse that was caught."""
    gap = COMB_GAP * width if weighting > SLOW_PULSES_DB else float(np.diff(alike).max(initial=0.0))
    beyond = np.linspace(0, gap, 2 * COMB_GAP + 1)[1:]
    return np.concatenate([alike[0] - beyond[::-1], alike, alike[-1] + beyond])


def _on_emission(points: Points, near: slice, alike: Array, top: float) -> Mask:
    """Points at the emission's own strength, or on the filter's skirt beside one that is."""
    frequency = points.frequency[near]
    above = alike.searchsorted(frequency).clip(max=len(alike) - 1)
    offset = np.minimum(np.abs(alike[above] - frequency), np.abs(alike[(above - 1).clip(min=0)] - frequency))
    step = np.diff(points.bounds[near.start : near.stop + 1])
    skirt = skirt_db((offset - step).clip(min=0), FILTER_SLACK * max(width_hz(points.trace), 1.0))
    return points.level[near] <= top + ALIKE_DB - skirt
