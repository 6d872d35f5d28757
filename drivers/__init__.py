"""One module an instrument family, the way to open any of them, and the parts of a new driver."""

from ..instrument.scpi import Step, flag, number, order, word
from ..instrument.transport.faults import LinkError
from .accessories.generator import open_generator
from .accessories.switch import open_switch
from .base import Driver
from .connection import Connection, connect
from .left_overs import left_over
from .swept import SweptAnalyzer

__all__ = [
    "Connection",
    "Driver",
    "LinkError",
    "Step",
    "SweptAnalyzer",
    "connect",
    "flag",
    "left_over",
    "number",
    "open_generator",
    "open_switch",
    "order",
    "word",
]
