"""Scenes: what is at a simulated instrument's input."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..emc.documents import Dbm, Distance, Duration, Frequency, Section, read_toml, suggest, validate
from ..emc.errors import InputError
from .scene_parts import Am, Change, Dipole, Dither, During, Fading, Fm, Ground, Lobe, WarmUp

_FOLDER = Path(__file__).with_name("scenes")
SCENES = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))
"""The names of the built-in scenes."""

Condition = Literal["position", "polarization", "azimuth", "height", "line", "load", "axis"]
Kind = Literal["carrier", "pulses", "keyed", "noise", "magnetron"]

_NEEDS = {"pulses": ("width", "rate"), "keyed": ("on", "period"), "noise": ("width",)}
_MODULATIONS = ("am", "fm", "dither")
_MAY_HAVE = {
    "carrier": ("drift", *_MODULATIONS),
    "keyed": ("phase", "drift", *_MODULATIONS),
    "pulses": ("phase", "up_to", "slope"),
    "noise": ("up_to", "slope"),
    "magnetron": ("width", "rate", "on", "drift", "phase"),
}
_KEYS_OF_KINDS = ("width", "rate", "on", "period", "phase", "drift", "up_to", "slope", *_MODULATIONS)
_MOST_SIDEBANDS = 2000
_STRONGEST_DBM = 100


def _one_or_more(value: Any) -> tuple[str, ...]:
    return tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)


def _one_or_more_tables(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


def _by_polarization(value: Any) -> Any:
    return value if isinstance(value, dict) else {"horizontal": value, "vertical": value}


Level = Annotated[Dbm, Field(le=_STRONGEST_DBM)]


class Signal(Section):
    name: str = ""
    source: Literal["device", "ambient"] = "device"
    kind: Kind = "carrier"
    frequency: Frequency
    level: Level | None = None
    """Needed unless a `dipole` gives it."""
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
    ground: Ground | None = None
    during: Annotated[tuple[During, ...], BeforeValidator(_one_or_more_tables)] = ()
    dies: Duration | None = None
    """When it stops for good, counted from the simulator's start."""
    am: Am | None = None
    fm: Fm | None = None
    dither: Dither | None = None
    fading: Fading | None = None
    warm_up: WarmUp | None = None
    up_to: Frequency | None = None
    """In place of `width`: the spectrum runs from `frequency` to here."""
    slope: Annotated[Change, Field(ge=-100, le=100)] | None = None
    """For each decade above `frequency`."""
    dipole: Dipole | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        needed = _NEEDS.get(self.kind, ())
        for key in _KEYS_OF_KINDS:
            value = getattr(self, key)
            if value is None and key in needed and not (key == "width" and self.up_to):
                raise InputError(f"kind {self.kind!r} needs {' and '.join(needed)}. Add {key}.")
            if value is not None and key not in needed + _MAY_HAVE.get(self.kind, ()):
                raise InputError(f"kind {self.kind!r} has no {key}. Remove it, or change the kind.")
            if value == 0 and key in ("rate", "on", "period"):
                raise InputError(f"{key} is zero. Give a value above zero.")
        if self.on and self.period and self.on > self.period:
            raise InputError("on is longer than period, which counts from one burst's start to the next.")
        return self

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.level is None and self.dipole is None:
            raise InputError("level is missing. Add it.")
        if self.dipole and (self.level is not None or self.harmonics):
            raise InputError("a dipole's level follows from its current. Remove level and harmonics.")
        if self.up_to is not None and (self.width is not None or self.up_to <= self.frequency):
            raise InputError("up_to stands in place of width, and must lie above frequency.")
        if (self.slope is not None or self.dipole or self.ground) and not self.frequency:
            raise InputError("frequency is zero. Give a value above zero.")
        if sum(getattr(self, key) is not None for key in _MODULATIONS) > 1:
            raise InputError("am, fm and dither cannot be combined. Keep one.")
        if swing := self.fm or self.dither:
            deviation = swing.deviation if isinstance(swing, Fm) else swing.spread * self.frequency / 2
            if deviation * (len(self.harmonics) + 1) > _MOST_SIDEBANDS * swing.rate:
                raise InputError(
                    f"the frequency swings by over {_MOST_SIDEBANDS} times the rate. "
                    "Raise the rate, or use drift for a slow swing."
                )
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
    dies: Duration | None = None
    """When the generator's signal stops for good, counted from the simulator's start."""


class AnalyzerFlaws(Section):
    second_harmonic_intercept: Level | None = None
    """At the mixer. Without it, the analyzer makes no second harmonics."""


class Cell(Section):
    """A 50 Ω TEM cell, whose port is the instrument's input."""

    septum_height: Distance


class Scene(Section):
    title: str = ""
    description: str = ""
    seed: Annotated[int, Field(ge=0)] = 0
    signal: tuple[Signal, ...] = ()
    shield: Shield = Field(default_factory=Shield)
    analyzer: AnalyzerFlaws = Field(default_factory=AnalyzerFlaws)
    cell: Cell | None = None

    @model_validator(mode="after")
    def _dipoles_have_a_cell(self) -> Self:
        if self.cell is None and any(signal.dipole for signal in self.signal):
            raise InputError('a dipole needs a cell around it. Add [cell] with septum_height = "50 cm".')
        return self


def load_scene(name_or_path: str | Path) -> Scene:
    """A built-in scene by its name, or a scene file."""
    path = _FOLDER / f"{name_or_path}.toml" if name_or_path in SCENES else Path(name_or_path)
    if not path.suffix and len(path.parts) <= 1 and not path.is_file():
        remedy = suggest(str(name_or_path), list(SCENES))
        raise InputError(f"{str(name_or_path)!r} is neither a built-in scene nor a file. {remedy}")
    return validate(Scene, read_toml(path), path)
