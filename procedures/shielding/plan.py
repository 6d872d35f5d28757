"""The plan of a shielding test."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...emc import InputError
from ...emc.documents import Dbm, Decibels, Frequency, Section, typed
from ...emc.quantities import parse_scaled
from ..plans.conditions import Polarization
from ..plans.plan import Plan
from ..plans.sections import Text

REFERENCE = "reference"
"""The position at which the antennas face each other with no shield between them."""
PROTON_HZ_PER_TESLA = 42.577478e6
_AROUND_LARMOR = (0.8, 1.0, 1.2)

Tesla = Annotated[
    float, typed(lambda text: parse_scaled(text, {"t": "1", "mt": "0.001"}, "field strength", "1.5 T"))
]
Positive = Annotated[Frequency, Field(gt=0)]


class SourceSection(Section):
    """Without a resource, the operator sets the source."""

    resource: str | None = None
    level: Dbm = 0.0


class ShieldingPlan(Plan):
    required: Annotated[Decibels, Field(gt=0)]
    field_strength: Annotated[Tesla, Field(gt=0, le=30)] | None = None
    larmor: Positive | None = None
    frequencies: list[Positive] = Field(default_factory=list)
    positions: list[Text] = Field(min_length=1)
    polarizations: list[Polarization] = Field(default=["horizontal", "vertical"], min_length=1)
    source: SourceSection = Field(default_factory=SourceSection)
    rbw: Positive | None = None
    span: Positive = 20e3
    """Swept around each frequency, so that a source which is a little off is still seen."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(map(bool, (self.field_strength, self.larmor, self.frequencies))) != 1:
            raise InputError('give exactly one of field_strength ("1.5 T"), larmor and frequencies.')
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

    def views(self, position: str) -> list[dict[str, str]]:
        return [{"position": position, "polarization": each} for each in dict.fromkeys(self.polarizations)]
