"""The terminal's bell as a counter's clicks: the stronger the signal, the faster they come."""

import math

_MIDDLE_PER_S = 2.0
_DOUBLING_DB = 8.0
_SLOWEST_PER_S, _FASTEST_PER_S = 0.4, 16.0
"""Slower could be taken for a lost signal. Faster, and terminals drop or merge the bells."""


def clicks_per_s(over_db: float) -> float:
    """For a level this far over the one at which the sound was set."""
    doublings = min(over_db / _DOUBLING_DB, math.log2(_FASTEST_PER_S / _MIDDLE_PER_S))
    return max(_MIDDLE_PER_S * 2**doublings, _SLOWEST_PER_S)


class Clicker:
    """Says when a click is due. A rising level brings the next one forward at once."""

    def __init__(self, middle_dbm: float) -> None:
        self.middle_dbm = middle_dbm
        self._last_s = -math.inf

    def is_due(self, level_dbm: float, now_s: float) -> bool:
        if now_s - self._last_s < 1 / clicks_per_s(level_dbm - self.middle_dbm):
            return False
        self._last_s = now_s
        return True
