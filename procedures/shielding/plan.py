"""The plan of a shielding test."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...emc import InputError
from ...emc.documents import Dbm, Decibels, Frequency, Section
from ..plans.conditions import Polarization
from ..plans.larmor import PROTON_HZ_PER_TESLA, FieldStrength, PositiveFrequency
from ..plans.plan import Plan
from ..plans.sections import Text

REFERENCE = "reference"
"""The position at which the antennas face each other with no shield between them."""
LEEWAY_HZ = 500e3
"""How far a test frequency may be moved: GE's pre-installation manual for the SIGNA Voyager, 5.4.1."""
_STEPS_ASIDE = 5
_AROUND_LARMOR = (0.8, 1.0, 1.2)


class SourceSection(Section):
    """Without a resource, the operator sets the source."""

    resource: str | None = None
    level: Dbm = 0.0


class ShieldingPlan(Plan):
    required: Annotated[Decibels, Field(gt=0)]
    acceptable: Annotated[Decibels, Field(gt=0)] | None = None
    """A lower attenuation that the customer may choose to accept. It does not change the verdict."""
    field_strength: FieldStrength | None = None
    larmor: PositiveFrequency | None = None
    frequencies: list[PositiveFrequency] = Field(default_factory=list)
    positions: list[Text] = Field(min_length=1)
    polarizations: list[Polarization] = Field(default=["horizontal", "vertical"], min_length=1)
    source: SourceSection = Field(default_factory=SourceSection)
    rbw: PositiveFrequency | None = None
    span: PositiveFrequency = 20e3
    """Swept around each frequency, so that a source which is a little off is still seen."""
    leeway: Frequency | None = None
    """How far a frequency may step aside from an ambient."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(map(bool, (self.field_strength, self.larmor, self.frequencies))) != 1:
            raise InputError('give exactly one of field_strength ("1.5 T"), larmor and frequencies.')
        if self.acceptable is not None and self.acceptable >= self.required:
            raise InputError("acceptable is the lower of two thresholds. Give less than required.")
        names = [position.strip().casefold() for position in self.positions]
        if REFERENCE in names:
            raise InputError("the reference is always measured. Leave it out of positions.")
        if not all(names) or len(set(names)) < len(names):
            raise InputError('each position needs a name of its own, as in "door, left" and "door, right".')
        return self

    def frequencies_hz(self) -> list[float]:
        """Those listed, or else the Larmor frequency with 20 % below and above it."""
        if self.frequencies:
            return sorted(set(self.frequencies))
        larmor_hz = self.larmor or (self.field_strength or 0.0) * PROTON_HZ_PER_TESLA
        return [round(share * larmor_hz, -3) for share in _AROUND_LARMOR]

    def alternatives_hz(self, frequency_hz: float) -> list[float]:
        """Where a frequency may move to, nearest first. Listed frequencies stay unless a leeway is given."""
        leeway = self.leeway if self.leeway is not None else 0.0 if self.frequencies else LEEWAY_HZ
        offsets = [
            side * leeway * step / _STEPS_ASIDE for step in range(1, _STEPS_ASIDE + 1) for side in (1, -1)
        ]
        moved = [float(round(frequency_hz + offset)) for offset in offsets if abs(offset) >= self.span]
        return [one for one in moved if one > self.span and self.planned_hz(one) == frequency_hz]

    def planned_hz(self, frequency_hz: float) -> float:
        """The plan's frequency that a sweep here stands for."""
        return min(self.frequencies_hz(), key=lambda one: abs(one - frequency_hz))

    def views(self, position: str) -> list[dict[str, str]]:
        return [{"position": position, "polarization": each} for each in dict.fromkeys(self.polarizations)]
