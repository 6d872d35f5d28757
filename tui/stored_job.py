"""A stored run being read."""

from ..emc import Aborted
from ..files.store import Record
from ..procedures import Result, open_result
from .job import Job
from .spectra import Spectra


class StoredJob(Job):
    """Sweeps are streamed, so a run of any length opens in little memory."""

    def __init__(self, record: Record) -> None:
        super().__init__()
        self.record = record
        self.spectra = Spectra(whole_history=True)
        self.result: Result | None = None
        self.read = self.total = 0
        self._stopped = False

    def work(self) -> None:
        self.total = self.record.totals()[0]
        for observation in self.record.observations():
            if self._stopped:
                raise Aborted("The run was closed before it was read.")
            self.spectra.add(observation)
            self.read += 1
        self.result = open_result(self.record)

    def stop(self) -> None:
        self._stopped = True

    def join(self) -> None:
        """Reading holds nothing that must be freed, so leaving never waits for it."""
