"""The layout of `run.sqlite`, and how values go into and out of it."""

import copy
import json
import re
import sqlite3
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from ...emc import InputError, Trace
from ...emc.trace import Array
from .header import Header

RECORD_NAME = "run.sqlite"
FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"ISMs")

TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE run (header TEXT NOT NULL, status TEXT, message TEXT, ended REAL);
CREATE TABLE grids (id INTEGER PRIMARY KEY, digest BLOB UNIQUE NOT NULL, frequency_hz BLOB NOT NULL);
CREATE TABLE sweeps (
    id INTEGER PRIMARY KEY,
    step TEXT NOT NULL,
    device TEXT NOT NULL,
    role TEXT NOT NULL,
    band INTEGER,
    conditions TEXT NOT NULL,
    settings TEXT NOT NULL,
    grid INTEGER NOT NULL REFERENCES grids,
    level BLOB NOT NULL
);
CREATE INDEX sweeps_by_step ON sweeps (step);
CREATE TABLE entries (id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, data TEXT NOT NULL);
CREATE TABLE attachments (name TEXT PRIMARY KEY, content BLOB NOT NULL);
"""

_SETTINGS = [field.name for field in fields(Trace) if field.name not in ("frequency_hz", "level")]


@cache
def header_adapter() -> TypeAdapter[Header]:
    return TypeAdapter(Header)


def readable(text: str) -> str:
    """A file name in a foreign encoding holds bytes that are no characters. Each becomes U+FFFD."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


def pack_json(value: Any) -> str:
    return readable(json.dumps(value, ensure_ascii=False, default=lambda number: number.item()))


def pack_header(header: Header) -> str:
    return header_adapter().dump_json(_readable_throughout(header)).decode()


def _readable_throughout(value: Any) -> Any:
    if type(value) is str:
        return readable(value)
    if type(value) in (list, tuple):
        return type(value)(map(_readable_throughout, value))
    if type(value) is dict:
        return {key: _readable_throughout(item) for key, item in value.items()}
    if is_dataclass(value) and not isinstance(value, type):
        value = copy.copy(value)
        for field in fields(value):
            object.__setattr__(value, field.name, _readable_throughout(getattr(value, field.name)))
    return value


def pack_levels(level: Array) -> bytes:
    """Little-endian floats: 32 bits where that loses nothing, as with an instrument's binary data."""
    short = level.astype("<f4")
    return (short if np.array_equal(short, level) else level.astype("<f8")).tobytes()


def pack_settings(trace: Trace) -> str:
    return pack_json({name: getattr(trace, name) for name in _SETTINGS})


def unpack_trace(frequency_hz: Array, level: bytes, settings: str) -> Trace:
    values = np.frombuffer(level, "<f4" if len(level) == 4 * len(frequency_hz) else "<f8")
    known: dict[str, Any] = {name: value for name, value in json.loads(settings).items() if name in _SETTINGS}
    known["corrections"] = tuple(known["corrections"])
    return Trace(frequency_hz, values.astype(np.float64), **known)


def open_database(folder: Path) -> sqlite3.Connection:
    """Open an existing record, for writing where allowed: a write cut short is rolled back on opening."""
    path = folder / RECORD_NAME
    if not path.is_file():
        raise InputError(
            f"{folder} is not a run: it holds no {RECORD_NAME}. Give the folder that a run printed."
        )
    try:
        database = sqlite3.connect(path, timeout=30, check_same_thread=False)
    except sqlite3.Error as error:
        raise InputError(f"Cannot open {path}: {error}. Check its permissions.") from None
    try:
        _check_format(database, path)
    except BaseException:
        database.close()
        raise
    return database


def _check_format(database: sqlite3.Connection, path: Path) -> None:
    try:
        application, version = (
            database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
        )
    except sqlite3.Error as error:
        raise damaged(path, error) from None
    if application != APPLICATION_ID:
        raise InputError(f"{path} was not written by ismscope. Give the folder that a run printed.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this ismscope reads up to {FORMAT_VERSION}. "
            "Upgrade ismscope to open it."
        )


def damaged(path: Path, error: Exception) -> InputError:
    cause = str(error).splitlines()[0]
    return InputError(
        f"{path} is damaged ({cause}). Copy the run's whole folder again from where it was made."
    )
