"""The command line: parse, call, print. `launch` does from a script what `ismscope run` does."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .launcher import launch

__all__ = ["launch"]


def __getattr__(name: str) -> Any:
    # Loaded on demand, so that `--help` imports no numpy.
    if name == "launch":
        from .launcher import launch

        return launch
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
