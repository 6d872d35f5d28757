"""From a reading at the instrument's input to the quantity that a limit is stated in.

These classes are stored in runs: add fields, never rename them.
"""

import re
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .antennas import antenna_factor
from .errors import InputError
from .quantities import DBM_TO_DBUV, FREE_SPACE_DB_OHM, Unit, format_frequency
from .ranges import Range
from .trace import Array, Trace


class Kind(StrEnum):
    ANTENNA_FACTOR = "antenna-factor"
    """dB/m, added."""
    LOOP_FACTOR = "loop-factor"
    """dB S/m, added."""
    ANTENNA_GAIN = "antenna-gain"
    """dBi, turned into an antenna factor."""
    CABLE = "cable"
    PREAMPLIFIER = "preamplifier"
    """Its gain, subtracted."""
    ATTENUATOR = "attenuator"
    LISN = "lisn"
    LIMITER = "limiter"
    CURRENT_PROBE = "current-probe"
    """Its transfer impedance in dBΩ, subtracted."""

    @property
    def label(self) -> str:
        return "LISN" if self is Kind.LISN else self.value.replace("-", " ")


_MEASURES = {
    Kind.ANTENNA_FACTOR: Unit.DBUV_M,
    Kind.ANTENNA_GAIN: Unit.DBUV_M,
    Kind.LOOP_FACTOR: Unit.DBUA_M,
    Kind.LISN: Unit.DBUV,
    Kind.CURRENT_PROBE: Unit.DBUA,
}
_TERM_UNITS = {
    Kind.ANTENNA_FACTOR: "dB/m",
    Kind.ANTENNA_GAIN: "dB/m",
    Kind.LOOP_FACTOR: "dB S/m",
    Kind.CURRENT_PROBE: "dB S",
}
_LOSSES = (Kind.CABLE, Kind.ATTENUATOR, Kind.LIMITER, Kind.LISN)
_ANTENNAS = (Kind.ANTENNA_FACTOR, Kind.ANTENNA_GAIN, Kind.LOOP_FACTOR)
_OFFSET = re.compile(r"(offset|gain) \S+ dB$")
_FIELDS = {Unit.DBUV_M, Unit.DBUA_M}

_CALIBRATION_RIPPLE_DB = 0.1
"""How far under zero the mean of a measured loss may lie."""
_ROUNDING = 1e-9
"""The share by which a sweep's computed end may overshoot a table's end."""


@dataclass(frozen=True)
class Correction:
    """One part of the signal path, with its figures as its calibration sheet gives them."""

    kind: Kind
    values_db: tuple[float, ...]
    frequency_hz: tuple[float, ...] = ()
    """Empty for a constant."""
    name: str = ""
    serial: str = ""
    calibration_due: date | None = None
    interpolation: Literal["log", "linear"] = "log"
    """The frequency axis on which the decibels run straight from row to row."""
    notes: tuple[str, ...] = ()
    """What had to be inferred in reading its file."""
    already_applied: bool | None = None
    """Whether the levels of a saved trace hold this part already. None where nobody has said."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", Kind(self.kind))
        frequency = np.array(self.frequency_hz)
        if len(self.values_db) != max(len(frequency), 1):
            raise InputError(f"The {self.label} needs one value for each frequency.")
        if not (np.isfinite(self.values_db).all() and np.isfinite(frequency).all()):
            raise InputError(f"The {self.label} has a value that is not a number. Mend or remove that row.")
        if (frequency < 0).any() or (np.diff(frequency) < 0).any():
            raise InputError(f"The frequencies of the {self.label} must ascend from zero or more.")
        if self.interpolation not in ("log", "linear"):
            raise InputError(f"{self.interpolation!r} is not an interpolation. Use log or linear.")

    @classmethod
    def constant(cls, kind: Kind, value_db: float, **details: Any) -> Self:
        correction = cls(kind, (float(value_db),), **details)
        correction._check_sign(tolerance_db=0)
        return correction

    @classmethod
    def table(
        cls,
        kind: Kind,
        frequency_hz: ArrayLike,
        values_db: ArrayLike,
        *,
        transmission: bool = False,
        **details: Any,
    ) -> Self:
        """Rows in any order. `transmission` says that the values are S21, in which a loss is negative."""
        kind = Kind(kind)
        frequency, values = np.asarray(frequency_hz, np.float64), np.asarray(values_db, np.float64)
        if frequency.ndim != 1 or frequency.shape != values.shape or not len(frequency):
            raise InputError(f"The {kind.label} table needs rows of one frequency and one value.")
        if transmission and kind not in (*_LOSSES, Kind.PREAMPLIFIER):
            raise InputError(f"S21 does not give the {kind.label}. Use the table of its calibration sheet.")
        if transmission and kind in _LOSSES:
            values = -values
        order = np.argsort(frequency, kind="stable")
        correction = cls(kind, tuple(values[order].tolist()), tuple(frequency[order].tolist()), **details)
        correction._check_sign(_CALIBRATION_RIPPLE_DB, transmission)
        return correction

    def _check_sign(self, tolerance_db: float, transmission: bool = False) -> None:
        """Makers disagree on signs, and the wrong one moves a result by twice the value."""
        typical = float(np.mean(self.values_db))
        if typical >= -tolerance_db or self.kind not in (*_LOSSES, Kind.PREAMPLIFIER):
            return
        if transmission:
            sense = "gain" if self.kind in _LOSSES else "loss"
            raise InputError(
                f"Read as S21, the {self.label} has {-typical:.3g} dB of {sense}. Check the file."
            )
        sense = "loss" if self.kind in _LOSSES else "gain"
        other = (
            ", or mark the table as S21 (--s21, transmission = true)"
            if self.frequency_hz and sense == "loss"
            else ""
        )
        raise InputError(
            f"The {self.label} is negative ({typical:.3g} dB), which is ambiguous. "
            f"Give its {sense} as a positive number{other}."
        )

    @property
    def label(self) -> str:
        return f"{self.kind.label} ({self.name})" if self.name else self.kind.label

    @property
    def span(self) -> Range | None:
        """Where a table holds; None for a constant."""
        return (self.frequency_hz[0], self.frequency_hz[-1]) if self.frequency_hz else None

    @cached_property
    def _rows(self) -> tuple[Array, Array]:
        first, last = self.frequency_hz[0], self.frequency_hz[-1]
        frequency = np.array([first * (1 - _ROUNDING), *self.frequency_hz, last * (1 + _ROUNDING)])
        return frequency, np.array([self.values_db[0], *self.values_db, self.values_db[-1]])

    def at(self, frequency_hz: ArrayLike) -> Array:
        """The calibration's own value; NaN outside a table, which is never extrapolated."""
        frequency = np.asarray(frequency_hz, dtype=np.float64)
        if not self.frequency_hz:
            return np.full(frequency.shape, self.values_db[0])
        known, values = self._rows
        positive = known > 0
        if self.interpolation == "linear" or not positive.any():
            return np.asarray(np.interp(frequency, known, values, np.nan, np.nan))
        with np.errstate(divide="ignore", invalid="ignore"):
            axis = np.log(frequency)
        result = np.asarray(np.interp(axis, np.log(known[positive]), values[positive], np.nan, np.nan))
        if not positive.all():
            # 0 Hz has no logarithm, so the first stretch runs linearly.
            low = frequency < known[positive][0]
            result[low] = np.interp(frequency[low], known, values, np.nan, np.nan)
        return result

    def added(self, frequency_hz: ArrayLike) -> Array:
        """The decibels that this part adds to a reading."""
        value = self.at(frequency_hz)
        if self.kind is Kind.ANTENNA_GAIN:
            return antenna_factor(value, frequency_hz)
        return -value if self.kind in (Kind.PREAMPLIFIER, Kind.CURRENT_PROBE) else value

    def term(self, frequency_hz: float) -> "Term":
        label = self.label
        if self.kind is Kind.ANTENNA_GAIN:
            label = f"antenna factor from {float(self.at(frequency_hz)):.3g} dBi"
            label += f" ({self.name})" if self.name else ""
        if self.span and np.isnan(self.at(frequency_hz)):
            label = f"{self.label}, which has no value at {format_frequency(frequency_hz)}"
        return Term(label, float(self.added(frequency_hz)), _TERM_UNITS.get(self.kind, "dB"))


@dataclass(frozen=True)
class Term:
    """One line of the sum that leads from a reading to a level."""

    label: str
    value_db: float
    """Signed as it is added."""
    unit: str


_CONVERSIONS = {
    (Unit.DBM, Unit.DBUV): Term("dBm to dBµV in 50 Ω", DBM_TO_DBUV, "dB"),
    (Unit.DBUV, Unit.DBM): Term("dBµV to dBm in 50 Ω", -DBM_TO_DBUV, "dB"),
    (Unit.DBUA_M, Unit.DBUV_M): Term("magnetic to electric field, far field", FREE_SPACE_DB_OHM, "dBΩ"),
    (Unit.DBUV_M, Unit.DBUA_M): Term("electric to magnetic field, far field", -FREE_SPACE_DB_OHM, "dB S"),
}


@dataclass(frozen=True)
class Chain:
    """Everything between the quantity measured and the instrument's input."""

    corrections: tuple[Correction, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "corrections", tuple(self.corrections))
        transducers = [part.label for part in self.corrections if part.kind in _MEASURES]
        if len(transducers) > 1:
            raise InputError(
                f"A signal path has one transducer, but this has {' and '.join(transducers)}. "
                "Keep one, or give each its own band."
            )

    @property
    def transducer(self) -> Correction | None:
        return next((part for part in self.corrections if part.kind in _MEASURES), None)

    def offset(self, frequency_hz: ArrayLike, source: Unit, target: Unit) -> Array:
        """The decibels to add: NaN outside any table, and throughout if the units cannot be linked."""
        frequency = np.asarray(frequency_hz, dtype=np.float64)
        steps = self._steps(source, target)
        if steps is None:
            return np.full(frequency.shape, np.nan)
        total = np.full(frequency.shape, float(sum(s.value_db for s in steps if isinstance(s, Term))))
        for step in steps:
            if isinstance(step, Correction):
                total += step.added(frequency)
        return total

    def terms(self, frequency_hz: float, source: Unit, target: Unit) -> list[Term]:
        """The offset at one frequency, term by term."""
        steps = self._steps(source, target)
        if steps is None:
            return [Term(f"no way from {source.symbol} to {target.symbol}", np.nan, "dB")]
        return [step if isinstance(step, Term) else step.term(frequency_hz) for step in steps]

    def require(self, source: Unit, target: Unit) -> None:
        """Refuse a chain that cannot turn `source` into `target`."""
        if self._steps(source, target) is not None:
            return
        if not source.at_input:
            raise InputError(
                f"A trace in {source.symbol} cannot be judged against a limit in {target.symbol}. "
                "Choose a limit for that quantity, or check the trace's unit."
            )
        if target in _FIELDS:
            remedy = "Give the antenna with --gain or --antenna, or in a plan as [antenna] gain or factor."
        elif target is Unit.DBUA:
            remedy = "Give the transfer impedance of the current probe (a current-probe correction)."
        else:
            remedy = "Leave it out (--gain, --antenna or [antenna]), or choose a radiated limit."
        if self.transducer is None:
            problem = f"A reading in {source.symbol} needs a transducer to become {target.symbol}."
        else:
            gives = _MEASURES[self.transducer.kind].symbol
            problem = f"The {self.transducer.label} gives {gives}, but the limit is in {target.symbol}."
        raise InputError(f"{problem} {remedy}")

    def in_doubt(self, trace: Trace) -> list[Correction]:
        """The parts that the trace's levels may or may not hold already, where nobody has said which."""
        unsaid = [part for part in self.corrections if part.already_applied is None]
        if trace.unit is not None and not trace.unit.at_input:
            # The unit proves that the transducer is in the levels, and nothing of the rest.
            return [part for part in unsaid if part.kind not in _MEASURES]
        # A flat offset stands for a pad or an amplifier. An antenna's factor would change the unit.
        if all(_OFFSET.search(held) for held in trace.corrections):
            return [part for part in unsaid if trace.corrections and part.kind not in _ANTENNAS]
        return unsaid

    def require_no_doubt(self, trace: Trace) -> None:
        """Refuse to risk dropping a correction, or counting one twice."""
        if not (parts := self.in_doubt(trace)):
            return
        holds = f"already holds {', '.join(trace.corrections)}"
        if trace.unit is not None and not trace.unit.at_input:
            holds = f"is in {trace.unit.symbol}, so it has been corrected already"
        kinds = ",".join(dict.fromkeys(part.kind.value for part in parts))
        raise InputError(
            f"The trace {holds}. It is not known whether that includes the "
            f"{' and the '.join(part.label for part in parts)}. If it does, give --already-applied {kinds}; "
            "to have every correction added, give --already-applied none."
        )

    def assumes_far_field(self, source: Unit, target: Unit) -> bool:
        """Whether one field is inferred from the other, which holds only for a plane wave."""
        return {self._measured(source), target} == _FIELDS

    def warnings(self, on: date) -> list[str]:
        noted = [f"The {part.label}: {note}" for part in self.corrections for note in part.notes]
        return noted + [
            f"The calibration of the {part.label}{f', serial {part.serial},' if part.serial else ''} "
            f"was due on {part.calibration_due.isoformat()}."
            for part in self.corrections
            if part.calibration_due is not None and part.calibration_due < on
        ]

    def _measured(self, source: Unit) -> Unit:
        """The unit of a reading once it is corrected."""
        return _MEASURES[self.transducer.kind] if source.at_input and self.transducer else source

    def _steps(self, source: Unit, target: Unit) -> list[Correction | Term] | None:
        steps: list[Correction | Term] = []
        measured = self._measured(source)
        if source.at_input:
            if source == Unit.DBM and self.transducer:
                steps.append(_CONVERSIONS[Unit.DBM, Unit.DBUV])
            steps += [part for part in self.corrections if not part.already_applied]
        else:
            # A field strength or a current gets only what it is known to lack.
            lacking = (part for part in self.corrections if part.already_applied is False)
            steps += [part for part in lacking if part.kind not in _MEASURES]
        if measured == target:
            return steps
        return [*steps, _CONVERSIONS[measured, target]] if (measured, target) in _CONVERSIONS else None
