"""The signal list of a Keysight EMI receiver: a row for each final reading."""

import re

from ....emc.trace import Filter
from ..parsing.cells import split
from ..parsing.layout import find_layout
from ..parsing.series import Contents
from ..parsing.settings import squeeze
from ..parsing.text import Text
from .generic import table_series

_AMPLITUDE = re.compile(r"(.+?)[ _]AMPL\b", re.IGNORECASE)
_NOTE = (
    "A signal list holds only the frequencies that were measured, so it can break a limit but not clear one."
)


def read_signal_list(text: Text) -> Contents | None:
    heading = text.first(r"(?=.*\bSIG\b)(?=.*\bFREQ).*[ _]AMPL\b")
    if heading is None:
        return None
    layout = find_layout(text)
    columns = table_series(layout, "trace", bare_unit="Hz")
    settings: dict[str, object] = {"stepped": True}
    keys = [squeeze(name) for name in layout.headings]
    if "rbwtype" in keys:
        place, separator = keys.index("rbwtype"), layout.block.separator
        kinds = {
            squeeze("".join(split(line, separator)[place : place + 1])) for _, line in layout.block.rows()
        }
        if kinds <= {"cispr", "mil", "6db"}:
            settings["filter"] = Filter.DB6
    if any("ampcor" in squeeze(one.name) and one.values.values.any() for one in columns):
        settings["corrections"] = ("amplitude corrections",)
    contents = Contents("keysight-signal-list-csv", [], [*layout.notes, _NOTE], "trace")
    for one in columns:
        if detector := _AMPLITUDE.match(one.name):
            one.number, one.detector, one.spare = len(contents.series) + 1, detector[1], False
            one.frequency_unit = one.frequency_unit or "Hz"
            one.settings |= settings
            contents.series.append(one)
    if not contents.series:
        raise text.error(
            heading.start(), "the list holds no amplitudes. Measure its signals, then export it."
        )
    return contents
