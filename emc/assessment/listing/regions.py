"""Divide a trace into its emissions: one region for a line or a hump, and none for noise."""

import math
from itertools import pairwise

import numpy as np

from ...trace import Array
from ..rules.points import Points
from ..thresholds import COMB_GAP, DISTINCT_DB, SAME_WIDTH
from ..traces.comparability import width_hz
from ..traces.grid import Mask, runs
from ..traces.noise import scatter_db

# These decide how a trace is divided into rows. Every point is judged whichever row it falls in.
_VALLEY_DB = 8.0
"""A dip this deep parts two emissions. It is deeper than the ripple on one."""
_RIPPLE_DEVIATIONS = 6
_FEWEST_FOR_RIPPLE = 40
_MOST_SAMPLES = 4000
"""Enough to find every valley that a reader could see."""
_FRAGMENT_GAP = 0.25
"""Of a hump's width: how far from it a faint fragment of its foot may lie."""
_FEWEST_TEETH = 3
_SAVED_COMB_GAP = COMB_GAP / 3
"""Where the sweep's speed is unknown, only teeth this close are taken for one emission."""

Span = tuple[int, int]
"""A first index, and the index after the last."""


def regions(points: Points, notable: Mask) -> list[slice]:
    """Runs of points that hold at least one notable one."""
    if not notable.any():
        return []
    # A lower bar for the edges keeps a ragged hump in one piece.
    raised = notable | (points.reading > points.floor + max(points.crest_db, DISTINCT_DB) / 2)
    firsts, afters = runs(raised & ~np.isnan(points.threshold))
    marked = np.flatnonzero(notable)
    holds = marked.searchsorted(afters) > marked.searchsorted(firsts)
    spans = list(zip(firsts[holds].tolist(), afters[holds].tolist(), strict=True))
    found = []
    for group in _combs(points, _humps(points, spans)):
        first, after = group[0][0], group[-1][1]
        widest = max(group, key=lambda span: span[1] - span[0])
        cuts = [widest[0] + cut for cut in _valleys(points.reading[slice(*widest)], points.crest_db)]
        found += [slice(start, stop) for start, stop in pairwise([first, *cuts, after])]
    return found


def _humps(points: Points, spans: list[Span]) -> list[list[Span]]:
    """Group the faint fragments at the foot of a hump with it."""
    faint_db = 2 * max(points.crest_db, DISTINCT_DB)
    groups: list[tuple[list[Span], float]] = []
    for span in spans:
        groups.append(([span], _height(points, span)))
        while len(groups) > 1:
            (lower, lower_db), (upper, upper_db) = groups[-2:]
            widest = max(group[-1][1] - group[0][0] for group in (lower, upper))
            if min(lower_db, upper_db) >= faint_db or upper[0][0] - lower[-1][1] > _FRAGMENT_GAP * widest:
                break
            groups[-2:] = [(lower + upper, max(lower_db, upper_db))]
    return [group for group, _ in groups]


def _combs(points: Points, humps: list[list[Span]]) -> list[list[Span]]:
    """Group the comb that a sweep makes of slow pulses."""
    widest_gap = (COMB_GAP if points.trace.dwell_s else _SAVED_COMB_GAP) * width_hz(points.trace)
    chains: list[list[list[Span]]] = []
    last_tooth_hz = -np.inf
    for hump in humps:
        span = (hump[0][0], hump[-1][1])
        is_tooth = _is_impulse(points, span)
        if is_tooth and points.frequency[span[0]] - last_tooth_hz <= widest_gap:
            chains[-1].append(hump)
        else:
            chains.append([hump])
        last_tooth_hz = points.frequency[span[1] - 1] if is_tooth else -np.inf
    return [
        group
        for chain in chains
        for group in ([[span for tooth in chain for span in tooth]] if len(chain) >= _FEWEST_TEETH else chain)
    ]


def _height(points: Points, span: Span) -> float:
    return float(np.fmax.reduce(points.reading[slice(*span)]) - points.floor[span[0]])


def _is_impulse(points: Points, span: Span) -> bool:
    """Narrower, or with steeper sides, than the filter could draw a steady signal of this height."""
    extent = points.bounds[span[1]] - points.bounds[span[0]]
    has_no_skirt = bool(points.trace.dwell_s) and np.ptp(points.reading[slice(*span)]) < DISTINCT_DB / 2
    is_narrow = extent <= SAME_WIDTH * width_hz(points.trace)
    return bool((is_narrow or has_no_skirt) and _height(points, span) > 2 * DISTINCT_DB)


def _valleys(reading: Array, crest_db: float) -> list[int]:
    """The dips that are deep enough to part two emissions."""
    if len(reading) < 3:
        return []
    stride = math.ceil(len(reading) / _MOST_SAMPLES)
    samples = np.fmax.reduceat(reading, np.arange(0, len(reading), stride))
    ripple = _RIPPLE_DEVIATIONS * scatter_db(np.diff(samples)) if len(samples) >= _FEWEST_FOR_RIPPLE else 0.0
    depth = max(_VALLEY_DB, crest_db, ripple)
    cuts, top, bottom, where = [], -np.inf, np.inf, 0
    for index, value in enumerate(samples.tolist()):
        if top - bottom >= depth and value - bottom >= depth:
            cuts.append(where * stride)
            top, bottom = value, value
        elif value > top and top - bottom < depth:
            top, bottom = value, value
        elif value < bottom:
            bottom, where = value, index
    return cuts
