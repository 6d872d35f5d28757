"""Simulated instruments on a wire."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .dialects import LEFT_OVERS, MODELS, VARIANTS
    from .faults import Fault
    from .scene import SCENES, Scene, load_scene
    from .simulator import Simulator

__all__ = ["LEFT_OVERS", "MODELS", "SCENES", "VARIANTS", "Fault", "Scene", "Simulator", "load_scene"]

_HOMES = {
    "LEFT_OVERS": "dialects",
    "MODELS": "dialects",
    "VARIANTS": "dialects",
    "SCENES": "scene",
    "Fault": "faults",
    "Scene": "scene",
    "Simulator": "simulator",
    "load_scene": "scene",
}


def __getattr__(name: str) -> Any:
    # Every pytest run imports this package for its plugin, and must not pay for numpy.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
