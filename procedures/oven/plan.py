"""The plan of a microwave oven's test."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from ...emc import InputError
from ...emc.documents import Duration, Frequency
from ...emc.quantities import format_frequency
from ...emc.ranges import Range
from ...emc.services import ISM_BANDS, IsmBand
from ..finals.finals import FinalsSection
from ..plans.conditions import Polarization
from ..plans.plan import EmissionPlan
from ..plans.sections import BandSection, Text

EMPTY = "empty"
_NOTHING = re.compile(r"empty\b.*|none|no[ -]?load|unloaded|0([.,]0*)? ?(ml|l|g|kg)?")
_MICROWAVE_BANDS = [band for band in ISM_BANDS if 900e6 < band.centre_hz < 6e9]
_LOWEST_HZ = 100e6
_HIGHEST_ORDER = 10
"""47 CFR 18.309 bounds the range, which the FCC's table itself leaves open."""


def _load(text: str) -> str:
    text = text.strip()
    if _NOTHING.fullmatch(text.casefold()):
        return EMPTY
    if not text or text.replace(".", "").isdigit():
        raise InputError(f'{text!r} has no unit. Write a load like "1000 ml", or as "empty".')
    return text


class OvenPlan(EmissionPlan):
    limit: str = "cispr11-g2b-oven-ed4"
    loads: list[Annotated[Text, AfterValidator(_load)]] = Field(default=["1000 ml"], min_length=1)
    polarizations: list[Polarization] = Field(default=["horizontal", "vertical"], min_length=1)
    azimuths: list[Annotated[float, Field(ge=0, lt=360)]] = Field(default=[*range(0, 360, 30)], min_length=1)
    hold: Duration = 2.0
    """The least max hold of each band at each orientation."""
    mains: Annotated[Frequency, Field(ge=45, le=65)] | None = None
    """Lets an average be read over one cycle, in place of 100 ms."""
    finals: FinalsSection = Field(default_factory=lambda: FinalsSection.model_construct(margin=0.0))
    """For limits that have no weighted reading, such as the FCC's."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.device_stays_on and (len(set(self.loads)) > 1 or EMPTY in self.loads):
            raise InputError(
                "the oven must be switched off to change or empty its load. Remove device_stays_on."
            )
        band, nominal = self.ism_band, self.operating_frequency
        if nominal is not None and abs(nominal / band.centre_hz - 1) > 0.1:
            known = ", ".join(format_frequency(band.centre_hz) for band in _MICROWAVE_BANDS)
            raise InputError(f"operating_frequency is near none of the ovens' ISM bands: {known}.")
        if band.region and self.region not in (None, band.region):
            raise InputError(
                f"{format_frequency(band.centre_hz)} is an ISM band in region {band.region} only."
            )
        return self

    @property
    def ism_band(self) -> IsmBand:
        return min(
            _MICROWAVE_BANDS, key=lambda band: abs(band.centre_hz - (self.operating_frequency or 2450e6))
        )

    @property
    def ism_range(self) -> Range:
        return self.ism_band.start_hz, self.ism_band.stop_hz

    @property
    def side_lobes(self) -> tuple[Range, Range]:
        """2.3–2.4 GHz and 2.5–2.69 GHz, and in proportion beside another band."""
        start, stop = self.ism_range
        return (start - (stop - start), start), (stop, stop + round(1.9 * (stop - start)))

    @property
    def neighbourhood(self) -> Range:
        """Where the fundamental is looked for."""
        return self.side_lobes[0][0], self.side_lobes[1][1]

    @property
    def orders(self) -> range:
        """The harmonics that a limit can apply to."""
        return range(2, _HIGHEST_ORDER + 1)

    def bands(self) -> list[BandSection]:
        (whole, *_) = bands = super().bands()
        if self.band or whole.stop <= 18e9:
            return bands
        stop = min(whole.stop, _HIGHEST_ORDER * self.ism_band.stop_hz)
        return [BandSection.model_construct(start=max(whole.start, _LOWEST_HZ), stop=stop)]
