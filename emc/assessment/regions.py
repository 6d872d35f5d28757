"""Divide a trace into its emissions: one region for a line or a hump, and none for noise."""

from itertools import pairwise

import numpy as np

from ..trace import Array
from .background import DISTINCT_DB
from .grid import Mask, runs
from .noise import scatter_db
from .points import Points
from .powers import width_hz

_VALLEY_DB = 8.0
_MOST_SAMPLES = 4000
_COMB_GAP = 10
"""In bandwidths."""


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
    for group in _neighbours(points, spans):
        first, after = group[0][0], group[-1][1]
        widest = max(group, key=lambda span: span[1] - span[0])
        cuts = [widest[0] + cut for cut in _valleys(points.reading[slice(*widest)], points.crest_db)]
        found += [slice(start, stop) for start, stop in pairwise([first, *cuts, after])]
    return found


def _neighbours(points: Points, spans: list[tuple[int, int]]) -> list[list[tuple[int, int]]]:
    """Group the fragments at the foot of a hump, and the comb that a sweep makes of slow pulses."""
    width = width_hz(points.trace)
    groups: list[list[tuple[int, int]]] = []
    for span in spans:
        groups.append([span])
        while len(groups) > 1:
            lower, upper = groups[-2], groups[-1]
            sizes = sorted(group[-1][1] - group[0][0] for group in (lower, upper))
            gap = upper[0][0] - lower[-1][1]
            faint = min(_height(points, group) for group in (lower, upper)) < 2 * max(
                points.crest_db, DISTINCT_DB
            )
            if not (faint and gap <= sizes[1] / 4):
                break
            groups[-2:] = [lower + upper]
    combs: list[list[list[tuple[int, int]]]] = []
    for group in groups:
        previous = combs[-1][-1] if combs else None
        near = (
            previous
            and points.frequency[group[0][0]] - points.frequency[previous[-1][1] - 1] <= _COMB_GAP * width
        )
        if previous and near and _is_impulse(points, group) and _is_impulse(points, previous):
            combs[-1].append(group)
        else:
            combs.append([group])
    return [
        group
        for comb in combs
        for group in ([[span for tooth in comb for span in tooth]] if len(comb) >= 3 else comb)
    ]


def _height(points: Points, group: list[tuple[int, int]]) -> float:
    return max(float(np.nanmax(points.reading[first:after])) - points.floor[first] for first, after in group)


def _is_impulse(points: Points, group: list[tuple[int, int]]) -> bool:
    """Narrower than the filter could draw a steady signal."""
    extent = points.bounds[group[-1][1]] - points.bounds[group[0][0]]
    return bool(extent <= 1.05 * width_hz(points.trace))


def _valleys(reading: Array, crest_db: float) -> list[int]:
    """The dips that are deep enough to part two emissions."""
    if len(reading) < 3:
        return []
    stride = -(-len(reading) // _MOST_SAMPLES)
    samples = np.fmax.reduceat(reading, np.arange(0, len(reading), stride))
    ripple = 6 * scatter_db(np.diff(samples)) if len(samples) >= 40 else 0.0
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
