"""What was understood of a file, as the JSON of `inspect`."""

from pathlib import Path
from typing import Any

from ...emc.errors import InputError
from .formats import read_contents
from .parsing.series import Contents, contradiction
from .parsing.units import canonical
from .tables import make_table
from .traces import Given, make_traces

_FLAGS = {"unit": "--unit", "detector": "--detector", "rbw_hz": "--rbw", "filter": "--filter"}
_SETTINGS = ("vbw_hz", "attenuation_db", "preamp", "stepped", "max_hold", "dwell_s", "corrections")


def summarize(path: Path, kind: str | None, given: Given) -> dict[str, Any]:
    """`kind` is trace, correction or limit. Without it the file decides, and a plain table is a trace."""
    contents = read_contents(path, kind)
    if kind is None and contents.kind in ("correction", "limit") and contents.format == "generic-table":
        # Which columns count depends on the kind.
        contents = read_contents(path, contents.kind)
    kind = kind or contents.kind or "trace"
    found = _traces(contents, given, path) if kind == "trace" else _table(contents, kind, given, path)
    return {"format": contents.format, "kind": kind, **found}


def _traces(contents: Contents, given: Given, path: Path) -> dict[str, Any]:
    file = make_traces(contents, given, path)
    traces = [
        {"column": column, "name": trace.name, **trace.summary(), "stated_detector": stated}
        | {key: getattr(trace, key) for key in _SETTINGS}
        for trace, column, stated in zip(file.traces, file.columns, file.stated_detectors, strict=True)
    ]
    missing = [flag for key, flag in _FLAGS.items() if any(trace[key] is None for trace in traces)]
    # No flag makes uncalibrated levels fit for a verdict.
    hopeless = all(series.uncalibrated or series.simulated for series in contents.series)
    return {"traces": traces, "missing": [] if hopeless else missing, "notes": file.notes}


def _table(contents: Contents, kind: str, given: Given, path: Path) -> dict[str, Any]:
    table = make_table(contents, kind, given.frequency_unit, given.column, path)
    unit = None if given.unit is None else canonical(given.unit)
    if given.unit is not None and unit is None:
        raise InputError(f"{given.unit!r} is not a unit. Write it like dB/m or dBuV.")
    if unit and table.unit and unit != table.unit:
        raise contradiction(path, f"values in {table.unit}", "--unit", unit)
    (first_hz, first_value), (last_hz, last_value) = table.first_row, table.last_row
    return {
        "name": table.name,
        "rows": len(table.values),
        "first_hz": first_hz,
        "last_hz": last_hz,
        "first_value": first_value,
        "last_value": last_value,
        "unit": table.unit or unit,
        "transmission": table.transmission,
        "notes": table.notes,
    }
