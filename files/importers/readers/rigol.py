"""Rigol DSA800 analyzers, whose files state no settings."""

import re

from ..parsing.series import Contents
from ..parsing.text import Text
from .exported import each, headed_series

_HEADINGS = r"Freq[ ,;\t]+Amp[ ,;\t]"


def read_dsa800(text: Text) -> Contents | None:
    if not text.has(r"Trace ?\d[ ,;\t]*(Trace|$)", _HEADINGS):
        return None
    contents, start = Contents("rigol-dsa800-csv", [], kind="trace"), 0
    for heading in each(text, _HEADINGS):
        numbers = re.findall(r"Trace ?(\d)", text.content[start : heading.start()])
        start = text.before("Trace", heading.end())
        for index, series in enumerate(headed_series(text, heading.start(), start, contents.notes)):
            series.number = int(numbers[index]) if index < len(numbers) else len(contents.series) + 1
            series.name, series.settings = f"Trace{series.number}", {"stepped": False}
            contents.series.append(series)
    return contents
