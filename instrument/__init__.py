"""The Analyzer contract and the link to an instrument."""

from .capabilities import Capabilities
from .checks import check
from .contract import Analyzer, Generator, Identity, Rig, Settings, Sweep, Switch
from .ranging import Input, choose_input
from .scanning import join, scan, segments
from .timing import estimate_seconds
from .transport.notices import LinkNotice, LinkState

__all__ = [
    "Analyzer",
    "Capabilities",
    "Generator",
    "Identity",
    "Input",
    "LinkNotice",
    "LinkState",
    "Rig",
    "Settings",
    "Sweep",
    "Switch",
    "check",
    "choose_input",
    "estimate_seconds",
    "join",
    "scan",
    "segments",
]
