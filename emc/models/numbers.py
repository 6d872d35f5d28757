"""Arithmetic that the models share."""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..quantities import parse_scaled
from ..trace import Array

_NORMAL = NormalDist()


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


def positive(values: ArrayLike, what: str) -> Array:
    array = floats(values)
    if not (array > 0).all():
        raise InputError(f"The {what} must be above zero.")
    return array


def from_db(decibels: ArrayLike, per_decade: float) -> Array:
    """The ratio that the decibels stand for; infinite where it is too large to hold."""
    with np.errstate(over="ignore"):
        return np.power(10.0, floats(decibels) / per_decade)


def normal_cdf(values: ArrayLike) -> Array:
    return np.vectorize(_NORMAL.cdf, otypes=[np.float64])(values)


def normal_quantile(probability: ArrayLike) -> Array:
    share = floats(probability)
    if not ((share > 0) & (share < 1)).all():
        raise InputError("A probability must lie between 0 and 1, both excluded.")
    return np.vectorize(_NORMAL.inv_cdf, otypes=[np.float64])(share)


def parse_probability(text: str) -> float:
    """From `0.8` or `80 %`."""
    share = parse_scaled(text, {"": "1", "%": "0.01"}, "probability", "80 %")
    if not 0 < share < 1:
        raise InputError(f"{text!r} is not a probability between 0 and 1. Write it like 0.8 or '80 %'.")
    return share
