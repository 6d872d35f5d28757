"""Scenes: what is at a simulated instrument's input."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..emc.documents import Dbm, Decibels, Duration, Frequency, Section, read_toml, suggest, validate
from ..emc.errors import InputError

_FOLDER = Path(__file__).with_name("scenes")
SCENES = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))
"""The names of the built-in scenes."""

Condition = Literal["position", "polarization", "azimuth", "height", "line", "load"]
Kind = Literal["carrier", "pulses", "keyed", "noise", "magnetron"]

_NEEDS = {"pulses": ("width", "rate"), "keyed": ("on", "period"), "noise": ("width",)}
_MAY_HAVE = {
    "pulses": ("phase",),
    "keyed": ("phase",),
    "magnetron": ("width", "rate", "on", "drift", "phase"),
}
_STRONGEST_DBM = 100


def _one_or_more(value: Any) -> tuple[str, ...]:
    return tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)


def _by_polarization(value: Any) -> Any:
    return value if isinstance(value, dict) else {"horizontal": value, "vertical": value}


Level = Annotated[Dbm, Field(le=_STRONGEST_DBM)]
Change = Annotated[Decibels, Field(ge=-300, le=300)]


class Lobe(Section):
    """A pattern that is strongest at one azimuth, in degrees, and `depth` weaker opposite."""

    azimuth: float
    depth: Change = 10.0


class Signal(Section):
    name: str = ""
    source: Literal["device", "ambient"] = "device"
    kind: Kind = "carrier"
    frequency: Frequency
    level: Level
    width: Frequency | None = None
    rate: Frequency | None = None
    on: Duration | None = None
    period: Duration | None = None
    phase: Duration | None = None
    """When a burst starts, counted from the simulator's start. Drawn from the seed if left out."""
    drift: Frequency | None = None
    harmonics: tuple[Level, ...] = ()
    """The levels at twice the frequency, three times, and so on."""
    when: dict[Condition, Annotated[tuple[str, ...], BeforeValidator(_one_or_more)]] = Field(
        default_factory=dict
    )
    offsets: dict[str, Change] = Field(default_factory=dict)
    lobe: Lobe | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        needed = _NEEDS.get(self.kind, ())
        for key in ("width", "rate", "on", "period", "phase", "drift"):
            value = getattr(self, key)
            if value is None and key in needed:
                raise InputError(f"kind {self.kind!r} needs {' and '.join(needed)}. Add {key}.")
            if value is not None and key not in needed + _MAY_HAVE.get(self.kind, ()):
                raise InputError(f"kind {self.kind!r} has no {key}. Remove it, or change the kind.")
            if value == 0 and key in ("rate", "on", "period"):
                raise InputError(f"{key} is zero. Give a value above zero.")
        if self.on and self.period and self.on > self.period:
            raise InputError("on is longer than period, which counts from one burst's start to the next.")
        return self


class Shield(Section):
    """The way from the signal generator to the input."""

    path_loss: Change = 0.0
    """At the position "reference"."""
    attenuation: Change = 0.0
    """The further loss at any position that `positions` does not name."""
    positions: dict[
        str, Annotated[dict[Literal["horizontal", "vertical"], Change], BeforeValidator(_by_polarization)]
    ] = Field(default_factory=dict)


class Scene(Section):
    title: str = ""
    description: str = ""
    seed: Annotated[int, Field(ge=0)] = 0
    signal: tuple[Signal, ...] = ()
    shield: Shield = Field(default_factory=Shield)


def load_scene(name_or_path: str | Path) -> Scene:
    """A built-in scene by its name, or a scene file."""
    path = _FOLDER / f"{name_or_path}.toml" if name_or_path in SCENES else Path(name_or_path)
    if not path.suffix and len(path.parts) <= 1 and not path.is_file():
        remedy = suggest(str(name_or_path), list(SCENES))
        raise InputError(f"{str(name_or_path)!r} is neither a built-in scene nor a file. {remedy}")
    return validate(Scene, read_toml(path), path)
