"""One command language an instrument family."""

from collections.abc import Callable, Iterable

from ..instrument import SimulatedInstrument
from ..world import World
from .fieldfox import FieldFox
from .keysight_receiver import N9020
from .rigol import Dsa815, Rsa3000
from .rohde import Fpc, Fsv
from .rohde_results import Esr
from .siglent import Ssa3000
from .tinysa import TinySa

_DIALECTS: dict[str, Callable[[World, Iterable[str] | None], SimulatedInstrument]] = {
    "fsv": Fsv,
    "esr": Esr,
    "fpc": Fpc,
    "n9020": N9020,
    "fieldfox": FieldFox,
    "dsa815": Dsa815,
    "rsa3000": Rsa3000,
    "ssa3000": Ssa3000,
    "tinysa": TinySa,
}

MODELS = tuple(_DIALECTS)
"""The names of the simulated models."""


def build(model: str, world: World, options: Iterable[str] | None) -> SimulatedInstrument:
    return _DIALECTS[model](world, options)
