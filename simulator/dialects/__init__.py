"""One command language an instrument family."""

from collections.abc import Callable, Iterable

from ..device import Device
from ..world import World
from .rohde import Fpc, Fsv

_DIALECTS: dict[str, Callable[[World, Iterable[str] | None], Device]] = {
    "fsv": Fsv,
    "fpc": Fpc,
}

MODELS = tuple(_DIALECTS)
"""The names of the simulated models."""


def build(model: str, world: World, options: Iterable[str] | None) -> Device:
    return _DIALECTS[model](world, options)
