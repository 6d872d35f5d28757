"""Users' own CSV, TSV and xlsx files, and the exports that are laid out like them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..parsing.block import Column, check_count, read_columns
from ..parsing.cells import is_blank, is_unit, split
from ..parsing.conditions import names_overload
from ..parsing.headings import names_frequency
from ..parsing.layout import Layout, find_layout
from ..parsing.remarks import add_distance, apply_remarks
from ..parsing.series import NOT_A_READING, Contents, Series
from ..parsing.settings import VBW_KEYS, FileSettings, detector_named
from ..parsing.text import Text
from ..parsing.units import HERTZ, canonical, frequency_unit_in, is_level, value_unit_in

_COUNTER = re.compile(
    r"(no|nr|n|#|index|idx|point|pt|bin|row|sig|trc|mrk|marker|unnamed: 0|point.?(index|no|number))\.?", re.I
)
_NOT_A_LEVEL = re.compile(
    r"margin|delta|phase|angle|\bdeg|azimuth|height|uncert|vswr|time|\bang:|wavel|wellenl"
    r"|[rv]bw|bandw|^(rf )?att(en|\b)(?!uation)|^(meas\w* )?distance|overload|ovld",
    re.I,
)
_LIMIT = re.compile(r"limit|grenzwert", re.IGNORECASE)
_CORRECTION = re.compile(
    r"fa[ck]tor|(?<![a-z])a?c?af(?![a-z])|loss|gain|s21|impedance|correction|corr\b", re.I
)
_CORRECTION_UNITS = ("dB/m", "dBi", "dBd", "dBOhm", "dBS", "dBS/m")
_UNIT_KEYS = ("Y Axis Unit", "Y Axis Units", "Y Unit", "Level Unit", "Amplitude Unit", "Amplitude Units")
_FREQUENCY_UNIT_KEYS = (
    "Frequency Unit",
    "Frequency Units",
    "Freq Unit",
    "X Axis Unit",
    "X Axis Units",
    "X Unit",
)
_ONE_END = re.compile(r"\b(from|above|start|up ?to|below|stop|von|ab|bis)\b", re.IGNORECASE)
_QT_TINYSA_ROW = re.compile(r"\d{6,}\.00(,-?\d{1,3}\.\d\d)+(,nan)*")
# A tinySA puts a comma after the frequency, but spaces between its traces.
_TINYSA_ROW = re.compile(r"\d+, +-?\d[\d.e+-]*( +-?\d[\d.e+-]*)+ *\n")
_REACH = 0.01
"""The share of its span by which a sweep's rows may miss the start and stop in its header."""


def read(text: Text, kind: str | None) -> Contents:
    if _TINYSA_ROW.match(text.content) and not re.search(r",\d", text.content[:2000]):
        text = replace(text, content=text.content.replace(",", " "))
    layout = find_layout(text)
    series = table_series(layout, kind)
    shown_kind = kind_of(series)
    contents = Contents("generic-csv", series, layout.notes, shown_kind)
    if (kind or shown_kind or "trace") != "trace":
        contents.format = "generic-table"
        if (kind or shown_kind) == "limit":
            _refuse_half_bands(layout)
            add_distance(series, layout)
    elif text.has(r"[* ]*End of Header"):
        contents.format, contents.kind = "emi-receiver-report-txt", "trace"
        for one in series:
            one.name, one.settings["stepped"] = one.name.partition(" [")[0], True
    elif not layout.titles and not any(layout.headings) and _is_qt_tinysa(layout):
        contents.format, contents.kind = "qttinysa-csv", "trace"
        for number, one in enumerate(series, 1):
            one.number, one.name = number, f"Sweep {number}"
            # A single column could be anybody's, in kilohertz.
            one.frequency_unit = "Hz" if len(series) > 1 else None
    else:
        apply_remarks(series, layout)
    return contents


def _refuse_half_bands(layout: Layout) -> None:
    """Steps that were joined as corner points would slope, and be too lax between them."""
    heading = layout.headings[layout.block.places[0]]
    if _ONE_END.search(heading):
        problem = f"{heading!r} gives only one end of each band. Give a start and a stop in each row."
        raise layout.block.error(0, problem)


def _is_qt_tinysa(layout: Layout) -> bool:
    rows = layout.block.last_rows()
    return all(_QT_TINYSA_ROW.fullmatch(row) for row in rows[len(rows) // 2 :])


def table_series(layout: Layout, kind: str | None, bare_unit: str | None = None) -> list[Series]:
    """Each column of values, over the nearest column of frequencies to its left.

    `bare_unit` is that of bandwidths written without one, where the format has a rule.
    """
    columns = dict(zip(layout.block.places, read_columns(layout.block), strict=True))
    headings = layout.headings
    axes = _frequency_places(columns, headings)
    stated = title_settings(layout)
    check_count(columns[axes[0]], stated.number("Number of Points", "Num Points", "Points", "Sweep Points"))
    fields = _stated_fields(layout, stated, columns, bare_unit)
    series = []
    for place, column in columns.items():
        if place in axes:
            continue
        axis = max((axis for axis in axes if axis < place), default=axes[0])
        one = named_series(place, headings[place], headings[axis], columns[axis], column, stated, kind)
        one.settings, one.mixed_rbw = dict(fields), fields.get("rbw_hz", 0) is None
        one.spare = one.spare or _is_counter(column, headings[place], place)
        series.append(one)
    if not series:
        raise layout.block.error(0, "the rows hold frequencies but no values. Check the headings.")
    _trim_short_columns(series, layout)
    for one in series:
        one.frequency_unit = one.frequency_unit or _unit_by_range(one.frequency, stated)
    return series


def named_series(
    place: int,
    heading: str,
    frequency_heading: str,
    frequency: Column,
    values: Column,
    stated: FileSettings,
    kind: str | None,
) -> Series:
    """A column, with what its heading and the titles say of it."""
    # A unit in the heading that was not understood is not replaced by one from a title.
    titled_unit = None if "db" in heading.lower() else stated.unit(*_UNIT_KEYS) or _loose_unit(stated)
    series = Series(
        place + 1,
        heading or f"Column {place + 1}",
        frequency,
        values,
        frequency_unit=frequency_unit_in(frequency_heading) or stated.unit(*_FREQUENCY_UNIT_KEYS),
        unit=_value_unit(heading) or titled_unit,
        detector=_detector_in(heading) or stated.word("Detector", "Trace Detector"),
        mode=stated.trace_mode() or _mode_in(heading),
        transmission=True if re.search(r"(?<![a-z])s(21|12)(?!\d)", heading, re.IGNORECASE) else None,
    )
    # A network analyzer says above its rows what they hold.
    if re.match("phase|v?swr|lin|real|imag|(group )?delay", form := stated.word("Format"), re.IGNORECASE):
        series.name += f" ({form})"
    series.spare = _is_aside(series, kind)
    return series


def _trim_short_columns(series: list[Series], layout: Layout) -> None:
    """A column may start later or end sooner than its neighbours. A hole within it stays an error."""
    block = layout.block
    # Without separators a missing cell shifts the others, and a last line without its end may be cut off.
    if block.separator == " " or not any(one.values.problem for one in series):
        return
    ragged = len({row.count(block.separator) for row in block.last_rows()[-2:]}) > 1
    if ragged and block.end == len(block.text.content) and not block.text.content.endswith("\n"):
        return
    filled = [~np.isnan(one.values.values) for one in series]
    wanted = [rows for one, rows in zip(series, filled, strict=True) if not one.spare]
    for one, rows in zip(series, filled, strict=True):
        if rows.all() or not rows.any() or one.values.spoilt or one.frequency.spoilt:
            continue
        start, stop = int(rows.argmax()), len(rows) - int(rows[::-1].argmax())
        whole = rows[start:stop].all() and not np.isnan(one.frequency.values[start:stop]).any()
        if whole and np.any(wanted, axis=0).all():
            one.frequency, one.values = one.frequency.part(start, stop), one.values.part(start, stop)
            layout.notes.append(f"{one.name} fills only {stop - start} of the {len(rows)} rows.")


def _unit_by_range(frequency: Column, stated: FileSettings) -> str | None:
    """The unit in which the rows run from the start to the stop that the titles state."""
    start = stated.hertz("Start Frequency", "Start Freq", "Start", unit=None)
    stop = stated.hertz("Stop Frequency", "Stop Freq", "Stop", unit=None)
    centre = stated.hertz("Center Frequency", "Centre Frequency", "Center", "Centre", unit=None)
    if stop is None and centre and (span := stated.hertz("Span", "Frequency Span", unit=None)):
        start, stop = centre - span / 2, centre + span / 2
    if start is None or stop is None or frequency.problem:
        return None
    ends = np.array([frequency.values.min(), frequency.values.max()])
    slack = _REACH * (stop - start)
    return next((unit for unit, hz in HERTZ.items() if np.allclose(ends * hz, [start, stop], 0, slack)), None)


def _frequency_places(columns: dict[int, Column], headings: list[str]) -> list[int]:
    named = [
        p for p, c in columns.items() if names_frequency(headings[p]) or (c.unit == "Hz" and not headings[p])
    ]
    others = [place for place, column in columns.items() if not _is_counter(column, headings[place], place)]
    # Rows of 1, 2, 3 MHz count up too, so a counter is believed only beside numbers too large for levels.
    counted = len(others) > 1 and (headings[min(columns)] or columns[others[0]].values.max() > 1000)
    return named or (others[:1] if counted else [min(columns)])


def _is_counter(column: Column, heading: str, place: int) -> bool:
    if heading:
        return _COUNTER.fullmatch(heading) is not None
    values = column.values
    return place == 0 and len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _is_aside(series: Series, kind: str | None) -> bool:
    """Whether a column is plainly something other than what is being read."""
    if NOT_A_READING.search(series.name) or not series.values.values.any():
        return True
    if series.unit in HERTZ or (_NOT_A_LEVEL.search(series.name) and not is_level(series.unit)):
        return True
    if kind == "limit":
        return False
    if kind == "correction":
        return series.unit == "Ohm" or bool(
            re.search(r"(?<![a-z])s(11|22)(?!\d)", series.name, re.IGNORECASE)
        )
    return bool(_LIMIT.search(series.name)) or _is_correction(series)


def _is_correction(series: Series) -> bool:
    if series.unit not in (None, "dB", "Ohm", "V"):
        return series.unit in _CORRECTION_UNITS
    return _CORRECTION.search(series.name) is not None


def kind_of(series: list[Series]) -> str | None:
    if all(_is_correction(one) or _NOT_A_LEVEL.search(one.name) for one in series):
        return "correction"
    return "limit" if all(_LIMIT.search(one.name) for one in series) else None


def title_settings(layout: Layout) -> FileSettings:
    return FileSettings.from_titles(layout.titles, layout.block.separator)


def _loose_unit(stated: FileSettings) -> str | None:
    unit = canonical(stated.word("Unit", "Units"))
    return unit if unit and unit.startswith("dB") else None


def _value_unit(heading: str) -> str | None:
    # A heading of one letter names a polarisation or a trace, not volts or amperes.
    return canonical(heading) if len(heading) > 1 and is_unit(heading) else value_unit_in(heading)


def _stated_fields(
    layout: Layout, stated: FileSettings, columns: dict[int, Column], bare_unit: str | None
) -> dict[str, Any]:
    """The settings in the titles, and in columns of their own. An RBW that varies is None."""
    fields, vbw = stated.trace_fields(unit=bare_unit), stated
    for place, heading in enumerate(layout.headings):
        column = columns.get(place)
        if names_overload(heading) and not value_unit_in(heading) and _any_set(layout, place):
            fields["overloaded"] = True
        if column is None or np.isnan(column.values).all():
            continue
        lowest = np.nanmin(column.values)
        row = [str(lowest), column.unit or frequency_unit_in(heading) or ""]
        if re.match("vbw|video.?b", heading, re.IGNORECASE):
            vbw = FileSettings([["VBW", *row]])
        elif re.match("rbw|bandwidth", heading, re.IGNORECASE) and not column.problem:
            if lowest != column.values.max():
                layout.notes.append("The RBW differs from row to row. Save each band as a file of its own.")
                fields["rbw_hz"] = None
            elif rbw_hz := FileSettings([["RBW", *row]]).hertz("RBW", unit=bare_unit):
                fields["rbw_hz"] = rbw_hz
    if vbw_hz := vbw.hertz(*VBW_KEYS):
        fields["vbw_hz"] = vbw_hz
        if vbw.hertz(*VBW_KEYS, unit=bare_unit) is None:
            layout.notes.append(f"The VBW has no unit. The strictest reading is taken, {vbw_hz:g} Hz.")
    return fields


def _any_set(layout: Layout, place: int) -> bool:
    """Whether a column of flags says yes in any row."""
    cells = (
        "".join(split(line, layout.block.separator)[place : place + 1]) for _, line in layout.block.rows()
    )
    return any(
        not is_blank(cell) and FileSettings([["flag", cell.rstrip("0.")]]).is_set("flag")
        for cell in set(cells)
    )


def _detector_in(heading: str) -> str:
    """The detector that a heading names, as in `Quasi-Peak (dBµV)` or `level_pk`."""
    words = re.findall(r"[a-z]+", re.sub(r"db\S*", "", heading, flags=re.IGNORECASE), re.IGNORECASE)
    pairs = [" ".join(words[index : index + 2]) for index in range(len(words) - 1)]
    singles = [word for word in words if not re.match("pos|neg|norm|samp|ape", word, re.IGNORECASE)]
    for names in (pairs, singles):
        if found := [name for name in names if detector_named(name)]:
            return found[0] if len(found) == 1 else ""
    return ""


def _mode_in(heading: str) -> str:
    found = re.search(
        r"(max|min)[\W_]?hold|trace[\W_]?av(erage|g)|(?<![a-z])min(imum)?(?![a-z])", heading, re.IGNORECASE
    )
    return found[0] if found else ""
