"""Read back the traces that ismscope exports."""

import json
from typing import Any

import numpy as np

from ....emc.errors import InputError
from ...fields import MARK, VERSION, checked_fields, parse_cells
from ..parsing.block import Block, Column, check_count, read_columns
from ..parsing.cells import split
from ..parsing.series import Contents, Series
from ..parsing.text import Text


def read_json(text: Text) -> Contents | None:
    if not text.content[:100].lstrip().startswith(("{", "[{", "[\n")):
        return None
    try:
        document = json.loads(text.content)
    except json.JSONDecodeError as error:
        if MARK not in text.content[:200]:
            return None
        raise text.error(error.pos, f"the JSON is damaged ({error.msg}). Export it again.") from None
    except (RecursionError, ValueError):
        return None
    if not isinstance(document, dict) or document.get("format") != MARK:
        raise InputError(
            f"{text.source} is JSON, but not traces that ismscope exported. Save the data as CSV."
        )
    _check_version(text, document.get("version"))
    block, series = Block(text, 0, len(text.content), ",", ()), []
    try:
        for number, entry in enumerate(document["traces"], 1):
            hertz, level = (np.array(entry.pop(key), dtype=np.float64) for key in ("frequency_hz", "level"))
            if hertz.ndim != 1 or hertz.shape != level.shape or not np.isfinite(hertz).all():
                raise ValueError("each frequency needs one level")
            series.append(
                verbatim_series(number, Column(block, hertz), Column(block, level), checked_fields(entry))
            )
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise InputError(
            f"{text.source}: trace {len(series) + 1} is damaged ({error}). Export it again."
        ) from None
    return Contents("ismscope-json", series, kind="trace", verbatim=True)


def read_rows(text: Text) -> Contents | None:
    mark = text.find(f"# {MARK}([,;\t]) *version=(\\d+)", 0, 2000)
    if mark is None:
        # Read as a plain table, its traces would run together and lose their settings.
        if (place := text.content.find(MARK, 0, 2000)) >= 0 and "version" in text.content[place : place + 60]:
            raise text.error(place, "this export of ismscope has been rearranged. Export it again.")
        return None
    _check_version(text, mark[2])
    heading = text.need(r"(Trace *[,;\t] *)?Frequency \(Hz\) *([,;\t])", "its headings", mark.end())
    described = [_described(text, at, line, mark[1]) for at, line in text.lines(mark.end(), heading.start())]
    hertz, level = _columns(text, heading.end(), heading[2], bool(heading[1]))
    check_count(hertz, sum(points for points, _ in described))
    if problem := hertz.problem or level.problem:
        raise problem
    if not np.isfinite(hertz.values).all():
        raise hertz.block.error(int(np.argmin(np.isfinite(hertz.values))), "the frequency is not a number.")
    series, start = [], 0
    for number, (points, fields) in enumerate(described, 1):
        parts = [Column(column.block, column.values[start : start + points]) for column in (hertz, level)]
        if (np.diff(parts[0].values) < 0).any() and len(described) > 1:
            raise hertz.block.error(
                start, "the rows are no longer in the order of their traces. Export them again."
            )
        series.append(verbatim_series(number, parts[0], parts[1], fields))
        start += points
    return Contents("ismscope-xlsx" if text.sheet else "ismscope-csv", series, kind="trace", verbatim=True)


def _check_version(text: Text, version: object) -> None:
    if str(version) != str(VERSION):
        raise InputError(f"{text.source} was exported by a newer ismscope. Upgrade to read it.")


def _described(text: Text, position: int, line: str, separator: str) -> tuple[int, dict[str, Any]]:
    try:
        return parse_cells(split(line, separator)[1:])
    except ValueError as error:
        raise text.error(position, f"the trace's settings are damaged ({error}). Export it again.") from None


def _columns(text: Text, start: int, separator: str, numbered: bool) -> list[Column]:
    block = Block(text, start, len(text.content), separator, (1, 2) if numbered else (0, 1))
    if next(block.rows(), None) is None:
        return [Column(block), Column(block)]
    if not text.content.endswith("\n"):
        # Numbers of any length are exported, so only the line end shows that the last is whole.
        problem = "the last line may be cut off. Copy the file again, or end the line if it is whole."
        raise text.error(len(text.content), problem)
    return read_columns(block, exact=True)


def verbatim_series(number: int, hertz: Column, level: Column, fields: dict[str, Any]) -> Series:
    unit = fields.pop("unit", None)
    name = fields.setdefault("name", "") or f"Trace {number}"
    return Series(
        number, name, hertz, level, "Hz", unit and str(unit), settings=fields, uncalibrated=not unit
    )
