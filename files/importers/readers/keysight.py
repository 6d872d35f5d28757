"""Keysight and Agilent analyzers, and the Siglent ones that share a layout with them."""

import re

from ..parsing.block import Column, check_count, find_block, read_columns
from ..parsing.series import Contents, Series
from ..parsing.settings import FileSettings, squeeze
from ..parsing.text import Text
from ..parsing.units import canonical, value_unit_in
from .exported import ALONE, SEPARATOR, check_reach, counted_columns, each, headed_series, swept


def read_xseries(text: Text) -> Contents | None:
    points = text.first(f"Number of Points{SEPARATOR}")
    if not (points and text.has(f"(All)?Trace{ALONE}|DATA{ALONE}", "Y Axis Units?|RBW")):
        return None
    data = text.need(f"DATA{ALONE}", "its DATA line")
    stated = FileSettings.read(text, 0, data.start(), points[1])
    series = _traces(text, data.end(), stated, 1)
    for one in series:
        if "receiver" in squeeze(text.content[: points.start()]):
            del one.settings["stepped"]
    return Contents("keysight-xseries-csv", series, kind="trace")


def read_machine_module(text: Text) -> Contents | None:
    module = text.first(f"Machine Module{SEPARATOR}")
    if module is None:
        return None
    marker = rf'Trace Data(?:[ ",;\t]+Trace Data)*{ALONE}'
    header = FileSettings.read(text, 0, text.need(marker, "its Trace Data line").start(), module[1])
    contents, start = Contents("machine-module-csv", [], kind="trace"), 0
    for data in each(text, marker):
        # Blank traces have a name and no data, so the last name above the data is its own.
        names = [line.start() for line in each(text, "Trace Name", start, data.start())]
        own = FileSettings.read(text, names[-1] if names else data.start(), data.start(), module[1])
        if own.row("Trace Name").count("Trace Name") > 1:
            contents.series += _traces_abreast(text, data.end(), own, header)
        else:
            contents.series += _traces(text, data.end(), own.over(header), len(contents.series) + 1)
        start = data.end()
    return contents


def _traces_abreast(text: Text, start: int, keys: FileSettings, header: FileSettings) -> list[Series]:
    """Siglent traces side by side, each with its own keys above its own pair of columns."""
    columns = counted_columns(text, start, header.number("Number of Points"))
    at = dict(zip(columns[0].block.places, columns, strict=True))
    shared = FileSettings(row for row in header.rows if row not in keys.rows)
    places = [place for place, cell in enumerate(keys.row("Trace Name")) if cell == "Trace Name"]
    found = []
    for number, place in enumerate(places, 1):
        own = FileSettings(row[place : place + 2] for row in keys.rows)
        if place in at and place + 1 in at:
            found.append(_trace(number, at[place], at[place + 1], own.over(shared)))
        elif squeeze(own.word("Trace Type")) != "blank":
            raise text.error(start, f"{own.word('Trace Name')} has no values. Export the file again.")
    return found


def _traces(text: Text, start: int, stated: FileSettings, first: int) -> list[Series]:
    """Columns of levels, for each of which the keys above have a value."""
    hertz, *levels = counted_columns(text, start, stated.number("Number of Points"))
    return [_trace(first + index, hertz, level, stated, index) for index, level in enumerate(levels)]


def _trace(number: int, hertz: Column, level: Column, stated: FileSettings, index: int = 0) -> Series:
    name = stated.word("Trace Name", index=index) or f"Trace {number}"
    units = stated.unit("X Axis Units", "X Axis Unit") or "Hz", stated.unit("Y Axis Units", "Y Axis Unit")
    # Siglent's sweep time has no unit, and is not in seconds.
    time_unit = None if stated.word("Machine Module") else "s"
    series = swept(Series(0, name, hertz, level, *units), number, stated, index, time_unit)
    # These analyzers have one average detector, and a separate setting for what it averages.
    if squeeze(series.detector) == "average":
        averaged = squeeze(stated.word("Average Type"))
        if re.match("p|rms", averaged):
            series.detector += " (RMS)"
        elif re.match("log|video", averaged):
            series.detector += " (log)"
    return series


def read_esa(text: Text) -> Contents | None:
    """The ESA, and the N9320, which has the same header."""
    points = text.first(f"Num Points:{SEPARATOR}")
    if not (points and text.has("Resolution Bandwidth:")):
        return None
    stated = FileSettings.read(text, 0, points.end(), points[1])
    heading = text.need(r"[,;\t] *Trace|No\.|Freq|Hz", "its column headings", points.end())
    name = "agilent-n9320-csv" if heading[0].lstrip().startswith("No") else "agilent-esa-csv"
    contents = Contents(name, [], kind="trace")
    found = [one for one in headed_series(text, heading.start(), None, contents.notes) if one.name != "No."]
    contents.series = [swept(one, number, stated) for number, one in enumerate(found, 1)]
    for one in contents.series:
        one.name = re.sub(r"(?<=\d) \S+$", "", one.name)
        check_count(one.frequency, stated.number("Num Points"))
    return contents


def read_n9340(text: Text) -> Contents | None:
    parameters = text.first(f"System Parameter:{SEPARATOR}")
    if parameters is None:
        return None
    data = text.need("Trace Data", "its Trace Data line")
    rows = FileSettings.read(text, 0, data.start(), parameters[1]).rows
    # A line holds several settings, so any cell may be a key.
    stated = FileSettings(row[index : index + 2] for row in rows for index in range(len(row)))
    contents = Contents("agilent-n9340-csv", [], kind="trace")
    unit = value_unit_in(data[0]) or canonical(data[0].rpartition(":")[2].strip(" ,;\t\n"))
    for number, one in enumerate(headed_series(text, data.end(), None, contents.notes), 1):
        one.unit, one.mode = unit, "".join(re.findall(r"\((.*)\)", one.name))
        contents.series.append(swept(one, number, stated))
    check_reach(contents.series[0], stated.hertz("Start Freq"), stated.hertz("Stop Freq"))
    return contents


def read_fieldfox(text: Text) -> Contents | None:
    if not text.has("! *FILETYPE CSV"):
        return None
    text.need(f"BEGIN{ALONE}", "its BEGIN line")
    contents, start = Contents("fieldfox-csv", [], kind="correction"), 0
    for begin in each(text, f"BEGIN{ALONE}"):
        end = text.need(f"END{ALONE}", "its END line", begin.end())
        names = _fieldfox_key(text, "DATA(?! UNIT)", start, begin.start())[1:]
        frequency_unit, unit = (
            _fieldfox_key(text, f"{key} UNIT", start, begin.start())[0] for key in ("FREQ", "DATA")
        )
        applied = _fieldfox_key(text, "CORRECTION", start, begin.start())[0]
        stated = FileSettings.from_titles([line for _, line in text.lines(start, begin.start())], ",")
        hertz, *values = read_columns(find_block(text, begin.end(), end.start()))
        if len(names) != len(values):
            raise text.error(begin.end(), "the row does not match the columns of `! DATA`. Export it again.")
        for name, column in zip(names, values, strict=True):
            series = Series(len(contents.series) + 1, name, hertz, column, mode=name)
            series.frequency_unit = canonical(frequency_unit) or frequency_unit or None
            series.unit = canonical(unit) or unit or None
            contents.series.append(series)
            if re.search(r"S[12][12]", name):
                series.transmission = True if re.search("S21|S12", name) else None
                series.spare = "S21" not in name or "DEG" in name.upper()
            elif name.startswith("SA") or unit.startswith(("dBm", "dBu", "dBµ")):
                contents.kind, series.settings = "trace", {**stated.trace_fields(), "stepped": False}
                if applied and not applied.upper().startswith("OFF"):
                    series.settings["corrections"] = (f"correction {applied}",)
        start = end.end()
    return contents


def _fieldfox_key(text: Text, key: str, start: int, end: int) -> list[str]:
    line = text.find(f"! *{key} (.*)", start, end)
    return re.split(r" *[,;\t] *", line[1].strip(' ,;\t"')) if line else [""]
