"""The largest files that are read. Past a limit a file is refused before it fills the memory."""

from pathlib import Path

from ....emc.errors import InputError

LARGEST_FILE = 2 * 2**30


def check_size(path: Path, size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(f"{path} holds over {LARGEST_FILE >> 30} GiB, the limit. Export a narrower range.")
