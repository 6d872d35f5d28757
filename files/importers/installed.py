"""Readers that other packages install under the entry point `ismscope.readers`."""

from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path

from ...emc.errors import InputError
from ...emc.trace import Trace
from ..fields import trace_fields
from .parsing.block import Block, Column
from .parsing.series import Contents
from .parsing.text import Text
from .readers.own import verbatim_series

ENTRY_POINTS = "ismscope.readers"

Reader = Callable[[Path], Sequence[Trace] | None]
"""Gives the traces of a file in its format, or None for any other. It raises InputError for a damaged one."""


def read_installed(path: Path, problems: list[str]) -> Contents | None:
    """What the first reader that knows the file makes of it. A broken reader only adds to `problems`."""
    # A pipe can be read once only, so it is kept for our own readers.
    if not path.is_file():
        return None
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        try:
            traces = entry.load()(path)
            if traces is not None:
                return _contents(entry.name, path, traces)
        except InputError:
            raise
        except Exception as error:
            problems.append(f"The installed reader {entry.name!r} failed: {type(error).__name__}: {error}.")
    return None


def _contents(name: str, path: Path, traces: Sequence[Trace]) -> Contents:
    if not traces:
        raise InputError(f"{path} holds no trace ({name}). Take a sweep and export it again.")
    block = Block(Text(str(path), ""), 0, 0, ",", ())
    series = []
    for number, trace in enumerate(traces, 1):
        stated = {key: value for key, value in trace_fields(trace).items() if value is not None}
        one = verbatim_series(number, Column(block, trace.frequency_hz), Column(block, trace.level), stated)
        # The format may simply not state its unit, which --unit then supplies.
        one.uncalibrated = False
        series.append(one)
    return Contents(name, series, kind="trace", verbatim=True)
