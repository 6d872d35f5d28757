"""Near and far fields."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from ..antennas import SPEED_OF_LIGHT
from ..quantities import FREE_SPACE_DB_OHM
from ..trace import Array
from .numbers import floats, positive

FREE_SPACE_OHM = 10 ** (FREE_SPACE_DB_OHM / 20)


class FieldRegion(StrEnum):
    REACTIVE = "reactive"
    RADIATING = "radiating"
    FAR = "far"

    @property
    def label(self) -> str:
        return "far field" if self is FieldRegion.FAR else f"{self.value} near field"


def wavelength_m(frequency_hz: ArrayLike) -> Array:
    return SPEED_OF_LIGHT / positive(frequency_hz, "frequency")


def region_bounds(frequency_hz: ArrayLike, source_size_m: float | None = None) -> tuple[Array, Array]:
    """Where the reactive near field ends and the far field starts, in metres. No size means a point."""
    wavelength, size = wavelength_m(frequency_hz), np.float64(source_size_m or 0)
    reactive = np.maximum(0.62 * np.sqrt(size**3 / wavelength), wavelength / (2 * math.pi))
    return reactive, np.maximum(2 * size**2 / wavelength, reactive)


def field_region(frequency_hz: float, distance_m: float, source_size_m: float | None = None) -> FieldRegion:
    if frequency_hz == 0:
        return FieldRegion.REACTIVE
    reactive_m, far_m = region_bounds(frequency_hz, source_size_m)
    if distance_m < reactive_m:
        return FieldRegion.REACTIVE
    return FieldRegion.RADIATING if distance_m < far_m else FieldRegion.FAR


@dataclass(frozen=True, eq=False)
class LoopFields:
    """Magnitudes, RMS where the current is."""

    radial_a_m: Array
    polar_a_m: Array
    electric_v_m: Array
    kr: Array

    @property
    def magnetic_a_m(self) -> Array:
        return np.hypot(self.radial_a_m, self.polar_a_m)


def loop_fields(
    frequency_hz: ArrayLike,
    distance_m: ArrayLike,
    *,
    radius_m: float,
    current_a: float,
    turns: int = 1,
    angle_deg: ArrayLike = 90,
) -> LoopFields:
    """The fields of a loop that is small beside the wavelength and the distance. 0° is on its axis."""
    k = 2 * math.pi / wavelength_m(frequency_hz)
    kr = k * positive(distance_m, "distance")
    strength = k**3 * np.float64(radius_m) ** 2 * current_a * turns / (4 * kr)
    # Rounding makes the nulls at 0° and 90° exact.
    angle = np.radians(floats(angle_deg))
    along, across = np.abs(np.cos(angle)).round(15), np.abs(np.sin(angle)).round(15)
    induction = np.hypot(1, 1 / kr)
    return LoopFields(
        radial_a_m=2 * strength / kr * along * induction,
        polar_a_m=strength * across * np.hypot(1 - 1 / kr**2, 1 / kr),
        electric_v_m=FREE_SPACE_OHM * strength * across * induction,
        kr=kr,
    )
