"""Units, headings of several rows, columns of different length, and the conditions in a header."""

import zipfile

import pytest

from ismscope.emc import InputError
from ismscope.files import read_table, read_trace, read_traces
from tests.files.helpers import FORMATS, fixture, points, saved

ROWS = "30,20\n40,37\n"


def headed(folder, heading, titles=""):
    return saved(folder, f"{titles}{heading}\n{ROWS}")


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        *((f"Level ({unit})", "dBuV/m") for unit in ("dBµV/meter", "dBµV per m", "dBµV m-1", "dBµV m⁻¹")),
        *((f"E [{unit}]", "dBuV/m") for unit in ("dBµV·m^-1", "dBuV / Metre", "dB re 1 µV/m", "дБмкВ/м")),
        ("Pegel in dBµV pro Meter", "dBuV/m"),
        ("level_dbuv_per_metre", "dBuV/m"),
        ("E/dB(µV)/m", "dBuV/m"),
        ("Level (dBµV/m at 3 m)", "dBuV/m"),
        ("Level (dBµA per m)", "dBuA/m"),
        ("Level/dBm", "dBm"),
        ("Level (dBm) / trace 1", "dBm"),
        ("dBuV/QP", "dBuV"),
        ("Level (dBm) max", "dBm"),
        *(
            (f"Level ({unit})", None)
            for unit in ("dBµV/m/MHz", "dBµV m", "dBµV/ft", "dBµV per foot", "dBuV/3m")
        ),
        *(
            (f"Level ({unit})", None)
            for unit in ("dBm/m²", "dBµV\\m", "dBm/√Hz", "dBµV je Meter", "dBm per Hz")
        ),
    ],
)
def test_a_unit_is_read_whole_or_not_at_all(tmp_path, heading, unit):
    (trace,) = read_traces(headed(tmp_path, f"Frequency (MHz),{heading}")).traces
    assert (trace.unit, points(trace)) == (unit, [(30e6, 20), (40e6, 37)])


@pytest.mark.parametrize("heading", ["Frequency/MHz", "f / MHz", "Freq./MHz", "Frequenz in MHz", "x/MHz"])
def test_a_frequency_unit_may_follow_a_slash(tmp_path, heading):
    assert read_trace(headed(tmp_path, f"{heading},Level/dBm")).peak() == (40e6, 37)


@pytest.mark.parametrize(
    "headings",
    [
        "f [MHz],Antenna Factor [dB/m],\n,3m,10m",
        ",Antenna Factor [dB/m],\nf [MHz],3 m,10 m",
        "Frequency,Antenna Factor [dB/m],\nMHz,3m,10m",
        "Frequency,Antenna Factor,\n,3m,10m\nMHz,dB/m,dB/m",
    ],
)
def test_a_heading_merged_over_two_columns_holds_for_both(tmp_path, headings):
    path = saved(tmp_path, f"Hybrid antenna,,\n{headings}\n30,19.5,18.9\n100,10.2,9.8\n")
    tables = [read_table(path, column=name) for name in ("3m", "10m")]
    assert [(one.unit, one.values.tolist()) for one in tables] == [
        ("dB/m", [19.5, 10.2]),
        ("dB/m", [18.9, 9.8]),
    ]
    assert tables[1].frequency_hz.tolist() == [30e6, 100e6]


def test_a_title_over_the_columns_names_no_detector(tmp_path):
    path = saved(tmp_path, ",Peak season,\nMHz,Off (dBm),On (dBm)\n30,-80,-70\n40,-81,-71\n")
    assert [(one.name, one.detector) for one in read_traces(path).traces][1] == ("On (dBm)", None)


@pytest.mark.parametrize(("column", "last"), [(2, (1e9, 23.0)), ("3m", (1e9, 23.0)), ("10m", (2e9, 28.5))])
def test_columns_may_differ_in_length(column, last):
    table = read_table(FORMATS / "generic-table.two-distances.csv", column=column)
    assert (table.first_row[0], table.last_row, table.unit) == (30e6, last, "dB/m")


def test_traces_side_by_side_may_differ_in_length(tmp_path):
    path = saved(tmp_path, "MHz,A (dBm),MHz,B (dBm)\n30,-80,50,-70\n40,-81,60,-71\n,,70,-72\n")
    assert [points(one)[-1] for one in read_traces(path).traces] == [(40e6, -81), (70e6, -72)]


@pytest.mark.parametrize(
    "rows", ["30,1,2\n40,,3\n50,4,5\n", "30,1,2\n40,2,3\n50,,\n", "30,1,2\n40,2,3\n50,x,5\n"]
)
def test_a_hole_in_a_column_is_still_refused(tmp_path, rows):
    with pytest.raises(InputError, match=r"line [34]"):
        read_table(saved(tmp_path, f"MHz,H (dB),V (dB)\n{rows}"), column="H")


@pytest.mark.parametrize(
    ("titles", "field", "value"),
    [
        ("VBW: 1 kHz\n", "vbw_hz", 1e3),
        ("# RBW 120 kHz, VBW 1k, SWT 20 ms\n", "vbw_hz", 1e3),
        ("# RBW=120kHz VBW=1kHz\n", "rbw_hz", 120e3),
        ("Video bandwidth,1000\n", "vbw_hz", 1e3),
        ("Sweep time: 20 ms\n", "dwell_s", 0.01),
        ("Sweep time (s),4\n", "dwell_s", 2),
        ("Sweep time,4\n", "dwell_s", None),
        ("Dwell: 1 s\n", "dwell_s", 1),
        ("Averaging: on\n", "averaged", True),
        ("Averages,16\n", "averaged", True),
        ("Averages,1\n", "averaged", False),
        ("Trace mode: max hold\nAverage count: 100\n", "averaged", False),
        ("Overload: yes\n", "overloaded", True),
        ("Status: IF OVLD\n", "overloaded", True),
        ("Overload,0\n", "overloaded", None),
        ("No overload\n", "overloaded", None),
        ("Amplitude offset: -20 dB\n", "corrections", ("amplitude offset -20 dB",)),
    ],
)
def test_what_the_titles_state_is_passed_on(tmp_path, titles, field, value):
    assert getattr(read_trace(headed(tmp_path, "Frequency (MHz),Level (dBm)", titles)), field) == value


@pytest.mark.parametrize(("flag", "overloaded"), [("yes", True), ("1", True), ("0", None), ("no", None)])
def test_columns_may_state_the_video_filter_and_an_overload(tmp_path, flag, overloaded):
    trace = read_trace(saved(tmp_path, f"MHz,dBm,VBW (kHz),Overload\n30,-80,300,0\n40,-10,3,{flag}\n"))
    assert (trace.vbw_hz, trace.overloaded) == (3e3, overloaded)


@pytest.mark.parametrize(
    ("name", "line", "field", "value"),
    [
        ("rs-ascii.dat", "SWT;2;s", "dwell_s", 0.5),
        ("rs-ascii.dat", "Overload;YES;", "overloaded", True),
        ("rs-handheld-csv.csv", "SWT,0.020,s", "dwell_s", 0.005),
        ("keysight-xseries-csv.csv", "Sweep Time,0.04", "dwell_s", 0.01),
        ("machine-module-csv.csv", "Sweep Time(s),8,AUTO", "dwell_s", 2),
        ("machine-module-csv.csv", "Sweep Time,2352000.000000,Auto", "dwell_s", None),
        ("fieldfox-csv.csv", "! VBW 1 kHz", "vbw_hz", 1e3),
    ],
)
def test_what_an_instrument_states_is_passed_on(tmp_path, name, line, field, value):
    first, second, rest = fixture(name).split("\n", 2)
    trace = read_traces(saved(tmp_path, "\n".join([first, second, line, rest]))).traces[0]
    assert getattr(trace, field) == value


def ods(folder, rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path := folder / "book.ods", "w") as archive:
        table = f'<table:table table:name="Scan">{rows}</table:table>'
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{table}</office:document-content>"
        )
    return path


def ods_row(*cells, repeats=1):
    written = "".join(
        f"<table:table-cell><text:p>{cell}</text:p></table:table-cell>"
        if isinstance(cell, str)
        else f'<table:table-cell office:value-type="float" office:value="{cell}">'
        "<text:p>0,0</text:p></table:table-cell>"
        for cell in cells
    )
    edge = '<table:table-cell table:number-columns-repeated="16380"/>'
    return f'<table:table-row table:number-rows-repeated="{repeats}">{written}{edge}</table:table-row>'


def test_an_opendocument_sheet_gives_its_values_and_not_their_display(tmp_path):
    heading = ods_row("Frequency<text:s/>(MHz)", "Level (dB<text:span>µV</text:span>/m)")
    rows = heading + ods_row(30, 20.125) + ods_row(repeats=2) + ods_row(40, 37.5) + ods_row(repeats=1048570)
    trace = read_trace(ods(tmp_path, rows))
    assert (trace.unit, points(trace)) == ("dBuV/m", [(30e6, 20.125), (40e6, 37.5)])
    with pytest.raises(InputError, match="sheet 'Scan', row 3: '#DIV/0!' is not a number"):
        read_trace(ods(tmp_path, heading + ods_row(30, 20) + ods_row(35, "#DIV/0!") + ods_row(40, 37)))


def test_a_sheet_that_repeats_its_rows_past_the_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="over 256 MiB, the limit"):
        read_trace(ods(tmp_path, ods_row("x" * 300, repeats=10**6)))


def test_a_thousand_with_a_point_is_not_sorted_to_the_front(tmp_path):
    with pytest.raises(InputError, match=r"line 4: 1\.000 is ambiguous"):
        read_table(saved(tmp_path, "MHz,AF (dB/m)\n30,19.5\n300,14.1\n1.000,23.4\n"))
