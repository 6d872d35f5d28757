"""Emission limits, read from data files."""

from .lines import Evidence, Limit, LimitLine, Requirement, Segment
from .loading import load_limit
from .points import limit_from_points
from .tables import LimitTable, limit_tables

__all__ = [
    "Evidence",
    "Limit",
    "LimitLine",
    "LimitTable",
    "Requirement",
    "Segment",
    "limit_from_points",
    "limit_tables",
    "load_limit",
]
