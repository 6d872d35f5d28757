"""A tinySA's receiver, with the timing and the couplings of its firmware (sa_core.c)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...emc.trace import Array
from ..detectors import Detection
from ..frontend import FrontEnd
from ..recorder import Hold, Leg, Recorder
from ..tuning import Filters, stepped
from ..world import World
from .model import Model, snap

_READING_S = 127e-6
"""What each reading takes besides its settling."""
_STEPS_IN_A_WIDTH = 2.04
"""The firmware takes 144 sub-steps for 59.9 MHz with its 850 kHz filter."""
_SAMPLED_SHARE = 0.1
"""Of a step, how much each of the two readings of spur removal sees."""
_WIDEST_WITH_SPUR_REMOVAL_HZ = 300e3
_INSTEAD_WITH_SPUR_REMOVAL_HZ = 250e3
_HIGH_INPUT_HZ = 959e6


@dataclass(frozen=True)
class Board:
    model: Model
    ultra: bool
    normal_range_hz: float
    settling_s: tuple[tuple[float, float], ...]
    """Rows of: from which bandwidth, how long after each step. Widest first."""
    most_points: int
    zero_db: int
    screen: tuple[int, int]


@dataclass(frozen=True)
class Scan:
    frequency_hz: Array
    dbm: Array
    done_s: Array
    """When each point has been measured, from the start."""


class Radio:
    def __init__(self, board: Board, world: World, slowness: float) -> None:
        self.board, self._world, self._slowness = board, world, slowness
        self._recorder = Recorder(world)
        self.asked_rbw_hz: float | None = None
        self.asked_attenuation_db = 0.0
        self.external_gain_db = 0.0
        self.repeat = 1
        self.lna = self.ultra = self.generating = self.high_input = False
        self.spur = "auto" if board.ultra else "off"
        self.step_hz = board.normal_range_hz / board.most_points

    @property
    def rbw_hz(self) -> float:
        asked = self.asked_rbw_hz or 2 * self.step_hz or math.inf
        if not self.board.ultra and self.spur == "on" and asked > _WIDEST_WITH_SPUR_REMOVAL_HZ:
            asked = _INSTEAD_WITH_SPUR_REMOVAL_HZ
        return snap(asked, self.board.model.rbws_hz, "up")

    @property
    def attenuation_db(self) -> float:
        return 0.0 if self.lna else self.asked_attenuation_db

    def scan(
        self, frequency_hz: Array, step_hz: float, at_least_s: float = 0.0, start_s: float | None = None
    ) -> Scan:
        """A point is the highest of sub-steps half a bandwidth apart, and the time goes with their number."""
        self.step_hz = step_hz
        rbw = self.rbw_hz
        steps = math.ceil(_STEPS_IN_A_WIDTH * step_hz / rbw) if step_hz > rbw / 2 else 1
        settling_s = (
            next(seconds for least, seconds in self.board.settling_s if rbw >= least) if step_hz else 0.0
        )
        step_s = (settling_s + _READING_S * self.repeat) * self._slowness
        # Spur removal reads every step a second time, and keeps the lower reading.
        doubled_from_hz = {"on": 0.0, "auto": self.board.normal_range_hz}.get(self.spur, math.inf)
        doubled = frequency_hz >= doubled_from_hz
        dwell_s = steps * step_s * (1 + doubled)
        dwell_s += max(at_least_s - dwell_s.sum(), 0) / len(dwell_s)
        legs = [
            self._leg(frequency_hz[part], float(dwell_s[part][0]), step_hz if steps > 1 else 0.0)
            for part in (~doubled, doubled)
            if part.any()
        ]
        if doubled.any() and steps == 1:
            tuning, front = legs[-1]
            legs[-1] = replace(tuning, dwell_s=step_s * _SAMPLED_SHARE), front
        start_s = self._world.now() if start_s is None else start_s
        dbm = self._read(legs, start_s)
        if doubled.any():
            dbm = np.where(doubled, np.minimum(dbm, self._read(legs, start_s + step_s)), dbm)
        return Scan(frequency_hz, dbm - self.external_gain_db, np.cumsum(dwell_s))

    def _read(self, legs: list[Leg], start_s: float) -> Array:
        run = self._recorder.start(legs, {1: (Detection.PEAK, Hold.WRITE)}, at_s=start_s)
        run.end_s = self._world.now()  # The shell does the waiting.
        return run.result[1]

    def _leg(self, frequency_hz: Array, dwell_s: float, bucket_hz: float) -> Leg:
        tuning = replace(
            stepped(frequency_hz, dwell_s, Filters(self.rbw_hz * math.sqrt(2))), bucket_hz=bucket_hz
        )
        # Above its normal range the input's low-pass filter is in the way, unless ultra mode is on.
        hardware = self.board.model.hardware
        top = (
            hardware.highest_hz
            if self.ultra
            else _HIGH_INPUT_HZ
            if self.high_input
            else self.board.normal_range_hz
        )
        return tuning, FrontEnd(
            replace(hardware, highest_hz=0 if self.generating else top), self.attenuation_db, self.lna
        )
