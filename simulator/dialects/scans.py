"""A measuring receiver's scan table."""

import math
from dataclasses import dataclass

import numpy as np

from ...emc.cispr16 import CISPR_BANDS
from ...emc.trace import Array
from ..scpi import ScpiError

MOST_POINTS = 4_000_001


@dataclass
class ScanRange:
    start_hz: float
    stop_hz: float
    step_hz: float
    rbw_hz: float
    dwell_s: float = 1e-3
    attenuation_db: float = 10.0
    automatic_attenuation: bool = False
    preamp: bool = False
    on: bool = True
    name: str = ""


def coupled_rbw_hz(frequency_hz: float) -> float:
    """The bandwidth that a CISPR detector forces. 30 MHz still counts as band B, and 1 GHz as band D."""
    if frequency_hz < CISPR_BANDS[0].stop_hz:
        return CISPR_BANDS[0].bandwidth_hz
    return next(
        (band for band in CISPR_BANDS[1:] if frequency_hz <= band.stop_hz), CISPR_BANDS[-1]
    ).bandwidth_hz


def linear_grid(start_hz: float, stop_hz: float, step_hz: float) -> Array:
    """Every step from the start, and the stop as well where it is not on the grid."""
    return _closed(start_hz + step_hz * _steps((stop_hz - start_hz) / step_hz), stop_hz)


def logarithmic_grid(start_hz: float, stop_hz: float, percent: float) -> Array:
    ratio = 1 + percent / 100
    return _closed(start_hz * ratio ** _steps(math.log(stop_hz / start_hz, ratio)), stop_hz)


def _steps(count: float) -> Array:
    if count >= MOST_POINTS:
        raise ScpiError(-221)
    return np.arange(math.floor(count + 1e-9) + 1.0)


def _closed(grid: Array, stop_hz: float) -> Array:
    return np.append(grid, stop_hz) if stop_hz - grid[-1] > 1e-3 else grid
