"""Quantities, traces, limits, corrections and verdicts, free of any instrument."""

from .errors import Aborted, InputError, InstrumentError, IsmscopeError, StorageError, UnsupportedError
from .quantities import Unit
from .trace import Detector, Filter, Trace

__all__ = [
    "Aborted",
    "Detector",
    "Filter",
    "InputError",
    "InstrumentError",
    "IsmscopeError",
    "StorageError",
    "Trace",
    "Unit",
    "UnsupportedError",
]
