"""An order of orientations that spares whoever turns the device and moves the antenna."""

from collections.abc import Mapping, Sequence

from .view import View

Conditions = Mapping[str, str]

_ANTENNA_MOVE_DEG = 360.0
"""Raising or turning the antenna is taken to be as much work as a whole turn of the device."""


def there_and_back(slow: Sequence[Conditions], fast: Sequence[Conditions]) -> list[dict[str, str]]:
    """Every combination, in an order in which one thing changes at a time, and by one step."""
    return [
        {**outer, **inner}
        for number, outer in enumerate(slow)
        for inner in (reversed(fast) if number % 2 else fast)
    ]


def nearest_first(views: Sequence[View], start: Conditions) -> list[View]:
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
