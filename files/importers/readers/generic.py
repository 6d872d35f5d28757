"""Users' own CSV, TSV and xlsx files, and the exports that are laid out like them."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..parsing.block import Column, check_count, read_columns
from ..parsing.cells import is_unit, split
from ..parsing.layout import Layout, find_layout, names_frequency
from ..parsing.series import Contents, Series
from ..parsing.settings import FileSettings, detector_named
from ..parsing.text import Text
from ..parsing.units import HERTZ, canonical, frequency_unit_in, is_level, value_unit_in

_COUNTER = re.compile(r"(no|nr|n|#|index|idx|point|pt|bin|row|unnamed: 0|point.?(index|no|number))\.?", re.I)
_NOT_A_LEVEL = re.compile(
    r"margin|delta|phase|angle|\bdeg|azimuth|height|uncert|vswr|time|\bang:|wavel|wellenl"
    r"|[rv]bw|bandw|^(rf )?att(en|\b)(?!uation)",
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
_QT_TINYSA_ROW = re.compile(r"\d{6,}\.00(,-?\d{1,3}\.\d\d)+(,nan)*")
# A tinySA puts a comma after the frequency, but spaces between its traces.
_TINYSA_ROW = re.compile(r"\d+, +-?\d[\d.e+-]*( +-?\d[\d.e+-]*)+ *\n")
_RANGE_ENDS = (r"(?<![a-z])(start|from|von)(?![a-z])", r"(?<![a-z])(stop|end|to|bis)(?![a-z])")


def read(text: Text, kind: str | None) -> Contents:
    if _TINYSA_ROW.match(text.content) and not re.search(r",\d", text.content[:2000]):
        text = replace(text, content=text.content.replace(",", " "))
    layout = find_layout(text)
    series = table_series(layout, kind)
    shown_kind = _kind(series)
    contents = Contents("generic-csv", series, layout.notes, shown_kind)
    if (kind or shown_kind or "trace") != "trace":
        contents.format = "generic-table"
        _refuse_ranges(layout)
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
    return contents


def _is_qt_tinysa(layout: Layout) -> bool:
    rows = layout.block.last_rows()
    return all(_QT_TINYSA_ROW.fullmatch(row) for row in rows[len(rows) // 2 :])


def _refuse_ranges(layout: Layout) -> None:
    """Read as points, a row for each range would turn a limit's steps into slopes."""
    for start, stop in pairwise(layout.headings):
        ends = zip(_RANGE_ENDS, (start, stop), strict=True)
        if all(re.search(word, cell, re.IGNORECASE) and not value_unit_in(cell) for word, cell in ends):
            problem = f"each row is a range, from {start!r} to {stop!r}."
            raise layout.block.error(0, f"{problem} Write a row of frequency and value for each of its ends.")


def table_series(layout: Layout, kind: str | None) -> list[Series]:
    """Each column of values, over the nearest column of frequencies to its left."""
    columns = dict(zip(layout.block.places, read_columns(layout.block), strict=True))
    headings = layout.headings
    axes = _frequency_places(columns, headings)
    stated = _title_settings(layout)
    check_count(columns[axes[0]], stated.number("Number of Points", "Num Points", "Points", "Sweep Points"))
    fields = stated.trace_fields(unit=None) | _bandwidth(columns, headings, layout.notes)
    titled_frequency_unit = stated.unit(*_FREQUENCY_UNIT_KEYS)
    titled_unit = stated.unit(*_UNIT_KEYS) or _loose_unit(stated)
    series = []
    for place, column in columns.items():
        if place in axes:
            continue
        axis = max((axis for axis in axes if axis < place), default=axes[0])
        heading = headings[place]
        one = Series(
            place + 1,
            heading or f"Column {place + 1}",
            columns[axis],
            column,
            frequency_unit=frequency_unit_in(headings[axis]) or titled_frequency_unit,
            unit=_value_unit(heading) or titled_unit,
            detector=_detector_in(heading) or stated.word("Detector", "Trace Detector"),
            mode=stated.word("Trace Mode", "Trace Type") or _mode_in(heading),
            settings=dict(fields),
            mixed_rbw=fields.get("rbw_hz") is None and "rbw_hz" in fields,
            transmission=True if re.search(r"(?<![a-z])s(21|12)(?!\d)", heading, re.IGNORECASE) else None,
        )
        one.spare = _is_counter(column, heading, place) or _is_aside(one, kind)
        series.append(one)
    if not series:
        raise layout.block.error(0, "the rows hold frequencies but no values. Check the headings.")
    return series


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
    if re.search("margin|delta", series.name, re.IGNORECASE) or not series.values.values.any():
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


def _kind(series: list[Series]) -> str | None:
    if all(_is_correction(one) or _NOT_A_LEVEL.search(one.name) for one in series):
        return "correction"
    return "limit" if all(_LIMIT.search(one.name) for one in series) else None


def _title_settings(layout: Layout) -> FileSettings:
    """Titles such as `RBW,120,kHz` and `# Detector: peak`."""
    rows = []
    for title in layout.titles:
        cells = split(
            title.lstrip("#!%/ "), "\t" if layout.block.separator == " " else layout.block.separator
        )
        rows.append(
            [part.strip() for part in re.split("[:=]", cells[0], maxsplit=1) if part.strip()] + cells[1:]
        )
    return FileSettings(rows)


def _loose_unit(stated: FileSettings) -> str | None:
    unit = canonical(stated.word("Unit", "Units"))
    return unit if unit and unit.startswith("dB") else None


def _value_unit(heading: str) -> str | None:
    # A heading of one letter names a polarisation or a trace, not volts or amperes.
    return canonical(heading) if len(heading) > 1 and is_unit(heading) else value_unit_in(heading)


def _bandwidth(columns: dict[int, Column], headings: list[str], notes: list[str]) -> dict[str, float | None]:
    """The RBW that a column of its own states."""
    for place, column in columns.items():
        if re.match("rbw|bandwidth", headings[place], re.IGNORECASE) and not column.problem:
            unit = column.unit or frequency_unit_in(headings[place])
            if column.values.min() != column.values.max():
                notes.append("The RBW differs from row to row. Save each band as a file of its own.")
                return {"rbw_hz": None}
            if rbw_hz := FileSettings([["RBW", str(column.values[0])]]).hertz("RBW", unit=unit):
                return {"rbw_hz": rbw_hz}
    return {}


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
