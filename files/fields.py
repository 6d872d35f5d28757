"""A trace's settings as the exports spell them."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from typing import Any, get_args
from urllib.parse import quote, unquote

from ..emc.trace import Trace

MARK = "ismscope traces"
VERSION = 1

_TYPES: dict[str, Any] = {
    field.name: (get_args(field.type) or [field.type])[0]
    for field in dataclasses.fields(Trace)
    if field.name not in ("frequency_hz", "level")
}
# All that a spreadsheet could take for the end of a cell, or that reading a file would change.
_UNSAFE = re.compile(r"[^\w .:/()+\-]| $")


def trace_fields(trace: Trace) -> dict[str, Any]:
    """Every field but the data, as plain Python values."""
    return dict.fromkeys(_TYPES) | checked_fields({name: getattr(trace, name) for name in _TYPES})


def checked_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that are set, each in its own type. Raises ValueError or TypeError for a bad one."""
    if unknown := fields.keys() - _TYPES.keys():
        raise ValueError(f"unknown setting {min(unknown)!r}")
    checked: dict[str, Any] = {
        name: tuple(map(str, value)) if name == "corrections" else _TYPES[name](value)
        for name, value in fields.items()
        if value is not None
    }
    if not checked.get("rbw_hz", 1) > 0:
        raise ValueError("the RBW must be more than zero")
    return checked


def cells(trace: Trace) -> list[str]:
    """`key=value` cells, escaped as in a URL so that none needs quotes or starts a formula."""
    fields = trace_fields(trace)
    pairs = [("name", fields.pop("name")), ("points", len(trace))]
    pairs += [("corrections", name) for name in fields.pop("corrections")]
    pairs += [(key, value) for key, value in fields.items() if value is not None]
    return [f"{key}={_UNSAFE.sub(_escape, str(value))}" for key, value in pairs]


def _escape(match: re.Match[str]) -> str:
    return quote(match[0], safe="", errors="surrogatepass")


def parse_cells(row: Iterable[str]) -> tuple[int, dict[str, Any]]:
    """The number of points and the fields in a row that `cells` wrote."""
    fields: dict[str, Any] = {"corrections": []}
    for key, _, value in (cell.partition("=") for cell in row if cell):
        value = unquote(value, errors="surrogatepass")
        if key == "corrections":
            fields[key].append(value)
        elif _TYPES.get(key) is bool:
            fields[key] = bool(("False", "True").index(value))
        else:
            fields[key] = value
    points = fields.pop("points", "")
    if not points.isdecimal():
        raise ValueError("the number of points is missing")
    return int(points), checked_fields(fields)
