"""Which column serves a measuring distance, and how its levels move if the distance is not listed."""

import math
from dataclasses import dataclass, replace

from ..errors import InputError
from ..quantities import Unit
from .lines import Segment
from .tables import LimitTable

_FAR_FIELD_DB_PER_DECADE = 20.0
_IN_SITU_SPLIT_HZ = 1e6


def in_situ_distance(boundary_m: float, frequency_hz: float) -> float:
    """CISPR 11's distance D from the wall for group 2, where the premises end `boundary_m` from it."""
    divisor = 2.5 if frequency_hz < _IN_SITU_SPLIT_HZ else 4.5
    return min(30 + boundary_m / divisor, 100, max(boundary_m, 30))


@dataclass(frozen=True)
class Placement:
    column_m: float | None = None
    """The distance in the heading of the columns to use."""
    distance_m: float | None = None
    low_shift_db: float = 0.0
    """Below 1 MHz, where the in-situ distance is another."""
    shift_db: float = 0.0
    scaling: str | None = None
    notes: tuple[str, ...] = ()

    def move(self, segments: tuple[Segment, ...]) -> tuple[Segment, ...]:
        if self.low_shift_db == self.shift_db:
            return tuple(_shifted(part, self.shift_db) for part in segments)
        return tuple(
            _shifted(piece, self.low_shift_db if piece.start_hz < _IN_SITU_SPLIT_HZ else self.shift_db)
            for part in segments
            for piece in _split(part, _IN_SITU_SPLIT_HZ)
        )


def place(
    table: LimitTable, distance_m: float | None, db_per_decade: float | None, boundary_m: float | None
) -> Placement:
    if not table.distances:
        return Placement()
    column_m = min(table.distances, key=lambda d: abs(math.log(d / (distance_m or table.distances[0]))))
    low_m = high_m = column_m
    notes: list[str] = []
    if table.rule == "boundary-distance":
        low_m, high_m = _in_situ_distances(table, boundary_m or 0)
        notes.append(_in_situ_note(low_m, high_m, boundary_m))
    distance_m = distance_m or high_m
    if _same(distance_m, low_m) and _same(distance_m, high_m):
        return Placement(column_m, distance_m, notes=tuple(notes))

    if db_per_decade is None and _same(distance_m, high_m):
        scaling = (
            f"below 1 MHz the levels for {low_m:.3g} m are kept at {distance_m:.3g} m, which is stricter"
        )
        return Placement(column_m, distance_m, scaling=scaling, notes=tuple(notes))
    law = _default_law(table, distance_m, high_m) if db_per_decade is None else db_per_decade
    origin = f"{high_m:.4g} m" if low_m == high_m else f"{high_m:.3g} m ({low_m:.3g} m below 1 MHz)"
    scaling = f"{law:g} dB a decade from {origin} to {distance_m:.4g} m"
    if law == table.prescribed_scaling:
        notes.append(f"Scaled by {scaling}, the law that the rules themselves lay down.")
        scaling = None if table.in_situ else scaling
    low_shift, shift = (law * math.log10(listed / distance_m) for listed in (low_m, high_m))
    return Placement(column_m, distance_m, low_shift, shift, scaling, tuple(notes))


def _default_law(table: LimitTable, distance_m: float, nearest_m: float) -> float:
    if table.unit is not Unit.DBUA_M:
        return _FAR_FIELD_DB_PER_DECADE if table.prescribed_scaling is None else table.prescribed_scaling
    listed = [nearest_m] if table.rule else table.distances
    prescribed = f" The rules lay down {table.prescribed_scaling:g}." if table.prescribed_scaling else ""
    raise InputError(
        f"This magnetic limit is for {' or '.join(f'{d:.3g} m' for d in listed)}, not {distance_m:g} m, "
        "and a near field falls by anything from 20 to 60 dB a decade. Measure at a listed distance, "
        f"or state the decibels a decade with --scaling (in a plan: scaling).{prescribed}"
    )


def _in_situ_distances(table: LimitTable, boundary_m: float) -> tuple[float, float]:
    return in_situ_distance(boundary_m, table.span[0]), in_situ_distance(boundary_m, _IN_SITU_SPLIT_HZ)


def _in_situ_note(low_m: float, high_m: float, boundary_m: float | None) -> str:
    if boundary_m is None:
        return "The distance to the boundary of the premises was not given, so D is its least value, 30 m."
    below = "" if low_m == high_m else f", and {low_m:.3g} m below 1 MHz"
    return f"With the boundary of the premises {boundary_m:g} m from the wall, D is {high_m:.3g} m{below}."


def _same(one_m: float, other_m: float) -> bool:
    """Within what a tape measure can tell, which is under 0.1 dB."""
    return math.isclose(one_m, other_m, rel_tol=0.01)


def _shifted(part: Segment, shift_db: float) -> Segment:
    return replace(part, start_level=part.start_level + shift_db, stop_level=part.stop_level + shift_db)


def _split(part: Segment, at_hz: float) -> list[Segment]:
    if not part.start_hz < at_hz < part.stop_hz:
        return [part]
    return [part.between(part.start_hz, at_hz), part.between(at_hz, part.stop_hz)]
