"""The fixed facts of a simulated model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ...emc.documents import suggest
from ...emc.errors import InputError
from ..frontend import Hardware

Rounding = Literal["up", "down", "nearest"]


def ladder(low: float, high: float, steps: Sequence[float] = (1, 3)) -> tuple[float, ...]:
    values = (round(step * 10**decade, 6) for decade in range(11) for step in steps)
    return tuple(float(value) for value in values if low <= value <= high)


def snap(value: float, offered: Sequence[float], rounding: Rounding = "nearest") -> float:
    if rounding == "up":
        return next((one for one in offered if one >= value * (1 - 1e-9)), offered[-1])
    if rounding == "down":
        return next((one for one in reversed(offered) if one <= value * (1 + 1e-9)), offered[0])
    value = max(value, offered[0])
    return min(offered, key=lambda one: max(one / value, value / one))


def next_of(value: float, offered: Sequence[float], direction: int) -> float:
    """The next value up (+1) or down (-1), or the last that there is."""
    return snap(value * (1 + 1e-6 * direction), offered, "up" if direction > 0 else "down")


@dataclass(frozen=True)
class Model:
    identity: str
    hardware: Hardware
    rbws_hz: tuple[float, ...]
    vbws_hz: tuple[float, ...] = ladder(1, 3e6)
    emi_rbws_hz: tuple[float, ...] = (200.0, 9e3, 120e3, 1e6)
    rounding: Rounding = "nearest"
    points: tuple[int, int, int] = (101, 1001, 100_001)
    """Least, preset and most."""
    sweep_s: tuple[float, float] = (1e-3, 16_000.0)
    """The shortest and the longest sweep. Zero span goes down to a microsecond."""
    fastest_hz_per_s: float = 1e12
    attenuation_db: tuple[float, float] = (5.0, 70.0)
    """The step and the most."""
    least_automatic_db: float = 10.0
    pads_75_ohm: bool = False
    """Whether choosing 75 Ω allows for a matching pad, and so changes powers as well as voltages."""
    reference_dbm: tuple[float, float] = (-130.0, 30.0)
    traces: int = 6
    options: Mapping[str, str] = field(default_factory=dict)
    """The maker's name for each feature that can be left out."""
    built_in: tuple[str, ...] = ()

    def features(self, options: Iterable[str] | None) -> frozenset[str]:
        """The features present, given options by their plain names or the maker's."""
        if options is None:
            return frozenset((*self.built_in, *self.options))
        known = {name: name for name in (*self.built_in, *self.options)}
        known |= {token.lower(): name for name, token in self.options.items()}
        chosen = [options] if isinstance(options, str) else list(options)
        for option in chosen:
            if option.lower() not in known:
                raise InputError(f"This model has no option {option!r}. {suggest(option, list(known))}")
        return frozenset((*self.built_in, *(known[option.lower()] for option in chosen)))
