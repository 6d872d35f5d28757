"""The tables that plans of every kind are made of."""

import re
from datetime import date
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from ...emc import Correction, InputError, Kind
from ...emc.documents import (
    Dbm,
    Decibels,
    DetectorName,
    Distance,
    Duration,
    FilterName,
    Frequency,
    Gain,
    Section,
    Text,
)
from ...emc.models import Victim
from ...emc.models.model_files import FieldStrength
from ...emc.quantities import format_frequency
from ...emc.spellings import in_folder
from ...files import read_table

_DECIBELS = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(db[^.]*)?")
_UNIT_SPELLINGS = {
    "db/m": ("db1/m", "dbm-1", "dbm⁻¹", "dbperm", "dbpermetre", "dbpermeter", "db/metre", "db/meter"),
    "dbs/m": ("db1/ωm", "db/ωm", "db/ohmm"),
}


class Span(Section):
    start: Frequency
    stop: Frequency

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.start >= self.stop:
            start, stop = format_frequency(self.start), format_frequency(self.stop)
            raise InputError(f"start ({start}) must lie below stop ({stop}).")
        return self


class _Part(Section):
    """A part of the signal path, given by a figure or by a table file."""

    column: Text | None = None
    frequency_unit: str | None = None
    interpolation: Literal["log", "linear"] = "log"
    transmission: bool | None = None
    already_applied: bool | None = None
    """Whether the levels of a saved trace hold this part already."""
    name: Text = ""
    serial: Text = ""
    calibration_due: date | None = None

    def _correction(self, kind: Kind, value: float | None, file: str | None, folder: Path) -> Correction:
        details = {
            "serial": self.serial,
            "calibration_due": self.calibration_due,
            "already_applied": self.already_applied,
        }
        if file is None:
            assert value is not None
            return Correction.constant(kind, value, name=self.name, **details)
        table = read_table(
            in_folder(folder, file),
            kind="correction",
            frequency_unit=self.frequency_unit,
            column=self.column,
            part=kind,
        )
        return Correction.table(
            kind,
            table.frequency_hz,
            table.values,
            transmission=bool(table.transmission if self.transmission is None else self.transmission),
            name=self.name or in_folder(folder, file).name,
            interpolation=self.interpolation,
            notes=tuple(table.notes),
            **details,
        )


class AntennaSection(_Part):
    gain: Gain | None = None
    gain_table: str | None = None
    factor: Text | None = None
    """A file, or a constant in dB/m."""
    loop_factor: Text | None = None
    """A file, or a constant in dB S/m."""

    @model_validator(mode="after")
    def _given_once(self) -> Self:
        if (
            sum(value is not None for value in (self.gain, self.gain_table, self.factor, self.loop_factor))
            != 1
        ):
            raise InputError("give exactly one of gain, gain_table, factor and loop_factor.")
        return self

    def correction(self, folder: Path) -> Correction:
        text = self.factor or self.loop_factor
        if text is None:
            return self._correction(Kind.ANTENNA_GAIN, self.gain, self.gain_table, folder)
        kind, unit = (Kind.ANTENNA_FACTOR, "db/m") if self.factor else (Kind.LOOP_FACTOR, "dbs/m")
        value = constant_in(text, unit)
        return self._correction(kind, value, text if value is None else None, folder)


class CorrectionSection(_Part):
    kind: Kind
    value: Decibels | None = None
    file: str | None = None

    @model_validator(mode="after")
    def _given_once(self) -> Self:
        if (self.value is None) == (self.file is None):
            raise InputError("give either value or file.")
        return self

    def correction(self, folder: Path) -> Correction:
        return self._correction(self.kind, self.value, self.file, folder)


def constant_in(text: str, unit: str) -> float | None:
    """The number in text such as `12.5 dB/m`; None for anything else, which is then a file's name."""
    found = _DECIBELS.fullmatch(re.sub(r"[\s()]", "", text.lower()).replace("−", "-").replace(",", "."))
    if found is None:
        return None
    if found[2] not in (None, "db", unit, *_UNIT_SPELLINGS.get(unit, ())):
        raise InputError(
            f"{text!r} is not in the unit of this factor. An antenna's factor is in dB/m, "
            "a loop's loop_factor in dB S/m, and a gain in dBi."
        )
    return float(found[1])


class BandSection(Span):
    """What is left out comes from the plan, or from the procedure."""

    rbw: Frequency | None = None
    filter: FilterName | None = None
    detector: DetectorName | None = None
    attenuation: Decibels | None = None
    """Chosen from the strongest signal unless given."""
    preamp: bool | None = None
    limit: str | None = None
    distance: Distance | None = None
    antenna: AntennaSection | None = None
    correction: list[CorrectionSection] = Field(default_factory=list)
    """Added to those of the plan."""


class ExcludeSection(Span):
    reason: Text = "known ambient"


class VictimSection(Span):
    name: Text
    distance: Distance
    exponent: float = 1.0
    obstacle_loss: Decibels = 0.0
    wanted: FieldStrength | None = None
    protection_ratio: Decibels | None = None
    sensitivity: Dbm | None = None
    gain: Gain | None = None

    def victim(self) -> Victim:
        return Victim(
            name=self.name,
            start_hz=self.start,
            stop_hz=self.stop,
            distance_m=self.distance,
            exponent=self.exponent,
            obstacle_loss_db=self.obstacle_loss,
            wanted_dbuv_m=self.wanted,
            protection_ratio_db=self.protection_ratio,
            sensitivity_dbm=self.sensitivity,
            gain_dbi=self.gain,
        )


class SwitchSection(Section):
    """Without a resource, the operator switches the device."""

    resource: str | None = None
    on: str = "OUTP ON"
    off: str = "OUTP OFF"
    query: str = "OUTP?"
    settle: Duration = 0.0


class EquipmentSection(Section):
    name: Text
    serial: Text = ""
    calibration_due: date | None = None


class PhotoSection(Section):
    file: str
    caption: Text = ""


class ReportSection(Section):
    """What ISO/IEC 17025 asks a test report to state."""

    id: Text = ""
    laboratory: Text = ""
    place: Text = ""
    customer: Text = ""
    item: Text = ""
    item_serial: Text = ""
    item_condition: Text = ""
    operating_mode: Text = ""
    received: Text = ""
    sampling: Text = ""
    method: Text = ""
    deviations: Text = ""
    environment: Text = ""
    external_results: Text = ""
    operator: Text = ""
    authorised_by: Text = ""
    instrument_calibration_due: date | None = None
    equipment: list[EquipmentSection] = Field(default_factory=list)
    photo: list[PhotoSection] = Field(default_factory=list)
