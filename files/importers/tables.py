"""Make a correction or limit table of what a file holds."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np

from ...emc.corrections import Kind
from ...emc.errors import InputError
from ...emc.ranges import Range, format_ranges
from ...emc.trace import Array, Detector
from .formats import read_contents
from .parsing.series import Contents, Series, choose, frequencies, in_order, only, rising, spare_note
from .parsing.settings import detector_named
from .parsing.units import is_linear
from .parts import fitting

_LARGEST_DB = 400
_NOT_DECIBELS = re.compile(
    r"\b(re|im|mag):|(?<![a-z])(real|imag(inary)?|lin(ear)? ?mag)(?![a-z])|\(mag\)", re.I
)
_ANGLE = re.compile(r"(?<![a-z])(deg(rees?)?|rad|v?swr|delay)(?![a-z])|[(\[]°|\bang:", re.IGNORECASE)
_PHASE = re.compile("phase|angle", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class TableFile:
    """Values over ascending frequency, with the sign that the file gives them."""

    format: str
    frequency_hz: Array
    values: Array
    unit: str | None
    name: str
    transmission: bool | None
    """True for S21, where a loss is negative; False for values to add. None where the file does not say."""
    notes: list[str]
    first_row: tuple[float, float]
    last_row: tuple[float, float]
    """Frequency and value, before any rows that were out of order were sorted."""
    detector: Detector | None = None
    """The detector that a limit's heading names."""
    gaps: tuple[Range, ...] = ()
    """Where a table of bands has no value. Its points must not be joined there."""
    distance_m: float | None = None
    """The distance at which a limit holds, where the file states it."""


def read_table(
    path: str | PathLike[str],
    *,
    kind: Literal["correction", "limit"] = "correction",
    frequency_unit: str | None = None,
    column: str | int | None = None,
    part: Kind | None = None,
) -> TableFile:
    """A correction or limit table. `column` names or numbers the values where there are several.

    With `part`, a column whose heading shows that it holds something else is passed over or refused.
    """
    if kind not in ("correction", "limit"):
        raise InputError(f"{kind!r} is not a kind of table. Use correction or limit.")
    return make_table(read_contents(Path(path), kind), kind, frequency_unit, column, path, part)


def make_table(
    contents: Contents,
    kind: str,
    frequency_unit: str | None,
    column: str | int | None,
    source: object,
    part: Kind | None = None,
) -> TableFile:
    if contents.kind not in (None, kind) and contents.format != "generic-table":
        holds = "a measured spectrum" if contents.kind == "trace" else f"a {contents.kind} table"
        raise InputError(f"{source} is {holds} ({contents.format}), not a {kind} table. Check the path.")
    notes = list(contents.notes)
    chosen = choose(contents.series, column, source)
    if part is not None:
        chosen = fitting(chosen, part, source)
    if len(chosen) > 1 and all(_same(chosen[0], other) for other in chosen[1:]):
        notes.append(f"{' and '.join(one.name for one in chosen)} hold the same values.")
        chosen = chosen[:1]
    antenna = part in (Kind.ANTENNA_FACTOR, Kind.ANTENNA_GAIN, Kind.LOOP_FACTOR)
    flag = "--antenna-column" if antenna else "--correction-column" if part else "--column"
    series = only(chosen, source, "--column, or --limit-column in check" if kind == "limit" else flag)
    if column is None and kind == "correction" and re.search(r"(?<![A-Za-z])S(11|22)(?!\d)", series.name):
        raise InputError(
            f"{source} holds {series.name}, a reflection. A correction needs the transmission, S21."
        )
    if column is None and any(one.spare for one in contents.series if one is not series):
        notes.append(spare_note(contents.series))
    # A LISN's line is called its phase too, so that word alone is believed only if nobody chose the column.
    if series.unit is None and (
        _ANGLE.search(series.name) or (column is None and _PHASE.search(series.name))
    ):
        raise InputError(f"{source} gives {series.name!r}, not decibels. Export log magnitude.")
    series.check()
    unit = _unit(series, kind, source)
    if not is_linear(unit):
        series.refuse(np.abs(series.values.values) > _LARGEST_DB, "is no value in decibels. Mend the row.")
    hertz = frequencies(series, frequency_unit, source, notes, table=True)
    hertz, values = rising(hertz, series.values.values, notes)
    first, last = ((float(hertz[row]), float(values[row])) for row in (0, -1))
    hertz, values = in_order(hertz, values, notes)
    gaps = _gaps(hertz) if series.bands else ()
    if gaps and kind == "correction":
        raise InputError(f"{source} has no correction for {format_ranges(gaps)}. Add a row for that.")
    notes += [f"The table has no limit at {format_ranges(gaps)}."] if gaps else []
    return TableFile(
        *(contents.format, hertz, values, unit, series.name, series.transmission, notes, first, last),
        detector=detector_named(series.detector),
        gaps=gaps,
        distance_m=series.distance_m,
    )


def _gaps(band_ends: Array) -> tuple[Range, ...]:
    between = zip(band_ends[1::2].tolist(), band_ends[2::2].tolist(), strict=False)
    return tuple((stop, start) for stop, start in between if stop < start)


def _same(one: Series, other: Series) -> bool:
    pairs = ((one.frequency, other.frequency), (one.values, other.values))
    return one.unit == other.unit and all(np.array_equal(a.values, b.values) for a, b in pairs)


def _unit(series: Series, kind: str, source: object) -> str | None:
    if series.unit is None and _NOT_DECIBELS.search(series.name):
        raise InputError(
            f"{source} gives {series.name!r}, not decibels. Export log magnitude or an .s2p file."
        )
    if kind == "limit" or series.unit is None or series.unit.startswith("dB"):
        return series.unit
    # Over an antenna's factors, (V) is the vertical polarisation.
    if series.unit == "V":
        return None
    raise InputError(
        f"{source} gives {series.name!r} in {series.unit}, but a correction is in decibels. Convert it."
    )
