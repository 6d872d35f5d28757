"""Strong signals at a receiver, by ITU-R SM.575-2, whose printed constants are kept."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np
from numpy.typing import ArrayLike

from ..antennas import frequency_term
from ..errors import InputError
from ..trace import Array
from .numbers import floats, from_db, positive

_LOWEST_HZ = 30e6
_DBM_TO_FIELD_AT_1M_DB = 10 * math.log10(30) + 90
"""From E = √(30·EIRP)/d."""
_MOST_PARENTS = 24
"""The products grow as the cube of this."""
_INTERCEPT_DOUBT_DB = 10.0
"""How far a product may lie above its prediction, since a data sheet's intercept is only typical."""

_Line = tuple[float, float]


def critical_power_dbm(ip3_dbm: ArrayLike, noise_figure_db: ArrayLike, bandwidth_hz: ArrayLike) -> Array:
    """The input power at which the products of three equal signals reach the receiver's noise: (15)."""
    bandwidth_db = 10 * np.log10(positive(bandwidth_hz, "bandwidth"))
    return (2 * floats(ip3_dbm) + floats(noise_figure_db) + bandwidth_db) / 3 - 58.4


def critical_field_dbuv_m(
    ip3_dbm: ArrayLike,
    noise_figure_db: ArrayLike,
    bandwidth_hz: ArrayLike,
    frequency_hz: ArrayLike,
    gain_dbi: ArrayLike,
) -> Array:
    """The highest field that a monitoring station should be exposed to: (16)."""
    if (floats(frequency_hz) < _LOWEST_HZ).any():
        raise InputError(
            "ITU-R SM.575 does not hold below 30 MHz, where outside noise exceeds a receiver's own. "
            "Give a frequency of 30 MHz or more."
        )
    power = critical_power_dbm(ip3_dbm, noise_figure_db, bandwidth_hz)
    return power + 58.4 + 18.6 + frequency_term(frequency_hz) - floats(gain_dbi)


def protection_distance_m(eirp_dbm: ArrayLike, field_dbuv_m: ArrayLike) -> Array:
    """How far from a transmitter its field has fallen to this level, in free space."""
    return from_db(floats(eirp_dbm) + _DBM_TO_FIELD_AT_1M_DB - floats(field_dbuv_m), 20)


@dataclass(frozen=True)
class Suspect:
    """A line that the receiver may be making itself."""

    frequency_hz: float
    parents_hz: tuple[float, ...]
    """(f1, f2) for 2·f1 − f2, or (f1, f2, f3) for f1 + f2 − f3."""
    predicted_dbm: float


def intermodulation_suspects(
    lines: Sequence[tuple[float, float]], *, ip3_dbm: float, noise_figure_db: float, bandwidth_hz: float
) -> list[Suspect]:
    """The lines, each in hertz and dBm at the input, that third-order products of the strong ones explain."""
    critical = critical_power_dbm(ip3_dbm, noise_figure_db, bandwidth_hz)
    strong = sorted({line for line in lines if line[1] > critical}, key=lambda line: (-line[1], line[0]))
    products = sorted(_products(strong[:_MOST_PARENTS], ip3_dbm), key=lambda p: p.frequency_hz)
    frequencies = np.array([product.frequency_hz for product in products])
    # The line and its three parents are each known to half a bandwidth.
    reach = 2 * bandwidth_hz
    suspects = []
    for frequency, level in sorted(line for line in lines if line[0] > _LOWEST_HZ):
        first, last = frequencies.searchsorted([frequency - reach, frequency + reach])
        near = [product for product in products[first:last] if frequency not in product.parents_hz]
        best = max(near, key=lambda product: product.predicted_dbm, default=None)
        if best and level <= best.predicted_dbm + _INTERCEPT_DOUBT_DB:
            suspects.append(Suspect(frequency, best.parents_hz, best.predicted_dbm))
    return suspects


def _products(strong: list[_Line], ip3_dbm: float) -> Iterator[Suspect]:
    for (f1, p1), (f2, p2) in permutations(strong, 2):
        yield Suspect(abs(2 * f1 - f2), (f1, f2), 2 * p1 + p2 - 2 * ip3_dbm)
    for (f1, p1), (f2, p2) in combinations(strong, 2):
        for f3, p3 in strong:
            if f3 not in (f1, f2):
                yield Suspect(abs(f1 + f2 - f3), (f1, f2, f3), p1 + p2 + p3 - 2 * ip3_dbm + 6)
