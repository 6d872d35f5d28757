"""Below full power, most ovens switch the magnetron off for seconds at a time. Sweeps must outlast that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...emc import Detector, Trace
from ...emc.assessment.trace_tools import runs
from ...instrument import Capabilities, Sweep, estimate_seconds, segments
from ...instrument.grid import is_stepped, points_needed

LONGEST_CYCLE_S = 32.0
"""Ovens cycle every 20 to 30 s, so a watch this long meets a pause if there is one."""
_USABLE_SHARE = 0.8
"""Of a run of the magnetron, for one pass. The rest is for the instrument's retrace."""
_SHORTEST_PASS_S = 1.0


@dataclass(frozen=True)
class PowerCycle:
    on_s: float
    """The magnetron runs for at least this long,"""
    pause_s: float
    """and pauses for no longer than this."""

    def outlasting(self, capabilities: Capabilities, sweep: Sweep) -> list[Sweep]:
        """The sweep in pieces that fit into one run of the magnetron, each held through a whole pause."""
        pieces = [
            piece for part in segments(capabilities, sweep) for piece in self._pieces(capabilities, part)
        ]
        # One of the repeats may be cut short by the pause, and one by its end.
        repeats = [math.ceil(self.pause_s / estimate_seconds(capabilities, piece)) + 2 for piece in pieces]
        return [
            replace(piece, sweeps=piece.sweeps * count) for piece, count in zip(pieces, repeats, strict=True)
        ]

    def _pieces(self, capabilities: Capabilities, sweep: Sweep) -> list[Sweep]:
        pass_s = estimate_seconds(capabilities, replace(sweep, sweeps=1))
        count = math.ceil(pass_s / max(_USABLE_SHARE * self.on_s, _SHORTEST_PASS_S))
        if count == 1:
            return [sweep]
        edges = np.linspace(sweep.start_hz, sweep.stop_hz, count + 1).round().tolist()
        pieces = [replace(sweep, start_hz=start, stop_hz=stop) for start, stop in pairwise(edges)]
        if (
            not sweep.dwell_s
            or sweep.settings.detector is not Detector.PEAK
            or is_stepped(capabilities, sweep.settings)
        ):
            return pieces
        # An analyzer with a fixed number of points would spend as long on each piece as on the whole.
        share = points_needed(capabilities, sweep) / count / points_needed(capabilities, pieces[0])
        return [replace(piece, dwell_s=sweep.dwell_s * min(share, 1.0)) for piece in pieces]


def outlasting(capabilities: Capabilities, sweep: Sweep, cycle: PowerCycle | None) -> list[Sweep]:
    return cycle.outlasting(capabilities, sweep) if cycle else [sweep]


def power_cycle_in(looks: Sequence[Trace], running: Sequence[bool]) -> PowerCycle | None:
    """None unless the magnetron was seen to start after a pause."""
    is_on = np.array(running)
    starts, stops = runs(is_on)
    if not (starts > 0).any():
        return None
    # The median leaves out the gap where a run was stopped and resumed.
    times = [look.time for look in looks if look.time is not None]
    step_s = max(float(np.median(np.diff(times))) if len(times) > 1 else 0.0, looks[0].instrument_s or 0.0)
    is_whole = (starts > 0) & (stops < len(is_on))
    lengths = stops - starts
    on_looks = lengths[is_whole].min() if is_whole.any() else lengths.max()
    silent_from, silent_to = runs(~is_on)
    pause_looks = (silent_to - silent_from).max()
    return PowerCycle(round(float(on_looks - 1) * step_s, 1), round(float(pause_looks + 1) * step_s, 1))
