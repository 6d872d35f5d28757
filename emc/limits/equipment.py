"""Kinds of equipment, and where CISPR 11 puts each."""

from dataclasses import dataclass
from typing import Literal

from ..documents import suggest
from ..errors import InputError

Class = Literal["A", "B"]

GROUPS = {
    1: "it makes no RF energy to work on material",
    2: "it makes RF energy to treat or inspect material",
}
CLASSES = {"A": "for use outside homes", "B": "for homes, or any place on a residential supply"}


@dataclass(frozen=True)
class Equipment:
    name: str
    title: str
    group: Literal[1, 2]
    usual_class: Class
    """Where either is common it is B, the stricter."""
    microwave: bool = False
    """It works above 400 MHz, with a magnetron."""
    cooker: bool = False
    dc_port: bool = False
    fcc: str = ""
    """What 47 CFR asks of it instead."""


_PART_15 = "Part 15 where it is a digital device: fcc15-a-… or fcc15-b-…"
EQUIPMENT = {
    kind.name: kind
    for kind in (
        Equipment("oven", "Microwave oven", 2, "B", microwave=True, fcc="fcc18-ism and fcc18-conducted"),
        Equipment(
            "microwave-heater", "Microwave heater or dryer", 2, "A", microwave=True, fcc="fcc18-heater"
        ),
        Equipment("mri", "MRI scanner", 2, "A", fcc="no limit, since 47 CFR 18.121 exempts medical MRI"),
        Equipment("induction-heater", "Induction heater", 2, "A", fcc="fcc18-heater"),
        Equipment("dielectric-heater", "Dielectric heater or RF welder", 2, "A", fcc="fcc18-heater"),
        Equipment("diathermy", "Medical diathermy", 2, "A", fcc="fcc18-diathermy-ism or -non-ism"),
        Equipment(
            "induction-cooker",
            "Induction cooker",
            2,
            "B",
            cooker=True,
            fcc="fcc18-conducted-cooker, and fcc18-cooker-below-90khz or -from-90khz",
        ),
        Equipment("laboratory", "Laboratory equipment", 1, "B", fcc=_PART_15),
        Equipment("medical", "Medical electrical equipment", 1, "B", fcc=_PART_15),
        Equipment("industrial", "Industrial control equipment", 1, "A", fcc=_PART_15),
        Equipment(
            "ultrasonic", "Ultrasonic equipment", 1, "B", fcc="fcc18-ultrasonic and fcc18-conducted-cooker"
        ),
        Equipment("power-converter", "Grid-connected power converter", 1, "B", dc_port=True, fcc=_PART_15),
    )
}
_OTHER_NAMES = {
    **dict.fromkeys(("microwave", "microwave-oven"), "oven"),
    **dict.fromkeys(("mri-scanner", "mr", "mrt"), "mri"),
    **dict.fromkeys(("cooker", "hob", "induction-hob", "cooktop", "induction-cooktop"), "induction-cooker"),
    **dict.fromkeys(("lab", "lab-equipment", "laboratory-equipment"), "laboratory"),
    **dict.fromkeys(("inverter", "solar-inverter", "pv-inverter"), "power-converter"),
    "rf-welder": "dielectric-heater",
}


def find_equipment(name: str) -> Equipment:
    key = "-".join(name.lower().replace("_", " ").split())
    key = _OTHER_NAMES.get(key, key)
    if key not in EQUIPMENT:
        hint = suggest(key, list(EQUIPMENT))
        choices = f" The kinds are {', '.join(EQUIPMENT)}." if hint.endswith("?") else ""
        raise InputError(f"{name!r} is not a known kind of equipment. {hint}{choices}")
    return EQUIPMENT[key]
