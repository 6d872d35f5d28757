"""Limit tables as standards print them."""

import math

import pytest

from ismscope.emc import InputError
from ismscope.files import read_table
from ismscope.files.importers.limits import read_limit
from tests.files.helpers import FORMATS, saved

STEPS = [(30e6, 40), (230e6, 40), (230e6, 47), (1e9, 47)]
SLOPE = [(150e3, 66), (500e3, 56), (500e3, 56), (5e6, 56)]


def corners(table):
    return list(zip(table.frequency_hz.tolist(), table.values.tolist(), strict=True))


@pytest.mark.parametrize(
    "content",
    [
        "Frequency (MHz),Limit (dBµV/m)\n30-230,40\n230-1000,47\n",
        "Frequency range;Limit\nMHz;dB(µV/m)\n30 to 230;40\n230 to 1 000;47\nThe lower one holds.\n",
        "Frequency\tLimit (dBuV/m)\n30 – 230 MHz\t40\n230 MHz – 1 GHz\t47*\n",
        "f/MHz,dBuV/m\n230…1000,47\n30~230,40\n",
        "f [MHz],dBuV/m\n30 < f ≤ 230,40\n230 < f ≤ 1000,47\n",
        "```\nLimit (dBuV/m),Frequency (MHz)\n４０,３０～２３０\n47,230-1000\n```\n",
        "MHz dBuV/m\n30 - 230 40\n230 - 1000 47\n",
        "Start (MHz),Stop (MHz),Limit (dBuV/m)\n30,230,40\n230,1000,47\n",
        "Start,Stop,Limit\nMHz,MHz,dBuV/m\n30,230,40\n230,1000,47\n",
        "Start/kHz,Stop/MHz,Limit/dBuV/m\n30000,230,40\n230000,1000,47\n",
        "No.,Band,fmin (MHz),fmax (MHz),Limit (dBuV/m)\n1,VHF,30,230,40\n2,UHF,230,1000,47\n",
        "Frequency (MHz),,Limit (dBuV/m)\n30,230,40\n230,1000,47\n",
        "Frequency (MHz),,Limit (dBuV/m)\nfrom,to,\n30,230,40\n230,1000,47\n",
        "Frequency unit: MHz\nUnit: dBuV/m\nf1,f2,limit\n30,230,40\n230,1000,47\n",
        "Unit: dBuV/m\n30 MHz,230 MHz,40\n230 MHz,1 GHz,47\n",
    ],
)
def test_a_row_is_a_band(tmp_path, content):
    table = read_table(saved(tmp_path, content), kind="limit")
    assert (corners(table), table.unit, table.gaps) == (STEPS, "dBuV/m", ())


@pytest.mark.parametrize(
    "content",
    [
        "Frequency (MHz),QP (dBuV)\n0.15-0.5,66 to 56*\n0.5-5,56\n* Decreases with log frequency\n",
        "Frequenz (MHz);QP (dBuV)\n0,15 - 0,5;66 - 56\n0,5 - 5;56\n",
        "Frequency (MHz),QP (dBuV)\n0.15 to 0.5,66 decreasing linearly with log f to 56\n0.5 to 5,56\n",
        "Start (MHz),Stop (MHz),Start QP (dBuV),Stop QP (dBuV)\n0.15,0.5,66,56\n0.5,5,56,56\n",
        "Start (MHz),Start QP (dBuV),Stop (MHz),Stop QP (dBuV)\n0.15,66,0.5,56\n0.5,56,5,56\n",
    ],
)
def test_a_band_may_slope(tmp_path, content):
    table = read_table(saved(tmp_path, content), kind="limit")
    assert (corners(table), table.unit, table.detector) == (SLOPE, "dBuV", "qp")


def test_each_column_of_a_table_of_bands_is_a_limit():
    given = {"unit": "dBuV", "frequency_unit": "MHz", "column": "qpeak"}
    line = read_limit(FORMATS / "generic-table.bands.csv", **given).main
    assert (line.detector, line.at([150e3, 640e3, 30e6]).tolist()) == ("qp", [59, 42, 27])
    with pytest.raises(InputError, match="is in qp, not avg"):
        read_limit(FORMATS / "generic-table.bands.csv", detector="avg", **given)


def test_no_limit_is_made_up_between_bands_or_for_a_blank_cell(tmp_path):
    path = saved(tmp_path, "MHz,Peak (dBuV),QP (dBuV)\n0.15-0.3,70,57\n0.53-1.8,54,-\n5.9-6.2,53,40\n")
    levels = read_limit(path, column="QP").main.at([200e3, 400e3, 1e6, 6e6])
    assert levels == pytest.approx([57, math.nan, math.nan, 40], nan_ok=True)


def test_a_limit_in_microvolts_is_not_taken_for_decibels(tmp_path):
    path = saved(tmp_path, "Frequency (MHz),Field strength (microvolts/meter)\n30-88,100\n88-216,150\n")
    limit = read_limit(path, detector="qp")
    assert (limit.unit, limit.main.at([50e6, 100e6])) == ("dBuV/m", pytest.approx([40, 43.52], abs=0.01))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("30-88,40\nAbove 88,43\n", "line 3: 'Above 88' is not a band"),
        ("Up to 230,40\n230-1000,47\n", "line 2: 'Up to 230' is not a band"),
        ("3O-230,40\n230-1000,47\n", "line 2: '3O-230' is not a band"),
        ("30-230,40\n200-1000,47\n", "line 3: this band overlaps"),
        ("230-30,40\n", "line 2: the band must start below"),
        ("30-230,40\n230-1000,4O\n", "line 3: '4O' is not a value"),
        ('30-230,40\n"230-1,000",47\n', "line 3: '1,000' is ambiguous"),
    ],
)
def test_a_doubtful_band_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(tmp_path, f"Frequency (MHz),Limit (dBuV/m)\n{rows}"), kind="limit")


@pytest.mark.parametrize(
    "content",
    [
        "Frequency (MHz),Min,Max\n30,35,40\n230,40,47\n",
        "Frequency (MHz),Frequency (Hz),Max\n30,3e7,40\n230,2.3e8,47\n",
    ],
)
def test_a_table_of_points_is_not_taken_for_bands(tmp_path, content):
    assert corners(read_table(saved(tmp_path, content), kind="limit", column="max")) == [STEPS[0], STEPS[2]]


@pytest.mark.parametrize("cell", ["66/56", "66 / 56*"])
def test_a_stroke_is_a_slope_where_it_runs_into_the_next_band(tmp_path, cell):
    content = f"Frequency (MHz),QP (dBuV)\n0.15-0.5,{cell}\n0.5-5,56\n"
    assert corners(read_table(saved(tmp_path, content), kind="limit")) == SLOPE


@pytest.mark.parametrize(
    ("heading", "rows", "problem"),
    [
        ("Limit", "0.15-0.5,66/56\n0.5-5,56/46", "a slope or two limits"),
        ("Limit", "0.15-0.5,79/66\n0.5-5,73", "a slope or two limits"),
        ("QP/AV", "0.15-0.5,66/56\n0.5-5,56", "a slope or two limits"),
        ("QP", "0.15,66/56\n0.5,56/46", "two values at one frequency"),
        ("QP", "0.15,66 to 56\n0.5,56\n5,56", "two values at one frequency"),
    ],
)
def test_two_values_with_two_meanings_are_refused(tmp_path, heading, rows, problem):
    with pytest.raises(InputError, match=problem):
        read_table(saved(tmp_path, f"Frequency (MHz),{heading} (dBuV)\n{rows}\n"), kind="limit")
