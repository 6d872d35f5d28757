"""Tell from a column's heading which part of the signal path it cannot describe."""

import re

from ...emc.corrections import Kind
from ...emc.errors import InputError
from .parsing.series import Series

_UNITS = {
    "dB/m": {Kind.ANTENNA_FACTOR},
    "dBS/m": {Kind.LOOP_FACTOR},
    "dBi": {Kind.ANTENNA_GAIN},
    "dBOhm": {Kind.CURRENT_PROBE},
    # These need another offset or sign than any part gives its values.
    "dBd": set(),
    "dBS": set(),
}
_LOSSES = {Kind.CABLE, Kind.ATTENUATOR, Kind.LIMITER, Kind.LISN}
_WORDS = {
    r"(?<![a-z])ac?f(?![a-z])|antenna.?factor|antennenfaktor": {Kind.ANTENNA_FACTOR, Kind.LOOP_FACTOR},
    r"gain|gewinn": {Kind.ANTENNA_GAIN, Kind.PREAMPLIFIER},
    r"loss|attenuation|dämpfung": _LOSSES,
}
_MAGNETIC = re.compile(r"db\W*(s ?/ ?m|(1 ?/ ?\(?)?(Ω|ohm)\W*m)\b", re.IGNORECASE)
_NO_PART = re.compile(r"uncert|unsicher|margin|^(?!.*db).*(1/m|m-1|m⁻¹|linear)", re.IGNORECASE)
"""What stands beside a correction on its sheet, and a factor that is not in decibels."""
_ANTENNAS = {Kind.ANTENNA_FACTOR, Kind.ANTENNA_GAIN, Kind.LOOP_FACTOR}


def fitting(series: list[Series], part: Kind, source: object) -> list[Series]:
    """Those that may describe `part`. A gain taken for a factor would move a level by tens of decibels."""
    if found := [one for one in series if part in _parts(one)]:
        return found
    unit = f" in {series[0].unit}" if series[0].unit else ""
    raise InputError(
        f"{source} gives {series[0].name!r}{unit}, which is not what the {part.label} needs. "
        "Check the file and the column, or convert the values and their heading."
    )


def _parts(series: Series) -> set[Kind]:
    if _NO_PART.search(series.name):
        return set()
    if _MAGNETIC.search(series.name):
        return {Kind.LOOP_FACTOR}
    if series.unit in _UNITS:
        return _UNITS[series.unit]
    named = [parts for word, parts in _WORDS.items() if re.search(word, series.name, re.IGNORECASE)]
    # Zeros stand for a part that is absent, whatever their heading.
    if not series.values.values.any():
        return set(Kind)
    if not named:
        # A tracking generator's sweep may give a loss in dBm, but such a trace describes no antenna.
        return set(Kind) - _ANTENNAS if series.unit in ("dBm", "dBuV") else set(Kind)
    parts: set[Kind] = set().union(*named)
    # A network analyzer gives a loss as a negative gain.
    return parts | _LOSSES if Kind.PREAMPLIFIER in parts and series.values.values.mean() < 0 else parts
