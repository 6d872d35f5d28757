"""A microwave oven's RF output, from how fast it warms water."""

import math

from ..errors import InputError
from ..quantities import parse_scaled

WATER_J_PER_KG_K = 4187.0
_KILOGRAMS = {"ml": "1e-3", "l": "1", "g": "1e-3", "kg": "1"}
_KELVINS = {"k": "1", "°c": "1", "c": "1", "degc": "1"}
_HIGHEST_RISE_K = 100.0


def parse_water(text: str) -> float:
    """Kilograms, from a volume or a mass."""
    kilograms = parse_scaled(text, _KILOGRAMS, "volume or mass", "1000 ml")
    if not 0 < kilograms < math.inf:
        raise InputError(f"{text!r} is out of range: the water must be more than zero.")
    return kilograms


def parse_rise(text: str) -> float:
    """Kelvins."""
    kelvins = parse_scaled(text, _KELVINS, "temperature rise", "10 K")
    if not 0 < kelvins < _HIGHEST_RISE_K:
        raise InputError(f"{text!r} is out of range. Give by how much the water warmed, such as '10 K'.")
    return kelvins


def heating_power_w(water_kg: float, rise_k: float, seconds: float) -> float:
    """The vessel's own heat is left out, so the true output is a few per cent higher."""
    if seconds <= 0:
        raise InputError("The heating time must be more than zero.")
    return WATER_J_PER_KG_K * water_kg * rise_k / seconds


def time_to_heat_s(water_kg: float, rise_k: float, power_w: float) -> float:
    return WATER_J_PER_KG_K * water_kg * rise_k / power_w
