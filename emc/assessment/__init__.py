"""The verdict: one pure function of traces and set-up.

A procedure calls `assess`, and learns what to measure next from the `Assessment`: its inconclusive
`emissions`, `open_ranges()`, `skirts` and `spots`. It adds what only it can know with the `with_` methods.
Besides these names, only `thresholds` and `trace_tools` are for use outside this package.
"""

from .findings import Action, Finding, Reason, Remedy
from .judge import assess
from .result import SPOT_DETECTORS, Assessment, Basis, Emission, Origin, Spot, Verdict
from .setup import Band, Device, Exclusion, Observation, Role, Setup, Site, describe_conditions

__all__ = [
    "SPOT_DETECTORS",
    "Action",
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
    "Remedy",
    "Role",
    "Setup",
    "Site",
    "Spot",
    "Verdict",
    "assess",
    "describe_conditions",
]
