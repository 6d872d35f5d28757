"""Tektronix SignalVu: its Spectrum and EMC-EMI displays."""

import re

from ....emc.trace import Filter
from ..parsing.series import Contents, Series
from ..parsing.settings import FileSettings, squeeze
from ..parsing.text import Text
from ..parsing.units import canonical
from .exported import ALONE, SEPARATOR, counted_columns, each


def read_signalvu(text: Text) -> Contents | None:
    if not text.has(rf"\[(Global Parameters|Traces)\]{ALONE}"):
        return None
    traces = text.need(r"\[Traces\]", "its [Traces] section")
    separator = text.need(f"NumberPoints{SEPARATOR}", "a trace", traces.end())[1]
    rows = FileSettings.read(text, 0, traces.start(), separator).rows
    header = [[row[0], *filter(None, row[1:])] for row in rows]
    contents = Contents("tektronix-signalvu-csv", [], kind="trace")
    for heading in each(text, rf"\[Trace\]{ALONE}", traces.end()):
        points = text.need("NumberPoints", "its number of points", heading.end())
        start = text.before(r"(?!X[a-z])\S", points.end())
        own = FileSettings.read(text, heading.end(), start, separator)
        if own.number("NumberPoints") != 0:
            contents.series.append(_trace(text, start, own, header, len(contents.series) + 1))
    if any(series.mixed_rbw for series in contents.series):
        contents.notes.append("The ranges differ in RBW. Export each range as a file of its own.")
    return contents


def _trace(text: Text, start: int, own: FileSettings, header: list[list[str]], number: int) -> Series:
    name, _, unit, *_ = [*own.rows[0], "", ""]
    hertz, level, *_ = counted_columns(text, start, own.number("NumberPoints") or 0)
    frequency_unit = own.unit("XUnits")
    if own.word("XStart"):
        hertz, level, frequency_unit = level, hertz, own.word("XStart", index=1) or None
    stated = FileSettings(header)
    series = Series(number, name, hertz, level, frequency_unit, canonical(unit) or unit or None)
    parameters = _after(header, name)
    series.mode = parameters.word("Function", "Trace Processing Function")
    series.detector = parameters.word("Detection") or _emc_detector(header, name)
    series.settings = {**stated.trace_fields(), "stepped": False}
    series.uncalibrated = "math" in name.lower()
    if not stated.is_set("Video Bandwidth Enable", "VBW Enable"):
        series.settings.pop("vbw_hz", None)
    if squeeze(series.detector).startswith("cispr"):
        series.settings.setdefault("filter", Filter.DB6)
    if len(set(stated.row("RBW")[1::2])) > 1:
        series.mixed_rbw = True
        series.settings.pop("rbw_hz", None)
    return series


def _after(header: list[list[str]], key: str) -> FileSettings:
    """The settings from the last line that starts with `key` to the end of its section."""
    found = [index for index, row in enumerate(header) if squeeze(row[0]) == squeeze(key) and len(row) < 3]
    rest = header[found[-1] + 1 :] if found else []
    return FileSettings(
        rest[: next((index for index, row in enumerate(rest) if row[0].startswith("[")), None)]
    )


def _emc_detector(header: list[list[str]], name: str) -> str:
    if scan := re.fullmatch(r"Scan ?(\d)", name):
        return _after(header, f"scandetector{scan[1]} Enabled").word("Detector Type")
    return FileSettings(header).word("Ambient Detector Type") if "ambient" in name.lower() else ""
