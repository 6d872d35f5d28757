"""What one measured emission does to one receiver. These classes are stored in runs."""

from dataclasses import dataclass

from ..antennas import field_strength
from ..errors import InputError
from .budget import path_loss
from .fields import FieldRegion, field_region
from .numbers import from_db


@dataclass(frozen=True)
class Victim:
    """A receiver, described by its wanted field and protection ratio, or by its sensitivity and gain."""

    name: str
    start_hz: float
    stop_hz: float
    distance_m: float
    exponent: float = 1.0
    """The field falls as 1/distance to this power."""
    obstacle_loss_db: float = 0.0
    wanted_dbuv_m: float | None = None
    protection_ratio_db: float | None = None
    """With a sensitivity it is optional: how far under that the disturbance must stay."""
    sensitivity_dbm: float | None = None
    gain_dbi: float | None = None

    def __post_init__(self) -> None:
        by_field = None not in (self.wanted_dbuv_m, self.protection_ratio_db)
        by_power = None not in (self.sensitivity_dbm, self.gain_dbi)
        if not (by_field or by_power) or None not in (self.wanted_dbuv_m, self.sensitivity_dbm):
            raise InputError(
                f"The victim {self.name!r} needs either a wanted field with a protection ratio, "
                "or a sensitivity with an antenna gain."
            )
        if not self.start_hz <= self.stop_hz:
            raise InputError(f"The band of the victim {self.name!r} stops below its start. Swap them.")
        if not (self.distance_m > 0 and self.exponent > 0):
            raise InputError(f"The distance and the exponent of the victim {self.name!r} must be above zero.")

    def covers(self, frequency_hz: float) -> bool:
        return self.start_hz <= frequency_hz <= self.stop_hz


@dataclass(frozen=True)
class Impact:
    victim: str
    field_dbuv_m: float
    """At the victim."""
    tolerable_dbuv_m: float
    margin_db: float
    """Positive is good."""
    separation_m: float
    """The distance at which the margin is zero."""
    assumptions: str


def victim_impact(victim: Victim, frequency_hz: float, field_dbuv_m: float, measured_at_m: float) -> Impact:
    """The emission is taken to fall wholly in the victim's channel; see `Victim.covers`."""
    tolerable, criterion = _tolerable(victim, frequency_hz)
    loss = float(path_loss(victim.distance_m, measured_at_m, victim.exponent)) + victim.obstacle_loss_db
    margin = tolerable - (field_dbuv_m - loss)
    separation = victim.distance_m * float(from_db(-margin, 20 * victim.exponent))
    assumptions = [
        criterion,
        f"{20 * victim.exponent:g} dB a decade from {measured_at_m:g} m to {victim.distance_m:g} m",
        f"{victim.obstacle_loss_db:g} dB of obstacle loss",
        "the whole emission in the victim's channel",
    ]
    if field_region(frequency_hz, min(measured_at_m, victim.distance_m, separation)) is not FieldRegion.FAR:
        assumptions.append("part of the path lies in the near field, where this law is only a rough guide")
    return Impact(victim.name, field_dbuv_m - loss, tolerable, margin, separation, "; ".join(assumptions))


def _tolerable(victim: Victim, frequency_hz: float) -> tuple[float, str]:
    ratio = victim.protection_ratio_db or 0.0
    less = f" less a protection ratio of {ratio:g} dB" if ratio else ""
    if victim.wanted_dbuv_m is not None:
        return victim.wanted_dbuv_m - ratio, f"a wanted field of {victim.wanted_dbuv_m:g} dBµV/m{less}"
    assert victim.sensitivity_dbm is not None and victim.gain_dbi is not None
    field = float(field_strength(victim.sensitivity_dbm, frequency_hz, victim.gain_dbi))
    return field - ratio, f"a sensitivity of {victim.sensitivity_dbm:g} dBm at {victim.gain_dbi:g} dBi{less}"
