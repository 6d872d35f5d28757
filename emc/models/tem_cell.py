"""From the voltages at a TEM cell's port to the field on a test site: IEC 61000-4-20's three positions."""

import math

import numpy as np

from ..trace import Array

FREE_SPACE_OHM = 376.730313
LIGHT_M_PER_S = 299_792_458.0
DIRECTIVITY = 3.0
"""With this, the result is exactly a short dipole's field. Anything less would understate it."""
_MAST_M = np.linspace(1.0, 4.0, 301)


def field_factor(septum_height_m: float, impedance_ohm: float) -> float:
    """The empty cell's field over the root of its input power, in √Ω/m, were the field uniform."""
    return math.sqrt(impedance_ohm) / septum_height_m


def radiated_power_w(
    port_v: Array | float, frequency_hz: Array, factor: float, impedance_ohm: float
) -> Array:
    """`port_v` is the root of the sum of the squares of the three positions' voltages."""
    wavenumber = 2 * math.pi * frequency_hz / LIGHT_M_PER_S
    return FREE_SPACE_OHM * (wavenumber * port_v) ** 2 / (3 * math.pi * factor**2 * impedance_ohm)


def ground_geometry(frequency_hz: Array, distance_m: float, height_m: float) -> tuple[Array, Array]:
    """What stands for 1/r over a ground plane, at the best antenna height: horizontal, then vertical."""
    wavenumber = 2 * math.pi * frequency_hz[:, None] / LIGHT_M_PER_S
    direct, image = np.hypot(distance_m, _MAST_M - height_m), np.hypot(distance_m, _MAST_M + height_m)
    first, second = np.exp(-1j * wavenumber * direct), np.exp(-1j * wavenumber * image)
    horizontal = np.abs(first / direct - second / image)
    vertical = distance_m**2 * np.abs(first / direct**3 + second / image**3)
    return horizontal.max(axis=1), vertical.max(axis=1)


def cell_factor_db(
    frequency_hz: Array,
    factor: float,
    impedance_ohm: float,
    distance_m: float,
    height_m: float | None,
    directivity: float = DIRECTIVITY,
) -> Array:
    """Add to the summed voltage in dBµV to get dBµV/m. With no height above a ground plane, in free space."""
    power = radiated_power_w(1.0, frequency_hz, factor, impedance_ohm)
    geometry = (
        1 / distance_m
        if height_m is None
        else np.maximum(*ground_geometry(frequency_hz, distance_m, height_m))
    )
    return 20 * np.log10(geometry * np.sqrt(directivity * FREE_SPACE_OHM * power / (4 * math.pi)))
