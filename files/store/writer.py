"""Write a run. Each sweep is on the disk before the next begins."""

import hashlib
import os
import re
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Self

from ...emc import InputError, StorageError
from ...emc.assessment import Observation
from .header import Header, Status
from .locks import Taken, lock_file
from .schema import (
    RECORD_NAME,
    TABLES,
    open_database,
    pack_header,
    pack_json,
    pack_levels,
    pack_settings,
    readable,
)

RUNS_FOLDER = Path("runs")


def new_run_folder(title: str, out: Path | None = None) -> Path:
    """Create the folder for a new run: `out`, or one named for the time and title under `runs`."""
    try:
        if out is not None:
            refuse_to_overwrite(out)
            out.mkdir(parents=True, exist_ok=True)
            return out
        words = "-".join(re.findall(r"[^\W_]+", title.lower()))[:40].strip("-") or "run"
        name = f"{datetime.now():%Y%m%d-%H%M%S}-{words}"
        RUNS_FOLDER.mkdir(exist_ok=True)
        for number in count(1):
            folder = RUNS_FOLDER / (name if number == 1 else f"{name}-{number}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            return folder
    except OSError as error:
        raise InputError(
            f"Cannot create {error.filename}: {error.strerror}. Choose another with --out."
        ) from None
    raise AssertionError


def check_run_folder(out: Path | None) -> None:
    """Raise what `new_run_folder` would, without creating anything."""
    folder = out or RUNS_FOLDER
    if out is not None:
        refuse_to_overwrite(out)
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"Cannot create the run in {folder}: {nearest} is not a folder that can be written. "
            "Choose another with --out."
        )


def refuse_to_overwrite(folder: Path) -> None:
    taken = [
        name
        for name in (RECORD_NAME, "result.json", "emissions.csv", "report.html")
        if (folder / name).exists()
    ]
    if taken:
        raise InputError(
            f"{folder} already holds {taken[0]}, and a run is never overwritten. "
            "Choose another --out, or carry on with 'ismscope resume'."
        )


class RunWriter:
    """The one writer of a run. Use `create` or `reopen`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = _lock(folder)
        self._database: sqlite3.Connection | None = None

    @classmethod
    def create(
        cls,
        folder: Path,
        header: Header,
        attachments: Mapping[str, bytes] = {},
        sweeps_of: Path | None = None,
    ) -> Self:
        """Start a record; with `sweeps_of`, as a copy of that run under the new header."""
        writer = cls(folder)
        with writer._storing(close_on_error=True):
            refuse_to_overwrite(folder)
            # Built aside, so that a record either has its header or does not exist.
            draft = folder / f"{RECORD_NAME}.new"
            draft.unlink(missing_ok=True)
            with closing(sqlite3.connect(draft)) as database:
                text = pack_header(header)
                if sweeps_of is None:
                    database.executescript(f"BEGIN; {TABLES}")
                    database.execute("INSERT INTO run (header) VALUES (?)", (text,))
                else:
                    with closing(open_database(sweeps_of)) as original:
                        original.backup(database)
                    database.execute("UPDATE run SET header = ?", (text,))
                database.executemany("INSERT OR REPLACE INTO attachments VALUES (?, ?)", attachments.items())
                database.commit()
            draft.replace(folder / RECORD_NAME)
            writer._database = open_database(folder)
        return writer

    @classmethod
    def reopen(cls, folder: Path) -> Self:
        writer = cls(folder)
        with writer._storing(close_on_error=True):
            writer._database = open_database(folder)
        return writer

    def record(self, observations: Sequence[Observation], step: str = "") -> None:
        """Commit the traces of one step, all or none."""
        with self._transaction() as database:
            for item in observations:
                grid = item.trace.frequency_hz.astype("<f8").tobytes()
                digest = hashlib.sha256(grid).digest()
                database.execute(
                    "INSERT OR IGNORE INTO grids (digest, frequency_hz) VALUES (?, ?)", (digest, grid)
                )
                circumstances = (step, item.device, item.role, item.band, pack_json(dict(item.conditions)))
                database.execute(
                    """INSERT INTO sweeps (step, device, role, band, conditions, settings, level, grid)
                    SELECT ?, ?, ?, ?, ?, ?, ?, id FROM grids WHERE digest = ?""",
                    (*circumstances, pack_settings(item.trace), pack_levels(item.trace.level), digest),
                )

    def log(self, time: float, kind: str, data: Any) -> None:
        with self._transaction() as database:
            database.execute(
                "INSERT INTO entries (time, kind, data) VALUES (?, ?, ?)", (time, kind, pack_json(data))
            )

    def finish(self, status: Status | None, time: float | None, message: str | None = None) -> None:
        """Record how the run ended; a status of None marks it as under way again."""
        with self._transaction() as database:
            database.execute(
                "UPDATE run SET status = ?, ended = ?, message = ?",
                (status, time, message and readable(message)),
            )

    def close(self) -> None:
        if self._database is not None:
            self._database.close()
        self._lock.close()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        assert self._database is not None
        with self._storing(), self._database:
            yield self._database

    @contextmanager
    def _storing(self, close_on_error: bool = False) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if close_on_error:
                self.close()
            if isinstance(error, sqlite3.Error | OSError):
                raise _cannot_write(self.folder, error) from None
            raise


def _cannot_write(folder: Path, error: Exception) -> StorageError:
    return StorageError(
        f"Cannot write the run in {folder}: {error}. Finished sweeps are safe. "
        "Free some disk space or check the permissions, then use 'ismscope resume'."
    )


def _lock(folder: Path) -> sqlite3.Connection:
    try:
        return lock_file(folder / ".lock")
    except Taken:
        raise InputError(
            f"Another process is writing the run in {folder}. Let it finish, or stop it."
        ) from None
    except sqlite3.Error as error:
        raise _cannot_write(folder, error) from None
