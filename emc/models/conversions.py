"""Levels from one unit to another, logarithmic or linear."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..corrections import Chain, Correction, Kind, Term
from ..errors import InputError
from ..quantities import FREE_SPACE_DB_OHM, Unit, split_quantity
from ..trace import Array
from .numbers import floats, from_db, positive


class Scale(NamedTuple):
    name: str
    base: Unit
    offset_db: float
    """The level, in the base unit, of 0 dB or of 1 in this one."""
    per_decade: float | None = None
    """None for a unit that is in decibels already."""
    plane_wave: bool = False

    def to_base(self, value: ArrayLike) -> Array:
        if self.per_decade is None:
            return floats(value) + self.offset_db
        return self.per_decade * np.log10(positive(value, f"level in {self.name}")) + self.offset_db

    def from_base(self, level: ArrayLike) -> Array:
        decibels = floats(level) - self.offset_db
        return decibels if self.per_decade is None else from_db(decibels, self.per_decade)


_AMPLITUDES = {"V": Unit.DBUV, "A": Unit.DBUA, "V/m": Unit.DBUV_M, "A/m": Unit.DBUA_M}
_PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3}
_WATT_PER_M2_DBUV_M = 120 + FREE_SPACE_DB_OHM / 2
_TESLA_DBUA_M = 120 - 20 * math.log10(4e-7 * math.pi)


def _scales() -> dict[str, Scale]:
    scales = [Scale("dBm", Unit.DBM, 0)]
    for prefix, power in _PREFIXES.items():
        linear = [Scale(f"{prefix}{name}", base, 20 * (power + 6), 20) for name, base in _AMPLITUDES.items()]
        linear += [
            Scale(f"{prefix}W", Unit.DBM, 10 * (power + 3), 10),
            Scale(f"{prefix}T", Unit.DBUA_M, 20 * power + _TESLA_DBUA_M, 20),
            Scale(f"{prefix}W/m2", Unit.DBUV_M, 10 * power + _WATT_PER_M2_DBUV_M, 10, True),
            Scale(f"{prefix}W/cm2", Unit.DBUV_M, 10 * (power + 4) + _WATT_PER_M2_DBUV_M, 10, True),
        ]
        scales += [*linear, *(scale._replace(name=f"dB{scale.name}", per_decade=None) for scale in linear)]
    return {scale.name.lower(): scale for scale in scales}


_SCALES = _scales()


def parse_scale(text: str) -> Scale:
    name = re.sub(r"[\s()\[\]^]", "", split_quantity(f"1 {text}", "unit", "dBuV/m")[1])
    # A capital M is mega, not milli.
    if name.lower() not in _SCALES or name.startswith("M"):
        raise InputError(
            f"{text!r} is not a level unit. Use dBm, or W, V, A, V/m, A/m, T, W/m2 or W/cm2 "
            "with a prefix from p to k and, if wanted, dB in front."
        )
    return _SCALES[name.lower()]


def parse_any_level(text: str) -> tuple[float, Scale]:
    number, unit = split_quantity(text, "level", "-34 dBm")
    if not unit:
        raise InputError(f"{text!r} has no unit. Write it like '-34 dBm' or '3 V/m'.")
    return float(number), parse_scale(unit)


def parse_transmitter_dbm(text: str) -> float:
    """From watts, dBW or dBm."""
    value, scale = parse_any_level(text)
    if scale.base is not Unit.DBM:
        raise InputError(f"{text!r} is not a power. Write it like '100 W' or '50 dBm'.")
    return float(scale.to_base(value))


def conversion_terms(
    source: Unit, target: Unit, frequency_hz: float | None = None, gain_dbi: float | None = None
) -> list[Term]:
    """What to add to a level in `source` to have it in `target`."""
    if source != target and Unit.DBUA in (source, target):
        raise InputError("A current converts only to another unit of current.")
    if source.at_input == target.at_input:
        return Chain().terms(0, source, target)
    if gain_dbi is None or not frequency_hz:
        raise InputError(
            "A field and a connector's level are linked by an antenna. Give --gain and --frequency."
        )
    chain = Chain((Correction.constant(Kind.ANTENNA_GAIN, gain_dbi),))
    if source.at_input:
        return chain.terms(frequency_hz, source, target)
    backwards = reversed(chain.terms(frequency_hz, target, source))
    return [Term(f"undo {term.label}", -term.value_db, term.unit) for term in backwards]


def convert(
    value: ArrayLike,
    source: str,
    target: str,
    *,
    frequency_hz: float | None = None,
    gain_dbi: float | None = None,
) -> Array:
    """Volts and watts are linked by 50 Ω, fields and power density by a plane wave."""
    given, wanted = parse_scale(source), parse_scale(target)
    terms = conversion_terms(given.base, wanted.base, frequency_hz, gain_dbi)
    return wanted.from_base(given.to_base(value) + sum(term.value_db for term in terms))
