"""The transducer factors and limit lines that instruments store, and a network analyzer's trace."""

from ....emc.errors import InputError
from ..parsing.layout import find_layout
from ..parsing.series import Contents, Series
from ..parsing.settings import FileSettings, squeeze
from ..parsing.text import Text
from ..parsing.units import canonical
from .exported import ALONE, SEPARATOR, counted_columns
from .generic import table_series

# Instruments label a transducer with the unit that it leads to, not with that of its factors.
_FACTOR_UNITS = {"dBuV/m": "dB/m", "dBuA/m": "dBS/m", "dBuA": "dBS", "dBuV": "dB", "dBm": "dB", "None": "dB"}


def read_rohde_table(text: Text) -> Contents | None:
    line = text.first(f"Type{SEPARATOR} *RS_(TransducerFactor|LimitLineDefinition)")
    if line is None:
        return None
    points = text.need("NoOfPoints", "its number of points")
    stated = FileSettings.read(text, 0, points.end(), line[1])
    hertz, values, *_ = counted_columns(text, points.end(), stated.number("NoOfPoints"))
    x_unit = stated.word("XAxisUnit").removeprefix("FREQ_") or "Hz"
    y_unit = stated.word("YAxisUnit").removeprefix("LEVEL_").replace("_MHZ", "/MHz")
    series = Series(
        1,
        stated.word("Name"),
        hertz,
        values,
        canonical(x_unit) or x_unit,
        canonical(y_unit) or y_unit or None,
    )
    return _table(text, "rs", "limit" if "limit" in line[2].lower() else "correction", series, stated)


def read_keysight_table(text: Text) -> Contents | None:
    line = text.find(f"(Amplitude Correction|Limit){ALONE}", 0, 200)
    data = text.first(f"DATA{ALONE}") if line else None
    if line is None or data is None:
        return None
    hertz, values, *_ = counted_columns(text, data.end(), None)
    stated = FileSettings.read(text, 0, data.start(), hertz.block.separator)
    units = (
        stated.unit("Frequency Unit", "X Axis Unit"),
        stated.unit("Antenna Unit", "Amplitude Unit"),
    )
    kind = "limit" if line[1].lower() == "limit" else "correction"
    return _table(text, "keysight", kind, Series(1, line[1], hertz, values, *units), stated)


def _table(text: Text, maker: str, kind: str, series: Series, stated: FileSettings) -> Contents:
    modes = {squeeze(stated.word(key)) for key in ("Mode", "Type", "XAxisScaleMode", "YAxisScaleMode")}
    if modes & {"relative", "lower"}:
        raise InputError(f"{text.source} is a relative or lower line. Export an absolute upper one.")
    if kind == "correction":
        series.unit, series.transmission = _FACTOR_UNITS.get(series.unit or "", series.unit), False
    contents = Contents(f"{maker}-{kind}-csv", [series], kind=kind)
    if scale := stated.word("XAxisScaling", "Frequency Interpolation"):
        contents.notes.append(f"The instrument joins these points over {scale.lower()} frequency.")
    return contents


def read_vna_trace(text: Text) -> Contents | None:
    if not text.has(r"# *Channel \d", f"Frequency{SEPARATOR} *Formatted Data"):
        return None
    layout = find_layout(text)
    series = table_series(layout, "correction")
    for one in series:
        one.frequency_unit = "Hz"
    notes = [*layout.notes, "The file does not say which S-parameter it holds, or in which unit."]
    return Contents("vna-trace-csv", series, notes, "correction")
