"""The verdict: one pure function of traces and set-up."""

from .judge import assess
from .result import Assessment, Basis, Emission, Finding, Origin, Reason, Verdict
from .setup import Band, Device, Exclusion, Observation, Role, Setup, Site

__all__ = [
    "Assessment",
    "Band",
    "Basis",
    "Device",
    "Emission",
    "Exclusion",
    "Finding",
    "Observation",
    "Origin",
    "Reason",
    "Role",
    "Setup",
    "Site",
    "Verdict",
    "assess",
]
