"""How a scan spends its time, which decides the intermittent emissions that it catches.

One slow sweep is sure to catch what recurs quickly. Many quick ones catch what comes in long bursts.
"""

import math
from dataclasses import replace

from ...emc import Detector
from ...instrument import Capabilities, Settings, Sweep, estimate_seconds, segments
from ...instrument.grid import is_stepped, points_needed

PASS_S = 0.75
"""For each segment, so that setting it up is a small share of its time."""
_BELOW_30_MHZ_S = 10.35e-3
"""At each step: a little over the period of mains-synchronous pulses."""
_ABOVE_30_MHZ_S_PER_HZ = 26e-9
"""Enough for 10 Hz pulses 4 MHz wide, and for a magnetron's pause in each mains cycle."""
_MOST_SWEEPS_A_PASS = 8
"""They meet a line that is on for half the time in all but 1 of 256 cases. More only load the link."""
_ONE_POINT_A_STEP = 0.9
"""With points that nearly match the steps, each simply gets the whole dwell."""
_UNDER_THE_LONGEST = 0.999
"""So that rounding does not ask for more than the longest sweep."""
_STAGGER = 0.1
_STAGGERED_PASSES = 13
_GOLDEN = (math.sqrt(5) - 1) / 2


def usual_dwell_s(sweep: Sweep) -> float:
    """The time on each half bandwidth, where the plan states no cycle."""
    return _BELOW_30_MHZ_S if sweep.stop_hz <= 30e6 else _ABOVE_30_MHZ_S_PER_HZ * sweep.settings.rbw_hz / 2


def steps_in(sweep: Sweep) -> float:
    return (sweep.stop_hz - sweep.start_hz) / (sweep.settings.rbw_hz / 2) + 1


def longest_dwell_s(capabilities: Capabilities, settings: Settings) -> float:
    stepped = is_stepped(capabilities, settings)
    return _UNDER_THE_LONGEST * capabilities.longest_s(stepped) / (1 if stepped else capabilities.min_points)


def watching(capabilities: Capabilities, sweep: Sweep, dwell_s: float) -> Sweep:
    """Watch every half bandwidth for `dwell_s`, shared among however many points lie in it."""
    if sweep.settings.detector is not Detector.PEAK or is_stepped(capabilities, sweep.settings):
        return replace(sweep, dwell_s=dwell_s)
    if (parts := math.ceil(dwell_s / longest_dwell_s(capabilities, sweep.settings))) > 1:
        return replace(sweep, dwell_s=dwell_s / parts, step_hz=sweep.settings.rbw_hz / 2 / parts)
    share = steps_in(sweep) / points_needed(capabilities, sweep)
    return replace(sweep, dwell_s=dwell_s * (share if share < _ONE_POINT_A_STEP else 1.0))


def quick_passes(capabilities: Capabilities, sweep: Sweep, hold_s: float) -> list[Sweep]:
    """A max hold of quick sweeps; none where the instrument cannot make two in that time."""
    fastest_s = estimate_seconds(capabilities, sweep)
    if 2 * fastest_s > hold_s:
        return []
    pass_s = min(hold_s, PASS_S * len(segments(capabilities, sweep)))
    return [replace(sweep, hold_s=hold_s, sweeps=max(min(int(pass_s / fastest_s), _MOST_SWEEPS_A_PASS), 1))]


def staggered_s(seconds: float, number: int) -> float:
    """Up to a tenth longer, by turns. Equal passes can keep in step with pulses, and miss them all."""
    # Multiples of the golden ratio fill the interval from 0 to 1 most evenly.
    share = (number % _STAGGERED_PASSES * _GOLDEN) % 1
    return round(seconds * (1 + _STAGGER * share), 5)
