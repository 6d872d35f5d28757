"""Rohde & Schwarz: the ASCII export of analyzers and receivers, and the handhelds' CSV."""

import re
from dataclasses import replace

from ....emc.quantities import format_frequency, format_range
from ....emc.trace import Filter
from ..parsing.block import Column
from ..parsing.series import Contents, Series
from ..parsing.settings import FileSettings, squeeze
from ..parsing.text import HEAD, Text
from .exported import SEPARATOR, check_reach, counted_columns, each, headed_series, swept

_SECTION = r"(Window|Scan|Trace)[ ,;\t]+(\d+)"
# In receiver mode no 3 dB filter has these widths.
_CISPR_ONLY_HZ = (9e3, 120e3)


def read_ascii(text: Text) -> Contents | None:
    values = text.first(rf"Values{SEPARATOR} *\d")
    if not (values and text.has(f"Type{SEPARATOR}|x-Unit|{_SECTION}")):
        if text.has(f"Type{SEPARATOR}", f"x-Axis{SEPARATOR}"):
            text.need(rf"Values{SEPARATOR} *\d", "a trace that holds values")
        return None
    export = _AsciiExport(text, values[1])
    return Contents("rs-ascii", export.read(), export.notes, "trace")


class _AsciiExport:
    """Sections follow each other: the header, then windows, scan ranges and traces."""

    def __init__(self, text: Text, separator: str) -> None:
        self.text, self.separator = text, separator
        self.notes: list[str] = []
        self._begin(0)

    def _begin(self, start: int) -> None:
        """Read a header. Exports that were appended to each other have one each."""
        self.header = self._settings(start, self.text.before(f"{_SECTION}|Values{SEPARATOR}", start))
        self.window = FileSettings([])
        self.scans: list[FileSettings] = []
        self.first = True

    def _settings(self, start: int, end: int) -> FileSettings:
        return FileSettings.read(self.text, start, min(end, start + HEAD), self.separator)

    def read(self) -> list[Series]:
        series: list[Series] = []
        headings = list(each(self.text, _SECTION))
        if not headings:
            values = self.text.need(f"Values{SEPARATOR}", "a trace that holds values")
            return self._trace(1, self._settings(0, values.end()), values.end(), len(self.text.content))
        ends = [heading.start() for heading in headings[1:]] + [len(self.text.content)]
        for heading, end in zip(headings, ends, strict=False):
            values = self.text.find(rf"Values{SEPARATOR}", heading.end(), end)
            own = self._settings(heading.end(), values.end() if values else end)
            if heading[1].lower() == "window":
                self.window = own
            elif heading[1].lower() == "scan" and not values:
                self.scans.append(own)
            elif "final" in heading[0].lower() or own.word("PeaksPerRange"):
                self.notes.append(f"The list of peaks of trace {heading[2]} was not read.")
            elif values and own.number("Values") != 0:
                series += self._trace(int(heading[2][:9]), own, values.end(), end)
            elif squeeze(own.word("Trace Mode")) == "blank" or values:
                self.notes.append(f"Trace {heading[2]} is blank and was left out.")
            else:
                raise self.text.error(end - 1, f"trace {heading[2]} has no values. Export the file again.")
            if heading[1].lower() == "trace":
                self.first = False
                if again := self.text.find(f"Type{SEPARATOR}", max(heading.end(), end - HEAD), end):
                    self._begin(again.start())
        if len({one.number for one in series}) < len(series):
            for number, one in enumerate(series, 1):
                one.number = number
        return series

    def _trace(self, number: int, own: FileSettings, start: int, end: int) -> list[Series]:
        stated = own.over(self.window).over(self.header)
        spectrogram = self.text.find("Frame", start, min(end, start + 100))
        frames = [line.end() for line in each(self.text, "Timestamp", start, end)] if spectrogram else []
        found = []
        for index, position in enumerate(frames or [start], 1):
            # With the auto peak detector a further column holds each point's lowest level.
            hertz, level, *_ = counted_columns(self.text, position, own.number("Values") or 0)
            name = f"Trace {number}" + (f", frame {index}" if frames else "")
            series = Series(number, name, hertz, level, stated.unit("x-Unit"), stated.unit("y-Unit"))
            swept(series, number, stated)
            # The header's detector is that of the first trace alone.
            if not self.first and not own.word("Detector"):
                series.detector = ""
            found += (
                self._scanned(series)
                if "receiver" in squeeze(stated.word("Mode")) or self.scans
                else [series]
            )
        return found

    def _scanned(self, series: Series) -> list[Series]:
        """A receiver's trace. Where its ranges differ in bandwidth, each can be chosen alone."""
        series.check()
        hertz, parts = series.frequency.values, []
        for scan in self.scans:
            inside = (hertz >= (scan.hertz("Start") or 0)) & (hertz <= (scan.hertz("Stop") or 0))
            if inside.sum() > 1 or inside.all():
                columns = (Column(one.block, one.values[inside]) for one in (series.frequency, series.values))
                part = replace(series, frequency=next(columns), values=next(columns), spare=True)
                part.name += f", scan {self.scans.index(scan) + 1}"
                part.settings = _receiver_fields(scan.over(self.header))
                parts.append(part)
        each_range = [part.settings for part in parts] or [_receiver_fields(self.header)]
        series.settings = {k: v for k, v in each_range[0].items() if all(o.get(k) == v for o in each_range)}
        if "rbw_hz" in series.settings or len(parts) < 2:
            return [series]
        series.mixed_rbw = True
        ranges = [_describe(part) for part in parts]
        self.notes.append(f"The scan ranges differ in RBW: {'; '.join(ranges)}. Judge each with --column.")
        return [series, *parts]


def _receiver_fields(stated: FileSettings) -> dict[str, object]:
    fields = {**stated.trace_fields(), "stepped": True}
    # A sweep time is that of the analyzer mode, not of the scan.
    fields.pop("sweep_s", None)
    if fields.get("rbw_hz") in _CISPR_ONLY_HZ:
        fields.setdefault("filter", Filter.DB6)
    if dwell_s := stated.number("Meas Time"):
        fields["dwell_s"] = dwell_s
    return fields


def _describe(part: Series) -> str:
    hertz = part.frequency.values
    return f"{format_range(hertz.min(), hertz.max())} in {format_frequency(part.settings.get('rbw_hz', 0))}"


def read_handheld(text: Text) -> Contents | None:
    name = text.first(f"Name{SEPARATOR}")
    if not (name and text.has(f"Instrument( Mode)?{SEPARATOR}", f"(Trace Detector|RBW){SEPARATOR}")):
        return None
    heading = r"Freq(uency|\.)? *\["
    first = text.need(heading, "a column of frequencies")
    header = FileSettings.read(text, 0, first.start(), name[1])
    contents = Contents("rs-handheld-csv", [], kind="trace")
    for line in each(text, heading):
        for series in headed_series(
            text, line.start(), text.before(f"Timestamp|{heading}", line.end()), contents.notes
        ):
            stated = _beside(header, series)
            contents.series.append(swept(series, len(contents.series) + 1, stated))
            # A spectrogram's earlier sweeps follow the last one.
            series.spare = series.spare or line.start() > first.start()
            if re.match("min", series.name, re.IGNORECASE):
                series.detector, series.spare = "Min Peak", True
    centre, span = header.hertz("Center Frequency"), header.hertz("Span")
    if centre and span:
        check_reach(contents.series[0], centre - span / 2, centre + span / 2)
    return contents


def _beside(header: FileSettings, series: Series) -> FileSettings:
    """A second trace may have a header of its own, to the right of the first."""
    starts = [
        index for index, cell in enumerate(header.row("Name")) if cell == "Name" and index < series.number
    ]
    start = starts[-1] if starts else 0
    return FileSettings(row[start : start + 3] for row in header.rows)
