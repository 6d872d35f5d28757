"""Quantities, traces, limits, corrections and verdicts, free of any instrument."""

from .assessment import (
    Assessment,
    Band,
    Device,
    Emission,
    Exclusion,
    Observation,
    Reason,
    Role,
    Setup,
    Site,
    Verdict,
    assess,
)
from .corrections import Chain, Correction, Kind
from .errors import Aborted, InputError, InstrumentError, IsmscopeError, StorageError, UnsupportedError
from .limits import Limit, load_limit
from .quantities import Unit
from .trace import Detector, Filter, Trace

__all__ = [
    "Aborted",
    "Assessment",
    "Band",
    "Chain",
    "Correction",
    "Detector",
    "Device",
    "Emission",
    "Exclusion",
    "Filter",
    "InputError",
    "InstrumentError",
    "IsmscopeError",
    "Kind",
    "Limit",
    "Observation",
    "Reason",
    "Role",
    "Setup",
    "Site",
    "StorageError",
    "Trace",
    "Unit",
    "UnsupportedError",
    "Verdict",
    "assess",
    "load_limit",
]
