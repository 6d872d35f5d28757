"""Aim-TTi PSA handheld analyzers, whose rows have no headings."""

from ..parsing.layout import find_layout
from ..parsing.series import Contents
from ..parsing.text import Text
from .generic import table_series


def read_psa(text: Text) -> Contents | None:
    if not text.has(r"Model( Type)?\W+PSA ?\d{4}"):
        return None
    layout = find_layout(text)
    series = table_series(layout, "trace")
    for number, one in enumerate(series, 1):
        one.check()
        one.number, one.name, one.settings["stepped"] = number, f"Trace {number}", False
        # The unit is known only where the rows run from the header's start to its stop.
        if one.frequency_unit is None and text.has("Start Freq", "Stop Freq"):
            problem = "the rows do not run from the header's start to its stop. Copy the file again."
            raise layout.block.error(len(one.frequency.values) - 1, problem)
    return Contents("tti-psa-csv", series, layout.notes, "trace")
