"""The largest files that are read. Past a limit a file is refused before it fills the memory."""

from pathlib import Path
from typing import BinaryIO

from ....emc.errors import InputError

LARGEST_FILE = 2 * 2**30
MOST_LINES = 20_000_000
"""Twice the longest scan that is benchmarked. Short lines take more memory as numbers than as text."""
LARGEST_WORKBOOK = 256 * 2**20
"""Unpacked. A full worksheet of frequency and level takes about half of this."""

_REMEDY = "Export a narrower range."


def check_size(path: Path, size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(f"{path} holds over {LARGEST_FILE >> 30} GiB, the limit. {_REMEDY}")


def check_workbook_size(path: Path, unpacked: int) -> None:
    if unpacked > LARGEST_WORKBOOK:
        raise InputError(f"{path} unpacks to over {LARGEST_WORKBOOK >> 20} MiB, the limit. Save it as CSV.")


def check_lines(path: Path, file: BinaryIO) -> None:
    """Count a file's lines without keeping them, and go back to its start."""
    feeds = returns = 0
    file.seek(0)
    while chunk := file.read(2**22):
        feeds += chunk.count(b"\n")
        returns += 0 if feeds else chunk.count(b"\r")
        if max(feeds, returns) > MOST_LINES:
            raise InputError(f"{path} holds over {MOST_LINES:,} lines, the limit. {_REMEDY}")
    file.seek(0)
