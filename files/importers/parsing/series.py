"""What a reader finds in a file, before one part is chosen and made a trace or a table."""

import math
import re
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....emc.errors import InputError
from ....emc.trace import Array
from .block import Column
from .units import HERTZ, canonical, to_hertz

# Above this a column can only be in hertz: in kilohertz it would pass 26.5 GHz.
_ONLY_HERTZ = 26.5e6
_HIGHEST_HZ = 1e13
_TYPED_ROWS = 100_000
_SAME_DISTANCE = 0.02
"""10 ft passes for 3 m, and changes a level by under 0.2 dB."""
NOT_A_READING = re.compile(r"margin|delta|difference|subtracted|\bon ?(-|−|minus) ?off\b", re.IGNORECASE)
"""Headings of what was worked out from readings, whatever unit it is given."""


@dataclass
class Series:
    """One column of values over frequency, with what the file states about it."""

    number: int
    name: str
    frequency: Column
    values: Column
    frequency_unit: str | None = None
    unit: str | None = None
    detector: str = ""
    mode: str = ""
    """The trace mode in the file's words, such as max hold."""
    settings: dict[str, Any] = field(default_factory=dict)
    """Further fields of a Trace, `sweep_s` for the time of the whole sweep, and `frequency_offset`."""
    spare: bool = False
    """Read only when asked for, like a limit line beside the levels."""
    uncalibrated: bool = False
    """The levels are relative, whatever unit is given for them."""
    mixed_rbw: bool = False
    """The file states several bandwidths for it."""
    simulated: bool = False
    """Computed by a circuit simulator, so no detector or bandwidth can be claimed for it."""
    bands: bool = False
    """Each pair of points is the start and the stop of a band."""
    ohms: float | None = None
    transmission: bool | None = None
    distance_m: float | None = None
    """From the device to the antenna."""

    def __post_init__(self) -> None:
        self.frequency_unit = self.frequency.unit or self.frequency_unit
        self.unit = self.values.unit or self.unit

    def check(self) -> None:
        if problem := self.frequency.problem or self.values.problem:
            raise problem

    def refuse(self, bad: NDArray[np.bool_], problem: str) -> None:
        """Name the line of the first value that `bad` marks."""
        if bad.any():
            row = int(np.argmax(bad))
            raise self.values.block.error(
                self.values.first_row + row, f"{self.values.values[row]:g} {problem}"
            )


@dataclass
class Contents:
    format: str
    series: list[Series]
    notes: list[str] = field(default_factory=list)
    kind: str | None = None
    """trace, correction or limit, where the file shows which it holds."""
    verbatim: bool = False
    """One of our own exports, whose traces are taken as they are."""


def choose(series: list[Series], column: str | int | None, source: object) -> list[Series]:
    """The one series that `column` names or numbers, or without it all that are not spare."""
    if column is None:
        return [one for one in series if not one.spare] or series
    wanted = _key(str(column))
    tests = (
        lambda one: one.name == column,
        lambda one: str(one.number) == str(column).strip(),
        lambda one: _key(one.name) == wanted,
        lambda one: _key(re.sub(r"[(\[].*", "", one.name)) == wanted,
        lambda one: not wanted.isdigit() and _words(str(column)) <= _words(one.name),
    )
    for test in tests:
        if found := [one for one in series if wanted and test(one)]:
            return [only(found, source)]
    raise InputError(f"{source} has no values in a column {column!r}. {_remedy(series)}")


def only(series: list[Series], source: object, flag: str = "--column") -> Series:
    if len(series) > 1:
        raise InputError(f"{source} holds {len(series)} candidates. {_remedy(series, flag)}")
    return series[0]


def spare_note(series: list[Series]) -> str:
    names = [repr(one.name) for one in series if one.spare]
    return f"Read only when named with --column: {', '.join(names[:12] + ['…'] * (len(names) > 12))}."


def _remedy(series: list[Series], flag: str = "--column") -> str:
    names = [f"{one.number} {one.name[:60]!r}" for one in series[:12]] + ["…"] * (len(series) > 12)
    return f"Choose by name or number with {flag} (in a plan, `column`): {', '.join(names)}."


def _key(name: str) -> str:
    return "".join(re.findall(r"[^\W_]+", name.casefold().replace("μ", "u")))


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=\d) (?=m\b)", "", name.casefold())))


def frequencies(
    series: Series, given: str | None, source: object, notes: list[str], *, table: bool = False
) -> Array:
    """A series' frequencies in hertz, in the file's order.

    One flag serves all the tables of a set-up, so a `table` that states its unit keeps it.
    """
    values, stated = series.frequency.values, series.frequency_unit
    unit = None if given is None else canonical(given)
    if given is not None and unit not in HERTZ:
        raise InputError(f"{given!r} is not a frequency unit. Use one of {', '.join(HERTZ)}.")
    if stated and stated not in HERTZ:
        raise InputError(
            f"{source} has {stated!r} along its x axis, not frequency. Export a frequency sweep."
        )
    # Units written beside the values may differ from row to row, and are already applied.
    if unit and stated and unit != stated and not series.frequency.unit:
        if not table:
            raise contradiction(source, f"frequencies in {stated}", "--frequency-unit", unit)
        notes.append(f"The file states its frequencies in {stated}, so {unit} was not applied.")
    unit = stated or unit
    if unit is None:
        if values.max() <= _ONLY_HERTZ:
            others = "in `check`, --table-frequency-unit; " if table else ""
            raise InputError(
                f"{source} does not state the unit of its frequencies, {values.min():g} to {values.max():g}. "
                f"Give Hz, kHz, MHz or GHz with --frequency-unit ({others}in a plan, `frequency_unit`)."
            )
        notes.append("The file states no frequency unit. Its frequencies are too high for any unit but Hz.")
    _refuse_thousands(series.frequency)
    hertz = to_hertz(values, unit or "Hz")
    if len(hertz) and (hertz.min() < 0 or hertz.max() > _HIGHEST_HZ):
        row = int(np.argmax((hertz < 0) | (hertz > _HIGHEST_HZ)))
        raise series.frequency.block.error(
            row, f"{hertz[row]:g} Hz is no radio frequency. Check the row and unit."
        )
    return hertz


def _refuse_thousands(column: Column) -> None:
    """After 300, the row 1.000 is not one megahertz that is out of order."""
    values = column.values
    if len(values) > _TYPED_ROWS or column.unit or not (back := values < np.maximum.accumulate(values)).any():
        return
    row = int(back.argmax())
    line = next(islice(column.block.rows(), column.first_row + row, None), (0, ""))[1]
    in_order_as_thousands = row > 1 and (np.diff(np.where(back, values * 1000, values)) >= 0).all()
    written = f"{values[row]:.3f}"
    if written in line.replace(",", ".") and in_order_as_thousands:
        problem = (
            f"{written} is ambiguous, as it would be in order as thousands. Save it with no digit grouping."
        )
        raise column.block.error(column.first_row + row, problem)


def contradiction(source: object, stated: str, flag: str, given: object) -> InputError:
    key = flag.removeprefix("--").replace("-", "_")
    return InputError(f"{source} states {stated}, but {flag} (`{key}`) says {given}. Leave that out.")


def require_same_distance(source: object, stated_m: float | None, used_m: float | None) -> None:
    if stated_m and used_m and not math.isclose(stated_m, used_m, rel_tol=_SAME_DISTANCE):
        raise InputError(
            f"{source} states a distance of {stated_m:g} m, but {used_m:g} m is being judged. Give "
            f"--distance {stated_m:g}m (in a plan, `distance`), or convert the file to the other."
        )


def rising(hertz: Array, values: Array, notes: list[str]) -> tuple[Array, Array]:
    """The rows turned round, if the file lists them from the top down."""
    if len(hertz) > 1 and hertz[0] > hertz[-1] and (hertz[1:] <= hertz[:-1]).all():
        notes.append("The rows are in descending order, and were turned round.")
        return hertz[::-1], values[::-1]
    return hertz, values


def in_order(hertz: Array, values: Array, notes: list[str]) -> tuple[Array, Array]:
    back = hertz[1:] < hertz[:-1]
    if not back.any():
        return hertz, values
    notes.append(f"The rows are out of frequency order from data row {np.argmax(back) + 2}, and were sorted.")
    order = np.argsort(hertz, kind="stable")
    return hertz[order], values[order]
