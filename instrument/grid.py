"""How many points a sweep needs, and how long each must be watched."""

import math

from ..emc import Detector, Filter
from .capabilities import Capabilities
from .contract import Settings, Sweep

SETTLED_DWELL_S = 1.0
"""Long enough for a CISPR meter to settle, and to weight pulses down to 5 Hz."""


def is_stepped(capabilities: Capabilities, settings: Settings) -> bool:
    """Whether a receiver measures this point by point. It weights and counts in its analyzer mode."""
    return (
        capabilities.stepped
        and settings.filter is Filter.DB6
        and settings.detector not in (Detector.WEIGHTED, Detector.APD, Detector.SAMPLE)
        and settings.vbw_hz is None
    )


def is_cispr_average(capabilities: Capabilities, settings: Settings) -> bool:
    return settings.detector is Detector.AVG and capabilities.cispr_average and settings.filter is Filter.DB6


def dwell_seconds(capabilities: Capabilities, sweep: Sweep) -> float | None:
    metered = sweep.settings.detector is Detector.QP or is_cispr_average(capabilities, sweep.settings)
    return sweep.dwell_s or (SETTLED_DWELL_S if metered else None)


def step_hz(capabilities: Capabilities, sweep: Sweep) -> float:
    """The widest spacing allowed. A receiver is deaf between its steps, so they are never coarse."""
    half = sweep.settings.rbw_hz / 2
    if sweep.time_domain:
        return half / 2
    step = sweep.step_hz or half
    return max(1, math.floor(min(step, half))) if is_stepped(capabilities, sweep.settings) else step


def points_needed(capabilities: Capabilities, sweep: Sweep) -> int:
    intervals = math.ceil((sweep.stop_hz - sweep.start_hz) / step_hz(capabilities, sweep) - 1e-9)
    return max(intervals + 1, 2 if is_stepped(capabilities, sweep.settings) else capabilities.min_points)


def points_allowed(capabilities: Capabilities, sweep: Sweep) -> int:
    """The most points in one segment."""
    dwell_s = dwell_seconds(capabilities, sweep)
    if dwell_s is None or sweep.time_domain:
        return capabilities.max_points
    fitting = math.floor(capabilities.max_sweep_s / dwell_s)
    return min(capabilities.max_points, max(fitting, capabilities.min_points))
