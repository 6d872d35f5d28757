"""The switch, the generator and the simulated rig under one name."""

from .generator import open_generator
from .simulated_rig import SimulatedRig
from .switch import open_switch

__all__ = ["SimulatedRig", "open_generator", "open_switch"]
