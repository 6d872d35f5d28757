"""One module an instrument family, and the way to open any of them."""

from .accessories.generator import open_generator
from .accessories.switch import open_switch
from .base import Driver
from .connection import Connection, connect
from .swept import SweptAnalyzer

__all__ = ["Connection", "Driver", "SweptAnalyzer", "connect", "open_generator", "open_switch"]
