"""How much a source may radiate before a radio service suffers: ITU-R SM.2180 section 5.1 and CISPR 23.

Each of their models is a sum of independent terms that are Gaussian in decibels.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..trace import Array
from .numbers import floats, from_db, normal_cdf, normal_quantile, positive


def path_loss(
    victim_m: ArrayLike, measuring_m: ArrayLike, exponent: float = 1, site_exponent: float | None = None
) -> Array:
    """L_o, the decibels by which a field is weaker at the victim than where it was measured.

    CISPR 23 gives the test site an exponent of its own.
    """
    on_site = exponent if site_exponent is None else site_exponent
    victim, measuring = positive(victim_m, "victim's distance"), positive(measuring_m, "measuring distance")
    return 20 * (exponent * np.log10(victim) - on_site * np.log10(measuring))


def bandwidth_term(wanted_hz: ArrayLike, noise_hz: ArrayLike, measuring_hz: ArrayLike) -> Array:
    """m_P5 in dB, with the sign that SM.2180 prints: a victim with a wider band raises the limit."""
    wanted, noise, measuring = (positive(hz, "bandwidth") for hz in (wanted_hz, noise_hz, measuring_hz))
    if (noise < np.minimum(wanted, measuring)).any():
        raise InputError(
            "ITU-R SM.2180 has no bandwidth term for noise that is narrower than both the wanted signal "
            "and the measuring receiver. Give signal_type instead."
        )
    return 10 * np.log10(np.minimum(wanted, noise) / np.minimum(measuring, noise))


@dataclass(frozen=True)
class Factor:
    key: str
    label: str
    mean_db: float
    """Signed as it is added: a positive term allows a stronger disturbance."""
    deviation_db: float = 0.0
    unit: str = "dB"


@dataclass(frozen=True)
class Budget:
    """Fields are in dBµV/m at the measuring distance."""

    model: str
    factors: tuple[Factor, ...]
    measuring_distance_m: float
    victim_distance_m: float
    exponent: float = 1.0
    t_a: float = 0.0
    """The normal quantile of the share of time and places with good reception."""
    t_b: float = 0.0
    """The normal quantile of the share of units that meet the limit."""
    disturbance_deviation_db: float = 0.0
    assumptions: tuple[str, ...] = ()

    @property
    def mean_dbuv_m(self) -> float:
        """The field at which reception is as often good as bad."""
        return math.fsum(factor.mean_db for factor in self.factors)

    @property
    def deviation_db(self) -> float:
        return math.hypot(*(factor.deviation_db for factor in self.factors))

    @property
    def tolerable_dbuv_m(self) -> float:
        """m_i, the mean disturbance that leaves reception as reliable as wanted."""
        return self.mean_dbuv_m - self.t_a * self.deviation_db

    @property
    def limit_dbuv_m(self) -> float:
        return self.tolerable_dbuv_m + self.t_b * self.disturbance_deviation_db

    def quality(self, field_dbuv_m: ArrayLike) -> Array:
        """The probability of good reception beside a source with this mean field."""
        margin = self.mean_dbuv_m - floats(field_dbuv_m)
        return normal_cdf(margin / self.deviation_db) if self.deviation_db else np.heaviside(margin, 1.0)

    def separation_m(self, field_dbuv_m: ArrayLike, quality: ArrayLike | None = None) -> Array:
        """The victim's distance at which reception reaches `quality`, or else the budget's own."""
        t_a = self.t_a if quality is None else normal_quantile(quality)
        excess = floats(field_dbuv_m) - self.mean_dbuv_m + t_a * self.deviation_db
        return self.victim_distance_m * from_db(excess, 20 * self.exponent)
