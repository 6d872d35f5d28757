"""Whatever a user's own table says of its measurement is judged, however and wherever it is written."""

import pytest

from ismscope.emc import InputError
from ismscope.files import read_trace

LIMIT = ("--limit", "cispr11-g1b-radiated", "--distance", "3m", "--filter", "6db")
USUAL = "RBW: 120 kHz\nDetector: Peak\n"


@pytest.fixture
def saved(tmp_path):
    """A line 10 dB under the limit."""

    def write(above=USUAL, below="", heading="Level (dBµV/m)", beside=""):
        rows = "".join(f"{149 + i / 20:.2f},{30 if i == 20 else 10 + i % 3 / 4}{beside}\n" for i in range(41))
        path = tmp_path / "trace.csv"
        path.write_text(f"{above}\nFrequency (MHz),{heading}\n{rows}{below}\n", encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize(
    "line",
    [
        *("VBW [kHz];1", "VBW,1k", "VBW,Manual,1 kHz", "VBW: *1 kHz", "Video filter bandwidth: 1 kHz"),
        *("RBW/VBW: 120 kHz / 1 kHz", "RBW/VBW,120", "RBW=120k, VBW=1k, ATT=10"),
    ],
)
def test_a_video_bandwidth_is_read_in_any_spelling_and_place(saved, line):
    assert read_trace(saved(USUAL + line)).vbw_hz == pytest.approx(1000)
    assert read_trace(saved(below=f"# {line}")).vbw_hz == pytest.approx(1000)


def test_a_video_bandwidth_that_is_not_understood_is_refused(saved):
    with pytest.raises(InputError, match="VBW: 300 kHz"):
        read_trace(saved(USUAL + "VBW was turned down to about 1 thousand"))


@pytest.mark.parametrize(
    ("above", "below", "reason"),
    [
        ("Trace: Average (100)", "", "detector"),
        ("Mode: MinHold", "", "detector"),
        ("Smoothing: 5 %", "", "detector"),
        ("Status: Meas Uncal", "", "uncalibrated"),
        ("Trace math: A-B", "", "uncalibrated"),
        ("Normalize: On", "", "uncalibrated"),
        ("", "VBW: 1 kHz", "bandwidth"),
        ("", "# Overload: yes", "overload"),
        ("", "# Averaging: 100", "detector"),
        ("", "# RBW: 9 kHz", "uncalibrated"),
    ],
)
def test_what_lowers_a_reading_bars_a_pass(cli, saved, above, below, reason):
    result = cli("check", saved(USUAL + above, below), *LIMIT, "--json").json
    assert (result["verdict"], reason in result["reasons"]) == ("inconclusive", True)


def test_settings_that_do_no_harm_leave_the_pass(cli, saved):
    harmless = (
        "VBW = 3 x RBW\nSmoothing: Off\nSmoothing: 0 %\nUncal: no\nTrace math: off\nNormalize: Off\n"
        "Offset: 0 dB\nMode: Max hold\n"
        "Distance: 10 ft\nCorrections applied: none\nOverload,,\nAntenna bandwidth: 30-1000 MHz"
    )
    outcome = cli("check", saved(USUAL + harmless, "# Overload: no"), *LIMIT, "--json")
    assert (outcome.status, outcome.json["worst_margin_db"]) == (0, pytest.approx(10))


@pytest.mark.parametrize("line", ["Det: Sample", "Detector mode: Average", "Detektor: Mittelwert"])
def test_a_flag_cannot_overrule_the_detector(saved, line):
    with pytest.raises(InputError, match="--detector"):
        read_trace(saved(line), detector="peak")


@pytest.mark.parametrize("line", ["IF bandwidth: 9 kHz", "IFBW,9000,Hz", "Meas BW: 9k", "RBW [kHz];9"])
def test_a_receivers_words_for_the_bandwidth_are_read(saved, line):
    assert read_trace(saved(line)).rbw_hz == 9000


def test_columns_of_words_are_read(saved):
    trace = read_trace(saved("", heading="Level (dBm),Detector,Status", beside=",AVG,OVLD"))
    assert (trace.detector, trace.overloaded) == ("avg", True)


@pytest.mark.parametrize("line", ["Offset: -20 dB", "Ext. preamp gain: 20 dB", "Corrections applied: preamp"])
def test_a_preamplifier_is_not_taken_off_twice(cli, saved, line):
    path = saved(USUAL + line, heading="Level (dBµV)")
    outcome = cli("check", path, *LIMIT, "--gain", "0", "--correction", "preamplifier=20dB")
    assert (outcome.status, "--already-applied" in outcome.err) == (2, True)


@pytest.mark.parametrize("heading", ["Margin (dBµV/m)", "Limit (dBµV/m)", "On-Off (dBµV/m)"])
def test_a_lone_column_that_is_no_reading_is_read_only_when_named(saved, heading):
    with pytest.raises(InputError, match="--column 2"):
        read_trace(saved(heading=heading))
    assert read_trace(saved(heading=heading), column=2).peak()[1] == 30


def test_a_density_cannot_be_given_the_unit_of_a_level(saved):
    assert read_trace(saved(heading="Level (dBµV/m/Hz)"), unit="dBuV/m").unit is None


def test_a_trace_from_another_distance_is_refused(cli, saved):
    outcome = cli("check", saved(USUAL + "Test distance (m),10"), *LIMIT)
    assert (outcome.status, "--distance 10m" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("titles", "verdict"),
    [
        ("Detector: Peak\nVBW: 3 MHz", "pass"),
        ("Detector: Average", "pass"),
        # Pulses of 1 % duty, 50 dB out of the noise, average 10 dB over it, but their decibels only 0.5 dB.
        ("Detector: Peak\nVBW: 10 Hz", "inconclusive"),
        ("Detector: Log average", "inconclusive"),
    ],
)
def test_an_average_of_decibels_clears_no_average_limit(cli, saved, tmp_path, titles, verdict):
    limit = tmp_path / "limit.csv"
    limit.write_text("Frequency (MHz),Average (dBµV/m)\n30,40\n1000,40\n", encoding="utf-8")
    outcome = cli("check", saved(f"RBW: 120 kHz\n{titles}"), "--limit", limit, "--filter", "6db", "--json")
    assert outcome.json["verdict"] == verdict
