"""The water in the oven: the loads that each method asks for, and what its warming shows."""

import math
import re
from typing import Annotated

from pydantic import Field

from ...emc import InputError
from ...emc.documents import Duration, Section, typed
from ...emc.models.heating import heating_power_w, parse_rise, parse_water, time_to_heat_s

EMPTY = "empty"
FCC = "fcc"
"""In a plan's loads, stands for all those of the FCC's method."""
_NOTHING = re.compile(r"empty\b.*|none|no[ -]?load|unloaded|0([.,]0*)? ?(ml|l|g|kg)?")
_AMOUNT = re.compile(r"\d[\d.,]* ?(ml|l|g|kg)\b", re.IGNORECASE)
_USUAL_POWER_W = 1000.0
_USUAL_WATER_KG = 1.0
_TO_BOILING_K = 80.0


def parse_load(text: str) -> str:
    text = text.strip()
    if _NOTHING.fullmatch(text.casefold()):
        return EMPTY
    if text.casefold() in (FCC, "mp-5", "mp5"):
        return FCC
    if not text or text.replace(".", "").isdigit():
        raise InputError(f'{text!r} has no unit. Write a load like "1000 ml", or as "empty" or "fcc".')
    return text


def fcc_loads(rf_power_w: float | None) -> list[str]:
    """FCC MP-5, as recalled: each load grows by half for every 500 W, or part of it, over 1000 W."""
    scale = 1 + 0.5 * math.ceil(max((rf_power_w or 0.0) - 1000, 0) / 500)
    placed = [
        f"{scale * ml:g} ml {place}" for ml in (700, 300) for place in ("in the centre", "at the front right")
    ]
    return [f"{scale * 1000:g} ml", *placed]


def time_to_boil_s(load: str, rf_power_w: float | None) -> float:
    """From 20 °C. A litre and 1000 W stand in for what the plan does not say."""
    try:
        water_kg = parse_water(amount[0]) if (amount := _AMOUNT.search(load)) else _USUAL_WATER_KG
    except InputError:
        water_kg = _USUAL_WATER_KG
    return time_to_heat_s(water_kg, _TO_BOILING_K, rf_power_w or _USUAL_POWER_W)


class HeatingSection(Section):
    """A load of water that was heated at full power, to find the oven's RF output."""

    water: Annotated[float, typed(parse_water)]
    rise: Annotated[float, typed(parse_rise)]
    time: Annotated[Duration, Field(gt=0)]
    """Without the seconds in which the magnetron's filament warms up."""

    @property
    def power_w(self) -> float:
        return heating_power_w(self.water, self.rise, self.time)
