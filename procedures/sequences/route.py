"""An order of orientations that spares whoever turns the device and moves the antenna."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeVar

from ...instrument import Input
from ..finals.finals import Final

Conditions = Mapping[str, str]

_ANTENNA_MOVE_DEG = 360.0
"""Raising or turning the antenna is taken to be as much work as a whole turn of the device."""


class Visited(Protocol):
    """An orientation that has been measured: a `View`, or an oven's own."""

    conditions: dict[str, str]
    inputs: dict[int, Input]
    repeats: list[Callable[[], object]]

    @property
    def finals(self) -> list[Final]: ...

    def dwell_at(self, frequency_hz: float) -> float: ...


_Visited = TypeVar("_Visited", bound=Visited)


def there_and_back(slow: Sequence[Conditions], fast: Sequence[Conditions]) -> list[dict[str, str]]:
    """Every combination, in an order in which one thing changes at a time, and by one step."""
    return [
        {**outer, **inner}
        for number, outer in enumerate(slow)
        for inner in (reversed(fast) if number % 2 else fast)
    ]


def nearest_first(views: Sequence[_Visited], start: Conditions) -> list[_Visited]:
    """Each is the least work away from the one before."""
    left, route = list(views), []
    while left:
        route.append(min(left, key=lambda view: _work(start, view.conditions)))
        left.remove(route[-1])
        start = route[-1].conditions
    return route


def _work(here: Conditions, there: Conditions) -> float:
    turn_deg = abs(float(here.get("azimuth", 0)) - float(there.get("azimuth", 0)))
    moves = sum(here.get(key) != value for key, value in there.items() if key != "azimuth")
    return turn_deg + _ANTENNA_MOVE_DEG * moves
