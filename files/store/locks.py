"""Locks between the processes of one computer."""

import hashlib
import sqlite3
import tempfile
from contextlib import suppress
from pathlib import Path


class Taken(Exception):
    """Someone else holds the lock."""


def lock_file(path: Path) -> sqlite3.Connection:
    """Held until it is closed. SQLite's lock works on every system, and ends with its process."""
    lock = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise Taken from None
        raise
    return lock


def lock_name(name: str) -> sqlite3.Connection | None:
    """Lock a name, such as an instrument's address. None if there is nowhere to keep the lock."""
    try:
        folder = Path(tempfile.gettempdir()) / "ismscope-locks"
        with suppress(FileExistsError):
            folder.mkdir()
            folder.chmod(0o1777)  # Shared by all users, as the instruments are.
        path = folder / hashlib.sha256(name.encode(errors="replace")).hexdigest()[:24]
        with suppress(FileExistsError):
            path.touch(exist_ok=False)
            path.chmod(0o666)
        return lock_file(path)
    except (OSError, sqlite3.Error):
        return None
