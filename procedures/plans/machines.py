"""The tables of a plan that name a turntable, a mast or a LISN."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...drivers.accessories.positioner import Travel
from ...emc import InputError
from ...emc.documents import Angle, Distance, Duration, Section, Text

_CENTIMETRES = 100
_TOLERANCES = (0.5, 10.0)
"""In degrees or centimetres. Controllers read no finer, and any coarser would not be the same position."""
_SHORTEST_STALL_S = 2.0


class _AxisSection(Section):
    resource: str
    """Or "sim", for that of a simulated analyzer."""
    driver: Literal["innco", "maturo", "ets-2090", "emcenter", "rotctld"] | None = None
    """Without it, the controller is asked who it is."""
    axis: Annotated[Text, Field(pattern=r"^[A-Za-z0-9]{1,8}$")] | None = None
    stall: Duration = 10.0

    def travel(self) -> Travel:
        raise NotImplementedError

    @model_validator(mode="after")
    def _can_be_kept(self) -> Self:
        travel = self.travel()
        if travel.lowest >= travel.highest:
            raise InputError("min must lie below max.")
        if not _TOLERANCES[0] <= travel.tolerance <= _TOLERANCES[1]:
            raise InputError(f"tolerance must be from {' to '.join(map(travel.show, _TOLERANCES))}.")
        if self.stall < _SHORTEST_STALL_S:
            raise InputError(f"stall must be at least {_SHORTEST_STALL_S:g} s: a motor is slow to start.")
        return self


class TurntableSection(_AxisSection):
    min: Angle = 0.0
    max: Angle = 360.0
    tolerance: Angle = 1.0
    """Some controllers count whole degrees, so less cannot be asked of them all."""

    def travel(self) -> Travel:
        return Travel(False, self.min, self.max, self.tolerance, self.stall)


class MastSection(_AxisSection):
    min: Distance = 1.0
    max: Distance = 4.0
    """CISPR 16-2-3 scans the antenna from 1 m to 4 m."""
    tolerance: Distance = 0.02

    def travel(self) -> Travel:
        lowest, highest, tolerance = (
            round(m * _CENTIMETRES, 6) for m in (self.min, self.max, self.tolerance)
        )
        return Travel(True, lowest, highest, tolerance, self.stall)


class LisnSection(Section):
    driver: Literal["env216", "env432", "env4200", "esh2z5", "esh3z5", "amn6500"] = "env216"
    resource: str | None = None
    """The receiver that holds its control cable. The plan's own unless given."""
    cable_checked: bool = False
    """Someone has seen the LISN follow the receiver, so lines that read alike raise no doubt."""
