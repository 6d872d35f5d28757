"""How long sweeps take, and how a hold time is spent."""

import math

from ..emc import Detector
from ..emc.cispr16 import cispr_band
from .capabilities import Capabilities
from .checks import WEIGHTED_VBW_HZ
from .contract import Sweep
from .grid import dwell_seconds, is_stepped, points_needed
from .scanning import segments

_HOLD_PASSES = 3
_MAINS_PERIOD_S = 0.02
_MAINS_SLIP_S = 0.0073
_SWEEP_FACTOR = 2.5
"""A Gaussian filter needs this many times span / RBW² to respond."""
_LEAST_POINT_S = {"A": 10e-3, "B": 0.5e-3, "C": 0.1e-3, "D": 0.1e-3, "E": 0.1e-3}
_LEAST_TIME_DOMAIN_S = 10e-3


def share_hold(sweep: Sweep, fastest_s: float, longest_s: float) -> tuple[int, float]:
    """The number of passes and the time of each: a few slow ones, as they have the least dead time."""
    hold_s = sweep.hold_s or 0.0
    if hold_s <= fastest_s * sweep.sweeps:
        return sweep.sweeps, fastest_s
    longest_s = max(longest_s, fastest_s)
    passes = max(sweep.sweeps, min(_HOLD_PASSES, int(hold_s / fastest_s)), math.ceil(hold_s / longest_s))
    each_s = max(fastest_s, hold_s / passes)
    if passes > 1 and each_s >= 10 * _MAINS_PERIOD_S:
        # In step with the mains, every pass would meet a gated source in the same off phase.
        each_s += (_MAINS_SLIP_S - each_s) % _MAINS_PERIOD_S
    return passes, min(each_s, longest_s)


def receiver_timing(capabilities: Capabilities, sweep: Sweep) -> tuple[int, float, int]:
    """A receiver's passes, its time at each stop, and its stops in a pass."""
    least_s = _LEAST_POINT_S[cispr_band(sweep.start_hz).name]
    stops = points_needed(capabilities, sweep)
    if sweep.time_domain and capabilities.time_domain_span_hz:
        least_s = max(least_s, _LEAST_TIME_DOMAIN_S)
        stops = max(1, math.ceil((sweep.stop_hz - sweep.start_hz) / capabilities.time_domain_span_hz))
    dwell_s = max(dwell_seconds(capabilities, sweep) or 0.0, least_s)
    passes, each_s = share_hold(sweep, dwell_s * stops, capabilities.longest_s(stepped=True) * stops)
    return passes, each_s / stops, stops


def estimate_seconds(capabilities: Capabilities, sweep: Sweep) -> float:
    """About how much instrument time a sweep of any range takes, without asking the instrument."""
    return sum(_segment_seconds(capabilities, segment) for segment in segments(capabilities, sweep))


def _segment_seconds(capabilities: Capabilities, sweep: Sweep) -> float:
    settings = sweep.settings
    if is_stepped(capabilities, settings):
        return math.prod(receiver_timing(capabilities, sweep))
    vbw_hz = WEIGHTED_VBW_HZ if settings.detector is Detector.WEIGHTED else settings.vbw_hz or math.inf
    response_s = (
        _SWEEP_FACTOR * (sweep.stop_hz - sweep.start_hz) / settings.rbw_hz / min(settings.rbw_hz, vbw_hz)
    )
    point_s = max(dwell_seconds(capabilities, sweep) or 0.0, capabilities.least_point_s)
    fastest_s = max(response_s, point_s * points_needed(capabilities, sweep), 1e-3)
    return math.prod(share_hold(sweep, fastest_s, capabilities.max_sweep_s))
