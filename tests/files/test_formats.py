"""Each instrument's format, on a small file of our own."""

import math

import pytest

from ismscope.emc import InputError
from ismscope.files import read_table, read_trace, read_traces
from tests.files.helpers import FORMATS, fixture, points, saved

HERTZ = [30e6, 40e6, 50e6, 60e6]
DBM = [-71.25, -40.5, -68.75, -70.25]
DBUV = [28.75, 59.5, 31.25, 29.75]
LOSS = [0.5, 1.25, 2.5]


@pytest.mark.parametrize(
    ("name", "count", "levels", "unit", "detector", "rbw_hz", "filter", "stepped"),
    [
        ("rs-ascii.dat", 1, DBM, "dBm", "peak", 100e3, None, False),
        ("rs-ascii.receiver.dat", 3, DBUV, "dBuV", "peak", 120e3, "6db", True),
        ("rs-handheld-csv.csv", 1, DBM, "dBm", "peak", 100e3, None, False),
        ("keysight-xseries-csv.csv", 1, DBM, "dBm", "peak", 120e3, "6db", False),
        ("agilent-esa-csv.csv", 1, DBM, "dBm", None, 100e3, None, False),
        ("agilent-n9320-csv.csv", 1, DBM, "dBm", None, 100e3, None, False),
        ("agilent-n9340-csv.csv", 1, DBM, "dBm", None, 100e3, None, False),
        ("machine-module-csv.csv", 1, DBM, "dBm", "peak", 100e3, None, False),
        ("fieldfox-csv.csv", 1, DBM, "dBm", None, None, None, False),
        ("rigol-dsa800-csv.csv", 1, DBM, "dBm", None, None, None, False),
        ("qttinysa-csv.csv", 2, DBM, None, None, None, None, None),
        ("anritsu-spa.spa", 1, DBM, None, None, 100e3, None, False),
        ("anritsu-spa.csv", 1, DBM, None, None, 100e3, None, False),
        ("tektronix-signalvu-csv.csv", 1, DBM, "dBm", "peak", 100e3, None, False),
        ("tektronix-signalvu-csv.emc.csv", 1, DBUV, "dBuV/m", "peak", 120e3, "6db", False),
        ("rtl-power-csv.csv", 2, DBM, None, None, None, None, None),
        ("hackrf-sweep-csv.csv", 1, DBM, None, None, None, None, None),
        ("emi-receiver-report-txt.txt", 2, DBUV, "dBuV", "peak", None, None, True),
        ("generic-csv.csv", 2, DBM, "dBm", None, None, None, None),
    ],
)
def test_a_trace_format_is_known_by_its_content(
    tmp_path, name, count, levels, unit, detector, rbw_hz, filter, stepped
):
    file = read_traces(saved(tmp_path, fixture(name), "export"))
    trace = file.traces[0]
    assert (file.format, len(file.traces)) == (name.split(".")[0], count)
    assert points(trace) == list(zip(HERTZ, levels, strict=True))
    assert (trace.unit, trace.detector, trace.rbw_hz) == (unit, detector, rbw_hz)
    assert (trace.filter, trace.stepped) == (filter, stepped)


@pytest.mark.parametrize(
    ("name", "sign", "unit", "transmission"),
    [
        ("touchstone.s2p", -1, "dB", True),
        ("fieldfox-csv.network.csv", -1, "dB", True),
        ("vna-trace-csv.csv", -1, None, None),
        ("anritsu-cbl.cbl", 1, "dB", False),
        ("rs-correction-csv.csv", 1, "dB", False),
        ("keysight-correction-csv.csv", 1, "dB", False),
    ],
)
def test_a_correction_keeps_the_sign_that_the_file_gives_it(tmp_path, name, sign, unit, transmission):
    table = read_table(saved(tmp_path, fixture(name), "export"))
    assert (table.format, table.unit, table.transmission) == (name.split(".")[0], unit, transmission)
    assert table.frequency_hz.tolist() == [30e6, 300e6, 1e9]
    assert table.values.tolist() == [sign * loss for loss in LOSS]


@pytest.mark.parametrize("name", ["rs-limit-csv.csv", "keysight-limit-csv.csv"])
def test_a_limit_keeps_its_step(name):
    table = read_table(FORMATS / name, kind="limit")
    assert (table.format, table.unit) == (name.split(".")[0], "dBuV/m")
    assert table.frequency_hz.tolist() == [30e6, 230e6, 230e6, 1e9]
    assert table.values.tolist() == [30, 30, 37, 37]


def edited(folder, name, old, new):
    assert old in fixture(name)
    return saved(folder, fixture(name).replace(old, new), name)


def test_a_receivers_traces_have_their_own_detectors():
    traces = read_traces(FORMATS / "rs-ascii.receiver.dat").traces
    assert [(t.detector, t.plain_average, t.dwell_s) for t in traces] == [
        (detector, False, 0.02) for detector in ("peak", "avg", "qp")
    ]
    assert read_trace(FORMATS / "emi-receiver-report-txt.txt", column="avg").plain_average


def test_scan_ranges_with_different_bandwidths_are_not_given_one(tmp_path):
    ranges = "Stop;40000000.0;Hz\nRBW;9000.0;Hz\nScan 2:\nStart;50000000.0;Hz\nStop;60000000.0;Hz"
    path = edited(tmp_path, "rs-ascii.receiver.dat", "Stop;60000000.0;Hz", ranges)
    whole, upper = read_trace(path, column=1), read_trace(path, column="Trace 1, scan 2")
    assert (len(whole), whole.rbw_hz) == (4, None)
    assert (upper.frequency_hz.tolist(), upper.rbw_hz) == ([50e6, 60e6], 120e3)
    assert len(read_traces(path).traces) == 3
    with pytest.raises(InputError, match="several bandwidths"):
        read_trace(path, column=1, rbw_hz=120e3)


def test_each_frame_of_a_spectrogram_is_a_trace(tmp_path):
    frames = "".join(
        f"Frame;{-n};\nTimestamp;02.Jan 20;10:00:0{n}\n1e6;{-50 - n}\n2e6;{-60 + n}\n" for n in (0, 1)
    )
    path = saved(tmp_path, f"Type;FSW-8;\nx-Unit;Hz;\ny-Unit;dBm;\nTrace 1;;\nValues;2;\nFrames;2;\n{frames}")
    assert points(read_trace(path, column="max")) == [(1e6, -50), (2e6, -59)]


def test_corrections_that_are_already_applied_are_listed():
    assert read_trace(FORMATS / "rs-ascii.dat").corrections == ("transducer Bicon", "level offset 10 dB")
    assert read_trace(FORMATS / "rs-handheld-csv.csv").corrections == ("transducer Cable 5 m",)
    assert read_trace(FORMATS / "rs-ascii.receiver.dat", column=1).corrections == ()


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("rs-ascii.dat", "AUTOPEAK", "MINPEAK"),
        ("machine-module-csv.csv", "Pos Peak", "Neg Peak"),
        ("keysight-xseries-csv.csv", "Normal,Peak", "Peak,Normal"),
        ("tektronix-signalvu-csv.csv", "PlusPeak", "-Peak"),
    ],
)
def test_a_reading_that_may_miss_peaks_counts_as_a_sample(tmp_path, name, old, new):
    path = edited(tmp_path, name, old, new)
    assert read_trace(path).detector == read_trace(path, detector="sample").detector == "sample"


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("rs-ascii.dat", "MAX HOLD", "AVERAGE"),
        ("rs-ascii.dat", "MAX HOLD", "MIN HOLD"),
        ("machine-module-csv.csv", "Clear Write", "Average"),
        ("fieldfox-csv.csv", "Max Hold", "Average"),
    ],
)
def test_an_averaged_trace_keeps_its_detector_and_is_marked(tmp_path, name, old, new):
    trace = read_trace(edited(tmp_path, name, old, new), detector="peak")
    assert (trace.detector, trace.averaged) == ("peak", True)
    assert not read_trace(FORMATS / name, detector="peak").averaged


def test_a_difference_of_traces_is_no_level(tmp_path):
    path = edited(tmp_path, "keysight-xseries-csv.csv", "Math,Off,Off", "Math,Off,LogDiff")
    assert read_trace(path).unit is None


def test_dbm_at_75_ohms_becomes_the_voltage_across_75_ohms(tmp_path):
    trace = read_trace(edited(tmp_path, "machine-module-csv.csv", "Impedance,50", "Impedance,75"))
    assert (trace.unit, trace.level[1]) == ("dBuV", pytest.approx(-40.5 + 108.751, abs=1e-3))


def test_a_unit_does_not_calibrate_an_sdr():
    trace = read_trace(FORMATS / "rtl-power-csv.csv", unit="dBm", column="max")
    assert (trace.unit, trace.level.tolist()) == (None, [-61.25, -40.5, -68.75, -50.25])


def test_an_sdr_log_may_stop_between_hops(tmp_path):
    path = saved(tmp_path, "".join(fixture("rtl-power-csv.csv").splitlines(keepends=True)[:3]))
    assert "The last sweep stopped early." in read_traces(path).notes
    assert read_trace(path, column="max").level.tolist() == [-61.25, -40.5, -68.75, -70.25]


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("rs-ascii.dat", 22),
        ("rs-handheld-csv.csv", 16),
        ("keysight-xseries-csv.csv", 19),
        ("agilent-esa-csv.csv", 10),
        ("agilent-n9340-csv.csv", 12),
        ("fieldfox-csv.csv", 10),
        ("anritsu-spa.spa", 12),
        ("tektronix-signalvu-csv.csv", 19),
    ],
)
def test_a_file_that_lacks_its_last_line_is_refused(tmp_path, name, line):
    path = saved(tmp_path, "".join(fixture(name).splitlines(keepends=True)[:-1]))
    with pytest.raises(InputError, match=f"line {line}: .*(declares|ends without)"):
        read_traces(path)


@pytest.mark.parametrize("spoilt", ["nan", "-893.01", "9.91e37", "oops"])
@pytest.mark.parametrize(
    "name",
    [
        "keysight-xseries-csv.csv",
        "fieldfox-csv.csv",
        "anritsu-spa.csv",
        "rtl-power-csv.csv",
        "generic-csv.csv",
    ],
)
def test_a_spoilt_level_is_refused_with_its_line(tmp_path, name, spoilt):
    line = fixture(name).partition("-68.75")[0].count("\n") + 1
    content = fixture(name).replace("-68.7500", "-68.75").replace("-68.75", spoilt)
    with pytest.raises(InputError, match=f"line {line}: "):
        read_traces(saved(tmp_path, content))


def test_a_zero_span_trace_is_refused(tmp_path):
    with pytest.raises(InputError, match="'s' along its x axis"):
        read_traces(edited(tmp_path, "rs-ascii.dat", "x-Unit;Hz", "x-Unit;s"))


def test_traces_and_tables_are_not_taken_for_each_other():
    with pytest.raises(InputError, match="not a measured spectrum"):
        read_traces(FORMATS / "fieldfox-csv.network.csv")
    with pytest.raises(InputError, match="not a correction table"):
        read_table(FORMATS / "rs-ascii.dat")


def test_a_reflection_is_no_correction(tmp_path):
    with pytest.raises(InputError, match="needs the transmission"):
        read_table(saved(tmp_path, fixture("fieldfox-csv.network.csv").partition("END")[0] + "END\n"))
    with pytest.raises(InputError, match=r"\.s2p"):
        read_table(saved(tmp_path, "# MHz S DB R 50\n30 -20 0\n"))


def test_cable_directions_that_differ_need_a_choice(tmp_path):
    path = saved(tmp_path, fixture("anritsu-cbl.cbl").replace("2.5", "2.75", 1))
    with pytest.raises(InputError, match=r"--column.*'Tx'.*'Rx'"):
        read_table(path)
    assert [read_table(path, column=name).values[-1] for name in ("tx", "rx")] == [2.75, 2.5]


@pytest.mark.parametrize(
    "content",
    [
        "# mhz s ri r 50\n30 0 0 0.3 -0.4 0 0 0 0 ! remark\n",
        "# S R 50\n0.03 0 0 0.5 90 0 0 0 0\n0.01 2.1 0.5 30 0.2\n",
        "[Version] 2.0\n# kHz S MA R 50\n[Two-Port Data Order] 12_21\n"
        "[Network Data]\n3e4 0 0 1 0 .5 0 0 0\n[End]\n",
    ],
)
def test_touchstone_magnitudes_become_decibels(tmp_path, content):
    table = read_table(saved(tmp_path, content))
    assert (table.frequency_hz.tolist(), table.values.tolist()) == (
        [30e6],
        [pytest.approx(-20 * math.log10(2))],
    )


def test_a_handhelds_second_trace_has_the_header_beside_the_first(tmp_path):
    rows = ["Name;Sweep (T1);;Name;Sweep (T2);", "Instrument;FPH;;Instrument;FPH;"]
    rows += ["Trace Detector;Max Peak;;Trace Detector;RMS;", "", "Freq. [Hz];Magnitude [dBm];;" * 2]
    rows += ["30000000;-50,5;;30000000;-60,5;", "40000000;-51,5;;40000000;-61,5;", ""]
    traces = read_traces(saved(tmp_path, "\n".join(rows))).traces
    assert [(trace.detector, trace.level[0]) for trace in traces] == [("peak", -50.5), ("rms", -60.5)]


def test_rigol_traces_may_follow_each_other(tmp_path):
    first = fixture("rigol-dsa800-csv.csv")
    path = saved(tmp_path, first + first.replace("Trace2", "Trace3").replace("-40.5", "-30.5"))
    assert [read_trace(path, column=number).level[1] for number in (2, 3)] == [-40.5, -30.5]
