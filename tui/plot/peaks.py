"""Finding the points that a marker can stand on."""

import numpy as np

from ...emc.trace import Array
from .decimate import reduce_columns

EXCURSION_DB = 6.0
"""How far the level must fall on both sides of a peak."""
_MOST_BLOCKS = 20_000


def highest(level: Array) -> int | None:
    """The index of the highest level that is not NaN."""
    top = np.fmax.reduce(level, initial=np.nan)
    return None if np.isnan(top) else int((level == top).argmax())


def find_peaks(level: Array) -> list[int]:
    """The indices of the peaks, left to right. An end of the data needs a fall on its inner side only."""
    bounds = np.linspace(0, level.size, min(level.size, _MOST_BLOCKS) + 1).round().astype(np.intp)
    # Each block counts by its top alone, or the noise on a skirt would make peaks of its own.
    tops = reduce_columns(np.fmax, level, bounds)
    return [
        int(bounds[block]) + (highest(level[bounds[block] : bounds[block + 1]]) or 0)
        for block in _summits(tops.tolist())
    ]


def _summits(levels: list[float]) -> list[int]:
    summits: list[int] = []
    rising, extreme, place = True, -np.inf, 0
    for index, level in enumerate(levels):
        if rising and level > extreme:
            extreme, place = level, index
        elif rising and level <= extreme - EXCURSION_DB and extreme > -np.inf:
            summits.append(place)
            rising, extreme = False, level
        elif not rising and level < extreme:
            extreme = level
        elif not rising and level >= extreme + EXCURSION_DB and level > -np.inf:
            rising, extreme, place = True, level, index
    if rising and extreme > -np.inf:
        summits.append(place)
    return summits
