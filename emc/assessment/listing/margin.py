"""The margin of whatever decided the verdict."""

import math
from collections.abc import Sequence

import numpy as np

from ...ranges import Range, contains
from ..findings import Reason
from ..result import Emission, Verdict
from ..rules.outcome import Judgement
from ..rules.points import Points
from ..traces.grid import Mask
from .bursts import proven_margins_db


def worst_margin_db(
    judgements: Sequence[Judgement], emissions: Sequence[Emission], ambients: Sequence[Range]
) -> float | None:
    """In a fail, the worst proven excess. Otherwise the worst emission or noise that is no ambient."""
    all_points = [points for item in judgements for points in item.ruling.points]
    if any(item.outcome.broken for item in judgements):
        margins = [row.margin_db for row in emissions if row.verdict is Verdict.FAIL]
        margins = margins or [_least_db(points, points.broken) for points in all_points]
    else:
        hidden = contains(ambients, np.array([row.frequency_hz for row in emissions]))
        margins = [
            row.margin_db
            for row, in_channel in zip(emissions, hidden, strict=True)
            if not (row.is_ambient or row.exempt or in_channel)
        ]
        # Noise over the limit line for its own detector is measured against that line, not a lower one.
        exact = {points.observation for points in all_points if _is_exact_and_noisy(points)}
        margins += [
            _noise_margin_db(points, ambients, item.outcome.cleared)
            for item in judgements
            for points in item.ruling.points
            if points.observation not in exact or points.decisive.any()
        ]
        margins += [margin for item in judgements for margin in proven_margins_db(item.case)]
    return min(filter(math.isfinite, margins), default=None)


def _is_exact_and_noisy(points: Points) -> bool:
    return Reason.NOISE_FLOOR in points.open and bool(points.decisive.any())


def _noise_margin_db(points: Points, ambients: Sequence[Range], cleared: Sequence[Range]) -> float:
    noise = points.bounding & ~points.signal
    if ambients:
        noise &= ~contains(ambients, points.frequency) & ~points.open.get(Reason.AMBIENT, np.False_)
    # Where closer readings stand for the noise's top, the rest of it says nothing of the margin.
    over = points.frequency[noise & (points.level > points.limit)]
    is_stood_for = (noise & points.superseded).any() or (len(over) and contains(cleared, over).all())
    return math.inf if is_stood_for else _least_db(points, noise)


def _least_db(points: Points, mask: Mask) -> float:
    if not mask.any():
        return math.inf
    return float(np.fmin.reduce(points.limit - points.level, where=mask, initial=np.inf))
