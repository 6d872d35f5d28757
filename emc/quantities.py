"""Quantities as people type them, and as they are shown."""

import math
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from enum import StrEnum

from .errors import InputError

DBM_TO_DBUV = 90 + 10 * math.log10(50)
"""Add to dBm to get dBµV in 50 Ω: 106.990."""

FREE_SPACE_DB_OHM = 20 * math.log10(376.730313)
"""Add to dBµA/m to get dBµV/m in the far field: 51.52."""


class Unit(StrEnum):
    """A level's unit. The value is the ASCII spelling used in JSON and files."""

    DBM = "dBm"
    DBUV = "dBuV"
    DBUA = "dBuA"
    DBUV_M = "dBuV/m"
    DBUA_M = "dBuA/m"

    @property
    def symbol(self) -> str:
        return self.value.replace("u", "µ")

    @property
    def at_input(self) -> bool:
        """Whether this is a level at the instrument's connector, before any transducer."""
        return self in (Unit.DBM, Unit.DBUV)


_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d\s.,].*)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def _spellings(scales: Mapping[str, str]) -> dict[str, str]:
    return {word: scale for scale, words in scales.items() for word in words.split()}


_HERTZ = _spellings(
    {
        "1": "hz hertz",
        "1e3": "k khz kilohertz",
        "1e6": "m mhz megahertz",
        "1e9": "g ghz gigahertz",
    }
)
_METRES = _spellings(
    {
        "1e-3": "mm millimetre millimetres millimeter millimeters",
        "1e-2": "cm centimetre centimetres centimeter centimeters",
        "1": "m metre metres meter meters mètre mètres metro metros mtr",
        "1e3": "km kilometre kilometres kilometer kilometers",
        "0.0254": "in inch inches",
        "0.3048": "ft foot feet",
        "0.9144": "yd yard yards",
    }
)
_SECONDS = _spellings(
    {
        "1e-9": "ns nsec nanosecond nanoseconds",
        "1e-6": "us usec microsecond microseconds",
        "1e-3": "ms msec msecs millisecond milliseconds",
        "1": "s sec secs second seconds",
        "60": "min mins minute minutes",
        "3600": "h hr hrs hour hours",
        "86400": "d day days",
    }
)
_WATTS = _spellings({"1": "w watt watts", "1e3": "kw kilowatt kilowatts"})
_DECIBELS = _spellings({"1": "db dbs decibel decibels"}) | {"": "1"}
_DIPOLE_GAIN_DBI = 2.15
_PER_METRE = re.compile(r"(?:(?:/|per)m(?:et(?:er|re))?|[·⋅*.]?m\^?-1)$")
_IN_PARTS = re.compile(r"(?:\d+ *(?![eE]\d)[^\W\d]+ *){2,4}")
_UNITS = {unit.value.lower(): unit for unit in Unit}


def _plain(text: str) -> str:
    """Fold the spellings that keyboards and word processors produce."""
    folded = unicodedata.normalize("NFKC", text).strip()
    folded = folded.replace("μ", "u").replace("−", "-").replace("–", "-")
    # Digits grouped as the SI writes them, 2 450 MHz, have one meaning.
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", folded)


def split_quantity(text: str, what: str, example: str) -> tuple[Decimal, str]:
    """The number and the unit as written, which is empty where there is none."""
    match = _QUANTITY.fullmatch(_plain(text))
    if match is None or not math.isfinite(float(match[1].replace(",", "."))):
        raise InputError(f"{text!r} is not a {what}. Write it like {example!r}.")
    number, unit = match[1], match[2] or ""
    if _THOUSANDS.fullmatch(number):
        decimal, whole = number.replace(",", "."), number.replace(",", "")
        raise InputError(f"{text!r} is ambiguous: write {decimal} or {whole}, whichever is meant.")
    return Decimal(number.replace(",", ".")), unit


def parse_scaled(text: str, scales: Mapping[str, str], what: str, example: str) -> float:
    """A number times the scale of its unit. `scales` is keyed in lower case; "" allows a bare number."""
    number, unit = split_quantity(text, what, example)
    key = unit.lower().removesuffix(".")
    if key not in scales:
        problem = f"{unit!r} is not a unit of {what}" if unit else f"{text!r} has no unit"
        raise InputError(f"{problem}. Write it like {example!r}.")
    # Decimal keeps "80.872 MHz" exactly on a limit's edge.
    return float(number * Decimal(scales[key]))


def _not_negative(value: float, text: str, what: str) -> float:
    if value < 0 or not math.isfinite(value):
        raise InputError(f"{text!r} is out of range: a {what} is zero or more, and finite.")
    return value


def parse_frequency(text: str) -> float:
    """Hertz from `63.85MHz`, `100 kHz`, `2,45 GHz` or `63.85M`."""
    return _not_negative(parse_scaled(text, _HERTZ, "frequency", "63.85 MHz"), text, "frequency")


def parse_distance(text: str) -> float:
    """Metres, more than zero."""
    metres = parse_scaled(text, _METRES, "distance", "3 m")
    if not 0 < metres < math.inf:
        raise InputError(f"{text!r} is out of range: a distance is more than zero, and finite.")
    return metres


def parse_duration(text: str) -> float:
    """Seconds, from `5 s`, `5 seconds` or `1 h 30 min`."""
    if _IN_PARTS.fullmatch(_plain(text)):
        return sum(map(parse_duration, re.findall(r"\d+ *[^\W\d]+", _plain(text))))
    return _not_negative(parse_scaled(text, _SECONDS, "duration", "1.5 s"), text, "duration")


def parse_power(text: str) -> float:
    """Watts."""
    return _not_negative(parse_scaled(text, _WATTS, "power", "1000 W"), text, "power")


def parse_apparent_power(text: str) -> float:
    """Volt-amperes."""
    scales = {"va": "1", "kva": "1e3", "mva": "1e6"}
    return _not_negative(parse_scaled(text, scales, "rated power", "40 kVA"), text, "rated power")


def parse_db(text: str) -> float:
    """A ratio in decibels. The unit may be left out, since there is only one."""
    return parse_scaled(text, _DECIBELS, "ratio", "6 dB")


def parse_gain(text: str) -> float:
    """An antenna gain in dBi, from `2.15 dBi`, `0 dBd` or a bare number of dBi."""
    value = parse_scaled(text, _DECIBELS | {"dbi": "1", "dbd": "1"}, "gain", "2.15 dBi")
    return value + _DIPOLE_GAIN_DBI if "dbd" in _plain(text).lower() else value


def parse_unit(text: str) -> Unit:
    """A level unit from `dBm`, `dBµV/m`, `dB(uV/m)` and the like."""
    key = re.sub(r"[\s()\[\]]", "", _plain(text)).lower()
    key = _PER_METRE.sub("/m", key).replace("dbmw", "dbm")
    if key not in _UNITS:
        raise InputError(f"{text!r} is not a level unit. Use one of {', '.join(Unit)}.")
    return _UNITS[key]


def parse_level(text: str, default: Unit | None = None) -> tuple[float, Unit]:
    """A level and its unit. A bare number is accepted only where the caller names its unit."""
    number, unit = split_quantity(text, "level", "-34 dBm")
    if unit:
        return float(number), parse_unit(unit)
    if default is None:
        raise InputError(f"{text!r} has no unit. Write it like '-34 dBm' or '40 dBuV/m'.")
    return float(number), default


def parse_dbm(text: str) -> float:
    """A level at a 50 Ω connector, in dBm, from dBm or dBµV."""
    value, unit = parse_level(text)
    if not unit.at_input:
        raise InputError(f"{text!r} is not a level at a connector. Give it in dBm or dBuV.")
    return value if unit is Unit.DBM else value - DBM_TO_DBUV


def format_frequency(hertz: float, digits: int = 7) -> str:
    """`63.848 MHz`, to at most `digits` significant figures."""
    hertz = float(f"{hertz:.{digits}g}")
    for scale, unit in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if abs(hertz) >= scale:
            return f"{hertz / scale:.{max(digits, 6)}g} {unit}"
    return f"{hertz:.{max(digits, 6)}g} Hz"


def format_range(start_hz: float, stop_hz: float) -> str:
    """`30–230 MHz`, or `150 kHz–30 MHz` where the units differ."""
    start, stop = format_frequency(start_hz, 6), format_frequency(stop_hz, 6)
    if start == stop:
        return start
    number, unit = start.split()
    return f"{number}–{stop}" if stop.endswith(f" {unit}") else f"{start}–{stop}"


def format_duration(seconds: float) -> str:
    for least, scale, unit in ((7200, 3600, "h"), (120, 60, "min"), (1, 1, "s"), (1e-3, 1e-3, "ms")):
        if seconds >= least:
            return f"{float(f'{seconds / scale:.3g}'):g} {unit}"
    return f"{seconds * 1e6:.3g} µs" if seconds else "0 s"


def format_level(value: float, unit: Unit | None, decimals: int = 1) -> str:
    return f"{value:.{decimals}f} {unit.symbol if unit else 'dB (uncalibrated)'}"
