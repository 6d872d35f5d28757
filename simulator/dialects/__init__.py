"""One command language an instrument family, and the names by which they are chosen."""

from collections.abc import Iterable

from ...emc.documents import suggest
from ...emc.errors import InputError
from ..instrument import SimulatedInstrument
from ..world import World
from .agilent import Esa, Psa
from .anritsu import Ms2090, Ms2720
from .fieldfox import FieldFox
from .keysight_receiver import N9020
from .rigol import Dsa815, Dsa832, Rsa3000
from .rohde import Fpc
from .rohde_fsv import Fsv
from .rohde_results import Esr
from .siglent import Ssa3000, Ssa3000Plus, Ssa5000
from .spike_capture import Spike
from .sweeper import Sweeper
from .tinysa import TinySa, TinySaBasic

_NO_OPTIONS = "no-options"
_UNTIDY = "untidy"
"""Every left-over state at once."""

_Dialect = type[Sweeper] | type[TinySa]
_DIALECTS: dict[str, _Dialect] = {
    "fsv": Fsv,
    "esr": Esr,
    "fpc": Fpc,
    "n9020": N9020,
    "fieldfox": FieldFox,
    "dsa815": Dsa815,
    "dsa815+dsa832": Dsa832,
    "rsa3000": Rsa3000,
    "ssa3000": Ssa3000,
    "ssa3000+plus": Ssa3000Plus,
    "tinysa": TinySa,
    "tinysa+basic": TinySaBasic,
    "ms2720": Ms2720,
    "ms2720+ms2090": Ms2090,
    "spike": Spike,
    "e4407": Esa,
    "e4407+psa": Psa,
    "ssa5000": Ssa5000,
}


def _variants_of(dialect: _Dialect) -> list[str]:
    return [*dialect.offered_variants, *([_NO_OPTIONS] if dialect.model.options else [])]


MODELS = tuple(name for name in _DIALECTS if "+" not in name)
"""The names of the simulated models."""
VARIANTS = (
    *(name for name in _DIALECTS if "+" in name),
    *(f"{name}+{word}" for name, dialect in _DIALECTS.items() for word in _variants_of(dialect)),
)
"""Relatives of the models, units without options, and behaviours on which the sources disagree."""
LEFT_OVERS = tuple(
    f"{name}+{state}" for name, dialect in _DIALECTS.items() for state in (*dialect.left_overs, _UNTIDY)
)
"""Each model in each of the states that an earlier user may have left it in."""


def model_of(name: str) -> str:
    model = name.partition("+")[0]
    if relative := next((other for other in _DIALECTS if other.endswith(f"+{model}")), None):
        raise InputError(f"{model!r} is a variant of a model. Write {relative!r}.")
    if model not in MODELS:
        raise InputError(f"{model!r} is not a simulated model. {suggest(model, list(MODELS))}")
    return model


def build(name: str, world: World, options: Iterable[str] | None) -> SimulatedInstrument:
    """The instrument that a name such as `ssa3000+plus+no-options+averaging` stands for."""
    model, words = model_of(name), name.split("+")[1:]
    relatives = [other.partition("+")[2] for other in _DIALECTS if other.startswith(f"{model}+")]
    dialect = next((_DIALECTS[f"{model}+{word}"] for word in words if word in relatives), _DIALECTS[model])
    known = [*relatives, *_variants_of(dialect), *dialect.left_overs, _UNTIDY]
    for word in words:
        if word not in (*known, _NO_OPTIONS):
            raise InputError(f"The {model} has no variant or state {word!r}. {suggest(word, known)}")
    if _NO_OPTIONS in words and options:
        raise InputError(f"{name} cannot be given options. Leave them out, or leave out +{_NO_OPTIONS}.")
    instrument = dialect(world, () if _NO_OPTIONS in words else options, frozenset(words))
    for state in dialect.left_overs:
        if state in words and not instrument.leave(state):
            raise InputError(f"This {model} lacks what the state {state!r} needs. Leave +{state} out.")
        if state not in words and _UNTIDY in words:
            instrument.leave(state)
    return instrument
