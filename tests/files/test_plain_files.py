"""Users' own files, as people and their programs save them."""

import numpy as np
import openpyxl
import pytest

from ismscope.emc import InputError
from ismscope.files import read_table, read_trace, read_traces
from ismscope.files.importers.parsing.sizes import LARGEST_FILE
from tests.files.helpers import FORMATS, points, saved

CLEAN = "Frequency (MHz),Level (dBµV)\n30,41.5\n80.872,-2.25\n1000,38\n"
POINTS = [(30e6, 41.5), (80_872_000, -2.25), (1e9, 38)]
ROWS = CLEAN.partition("\n")[2]

AS_SAVED = {
    **{
        name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp437")
    },
    "chinese": f"频率（MHz）,电平（dBμV）\n{ROWS}".encode("gbk"),
    "japanese": f"周波数(MHz),レベル(dBμV)\n{ROWS}".encode("cp932"),
    "russian": f'"Частота, МГц","Уровень, дБмкВ"\n{ROWS}'.encode("cp1251"),
    "read in the wrong code page": CLEAN.replace("µ", "Âµ"),
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n", "\n\n", ",\n", "\0\n")},
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces": CLEAN.replace(",", " "),
    "quoted commas": 'Frequency (MHz),Level (dBuV)\n30,"41,5"\n"80,872","-2,25"\n1000,38\n',
    "digit groups": 'f/Hz,dBuV\n"30,000,000",41.5\n"80,872,000",−2.25\n"1,000,000,000",38\n',
    "german groups": "Frequenz [kHz];Pegel [dB(µV)]\n30.000;41,5\n80.872;-2,25\n1.000.000;38\n",
    "titles": f"Oven 2, 3 m\n21-Nov-13,,\nRange,30,1000\n,,\n{CLEAN}",
    "comments": f"# by script\n# freq_mhz,level_dbuv\n{ROWS}# done\n",
    "closing remark": f"{CLEAN}\nEnd of data\n",
    "unit row": f"Frequency,Level\nMHz,dBuV\n{ROWS}",
    "units in the titles": f"Frequency unit: MHz\nUnit: dBuV\n\nx,y\n{ROWS}",
    "wrapped headings": f'"Frequency\n(MHz)","Level\n(dBuV)"\n{ROWS}',
    "glued units": "30MHz,41.5dBuV\n80872 kHz,-2.25 dBµV\n1 GHz,38dBuV\n",
    "units apart": "30 MHz 41.5 dBuV\n80.872 MHz -2.25 dBuV\n1 GHz 38 dBuV\n",
    "descending": "Frequency (MHz),Level (dBuV)\n1000,38\n80.872,-2.25\n30,41.5\n",
    "unsorted": "Frequency (MHz),Level (dBuV)\n80.872,-2.25\n30,41.5\n1000,38\n",
    "index, level first": ",Level (dBuV),Frequency (MHz)\n0,41.5,30\n1,-2.25,80.872\n2,38,1000\n",
    "limit and margin": "MHz,dBuV,Limit (dBuV),Margin (dB),Note\n"
    "30,41.5,50,8.5,a\n80.872,-2.25,,,\n1000,38,57,19,\n",
}


@pytest.mark.parametrize("content", AS_SAVED.values(), ids=AS_SAVED)
def test_a_file_reads_like_the_clean_one_however_it_was_saved(tmp_path, content):
    trace = read_trace(saved(tmp_path, content))
    assert (points(trace), trace.unit) == (POINTS, "dBuV")


@pytest.mark.parametrize(
    ("unit", "value", "ours", "level"),
    [
        ("dBmV", -20, "dBuV", 40),
        ("dBW", -60, "dBm", -30),
        ("W", 1e-6, "dBm", -30),
        ("mW", 1e-3, "dBm", -30),
        ("V", 1e-3, "dBuV", 60),
        ("µV/m", 1000, "dBuV/m", 60),
        ("mA", 1, "dBuA", 60),
        ("dBµA/m", 3, "dBuA/m", 3),
        ("dBm/Hz", -140, None, -140),
        ("dBFS", -20, None, -20),
    ],
)
def test_levels_are_converted_exactly_or_not_at_all(tmp_path, unit, value, ours, level):
    trace = read_trace(saved(tmp_path, f"Frequency (MHz),Level [{unit}]\n30,{value}\n"))
    assert (trace.unit, trace.level[0]) == (ours, pytest.approx(level))


def test_what_the_file_leaves_out_is_asked_for(tmp_path):
    path = saved(tmp_path, ROWS)
    with pytest.raises(InputError, match=r"--frequency-unit.*`frequency_unit`"):
        read_trace(path, unit="dBuV")
    with pytest.raises(InputError, match="--unit"):
        read_trace(path, frequency_unit="MHz")
    trace = read_trace(path, frequency_unit="mhz", unit="dBµV", detector="qp", rbw_hz=120e3, filter="6db")
    assert (points(trace), trace.detector, trace.rbw_hz, trace.filter) == (POINTS, "qp", 120e3, "6db")


@pytest.mark.parametrize(
    ("keyword", "agrees", "contradicts", "flag"),
    [
        ("unit", "dBm", "dBuV", "--unit"),
        ("frequency_unit", "Hz", "MHz", "--frequency-unit"),
        ("detector", "peak", "qp", "--detector"),
        ("rbw_hz", 120e3, 9e3, "--rbw"),
        ("filter", "6db", "3db", "--filter"),
    ],
)
def test_a_keyword_cannot_overrule_the_file(keyword, agrees, contradicts, flag):
    path = FORMATS / "keysight-xseries-csv.csv"
    assert len(read_trace(path, **{keyword: agrees})) == 4
    with pytest.raises(InputError, match=f"states .* but {flag} "):
        read_trace(path, **{keyword: contradicts})


def test_a_column_is_chosen_by_name_or_by_its_place_in_the_file():
    path = FORMATS / "generic-csv.csv"
    assert {read_trace(path, column=column).level[1] for column in ("on", "On (dBm)", 3, "3")} == {-34.5}
    for column in (None, 1, "standby"):
        with pytest.raises(InputError, match=r"--column .*`column`.*2 'Off \(dBm\)', 3 'On \(dBm\)'"):
            read_trace(path, column=column)


def test_a_gap_matters_only_in_the_column_that_is_used(tmp_path):
    path = saved(tmp_path, "MHz,off dBm,on dBm\n30,-80,-50\n40,-81,\n50,-82,-52\n")
    assert len(read_trace(path, column="off")) == 3
    with pytest.raises(InputError, match="line 3: column 3 is empty"):
        read_trace(path, column="on")


def test_an_empty_column_of_levels_does_not_leave_its_neighbour_as_the_only_one(tmp_path):
    with pytest.raises(InputError, match="--column"):
        read_trace(saved(tmp_path, "MHz,off dBm,on dBm\n30,-80,\n40,-81,\n"))


def test_headings_name_detectors_and_titles_state_settings(tmp_path):
    content = (
        "RBW: 9 kHz\nf (MHz),MaxPeak (dBuV),Quasi-Peak (dBuV),CAverage dBuV,Position 2 (dBuV)\n1,4,3,2,1\n"
    )
    traces = read_traces(saved(tmp_path, content)).traces
    assert [(t.detector, t.rbw_hz) for t in traces] == [(name, 9e3) for name in ("peak", "qp", "avg", None)]


def test_joined_bands_keep_their_shared_frequency(tmp_path):
    assert points(read_trace(saved(tmp_path, CLEAN + "1000,39\n")))[-2:] == [(1e9, 38), (1e9, 39)]


@pytest.mark.parametrize("heading", ["", "Frequency (MHz),Level (dBm)\n"])
@pytest.mark.parametrize("row", [0, 2, 4])
@pytest.mark.parametrize(
    "spoilt", ["3O,-50", "30,n/a", "30,", "nan,-50", "#DIV/0!,-50", ",-50", "30,inf", "30"]
)
def test_a_bad_row_is_never_dropped(tmp_path, heading, row, spoilt):
    rows = [f"{30 + n},-50.5" for n in range(5)]
    rows[row] = spoilt
    with pytest.raises(InputError, match=f"line {row + 1 + bool(heading)}: "):
        read_trace(saved(tmp_path, heading + "\n".join(rows) + "\n"), unit="dBm", frequency_unit="MHz")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Frequency (MHz),Level (dBm)\n30,5,-50,25\n40,5,-51,75\n", "line 2: .*decimal mark"),
        ("Frequency (MHz),Level (dBm)\n30,-50\n40,-51,75\n50,-52\n", "line 3: .*more numbers"),
        ("Frequency (MHz)\tLevel (dBm)\n1,000\t-50\n2,000\t-51\n", "line 2: '1,000' is ambiguous"),
        ("30 MHz,-50 dBm\n40 MHz,50 dBuV\n", "line 2: .*another unit"),
        ("MHz,dBm\n" + "".join(f"{n},-47.25\n" for n in range(30, 45)) + "45,-4", "line 17: .*cut off"),
        ("Points,4\n" + CLEAN, "declares 4 points"),
        ("", "is empty"),
        ("Dear all,\nthe oven is ready.\n", "no rows of frequency and value"),
        (b"\x89PNG\r\n", "is a picture"),
        (bytes(range(256)) * 4, "is a binary file"),
        (b"PK\x03\x04 and no more", "not a sound xlsx"),
        ('{"a": 1, "b": 2}', "is JSON"),
    ],
)
def test_a_doubtful_or_wrong_file_gets_one_clear_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_trace(saved(tmp_path, content))
    assert "\n" not in str(refusal.value)


def test_a_file_over_the_size_limit_is_refused_unread(tmp_path, monkeypatch):
    assert LARGEST_FILE > 10_000_000 * 100
    monkeypatch.setattr("ismscope.files.importers.parsing.sizes.LARGEST_FILE", len(CLEAN) - 1)
    with pytest.raises(InputError, match="the limit"):
        read_trace(saved(tmp_path, CLEAN))


@pytest.mark.parametrize("oddity", ["", "# remark", ";;", "5;oops", "5;nan", "5"])
def test_a_long_file_is_read_as_strictly_as_a_short_one(tmp_path, oddity):
    rows = [f"{n},5;{n % 97},25" for n in range(1, 100_001)]
    rows.insert(70_000, oddity)
    path = saved(tmp_path, ("kHz;dBµV\r\n" + "\r\n".join(rows) + "\r\n").encode("cp1252"))
    if oddity.startswith("5"):
        with pytest.raises(InputError, match="line 70002: "):
            read_trace(path)
    else:
        trace, n = read_trace(path), np.arange(1, 100_001)
        assert np.array_equal(trace.frequency_hz, n * 1000 + 500) and np.array_equal(
            trace.level, n % 97 + 0.25
        )


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_a_workbook_reads_like_text(tmp_path):
    rows = [
        ["Oven"],
        [],
        [None, "Frequency\n(MHz)", "dBµV"],
        [None, 30, "41,5"],
        [None, 80.872, -2.25],
        [None, 1e3, 38],
    ]
    assert points(read_trace(workbook(tmp_path, notes=[["Measured on site"]], data=rows))) == POINTS


def test_sheets_are_chosen_like_columns(tmp_path):
    path = workbook(tmp_path, off=[["MHz", "dBm"], [30, -80]], on=[["MHz", "dBm"], [30, -50], [40, "=A1"]])
    assert points(read_trace(path, column="off")) == [(30e6, -80)]
    with pytest.raises(InputError, match="sheet 'on', row 3: column 2 is empty"):
        read_trace(path, column="on")


def test_a_table_with_gain_and_factor_needs_a_choice(tmp_path):
    path = saved(tmp_path, "Frequency [MHz],Gain [dBi],AF [dB(1/m)]\n30,-10,9.75\n300,6,13.75\n")
    with pytest.raises(InputError, match="`column`"):
        read_table(path)
    table = read_table(path, column="AF")
    assert (table.name, table.unit, table.values.tolist()) == ("AF [dB(1/m)]", "dB/m", [9.75, 13.75])


def test_a_descending_limit_keeps_the_sides_of_its_step(tmp_path):
    table = read_table(saved(tmp_path, "MHz,dBuV/m\n1000,37\n230,37\n230,30\n30,30\n"), kind="limit")
    assert table.values.tolist() == [30, 30, 37, 37]


def test_a_correction_must_be_in_decibels(tmp_path):
    with pytest.raises(InputError, match="in decibels"):
        read_table(saved(tmp_path, "MHz,Impedance (Ω)\n1,2\n10,5\n"))
