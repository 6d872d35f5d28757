"""Anritsu handheld analyzers' traces, and Anritsu cable loss files."""

from dataclasses import replace
from itertools import islice

from ..parsing.block import check_count, find_block, read_columns
from ..parsing.layout import find_layout
from ..parsing.series import Contents, Series
from ..parsing.settings import FileSettings
from ..parsing.text import Text
from .exported import ALONE, each
from .generic import table_series

_DATA = r"# Begin TRACE (\w) Data"


def read_spa(text: Text) -> Contents | None:
    if not text.has(r"<ANRITSU>|# Begin TRACE \w (Setup|Data)"):
        return None
    row = text.need(r"P_\d+[^,;\t\n]*(?:,\d+ *(?=[;\t]))?([,;\t])", "any trace data")
    # The CSV variant differs only in having a separator for each equals sign.
    text = replace(text, content=text.content.replace("=", row[1]))
    notes = [
        "The file gives its level unit, detector and trace mode only as codes. Supply --unit and --detector, "
        "and give an averaged trace's detector as sample."
    ]
    filled = (data for data in each(text, _DATA) if not _is_empty(text, data.end()))
    series = [_trace(text, data[1], data.end(), row[1]) for data in filled]
    return Contents("anritsu-spa", series, notes, "trace")


def _is_empty(text: Text, start: int) -> bool:
    return any("Data Done" in line for _, line in islice(text.lines(start), 1))


def _trace(text: Text, letter: str, start: int, separator: str) -> Series:
    setup = text.find(f"# Begin TRACE {letter} Setup")
    stated = (
        FileSettings.read(text, setup.end(), text.before("#", setup.end()), separator)
        if setup
        else FileSettings([])
    )
    end = text.need("# Data Done", "its `# Data Done` line", start)
    level, hertz, *_ = read_columns(find_block(text, start, end.start()))
    check_count(hertz, stated.number("UI_DATA_POINTS"))
    settings = {**stated.trace_fields("MHz"), "stepped": False}
    return Series(ord(letter.upper()) - ord("A") + 1, f"Trace {letter}", hertz, level, settings=settings)


def read_cable(text: Text) -> Contents | None:
    section = rf"\[([TR]x)\]{ALONE}"
    if not text.has(rf"\[Header\]{ALONE}", section):
        return None
    contents = Contents("anritsu-cbl", [], kind="correction")
    for heading in each(text, section):
        layout = find_layout(text, heading.end(), text.before(r"\[", heading.end()))
        series = table_series(layout, "correction")[0]
        series.number, series.name, series.transmission = len(contents.series) + 1, heading[1], False
        contents.series.append(series)
        contents.notes += layout.notes
    return contents
