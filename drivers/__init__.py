"""One module an instrument family, and the way to open any of them."""

from .base import Driver
from .bench import open_generator, open_switch
from .connection import Connection, connect
from .swept import SweptAnalyzer

__all__ = ["Connection", "Driver", "SweptAnalyzer", "connect", "open_generator", "open_switch"]
