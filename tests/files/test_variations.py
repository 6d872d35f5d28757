"""Layouts that makers and users produce beside the usual one of each format."""

import pytest

from ismscope.emc import InputError
from ismscope.emc.corrections import Kind
from ismscope.files import read_table, read_trace, read_traces
from tests.files.helpers import fixture, points, saved

SIGLENT = """Machine Module,SSA3032X,1.0
Y Axis Unit,dBm
Number of Points,2
Trace Name,Trace A,Trace Name,Trace B,Trace Name,Trace C,
Trace Type,Average,Trace Type,Blank,Trace Type,Max Hold,
Trace Detector,Pos Peak,,,Trace Detector,Sample,
Trace Data,,,,Trace Data,,
30000000,-51.5,,,30000000,-41.5,
40000000,-52.5,,,40000000,-42.5,
"""
ROHDE = "Type;FSV-7;\nRBW;{};Hz\nDetector;{};\n{}x-Unit;Hz;\ny-Unit;dBm;\nValues;2;\n3e7;-50\n4e7;-51\n"
SHEET = "Frequency (MHz),Gain [dB],AF [dB/m]\n30,-11.5,11.25\n300,5.5,14.25\n"


def test_siglent_traces_may_stand_side_by_side(tmp_path):
    file = read_traces(saved(tmp_path, SIGLENT))
    found = [(trace.name, trace.detector, trace.averaged, trace.level[1]) for trace in file.traces]
    assert found == [("Trace A", "peak", True, -52.5), ("Trace C", "sample", False, -42.5)]
    assert file.columns == [1, 3]
    with pytest.raises(InputError, match="line 8: Trace B has no values"):
        read_traces(saved(tmp_path, SIGLENT.replace("Blank", "View")))


def test_a_lone_rohde_trace_needs_no_heading(tmp_path):
    trace = read_trace(saved(tmp_path, ROHDE.format(1e5, "MAXPEAK", "")))
    assert (points(trace), trace.detector) == ([(30e6, -50), (40e6, -51)], "peak")


def test_appended_rohde_exports_keep_their_own_headers(tmp_path):
    content = ROHDE.format(1e5, "MAXPEAK", "Trace 1:\n") + ROHDE.format(1e3, "RMS", "Trace 1:\n")
    traces = read_traces(saved(tmp_path, content)).traces
    assert [(trace.detector, trace.rbw_hz) for trace in traces] == [("peak", 1e5), ("rms", 1e3)]


def test_a_blank_first_trace_does_not_lend_its_detector_to_the_second(tmp_path):
    content = ROHDE.format(1e5, "MAXPEAK", "Trace 1:\nTrace Mode;BLANK;\nTrace 2:\n")
    assert read_trace(saved(tmp_path, content)).detector is None


def test_an_anritsu_trace_may_be_empty(tmp_path):
    content = fixture("anritsu-spa.spa") + "# Begin TRACE B Data\n\n# Data Done\n"
    assert read_traces(saved(tmp_path, content)).columns == [1]


def test_a_tinysa_puts_spaces_between_its_traces(tmp_path):
    path = saved(tmp_path, "30000000, 20.5 30.5 \r\n40000000, 21.5 31.5 \r\n")
    assert points(read_trace(path, column=3, unit="dBuV")) == [(30e6, 30.5), (40e6, 31.5)]


def test_repeated_qttinysa_sweeps_are_in_hertz_at_any_frequency(tmp_path):
    file = read_traces(saved(tmp_path, "0.00,-90.50,-91.50\n150000.00,-80.50,-81.50\n"))
    assert (file.format, file.traces[1].frequency_hz.tolist()) == ("qttinysa-csv", [0, 150e3])
    with pytest.raises(InputError, match="--frequency-unit"):
        read_traces(saved(tmp_path, "100000.00,-90.50\n150000.00,-80.50\n"))


@pytest.mark.parametrize("spelling", ["-inf", "-1.#J"])
def test_an_sdr_bin_without_power_takes_the_lowest_level(tmp_path, spelling):
    file = read_traces(saved(tmp_path, fixture("rtl-power-csv.csv").replace("-68.75", spelling)))
    assert file.traces[0].level.tolist() == [-71.25, -40.5, -71.25, -70.25]
    assert any("-inf" in note for note in file.notes)


def test_a_column_of_minima_cannot_clear_a_limit(tmp_path):
    path = saved(tmp_path, "Frequency (MHz), Amplitude Min(mW), Amplitude Max(mW)\n30,1e-9,1e-8\n")
    assert [(trace.averaged, trace.level[0]) for trace in read_traces(path).traces] == [
        (True, -90),
        (False, -80),
    ]
    assert not read_trace(path, column="MAX").averaged


def test_an_empty_column_does_not_hide_the_others(tmp_path):
    file = read_traces(saved(tmp_path, "Frequency (MHz),On (dBm),Off (dBm)\n30,-50.5,\n40,-51.5,\n"))
    assert (file.columns, file.notes) == ([2], ["Off (dBm) holds no numbers and was left out."])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Freq. [Hz],Magnitude [dBm], \n30000000,-50,25, \n40000000,-51,5, \n", "line 2: .*decimal mark"),
        ("Frequency (MHz),30,40,50\nLevel (dBuV),50,51,52\n", "line 1: the frequencies run across"),
    ],
)
def test_a_layout_that_would_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_traces(saved(tmp_path, content))


@pytest.mark.parametrize("heading", ["S21(REAL)", "re:Trc1_S21", "S21 Lin Mag(U)", "S21(MAG)"])
def test_a_linear_s_parameter_is_not_taken_for_decibels(tmp_path, heading):
    with pytest.raises(InputError, match="not decibels"):
        read_table(saved(tmp_path, f"Freq(Hz),{heading}\n3e7,0.5\n4e7,0.4\n"))


def test_headings_may_be_in_two_languages_above_their_units(tmp_path):
    rows = ["Frequency;Wavelength;Antenna factor", "Frequenz;Wellenlänge;Wandlungsmaß", "MHz;m;dB/m"]
    table = read_table(saved(tmp_path, "\n".join([*rows, "30;10;13,5", "300;1;14,5\n"])), column="factor")
    assert (table.unit, table.frequency_hz[0], table.values.tolist()) == ("dB/m", 30e6, [13.5, 14.5])


def test_a_table_keeps_the_frequency_unit_that_it_states(tmp_path):
    table = read_table(saved(tmp_path, SHEET), column="AF", frequency_unit="Hz")
    assert table.frequency_hz.tolist() == [30e6, 300e6]


def test_a_cable_may_be_given_as_a_negative_gain_but_not_a_positive_one(tmp_path):
    path = saved(tmp_path, "Frequency (MHz),Gain (dB)\n30,-0.5\n300,-1.5\n")
    assert read_table(path, part=Kind.CABLE).values.tolist() == [-0.5, -1.5]
    with pytest.raises(InputError, match="not what the cable needs"):
        read_table(saved(tmp_path, "Frequency (MHz),Gain (dB)\n30,20.5\n300,21.5\n"), part=Kind.CABLE)


def test_the_part_chooses_between_gain_and_factor(tmp_path):
    path = saved(tmp_path, SHEET)
    assert read_table(path, part=Kind.ANTENNA_FACTOR).values.tolist() == [11.25, 14.25]
    assert read_table(path, part=Kind.ANTENNA_GAIN).values.tolist() == [-11.5, 5.5]


@pytest.mark.parametrize(
    ("column", "part"), [("gain", Kind.ANTENNA_FACTOR), ("AF", Kind.LOOP_FACTOR), ("AF", Kind.CABLE)]
)
def test_a_column_of_another_quantity_is_refused(tmp_path, column, part):
    with pytest.raises(InputError, match=f"not what the {part.label} needs"):
        read_table(saved(tmp_path, SHEET), column=column, part=part)
