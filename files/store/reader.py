"""Read a stored run. Sweeps are read on demand, so a run of any length opens in little memory."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...emc import InputError
from ...emc.assessment import Device, Observation, Role
from .header import Header, Status
from .schema import RECORD_NAME, damaged, header_adapter, open_database, unpack_trace

_BATCH_BYTES = 2**20


@dataclass(frozen=True)
class Entry:
    """Something that happened in a run: a note, a decision, a fault."""

    time: float
    kind: str
    data: Any


@dataclass(frozen=True)
class Record:
    folder: Path
    header: Header
    status: Status
    """A run that never recorded its end, as after a power cut, reads as aborted."""
    message: str | None
    ended: float | None

    def observations(self, step: str | None = None) -> Iterator[Observation]:
        """The sweeps in the order taken; with `step`, only those of that step."""
        where, last = "AND step = :step" if step else "", 0
        query = f"""SELECT id, device, role, band, conditions, settings, grid, level
            FROM sweeps WHERE id > :last {where} ORDER BY id"""
        while True:
            # Short reads leave the record free for a run that is still writing it.
            with _reading(self.folder) as database:
                batch, grids, size = [], {}, 0
                for row in database.execute(query, {"last": last, "step": step}):
                    last, device, role, band, conditions, settings, grid, level = row
                    if grid not in grids:
                        stored = database.execute("SELECT frequency_hz FROM grids WHERE id = ?", (grid,))
                        grids[grid] = np.frombuffer(stored.fetchone()[0], "<f8")
                    trace = unpack_trace(grids[grid], level, settings)
                    batch.append(Observation(trace, Device(device), Role(role), band, json.loads(conditions)))
                    if (size := size + len(level) + 1000) > _BATCH_BYTES:
                        break
            yield from batch
            if size <= _BATCH_BYTES:
                return

    def totals(self) -> tuple[int, float]:
        """How many sweeps there are, and the instrument time that they took."""
        with _reading(self.folder) as database:
            query = "SELECT COUNT(*), TOTAL(json_extract(settings, '$.instrument_s')) FROM sweeps"
            return database.execute(query).fetchone()

    def entries(self, kind: str | None = None) -> list[Entry]:
        with _reading(self.folder) as database:
            query = "SELECT time, kind, data FROM entries WHERE kind = COALESCE(?, kind) ORDER BY id"
            return [
                Entry(time, kind, json.loads(data)) for time, kind, data in database.execute(query, (kind,))
            ]

    def attachments(self) -> dict[str, bytes]:
        with _reading(self.folder) as database:
            return dict(database.execute("SELECT name, content FROM attachments ORDER BY rowid"))


def open_run(folder: Path | str) -> Record:
    """Open a run by its folder, or by the `run.sqlite` in it."""
    folder = Path(folder)
    folder = folder.parent if folder.name == RECORD_NAME else folder
    with _reading(folder) as database:
        header, status, message, ended = database.execute(
            "SELECT header, status, message, ended FROM run"
        ).fetchone()
        return Record(
            folder, header_adapter().validate_json(header), Status(status or "aborted"), message, ended
        )


@contextmanager
def _reading(folder: Path) -> Iterator[sqlite3.Connection]:
    with closing(open_database(folder)) as database:
        try:
            yield database
        except (sqlite3.Error, ValueError, TypeError, InputError) as error:
            raise damaged(folder / RECORD_NAME, error) from None
