"""The plan of a test in a TEM cell."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...emc import Chain, Correction, InputError, Kind, Limit, Unit
from ...emc.documents import Distance, Frequency, Section, typed
from ...emc.models.tem_cell import DIRECTIVITY, cell_factor_db, field_factor
from ...emc.quantities import parse_scaled
from ..finals.finals import FinalsSection
from ..plans.plan import EmissionPlan
from ..plans.sections import BandSection, Text

AXES = ("x", "y", "z")
LOWEST_HZ = 30e6
"""Below this the test site lies in the near field, which the correlation leaves out."""
FREE_SPACE_FROM_HZ = 1e9
"""Above this a test site has absorbers on its floor."""
_TABLE_STEP = 1.01
"""Frequencies this close follow the ground's lobes within 0.1 dB."""

Ohms = Annotated[float, typed(lambda text: parse_scaled(text, {"ohm": "1", "ω": "1"}, "impedance", "50 ohm"))]


class CellSection(Section):
    name: Text = "TEM cell"
    septum_height: Distance | None = None
    """Above the floor, where the device stands."""
    field_factor: Annotated[float, Field(gt=0)] | None = None
    """In its place, from a calibration: the field in V/m that 1 W makes in the empty cell."""
    impedance: Annotated[Ohms, Field(gt=0)] = 50.0
    usable_to: Annotated[Frequency, Field(gt=LOWEST_HZ)] | None = None
    """A two-port cell resonates above some frequency. Nothing is judged beyond it."""

    @model_validator(mode="after")
    def _given_once(self) -> Self:
        if (self.septum_height is None) == (self.field_factor is None):
            raise InputError('give either septum_height ("50 cm") or field_factor.')
        return self

    @property
    def factor(self) -> float:
        return self.field_factor or field_factor(self.septum_height or 0.0, self.impedance)


class TemPlan(EmissionPlan):
    cell: CellSection
    device_height: Distance = 0.8
    """At which the device would stand on a test site."""
    ground_plane: bool | None = None
    """Whether that site has one below 1 GHz. Left out, it has unless the limit is for an anechoic room."""
    directivity: Annotated[float, Field(ge=DIRECTIVITY)] = DIRECTIVITY
    finals: FinalsSection = Field(default_factory=FinalsSection)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.antenna or any(band.antenna for band in self.band):
            raise InputError("the cell stands in for the antenna. Remove antenna.")
        if self.site is not None:
            raise InputError("a cell is no test site, and its result is always indicative. Remove site.")
        if any(band.start < LOWEST_HZ for band in self.band):
            raise InputError(
                "a cell is correlated to a test site from 30 MHz up. Start each band there or higher."
            )
        return self

    def bands(self) -> list[BandSection]:
        if self.band:
            return self.band
        (whole,) = super().bands()
        return [BandSection.model_construct(start=max(whole.start, LOWEST_HZ), stop=whole.stop)]

    def has_ground_plane(self, limit: Limit) -> bool:
        return "anechoic" not in limit.id if self.ground_plane is None else self.ground_plane

    def chain(self, band: BandSection) -> Chain:
        """The correlation is an antenna factor for the summed voltage."""
        limit = self.load_limit(band)
        has_spots = any(need.spot_ranges for need in limit.requirements)
        if limit.unit is not Unit.DBUV_M or limit.distance_m is None or band.stop <= LOWEST_HZ or has_spots:
            raise InputError(
                f"A cell cannot stand in for a test to {limit.id}. Choose a limit on the electric field "
                'above 30 MHz, with a distance and no weighted reading, such as "cispr11-g1b-radiated".'
            )
        stop = max(min(band.stop, self.cell.usable_to or band.stop), LOWEST_HZ * _TABLE_STEP)
        count = int(np.log(stop / LOWEST_HZ) / np.log(_TABLE_STEP)) + 2
        frequency = np.geomspace(LOWEST_HZ, stop, count)
        if self.cell.usable_to is None or self.cell.usable_to > band.stop:
            # A sweep's last point may lie a little beyond its band.
            frequency = np.append(frequency, stop * _TABLE_STEP)

        def factor_db(height_m: float | None) -> np.ndarray:
            cell, distance = self.cell, limit.distance_m or 0.0
            return cell_factor_db(
                frequency, cell.factor, cell.impedance, distance, height_m, self.directivity
            )

        values = factor_db(None)
        if self.has_ground_plane(limit) and band.start < FREE_SPACE_FROM_HZ:
            values = np.where(
                frequency <= FREE_SPACE_FROM_HZ * _TABLE_STEP, factor_db(self.device_height), values
            )
        correlation = Correction.table(
            Kind.ANTENNA_FACTOR, frequency, values, name=f"{self.cell.name}, correlated"
        )
        return Chain((correlation, *super().chain(band).corrections))
