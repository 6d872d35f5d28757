import csv
import dataclasses
import json
import math
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ismscope.emc import Detector, Filter, InputError, StorageError, Trace, Unit
from ismscope.files import read_trace, read_traces, write_rows, write_traces

SUFFIXES = ["csv", "json", "xlsx"]
FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1+1", " =1+1", "a;=1+1"]
TRACE = Trace(np.array([30e6, 40e6]), np.array([-50.125, -60.5]), Unit.DBM, name="on")


@st.composite
def traces(draw):
    size = draw(st.integers(0, 5))
    hertz = sorted(draw(st.lists(st.floats(0, 1e11), min_size=size, max_size=size)))
    level = draw(st.lists(st.floats(), min_size=size, max_size=size))
    text, positive = st.text(max_size=8) | st.sampled_from(FORMULAS), st.floats(1e-3, 1e10)
    optional = {
        **{
            name: st.sampled_from(kind)
            for name, kind in (("unit", Unit), ("detector", Detector), ("filter", Filter))
        },
        **dict.fromkeys(["rbw_hz", "vbw_hz", "dwell_s", "instrument_s", "time"], positive),
        **dict.fromkeys(["attenuation_db", "reference_dbm", "noise_dbm"], st.floats(-200, 200)),
        **dict.fromkeys(["preamp", "stepped", "max_hold", "overloaded"], st.booleans()),
    }
    fields = {name: draw(st.none() | strategy) for name, strategy in optional.items()}
    fields |= {"name": draw(text), "corrections": tuple(draw(st.lists(text, max_size=2)))}
    fields |= {"plain_average": draw(st.booleans()), "averaged": draw(st.booleans())}
    return Trace(np.array(hertz), np.array(level), **fields)


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=40)
@given(written=st.lists(traces(), min_size=1, max_size=3))
def test_exported_traces_read_back_unchanged(tmp_path, suffix, written):
    write_traces(tmp_path / f"out.{suffix}", written)
    for before, after in zip(written, read_traces(tmp_path / f"out.{suffix}").traces, strict=True):
        np.testing.assert_equal(dataclasses.asdict(after), dataclasses.asdict(before))


def test_a_long_export_keeps_every_digit(tmp_path):
    random = np.random.default_rng(1)
    trace = Trace(np.sort(random.uniform(30e6, 1e9, 40_000)), random.normal(-60, 5, 40_000), Unit.DBM)
    write_traces(tmp_path / "out.csv", [trace])
    back = read_trace(tmp_path / "out.csv")
    assert np.array_equal(back.level, trace.level) and np.array_equal(back.frequency_hz, trace.frequency_hz)


def test_other_programs_read_the_csv_with_its_units(tmp_path):
    write_traces(tmp_path / "out.csv", [TRACE])
    frame = pd.read_csv(tmp_path / "out.csv", comment="#")
    assert frame.to_dict("list") == {"Frequency (Hz)": [30e6, 40e6], "Level (dBm)": [-50.125, -60.5]}


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_an_export_cut_off_anywhere_is_refused(tmp_path, suffix):
    path = tmp_path / f"out.{suffix}"
    write_traces(path, [TRACE, TRACE])
    whole = path.read_bytes().rstrip()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError):
            read_traces(path)


def test_text_never_becomes_a_formula(tmp_path):
    for suffix in ("csv", "xlsx"):
        write_rows(tmp_path / f"out.{suffix}", FORMULAS, [FORMULAS])
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert [[(c.value, c.data_type) for c in row] for row in sheet.rows] == [[(f, "s") for f in FORMULAS]] * 2
    for separator in ",;\t":
        rows = csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines(), delimiter=separator)
        assert not [cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@"))]


def test_rows_keep_numbers_as_numbers_and_none_as_empty(tmp_path):
    headings, row = (
        ["Margin (dB)", "Off (dBm)", "Unit", "Level (dBµV)"],
        [np.float64(-3.5), None, Unit.DBM, math.nan],
    )
    for suffix in SUFFIXES:
        write_rows(tmp_path / f"out.{suffix}", headings, [row])
    expected = [-3.5, None, "dBm", None]
    assert (tmp_path / "out.csv").read_text("utf-8-sig").splitlines() == [",".join(headings), "-3.5,,dBm,"]
    assert json.loads((tmp_path / "out.json").read_bytes()) == [dict(zip(headings, expected, strict=True))]
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]] == expected


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.csv"
    path.write_bytes(b"yesterday")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(StorageError, match="No space left"):
        write_traces(path, [TRACE])
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"out.csv": b"yesterday"}


def test_what_cannot_be_written_says_what_can(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"\.csv, \.json, \.xlsx"):
        write_traces(tmp_path / "out.txt", [TRACE])
    with pytest.raises(InputError, match="Write CSV or JSON"):
        write_traces(tmp_path / "out.xlsx", [Trace(np.arange(2.0**20), np.zeros(2**20), None)])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"ismscope\[xlsx\]"):
        write_traces(tmp_path / "out.xlsx", [TRACE])


def test_a_short_csv_file_needs_neither_pandas_nor_openpyxl(tmp_path):
    write_traces(tmp_path / "out.csv", [TRACE])
    script = "import sys, ismscope.files as f; f.read_trace('out.csv'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True
    ).stdout
    assert not {b"pandas", b"openpyxl"} & set(loaded.split())


def test_a_rearranged_export_is_not_read_as_a_plain_table(tmp_path):
    path = tmp_path / "out.json"
    write_traces(path, [TRACE, TRACE])
    path.write_bytes(b"// from the lab\n" + path.read_bytes())
    with pytest.raises(InputError, match="rearranged"):
        read_traces(path)
