"""When a trigger on the level fires."""

from collections.abc import Sequence

from ..emitters import Emitter, amplitude_of
from ..recorder import Leg
from ..timing import all_open
from ..world import World

_LOOKS_AHEAD_S = (0.1, 10.0, 1000.0)


def level_trigger_s(world: World, legs: Sequence[Leg], threshold_dbm: float) -> float | None:
    """When a signal in the swept range next rises above the threshold. A steady one fires at once."""
    first, last = legs[0][0], legs[-1][0]
    low = first.frequency_hz[0] - first.filters.width_hz / 2
    high = last.frequency_hz[-1] + last.filters.width_hz / 2
    rises_s = [
        _next_rise_s(one, world.now())
        for one in world.emitters()
        if low - one.reach_hz <= one.frequency_hz <= high + one.reach_hz
        and one.amplitude >= amplitude_of(threshold_dbm)
    ]
    return min((rise for rise in rises_s if rise is not None), default=None)


def _next_rise_s(emitter: Emitter, now_s: float) -> float | None:
    windows = (*emitter.windows, emitter.gate) if emitter.gate else emitter.windows
    for ahead_s in _LOOKS_AHEAD_S:
        starts_s = all_open(windows, now_s, now_s + ahead_s).starts_s
        if len(coming_s := starts_s[starts_s >= now_s]):
            return float(coming_s[0])
    return now_s if emitter.occurs(now_s, 0.0) else None
