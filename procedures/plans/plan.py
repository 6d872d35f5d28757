"""What every plan holds, and what the plans that judge emissions add."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr

from ...emc import Band, Chain, Exclusion, Limit, Setup, Site, Unit, load_limit
from ...emc.documents import (
    Decibels,
    DetectorName,
    Distance,
    Duration,
    Frequency,
    Power,
    Section,
    UnitName,
    validate,
)
from ...emc.spellings import in_folder
from ...files.importers.limits import TABLE_SUFFIXES, read_limit
from .machines import LisnSection, MastSection, TurntableSection
from .sections import (
    AntennaSection,
    BandSection,
    CorrectionSection,
    ExcludeSection,
    ReportSection,
    SwitchSection,
    Text,
    VictimSection,
)


class Plan(Section):
    """A validated plan. Validating reads no file, so a stored plan opens wherever its run is."""

    procedure: str
    title: Text = ""
    notes: Text = ""
    resource: str | None = None
    driver: str | None = None
    visa_library: str | None = None
    device_stays_on: bool = False
    """The device is running and cannot be switched, so there is no off sweep."""
    switch: SwitchSection = Field(default_factory=SwitchSection)
    turntable: TurntableSection | None = None
    mast: MastSection | None = None
    lisn: LisnSection | None = None
    wait_for_instrument: Duration = 0.0
    """How long an instrument that has gone, as in a reboot, is waited for."""
    report: ReportSection = Field(default_factory=ReportSection)

    _data: dict[str, Any] = PrivateAttr(default_factory=dict)
    _folder: Path = PrivateAttr(default_factory=Path)

    @classmethod
    def from_data(cls, data: Mapping[str, Any], folder: Path = Path(), source: object = "The plan") -> Self:
        plan = validate(cls, data, source)
        plan._data, plan._folder = cls.with_known_keys(data), folder
        return plan

    @property
    def data(self) -> dict[str, Any]:
        """The values as they were written."""
        return self._data

    @property
    def folder(self) -> Path:
        """What the plan's paths are relative to."""
        return self._folder

    def changed(self, **keys: Any) -> Self:
        """The same plan with some keys, written as in a file, replaced."""
        return self.from_data(self._data | self.with_known_keys(keys), self._folder)

    def setup(self) -> Setup:
        """Read the limits and correction tables."""
        return Setup(())


class LimitFileSection(Section):
    """What a limit given as a plain table of corner points leaves unsaid."""

    unit: UnitName | None = None
    detector: DetectorName | None = None
    frequency_unit: str | None = None
    column: Text | None = None


class EmissionPlan(Plan):
    limit: str
    site: Site | None = None
    distance: Distance | None = None
    region: Literal[1, 2, 3] | None = None
    magnetron: bool = False
    rf_power: Power | None = None
    operating_frequency: Frequency | None = None
    scaling: Decibels | None = None
    boundary: Distance | None = None
    limit_file: LimitFileSection = Field(default_factory=LimitFileSection)
    guard: Annotated[Decibels, Field(ge=0)] = 0.0
    uncertainty: Annotated[Decibels, Field(ge=0)] | None = None
    source_size: Distance | None = None
    cycle: Duration | None = None
    """The device's longest cycle: every frequency is watched for at least this long."""
    antenna: AntennaSection | None = None
    correction: list[CorrectionSection] = Field(default_factory=list)
    band: list[BandSection] = Field(default_factory=list)
    exclude: list[ExcludeSection] = Field(default_factory=list)
    victim: list[VictimSection] = Field(default_factory=list)

    def bands(self) -> list[BandSection]:
        """The plan's bands, or else one for the whole range of its limit."""
        if self.band:
            return self.band
        spans = [span for line in self.load_limit().lines for span in line.ranges]
        return [BandSection.model_construct(start=min(spans)[0], stop=max(stop for _, stop in spans))]

    def load_limit(self, band: BandSection | None = None) -> Limit:
        name, distance = (band and band.limit) or self.limit, (band and band.distance) or self.distance
        if Path(name).suffix.lower() in TABLE_SUFFIXES:
            return read_limit(in_folder(self.folder, name), distance_m=distance, **dict(self.limit_file))
        return load_limit(
            name.replace("\\", "/"),
            distance_m=distance,
            region=self.region,
            magnetron=self.magnetron,
            rf_power_w=self.rf_power,
            scaling_db_per_decade=self.scaling,
            boundary_m=self.boundary,
            operating_hz=self.operating_frequency,
            base=self.folder,
        )

    def chain(self, band: BandSection) -> Chain:
        antenna = band.antenna or self.antenna
        parts = [*([antenna] if antenna else []), *self.correction, *band.correction]
        return Chain(tuple(part.correction(self.folder) for part in parts))

    def exclusions(self) -> tuple[Exclusion, ...]:
        return tuple(Exclusion(item.start, item.stop, item.reason) for item in self.exclude)

    def setup(self, reading_unit: Unit | None = Unit.DBM) -> Setup:
        bands = tuple(
            Band(band.start, band.stop, self.load_limit(band), self.chain(band)) for band in self.bands()
        )
        for band in bands if reading_unit else ():
            band.chain.require(reading_unit or Unit.DBM, band.limit.unit)
        return Setup(
            bands=bands,
            site=self.site,
            excluded=self.exclusions(),
            guard_db=self.guard,
            uncertainty_db=self.uncertainty,
            source_size_m=self.source_size,
            victims=tuple(item.victim() for item in self.victim),
        )
