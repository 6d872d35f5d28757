"""Field strength, received power, antenna gain and antenna factor, in 50 Ω and the far field."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .quantities import DBM_TO_DBUV, FREE_SPACE_DB_OHM
from .trace import Array

SPEED_OF_LIGHT = 299_792_458.0

GAIN_TO_FACTOR_DB = (
    20 * math.log10(SPEED_OF_LIGHT / 1e6) - 10 * math.log10(4 * math.pi / 50) - FREE_SPACE_DB_OHM / 2
)
"""29.774, which ITU-R SM.575 rounds to 30."""

FIELD_TO_POWER_DB = DBM_TO_DBUV - GAIN_TO_FACTOR_DB
"""77.216, which ITU-R SM.2180 rounds to 77.2."""


def frequency_term(frequency_hz: ArrayLike) -> Array:
    """20·log f[MHz]; NaN at 0 Hz, where no antenna has a factor."""
    megahertz = np.asarray(frequency_hz, dtype=np.float64) / 1e6
    return 20 * np.log10(np.where(megahertz > 0, megahertz, np.nan))


def antenna_factor(gain_dbi: ArrayLike, frequency_hz: ArrayLike) -> Array:
    """The antenna factor in dB/m."""
    return frequency_term(frequency_hz) - GAIN_TO_FACTOR_DB - np.asarray(gain_dbi, dtype=np.float64)


def antenna_gain(factor_db_m: ArrayLike, frequency_hz: ArrayLike) -> Array:
    """The gain in dBi."""
    return antenna_factor(factor_db_m, frequency_hz)  # The relation is its own inverse.


def received_power(field_dbuv_m: ArrayLike, frequency_hz: ArrayLike, gain_dbi: ArrayLike) -> Array:
    """The power in dBm that an antenna takes from a field."""
    return np.asarray(field_dbuv_m, dtype=np.float64) - antenna_factor(gain_dbi, frequency_hz) - DBM_TO_DBUV


def field_strength(power_dbm: ArrayLike, frequency_hz: ArrayLike, gain_dbi: ArrayLike) -> Array:
    """The field in dBµV/m that gives this power at an antenna's connector."""
    return np.asarray(power_dbm, dtype=np.float64) + DBM_TO_DBUV + antenna_factor(gain_dbi, frequency_hz)
