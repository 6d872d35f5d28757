"""Standard output, standard error and exit status, the same for every command."""

import errno
import json
import math
import os
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any, TextIO

_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
"""Control characters but the line feed, and the bytes of a file name in a foreign encoding."""


class Exit(IntEnum):
    DONE = 0
    FAIL = 1
    BAD_INPUT = 2
    INCONCLUSIVE = 3
    INSTRUMENT = 4
    INTERNAL = 70
    INTERRUPTED = 130


@dataclass
class Console:
    is_closed: bool = False
    """Whoever was reading the output has gone."""
    last_words: list[str] = field(default_factory=list)
    """Warnings that must not scroll away, and are shown after all else."""

    def say_last_words(self) -> None:
        while self.last_words:
            note(self.last_words.pop(0))


console = Console()


def print_json(document: Any) -> None:
    """Print one JSON document. A number that is not finite becomes null."""
    _write(sys.stdout, json.dumps(_jsonable(document), indent=2, allow_nan=False) + "\n")


def _jsonable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def printable(text: str) -> str:
    """Text from a file or an instrument, unable to steer the terminal."""
    return _UNPRINTABLE.sub("?", text)


def say(text: str = "") -> None:
    _write(sys.stdout, printable(text) + "\n")


def note(text: str, end: str = "\n") -> None:
    """Progress and warnings, which go to standard error."""
    _write(sys.stderr, printable(text) + end)


def _write(stream: TextIO | None, text: str) -> None:
    """A reader that has gone raises nothing here, since a device may be waiting to be switched off."""
    try:
        if stream is not None:
            stream.write(text)
            stream.flush()
    except OSError as error:
        if not is_closed_stream(error):
            raise
        silence_closed_streams(stream)


def is_closed_stream(error: BaseException) -> bool:
    """A closed pipe gives EPIPE, or EINVAL on Windows. A closed terminal gives EIO."""
    return isinstance(error, OSError) and error.errno in (errno.EPIPE, errno.EINVAL, errno.EIO)


def silence_closed_streams(*streams: TextIO | None) -> None:
    """Send what is still to be written nowhere, or Python would fail over it again as it exits."""
    console.is_closed = True
    for stream in filter(None, streams):
        with suppress(OSError, ValueError), Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print aligned columns; those that hold numbers are set to the right."""
    from rich.cells import cell_len

    body = [list(row) for row in rows]
    columns = list(zip(headings, *body, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    numeric = [all(cell[:1] in "+-–0123456789" for cell in column[1:]) for column in columns]
    for row in (headings, ["-" * width for width in widths], *body):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            gap + cell if right else cell + gap for cell, gap, right in zip(row, gaps, numeric, strict=True)
        ]
        say("  ".join(cells).rstrip())
