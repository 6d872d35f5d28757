"""The run store, importers and exports."""

from .exports import write_rows, write_traces
from .importers.installed import Reader
from .importers.tables import TableFile, read_table
from .importers.traces import TraceFile, read_trace, read_traces

__all__ = [
    "Reader",
    "TableFile",
    "TraceFile",
    "read_table",
    "read_trace",
    "read_traces",
    "write_rows",
    "write_traces",
]
