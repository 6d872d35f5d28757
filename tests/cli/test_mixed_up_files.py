"""A wrong unit, an unfinished sweep or the wrong table does not turn a fail into a pass."""

import pytest

QUASI_PEAK = ("--detector", "qp", "--rbw", "120kHz", "--filter", "6db")
CLASS_B = ("--limit", "cispr11-g1b-radiated", "--distance", "3m", *QUASI_PEAK)


@pytest.fixture
def write(tmp_path):
    def written(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


@pytest.fixture
def trace(write):
    def written(levels):
        rows = "".join(f"{149 + place / 20:.2f},{level}\n" for place, level in enumerate(levels))
        return write(f"Frequency (MHz),Level\n{rows}", "trace.csv")

    return written


def line(dbm):
    """-74 dBm is 33 dBµV, which behind 12 dB/m is 5 dB over the limit."""
    return [dbm if place == 20 else -107 + place % 3 / 4 for place in range(41)]


@pytest.mark.parametrize("flags", [("--unit", "dBuV", "--antenna", "12dB/m"), ("--unit", "dBuV/m")])
def test_dbm_taken_for_another_unit_is_refused(cli, trace, flags):
    outcome = cli("check", trace(line(-74)), *CLASS_B, *flags)
    assert (outcome.status, "thermal noise" in outcome.err) == (2, True)


# Thermal noise in 120 kHz is -123.2 dBm.
@pytest.mark.parametrize(
    ("dbm", "rest", "verdict"),
    [
        (-90, [-200] * 20, "inconclusive"),
        (-74, [-200] * 20, "fail"),
        (-90, [-144] * 3, "inconclusive"),
        (-90, [-143] * 3, "pass"),
        (-90, [-150] * 2, "pass"),
    ],
)
def test_what_was_never_swept_clears_nothing(cli, trace, dbm, rest, verdict):
    outcome = cli(
        "check", trace(line(dbm) + rest), *CLASS_B, "--unit", "dBm", "--antenna", "12dB/m", "--json"
    )
    assert outcome.json["verdict"] == verdict


@pytest.mark.parametrize(
    ("heading", "value", "status"),
    [
        ("AF (dB 1/m)", 12, 1),
        ("AF (1/m)", 3.98, 2),
        ("AF (dB S/m)", -39.5, 2),
        ("AF dB(1/Ωm)", -39.5, 2),
        ("Uncertainty (dB)", 1, 2),
        ("Level (dBm)", -90, 2),
    ],
)
def test_only_an_antenna_factor_is_taken_for_one(cli, trace, write, heading, value, status):
    table = write(f"Frequency (MHz),{heading}\n30,{value}\n1000,{value}\n")
    assert cli("check", trace(line(-74)), *CLASS_B, "--unit", "dBm", "--antenna", table).status == status


def test_steps_with_one_end_are_not_joined_into_slopes(cli, write):
    outcome = cli("inspect", write("From (MHz),Limit (dBµV/m)\n30,40\n230,47\n1000,47\n"), "--as", "limit")
    assert (outcome.status, "a start and a stop" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    "text",
    [
        "Distance: 3 m\nFrequency (MHz),QP (dBµV/m)\n30,40\n1000,40\n",
        "Frequency (MHz),QP (microvolts/meter),Distance (meters)\n30-88,100,3\n88-216,150,3\n",
    ],
)
@pytest.mark.parametrize(("distance", "status"), [("3m", 1), ("10m", 2)])
def test_a_limit_table_holds_only_at_its_own_distance(cli, trace, write, text, distance, status):
    flags = ("--distance", distance, "--unit", "dBm", "--antenna", "12dB/m", *QUASI_PEAK)
    assert cli("check", trace(line(-74)), "--limit", write(text), *flags).status == status
