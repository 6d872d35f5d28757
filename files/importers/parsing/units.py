"""Units as files spell them, and their exact conversion."""

import math
import re
import unicodedata

import numpy as np

from ....emc.quantities import Unit
from ....emc.trace import Array

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}

# Each unit's place on our own scales: the unit it becomes, and the decibels to add.
_LOGARITHMIC = {
    **{unit.value: (unit, 0.0) for unit in Unit},
    "dBW": (Unit.DBM, 30.0),
    "dBpW": (Unit.DBM, -90.0),
    "dBmV": (Unit.DBUV, 60.0),
    "dBV": (Unit.DBUV, 120.0),
    "dBmA": (Unit.DBUA, 60.0),
    "dBmV/m": (Unit.DBUV_M, 60.0),
    "dBV/m": (Unit.DBUV_M, 120.0),
    "dBmA/m": (Unit.DBUA_M, 60.0),
    "dBpT": (Unit.DBUA_M, -20 * math.log10(0.4 * math.pi)),
}
_LINEAR = {
    prefix + base: (unit, offset + decades * (10 if base == "W" else 20))
    for base, unit, offset in (
        ("W", Unit.DBM, 30.0),
        ("V", Unit.DBUV, 120.0),
        ("A", Unit.DBUA, 120.0),
        ("V/m", Unit.DBUV_M, 120.0),
        ("A/m", Unit.DBUA_M, 120.0),
    )
    for prefix, decades in (("", 0), ("m", -3), ("u", -6), ("n", -9), ("p", -12))
}
_RATIOS = ("dB", "dB/m", "dBi", "dBd", "dBc", "dBFS", "dBOhm", "dBS", "dBS/m", "Ohm")
_SPELLINGS = {
    **{name.lower(): name for name in (*HERTZ, *_LOGARITHMIC, *_LINEAR, *_RATIOS)},
    **{"dbmw": "dBm", "dbuvm": "dBuV/m", "dbuam": "dBuA/m", "db1/m": "dB/m", "dbm-1": "dB/m"},
    **{"dbohms": "dBOhm", "ohms": "Ohm", "volt": "V", "volts": "V", "watt": "W", "watts": "W"},
    **{"гц": "Hz", "кгц": "kHz", "мгц": "MHz", "ггц": "GHz", "дб": "dB", "дбм": "dBm", "дбмкв": "dBuV"},
    **{"дбмкв/m": "dBuV/m", "дбмка": "dBuA", "дбмка/m": "dBuA/m", "дб/m": "dB/m"},
}
# A micro sign after a trip through the wrong code page.
_MICRO = re.compile(r"(?<=db)(\(?)(?:â?μ|î1⁄4|¦ì|ƒê|[æ?\ufffd碌渭]{1,2})(?=[va])")
_FREQUENCY_IN_TEXT = re.compile(r"(?<![\d/])(?<![\d/] )(?<![kmgкмг])(?:[kmg]?hz|[кмг]?гц)(?![a-z])")
_DECIBELS_IN_TEXT = re.compile(
    r"(?:(?<![a-z])|(?<=level)|(?<=power)|(?<=amplitude))"
    r"(?:db(?:\(?(?:[a-z]+|1(?=/))(?:-1)?| \(?(?:u[va]|ohms?|1(?=/)))?|дб\w*)"
    r"(?:\)?(?: ?/ ?(?:m|[km]?hz|m2|cm2)|_m)(?![a-z\d]))?"
)
_PER_METRE = re.compile(
    r"(?: ?/ ?|[ _-]?(?:per|pro|par|por)[ _-]?)(?:m[eè]t(?:er|re|ro)s?|mtr|m|м)(?![^\W\d_])"
    r"|(?<=[vabs)])[ ·⋅*._]*m\^?(?:-1|\(-1\)|\{-1\})(?!\d)"
)
# What shows that a unit goes on beyond the part of it that was understood.
_UNIT_GOES_ON = re.compile(
    r"[)\]]?[/\\·⋅*^\d](?!$|[)\]]|qp|av|pk|peak)| [/\\·⋅*] ?(?!qp|av|pk|peak)\w|[ _-]?per(?![a-z])"
    r"|[ ._-](?:[a-z]{2,3} )?(?:c?m|met(?:er|re)s?)(?![a-z])"
)
_OVER = re.compile(r"([^\W\d]\w*\.?) ?/ ?")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")


def _fold(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower().replace("礦", "uv").replace("礎", "ua")
    text = _MICRO.sub(r"\1u", text).replace("μ", "u").replace("ω", "ohm")
    text = re.sub("[∕⁄]", "/", text.replace("−", "-"))
    text = re.sub(r"micro ?v(?:olts?)?", "uv", re.sub(r"(?<=db) ?\(?re\.? ?1 ?(?=[um]?[vaw])", "", text))
    return re.sub(r"[ _]?per[ _]?(?=[km]?hz)", "/", _PER_METRE.sub("/m", text))


def canonical(text: str) -> str | None:
    """The plain spelling of a cell that holds a unit and nothing else."""
    key = re.sub(r"^(?:in |/)|[\s()\[\]]", "", _fold(text)).replace("_m", "/m")
    if key in _SPELLINGS:
        return _SPELLINGS[key]
    # Such as dBm/Hz: a unit, though not one that a limit is stated in.
    return (
        "dB" + key[2:].replace("hz", "Hz")
        if re.fullmatch(r"db[a-z]{0,2}/(?!qp|av|pk)[a-z]{1,3}2?", key)
        else None
    )


def frequency_unit_in(heading: str) -> str | None:
    """The unit in `Frequency (MHz)`, `f/MHz` or `freq_hz`, but not in `Level at 120 kHz` or `dBm/Hz`."""
    text = _OVER.sub(lambda over: over[0] if _is_part_of_unit(over[1]) else f"{over[1]}: ", _fold(heading))
    found = {canonical(unit) for unit in _FREQUENCY_IN_TEXT.findall(text)}
    return found.pop() if len(found) == 1 else None


def _is_part_of_unit(word: str) -> bool:
    return "db" in word or word.rstrip("2") in (*_SPELLINGS, "m", "cm")


def value_unit_in(heading: str) -> str | None:
    """The unit in `Level [dBµV]`, `power_dbm` or `Voltage (mV)`. It is read whole or not at all."""
    text = _fold(heading)
    written = list(_DECIBELS_IN_TEXT.finditer(text))
    if any(_UNIT_GOES_ON.match(text, unit.end()) for unit in written):
        return None
    found = {canonical(unit[0]) for unit in written} - {None}
    found = found - {"dB"} or found
    if not found:
        found = {canonical(unit) for unit in _BRACKETED.findall(heading)} - {None, "A", *HERTZ}
    if not found and len(after_slash := heading.partition("/")[2].strip()) > 1:
        found = {canonical(after_slash)} - {None, *HERTZ}
    return found.pop() if len(found) == 1 else None


def to_hertz(values: Array, unit: str) -> Array:
    """Scale to hertz, such that 80.872 MHz falls exactly on a limit's edge at 80,872,000 Hz."""
    if unit == "Hz":
        return values
    with np.errstate(over="ignore", invalid="ignore"):
        hertz = values * HERTZ[unit]
        rounded = np.round(hertz, 3)
        return np.where(np.abs(rounded - hertz) <= 2 * np.spacing(hertz), rounded, hertz)


def is_level(unit: str | None) -> bool:
    return unit in _LOGARITHMIC or unit in _LINEAR


def is_linear(unit: str | None) -> bool:
    return unit in _LINEAR or unit == "Ohm"


def to_level(values: Array, unit: str) -> tuple[Array, Unit]:
    """Levels in the nearest of our own units. Values in a linear unit must be positive."""
    if unit in _LINEAR:
        ours, offset = _LINEAR[unit]
        return (10 if ours is Unit.DBM else 20) * np.log10(values) + offset, ours
    ours, offset = _LOGARITHMIC[unit]
    return (values + offset if offset else values), ours
