"""The record of a run: `run.sqlite`, from which everything else in the run's folder derives."""

from .header import Header, Status
from .reader import Entry, Record, open_run
from .writer import RunWriter, new_run_folder

__all__ = ["Entry", "Header", "Record", "RunWriter", "Status", "new_run_folder", "open_run"]
