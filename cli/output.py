"""Standard output, standard error and exit status, the same for every command."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any


class Exit(IntEnum):
    DONE = 0
    FAIL = 1
    BAD_INPUT = 2
    INCONCLUSIVE = 3
    INSTRUMENT = 4
    INTERRUPTED = 130


def print_json(document: Any) -> None:
    """Print one JSON document. A number that is not finite becomes null."""
    print(json.dumps(_jsonable(document), indent=2, allow_nan=False))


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
    return "".join("?" if (c < " " and c != "\n") or "\x7f" <= c <= "\x9f" else c for c in text)


def say(text: str = "") -> None:
    print(printable(text))


def note(text: str) -> None:
    """Progress and warnings, which go to standard error."""
    print(printable(text), file=sys.stderr, flush=True)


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
