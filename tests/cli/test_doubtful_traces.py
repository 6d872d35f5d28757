"""A blank or clipped trace, the room alone, or one at other frequencies, does not pass."""

import pytest

from ismscope.files import read_trace

FLAGS = ("--limit", "cispr11-g1b-radiated", "--distance", "3m", "--detector", "qp", "--rbw", "120kHz")
FLAGS += ("--filter", "6db", "--json")
FLOOR = [10 + place % 3 / 4 for place in range(20)]
QUIET = [*FLOOR, 30, *FLOOR]
NOISE = [10 + place % 7 * 0.13 for place in range(20)]


def line(top, offset, clipped_at=99):
    """In steps of half a bandwidth, a Gaussian filter falls by 6 dB times the square of their number."""
    return [round(min(max(top - 6 * (step - offset) ** 2, 3), clipped_at), 1) for step in range(-3, 4)]


@pytest.fixture
def saved(tmp_path):
    """The limit is 40 dBµV/m up to 230 MHz, then 47."""

    def write(levels=QUIET, heading="Level", above="", start=149, step=0.05):
        rows = "".join(f"{start + place * step:.3f},{level}\n" for place, level in enumerate(levels))
        path = tmp_path / "trace.csv"
        path.write_text(f"{above}\nFrequency (MHz),{heading} (dBµV/m)\n{rows}", encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize(
    ("levels", "step", "status"),
    [
        ([20] * 21, 0.05, 2),
        ([20] * 20, 0.05, 3),
        ([10, 30, 30, 30, 10], 0.05, 3),
        ([10, 25, 30, 25, 10], 0.05, 0),
        ([*FLOOR, *line(44, 0, clipped_at=39), *FLOOR], 0.06, 3),
        ([*FLOOR, *line(44, 0.5, clipped_at=33), *FLOOR], 0.06, 3),
        ([*FLOOR, *line(36, 0.5, clipped_at=25), *FLOOR], 0.06, 0),
        ([*FLOOR, *line(38, 0), *FLOOR], 0.06, 0),
        ([*FLOOR, 30, 30, 30, *FLOOR], 0.03125, 3),
        ([*FLOOR, 50, 50, 50, *FLOOR], 0.05, 1),
        ([*FLOOR, 30, 30, *FLOOR], 0.06, 0),
        ([*FLOOR, 30, 30, 30, *FLOOR], 0.025, 0),
        ([10, 11, 12, 12, 12] * 8, 0.05, 0),
        ([9, 11, 12, 12, 12] * 8, 0.05, 3),
    ],
)
def test_a_constant_or_clipped_trace_clears_nothing(cli, saved, levels, step, status):
    assert cli("check", saved(levels, step=step), *FLAGS).status == status


@pytest.mark.parametrize(("reference", "status"), [("-80 dBm", 3), ("27 dBuV", 3), ("-70 dBm", 0)])
def test_a_top_at_the_stated_reference_level_clears_nothing(cli, tmp_path, reference, status):
    levels = [*(level - 110 for level in FLOOR), -80, *(level - 110 for level in FLOOR)]
    rows = "".join(f"{149 + place * 0.05:.2f},{level}\n" for place, level in enumerate(levels))
    path = tmp_path / "trace.csv"
    path.write_text(f"Ref Level,{reference}\nFrequency (MHz),Level (dBm)\n{rows}", encoding="utf-8")
    assert cli("check", path, *FLAGS, "--gain", "10").status == status


@pytest.mark.parametrize(
    ("tops", "status"), [([30, 30], 3), ([30.01, 30.01], 0), ([30.01] * 3, 3), ([30, 29.5, 29], 0)]
)
def test_lines_that_all_end_at_one_level_in_a_coarse_sweep_clear_nothing(cli, saved, tops, status):
    levels = [*(level for top in tops for level in (*NOISE, top)), *NOISE * 5]
    peak = [flag.replace("qp", "peak") for flag in FLAGS]
    assert cli("check", saved(levels, step=0.5), *peak).status == status


def test_a_clipped_top_does_not_clear_a_laxer_limit_later(cli, saved):
    assert cli("check", saved([*FLOOR, 43, 43, 43, *FLOOR]), *FLAGS, "--out", "first").status == 1
    outcome = cli("rejudge", "first", "--limit", "cispr11-g1a-radiated", "--out", "second", "--json")
    assert (outcome.status, "cut off flat" in outcome.err) == (2, True)


@pytest.mark.parametrize("heading", ["Ambient", "background_qp", "Noise floor", "EUT off", "Off", "No DUT"])
def test_the_room_alone_is_not_the_device(cli, saved, heading):
    outcome = cli("check", saved(heading=heading), *FLAGS)
    assert (outcome.status, "--column 2" in outcome.err) == (2, True)
    assert cli("check", saved(heading=heading), *FLAGS, "--column", "2").status == 0


@pytest.mark.parametrize("heading", ["EUT + ambient", "Level preamp off", "EUT on"])
def test_other_headings_are_the_device(cli, saved, heading):
    assert cli("check", saved(heading=heading), *FLAGS).status == 0


@pytest.mark.parametrize(
    ("above", "rbw_hz"),
    [
        *((line, 9e3) for line in ("Bandwidth: 9 kHz", "BW,9,kHz", "# Detector: QP, bandwidth 9 kHz")),
        ("RBW: 120 kHz\nBandwidth: 9 kHz", 120e3),
        ("Bandwidth: 1 MHz", 1e6),
        *((line, None) for line in ("Video bandwidth: 9 kHz", "Occupied bandwidth: 9 kHz", "BW: 2 MHz")),
    ],
)
def test_a_bare_bandwidth_is_the_rbw(saved, above, rbw_hz):
    assert read_trace(saved(above=above)).rbw_hz == rbw_hz


@pytest.mark.parametrize("above", ["Frequency offset: 100 MHz", "Freq Offset,1e8,Hz", "# Offset: -100 MHz"])
def test_a_frequency_offset_must_be_settled(cli, saved, above):
    path = saved([*FLOOR, 44, *FLOOR], above=above, start=249)
    outcome = cli("check", path, *FLAGS)
    assert (outcome.status, "--frequency-shift" in outcome.err) == (2, True)
    assert cli("check", path, *FLAGS, "--frequency-shift", "0Hz").status == 0
    emission = cli("check", path, *FLAGS, "--frequency-shift=-100MHz").json["emissions"][0]
    assert (emission["frequency_hz"], emission["margin_db"]) == pytest.approx((150e6, -4))


def test_an_offset_of_zero_is_none(cli, saved):
    assert cli("check", saved(above="Frequency Offset,+0.000e+01"), *FLAGS).status == 0
