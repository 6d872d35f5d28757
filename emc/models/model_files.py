"""The TOML files that describe an interference model."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from ..documents import Decibels, Distance, Frequency, Section, read_toml, suggest, typed, validate
from ..errors import InputError
from ..quantities import Unit, parse_db, parse_level, parse_scaled
from .budget import Budget, Factor, bandwidth_term, path_loss
from .numbers import normal_quantile, parse_probability

_CONVENTIONAL_QUANTILE = 0.84
"""80 %, as the sources round it."""


def parse_field(text: str) -> float:
    """An electric field in dBµV/m, which is also the unit of a bare number."""
    value, unit = parse_level(text, Unit.DBUV_M)
    if unit is not Unit.DBUV_M:
        raise InputError(f"{text!r} is not an electric field. Give it in dBuV/m.")
    return value


def _pair(value: Any) -> Any:
    if isinstance(value, list) and len(value) != 2:
        raise InputError("give a mean, or a mean and its deviation, as in [16, 2].")
    return value if isinstance(value, list) else [value, 0]


Number = Annotated[float, typed(lambda text: parse_scaled(text, {"": "1"}, "plain number", "1.5"))]
Exponent = Annotated[Number, Field(gt=0, le=10)]
FieldStrength = Annotated[float, typed(parse_field)]
Probability = Annotated[float, typed(parse_probability)]
Deviation = Annotated[float, typed(parse_db), Field(ge=0)]
Gaussian = Annotated[tuple[Decibels, Deviation], BeforeValidator(_pair)]
_NONE = (0.0, 0.0)


class _Model(Section):
    assumptions: ClassVar[tuple[str, ...]] = ()

    model: str
    measuring_distance: Distance
    victim_distance: Distance
    exponent: Exponent = 1
    protection_ratio: Decibels

    def factors(self) -> list[Factor]:
        raise NotImplementedError

    def _path_loss(self) -> float:
        return float(path_loss(self.victim_distance, self.measuring_distance, self.exponent))

    def _spread(self) -> tuple[float, float, float]:
        """t_a, t_b and s_i."""
        return 0.0, 0.0, 0.0

    def _shared(self, wanted: tuple[float, float], path_deviation: float) -> list[Factor]:
        return [
            Factor("wanted", "wanted field", *wanted, unit=Unit.DBUV_M),
            Factor("protection_ratio", "protection ratio", -self.protection_ratio),
            Factor("path_loss", "path loss L_o", self._path_loss(), path_deviation),
        ]

    def budget(self) -> Budget:
        distances = self.measuring_distance, self.victim_distance
        factors = tuple(self.factors())
        return Budget(self.model, factors, *distances, self.exponent, *self._spread(), self.assumptions)


class _Basic(_Model):
    assumptions = ("The probability allowance is in dB; a positive one relaxes the limit.",)

    wanted: FieldStrength
    probability_allowance: Decibels = 0
    polarization: Decibels = 0
    obstacle_loss: Decibels = 0

    def factors(self) -> list[Factor]:
        return [
            *self._shared((self.wanted, 0), 0),
            Factor("obstacle_loss", "obstacle loss L_b", self.obstacle_loss),
            Factor("polarization", "polarization mismatch M_ir", self.polarization),
            Factor("probability_allowance", "probability allowance P", self.probability_allowance),
        ]


class _Statistical(_Model):
    assumptions = ("The terms are independent, and Gaussian in dB.",)

    wanted: Annotated[tuple[FieldStrength, Deviation], BeforeValidator(_pair)]
    obstacle_loss: Gaussian = _NONE
    path_deviation: Deviation = 0
    disturbance_deviation: Deviation = 0
    t_a: Number | None = None
    t_b: Number | None = None
    reliability: Probability | None = None
    compliance: Probability | None = None

    @model_validator(mode="after")
    def _one_form_each(self) -> Self:
        for pair in ({"t_a", "reliability"}, {"t_b", "compliance"}, {"signal_type", "bandwidths"}):
            if pair <= self.model_fields_set:
                raise InputError(f"{' and '.join(sorted(pair))} say the same thing. Keep one.")
        return self

    def _spread(self) -> tuple[float, float, float]:
        t_a, t_b = _quantile(self.t_a, self.reliability), _quantile(self.t_b, self.compliance)
        return t_a, t_b, self.disturbance_deviation


def _quantile(t: float | None, probability: float | None) -> float:
    if probability is not None:
        return float(normal_quantile(probability))
    return _CONVENTIONAL_QUANTILE if t is None else t


def _subtracted(key: str, label: str, term: tuple[float, float]) -> Factor:
    return Factor(key, label, 0 - term[0], term[1])


class _WithGains(_Statistical):
    wanted_gain: Gaussian = _NONE
    disturbance_gain: Gaussian = _NONE

    def factors(self) -> list[Factor]:
        return [
            *self._shared(self.wanted, self.path_deviation),
            Factor("obstacle_loss", "obstacle loss L_b", *self.obstacle_loss),
            Factor("wanted_gain", "gain towards the wanted signal", *self.wanted_gain),
            _subtracted("disturbance_gain", "gain towards the disturbance", self.disturbance_gain),
            Factor("disturbance", "spread of the disturbance", 0, self.disturbance_deviation),
        ]


class _Below1Ghz(_WithGains):
    polarization: Gaussian = _NONE

    def factors(self) -> list[Factor]:
        return [*super().factors(), _subtracted("polarization", "polarization match M_ir", self.polarization)]


class _Cispr23(_WithGains):
    site_exponent: Exponent = 1

    def _path_loss(self) -> float:
        return float(
            path_loss(self.victim_distance, self.measuring_distance, self.exponent, self.site_exponent)
        )


class _Bandwidths(Section):
    wanted: Frequency
    noise: Frequency
    measuring: Frequency
    deviation: Deviation = 0


class _Above1Ghz(_Statistical):
    assumptions = (
        *_Statistical.assumptions,
        "As SM.2180 prints it, the spreads of the wanted field and the disturbance are not in the deviation.",
        "P5 is added with its printed sign, by which a victim that takes in more noise raises the limit.",
    )

    source_direction: Gaussian = _NONE
    victim_direction: Gaussian = _NONE
    mobility: Gaussian = _NONE
    emission_margin: Gaussian = _NONE
    signal_type: Gaussian = _NONE
    bandwidths: _Bandwidths | None = None

    def factors(self) -> list[Factor]:
        signal_type = self.signal_type
        if given := self.bandwidths:
            signal_type = float(bandwidth_term(given.wanted, given.noise, given.measuring)), given.deviation
        return [
            *self._shared((self.wanted[0], 0), self.path_deviation),
            Factor("source_direction", "source's direction P1", *self.source_direction),
            Factor("victim_direction", "victim's direction P2", *self.victim_direction),
            Factor("mobility", "mobility P3", *self.mobility),
            Factor("emission_margin", "emission margin P4", *self.emission_margin),
            Factor("signal_type", "signal type and bandwidth P5", *signal_type),
            Factor("obstacle_loss", "obstacle loss P7", *self.obstacle_loss),
        ]


_MODELS = {"basic": _Basic, "below-1ghz": _Below1Ghz, "above-1ghz": _Above1Ghz, "cispr23": _Cispr23}


def load_model(path: Path | str) -> Budget:
    data = read_toml(Path(path))
    name = str(data.get("model", "")).strip().lower()
    if name not in _MODELS:
        problem = f"there is no model {name!r}" if name else "the key 'model' is missing"
        raise InputError(f"{path}: {problem}. {suggest(name, list(_MODELS))}")
    return validate(_MODELS[name], {**data, "model": name}, path).budget()
