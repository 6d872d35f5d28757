"""The plan of a microwave oven's test."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from ...emc import InputError
from ...emc.documents import Duration, Frequency, validate
from ...emc.quantities import format_frequency
from ...emc.ranges import Range
from ...emc.services import ISM_BANDS, IsmBand
from ..finals.finals import FinalsSection
from ..plans.conditions import Polarization
from ..plans.plan import EmissionPlan
from ..plans.sections import BandSection, Text
from .loads import EMPTY, FCC, HeatingSection, fcc_loads, parse_load

_MICROWAVE_BANDS = [band for band in ISM_BANDS if 900e6 < band.centre_hz < 6e9]
_LOWEST_HZ = 100e6
_HIGHEST_ORDER = 10
"""47 CFR 18.309 bounds the range, which the FCC's table itself leaves open."""
_CISPR_STOP_HZ = 18e9
_NEAR_ITS_BAND = 0.1
"""An operating_frequency further than this share from an ISM band's centre is a slip of the pen."""
_UPPER_LOBE_WIDTHS = 1.9
"""In widths of the ISM band: 2.5 to 2.69 GHz."""
_VIEW_MARGIN = 0.2
"""In widths of the ISM band: how far beyond each of its edges the fundamental is followed."""


class OvenPlan(EmissionPlan):
    limit: str = "cispr11-g2b-oven-ed4"
    loads: list[Annotated[Text, AfterValidator(parse_load)]] = Field(default=["1000 ml"], min_length=1)
    polarizations: list[Polarization] = Field(default=["horizontal", "vertical"], min_length=1)
    azimuths: list[Annotated[float, Field(ge=0, lt=360)]] = Field(default=[*range(0, 360, 30)], min_length=1)
    hold: Duration = 2.0
    """The least max hold of each band at each orientation."""
    mains: Annotated[Frequency, Field(ge=45, le=65)] | None = None
    """Lets an average be read over one cycle, in place of 100 ms."""
    finals: FinalsSection = Field(default_factory=lambda: FinalsSection.model_construct(margin=0.0))
    """For limits that have no weighted reading, such as the FCC's."""
    follow: Duration | None = None
    """How long to follow the frequency as the load heats. Left out, the operator is asked."""
    heating: HeatingSection | None = None
    """Gives `rf_power`."""

    @model_validator(mode="before")
    @classmethod
    def _power_from_heating(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("heating"), dict):
            return data
        if "rf_power" in data:
            raise InputError("rf_power and [heating] both give the RF output. Keep one.")
        return data | {"rf_power": f"{validate(HeatingSection, data['heating'], 'heating').power_w:.1f} W"}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.device_stays_on and (len(self.each_load) > 1 or EMPTY in self.loads):
            raise InputError(
                "the oven must be switched off to change or empty its load. Remove device_stays_on."
            )
        band, nominal = self.ism_band, self.operating_frequency
        if nominal is not None and abs(nominal / band.centre_hz - 1) > _NEAR_ITS_BAND:
            known = ", ".join(format_frequency(band.centre_hz) for band in _MICROWAVE_BANDS)
            raise InputError(f"operating_frequency is near none of the ovens' ISM bands: {known}.")
        if band.region and self.region not in (None, band.region):
            raise InputError(
                f"{format_frequency(band.centre_hz)} is an ISM band in region {band.region} only."
            )
        return self

    @property
    def each_load(self) -> list[str]:
        loads = (one for load in self.loads for one in (fcc_loads(self.rf_power) if load == FCC else [load]))
        return list(dict.fromkeys(loads))

    @property
    def ism_band(self) -> IsmBand:
        return min(
            _MICROWAVE_BANDS, key=lambda band: abs(band.centre_hz - (self.operating_frequency or 2450e6))
        )

    @property
    def ism_range(self) -> Range:
        return self.ism_band.start_hz, self.ism_band.stop_hz

    @property
    def ism_view(self) -> Range:
        """The ISM band and a little more."""
        start, stop = self.ism_range
        return start - _VIEW_MARGIN * (stop - start), stop + _VIEW_MARGIN * (stop - start)

    @property
    def side_lobes(self) -> tuple[Range, Range]:
        """2.3–2.4 GHz and 2.5–2.69 GHz, and in proportion beside another band."""
        start, stop = self.ism_range
        return (start - (stop - start), start), (stop, stop + round(_UPPER_LOBE_WIDTHS * (stop - start)))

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
        if self.band or whole.stop <= _CISPR_STOP_HZ:
            return bands
        stop = min(whole.stop, _HIGHEST_ORDER * self.ism_band.stop_hz)
        return [BandSection.model_construct(start=max(whole.start, _LOWEST_HZ), stop=stop)]
