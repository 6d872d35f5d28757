"""A limit from the corner points that instruments and spreadsheets keep."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..quantities import Unit
from ..ranges import Range
from ..trace import Detector
from .lines import Limit, LimitLine, Requirement, Segment


def limit_from_points(
    name: str,
    frequency_hz: ArrayLike,
    levels: ArrayLike,
    *,
    unit: Unit,
    detector: Detector,
    distance_m: float | None = None,
    bandwidth_hz: float | None = None,
    gaps: Sequence[Range] = (),
) -> Limit:
    """Join the points over log frequency. A repeated frequency is a step, and `gaps` are not joined."""
    frequency, level = np.asarray(frequency_hz, np.float64), np.asarray(levels, np.float64)
    if frequency.ndim != 1 or frequency.shape != level.shape:
        raise InputError(f"The limit {name} needs one level for each frequency.")
    if not (np.isfinite(frequency).all() and np.isfinite(level).all() and (frequency > 0).all()):
        raise InputError(f"Each point of the limit {name} needs a level and a frequency above 0 Hz.")
    if (np.diff(frequency) <= 0).all():
        frequency, level = frequency[::-1], level[::-1]
    # Sorting could swap the two sides of a step.
    if (np.diff(frequency) < 0).any():
        raise InputError(f"The points of the limit {name} are out of order. List them by frequency.")
    corners = pairwise(zip(frequency.tolist(), level.tolist(), strict=True))
    segments = tuple(
        Segment(f1, f2, l1, l2) for (f1, l1), (f2, l2) in corners if f2 > f1 and (f1, f2) not in gaps
    )
    if not segments:
        raise InputError(f"The limit {name} needs points at two frequencies at least.")
    line = LimitLine(Detector(detector), segments, bandwidth_hz=bandwidth_hz)
    return Limit(name, name, Unit(unit), (Requirement(line),), distance_m=distance_m)
