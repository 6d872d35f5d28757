"""The tables inside a scene's signal: its timing, its modulation and how it radiates."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..emc.documents import Decibels, Distance, Duration, Frequency, Section, typed
from ..emc.errors import InputError
from ..emc.quantities import parse_scaled

_HERTZ = {"hz": "1", "khz": "1e3", "mhz": "1e6", "ghz": "1e9"}
_AMPERES = {"na": "1e-9", "ua": "1e-6", "ma": "1e-3", "a": "1"}
_SQUARE_METRES = {"mm2": "1e-6", "cm2": "1e-4", "m2": "1"}

Change = Annotated[Decibels, Field(ge=-300, le=300)]
Time = Annotated[Duration, Field(gt=0)]
Rate = Annotated[Frequency, Field(ge=10)]
"""Slower changes than this would move a CISPR meter, and are made with `fading` and `drift`."""
Share = Annotated[float, typed(lambda text: parse_scaled(text, {"%": "0.01"}, "share", "30 %"))]
Shift = Annotated[float, typed(lambda text: parse_scaled(text, _HERTZ, "frequency", "-5 MHz"))]
Current = Annotated[float, typed(lambda text: parse_scaled(text, _AMPERES, "current", "10 uA")), Field(gt=0)]
Area = Annotated[float, typed(lambda text: parse_scaled(text, _SQUARE_METRES, "area", "4 cm2")), Field(gt=0)]


class During(Section):
    """A window that is open for `on`: in every `period`, at random, or with neither of them once."""

    on: Time
    period: Time | None = None
    mean_period: Time | None = None
    start: Duration | None = None
    since: Literal["start", "switch-on"] = "start"
    """What `start` counts from: the simulator's start, or each time that the device is switched on."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.mean_period and (self.period or self.start is not None or self.since != "start"):
            raise InputError("mean_period makes a window random. Remove period, start and since.")
        if self.on > (self.period or self.mean_period or self.on):
            raise InputError("on is longer than the period, which counts from one opening to the next.")
        return self


class Am(Section):
    depth: Annotated[Share, Field(ge=0, le=1)]
    rate: Rate = 1e3


class Fm(Section):
    deviation: Frequency
    rate: Rate = 1e3


class Dither(Section):
    """A spread-spectrum clock, swept in a triangle from its frequency down by `spread`."""

    spread: Annotated[Share, Field(ge=0, le=0.2)]
    rate: Rate = 32e3
    """PCI Express allows 30 to 33 kHz."""


class Fading(Section):
    """From the stated level to `depth` under it and back, once in `period`."""

    depth: Annotated[Change, Field(ge=0)]
    period: Time


class WarmUp(Section):
    """How far frequency and level move after switching on, 63 % of it within `time`."""

    time: Time
    shift: Shift = 0.0
    change: Change = 0.0


class Lobe(Section):
    """A pattern that is strongest at one azimuth, in degrees, or at one height of the antenna, or both."""

    azimuth: float | None = None
    depth: Change = 10.0
    width: Annotated[float, Field(gt=0, le=360)] | None = None
    """In degrees, at 3 dB. Without it the lobe is a cosine all round."""
    height: Distance | None = None

    @model_validator(mode="after")
    def _points_somewhere(self) -> Self:
        if self.azimuth is None and (self.height is None or self.width):
            raise InputError("azimuth is missing. Add it, or give only a height and a depth.")
        return self


class Ground(Section):
    """A source at `height` over a metal ground plane, at `distance` from the mast."""

    height: Distance = 0.8
    distance: Distance = 3.0


class Dipole(Section):
    """A short wire of some `length`, or a small loop of some `area`, with a uniform RMS `current`."""

    current: Current
    length: Distance | None = None
    area: Area | None = None
    axis: tuple[float, float, float] = (0.0, 0.0, 1.0)
    """The wire's direction, or the loop's normal, in the device's own x, y and z."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.length is None) == (self.area is None):
            raise InputError("a dipole is a wire or a loop. Give either length or area.")
        if not any(self.axis):
            raise InputError("axis has no direction. Write it like [0, 0, 1].")
        return self
