"""The 80 %/80 % rule of CISPR TR 16-4-3: 80 % of production complies, with 80 % confidence.

The tables are recalled. They agree with the distributions behind them to within their rounding.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..trace import Array
from .numbers import floats, normal_cdf, normal_quantile

_SHARE = _CONFIDENCE = 0.8
_K = {3: 2.04, 4: 1.69, 5: 1.52, 6: 1.42, 7: 1.35, 8: 1.30, 9: 1.27, 10: 1.24, 11: 1.21, 12: 1.20}
_UNITS_FOR_EXCESSES = (7, 14, 20, 26, 32, 38)
"""The sample that allows 0, 1, 2… units over the limit."""
_K_E = {3: 0.63, 4: 0.41, 5: 0.24, 6: 0.12}


@dataclass(frozen=True)
class ProductionTest:
    """The sample passes if `statistic` is no more than `bound`: both levels, or both counts of units."""

    method: str
    units: int
    statistic: float
    bound: float
    terms: dict[str, float]
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return self.statistic <= self.bound


@cache
def k_factor(units: int) -> float:
    """The 80 % quantile of the non-central t distribution, divided by √n."""
    if units < 3:
        raise InputError("The non-central t test needs at least 3 units.")
    # The sample's deviation over the true one has a scaled chi distribution; integrate over it.
    freedom, reach = units - 1, 9 / math.sqrt(2 * (units - 1))
    nodes, weights = np.polynomial.legendre.leggauss(64)
    low, high = max(0.0, 1 - reach), 1 + reach
    ratio = low + (high - low) * (nodes + 1) / 2
    weights = weights * np.exp((freedom - 1) * np.log(ratio) - freedom * (ratio**2 - 1) / 2)
    quantile, least, most = float(normal_quantile(_SHARE)), 0.0, 4.0
    for _ in range(40):
        k = (least + most) / 2
        confidence = np.average(normal_cdf(math.sqrt(units) * (k * ratio - quantile)), weights=weights)
        least, most = (k, most) if confidence < _CONFIDENCE else (least, k)
    return most


def t_test(levels_db: ArrayLike, limit_db: float) -> ProductionTest:
    """Mean + k·s against the limit. k is the larger of the tabulated and the computed factor."""
    levels = _sample(levels_db, 3, "non-central t")
    k = max(_K.get(len(levels), 0), k_factor(len(levels)))
    mean, deviation = float(levels.mean()), float(levels.std(ddof=1))
    terms = {"mean": mean, "deviation_db": deviation, "k": k}
    return ProductionTest("t", len(levels), mean + k * deviation, limit_db, terms, _few(len(levels)))


def binomial_test(levels_db: ArrayLike, limit_db: float) -> ProductionTest:
    """The count of units over the limit against the count that the sample's size allows."""
    levels = _sample(levels_db, _UNITS_FOR_EXCESSES[0], "binomial")
    units = len(levels)
    tabulated = sum(units >= needed for needed in _UNITS_FOR_EXCESSES) - 1
    computed = next(over for over in count() if _confidence(units, over + 1) < _CONFIDENCE)
    allowed = max(tabulated, computed)
    terms = {"confidence": _confidence(units, allowed)}
    return ProductionTest("binomial", units, int((levels > limit_db).sum()), allowed, terms)


def margin_test(levels_db: ArrayLike, limit_db: float, sigma_max_db: float = 6.0) -> ProductionTest:
    """Every unit must lie kE·σmax under the limit. From seven units on, no margin is needed."""
    levels = _sample(levels_db, 3, "margin")
    if not sigma_max_db > 0:
        raise InputError("The largest deviation expected in production must be above 0 dB.")
    k_e, highest = _K_E.get(len(levels), 0.0), float(levels.max())
    terms = {"highest": highest, "k_e": k_e, "sigma_max_db": sigma_max_db}
    statistic = highest + k_e * sigma_max_db
    return ProductionTest("margin", len(levels), statistic, limit_db, terms, _few(len(levels)))


def _confidence(units: int, allowed: int) -> float:
    """The chance of rejecting a production of which only 80 % complies."""
    return 1 - math.fsum(
        math.exp(
            math.log(math.comb(units, over)) + over * math.log(1 - _SHARE) + (units - over) * math.log(_SHARE)
        )
        for over in range(allowed + 1)
    )


def _sample(levels_db: ArrayLike, least: int, test: str) -> Array:
    levels = floats(levels_db).reshape(-1)
    if not np.isfinite(levels).all():
        raise InputError("Every unit needs a level. Measure the missing ones.")
    if len(levels) < least:
        raise InputError(f"The {test} test needs at least {least} units, not {len(levels)}. Measure more.")
    return levels


def _few(units: int) -> tuple[str, ...]:
    return ("Fewer than 5 units are allowed only as an exception.",) if units < 5 else ()
