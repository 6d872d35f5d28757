"""Write traces and tables as CSV, JSON or xlsx."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..emc.errors import InputError
from ..emc.trace import Trace
from .atomic import replacing
from .fields import MARK, VERSION, cells, trace_fields
from .spreadsheet import write_csv, write_xlsx

SUFFIXES = (".csv", ".json", ".xlsx")


def write_traces(path: str | os.PathLike[str], traces: Iterable[Trace]) -> None:
    """Write traces with all their settings, in the format that the suffix names."""
    path, traces = Path(path), list(traces)
    suffix = _suffix(path)
    if not traces:
        raise InputError(f"There is no trace to write to {path}.")
    with replacing(path) as file:
        if suffix == ".json":
            _write_json(file, {"format": MARK, "version": VERSION, "traces": list(map(_entry, traces))})
        elif suffix == ".csv":
            write_csv(file, _trace_rows(traces))
        else:
            write_xlsx(file, _trace_rows(traces), 2 + len(traces) + sum(map(len, traces)))


def write_rows(
    path: str | os.PathLike[str], headings: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Write a table. JSON is a list of objects keyed by the headings. None and NaN are empty cells."""
    path, table = Path(path), [[_plain(value) for value in row] for row in rows]
    suffix = _suffix(path)
    if any(len(row) != len(headings) for row in table):
        raise InputError(f"Each row of {path} needs one value for each of its {len(headings)} headings.")
    with replacing(path) as file:
        if suffix == ".json":
            _write_json(file, [dict(zip(headings, row, strict=True)) for row in table], indent=2)
        elif suffix == ".csv":
            write_csv(file, [headings, *table])
        else:
            write_xlsx(file, [headings, *table], 1 + len(table))


def _suffix(path: Path) -> str:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot tell the format of {path}. End its name with {', '.join(SUFFIXES)}.")
    return path.suffix.lower()


def _plain(value: object) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)


def _entry(trace: Trace) -> dict[str, Any]:
    fields = {key: _json_number(value) for key, value in trace_fields(trace).items()}
    level = trace.level.tolist()
    if not np.isfinite(trace.level).all():
        level = list(map(_json_number, level))
    return {**fields, "frequency_hz": trace.frequency_hz.tolist(), "level": level}


def _json_number(value: object) -> object:
    """JSON has no number for NaN or infinity, so they are written as text."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _write_json(file: BinaryIO, document: object, indent: int | None = None) -> None:
    file.write(json.dumps(document, indent=indent, allow_nan=False).encode("ascii") + b"\n")


def _trace_rows(traces: list[Trace]) -> Iterator[Sequence[object]]:
    """A comment for each trace's settings, then one table with the traces below each other."""
    yield [f"# {MARK}", f"version={VERSION}"]
    for number, trace in enumerate(traces, 1):
        yield [f"# trace {number}", *cells(trace)]
    units = [str(trace.unit or "uncalibrated dB") for trace in traces]
    several, mixed = len(traces) > 1, len(set(units)) > 1
    yield ["Trace"] * several + ["Frequency (Hz)", *(("Level", "Unit") if mixed else [f"Level ({units[0]})"])]
    for number, (trace, unit) in enumerate(zip(traces, units, strict=True), 1):
        before, after = (number,) * several, (unit,) * mixed
        for point in zip(trace.frequency_hz.tolist(), trace.level.tolist(), strict=True):
            yield before + point + after
