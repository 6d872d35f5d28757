import pytest


@pytest.mark.parametrize(
    ("arguments", "value", "unit"),
    [
        ("cispr11-g2b-radiated --at 63.85MHz", 30, "dBuV/m"),
        ("cispr11-g2b-radiated --at 63.85MHz --gain 0", 30, "dBuV/m"),
        ("cispr11-g2b-radiated --at 63.85MHz --distance 3m --detector avg", 35, "dBuV/m"),
        ("cispr11-g2b-radiated --at 63.85MHz --unit dBm --gain 0", -83.3, "dBm"),
        ("cispr11-g2b-radiated --at 1GHz --unit dBm --gain -3", -103.2, "dBm"),
        ("cispr11-g2b-oven-ed4 --at 2,35GHz --unit dBm --gain 0dBi", -34.6, "dBm"),
        ("cispr11-g2b-conducted --at 1MHz --unit dBm", -51, "dBm"),
        ("cispr11-g2b-magnetic --at 150kHz --unit dBµV/m", 90.5, "dBuV/m"),
        ("cispr11-g2b-magnetic --at 150kHz --distance 30m --scaling 40", -1, "dBuA/m"),
        ("cispr11-g2a-in-situ --at 100MHz --boundary 90m --distance 50m", 40, "dBuV/m"),
        ("fcc18-ism --at 4.9GHz --rf-power 1kW --distance 3m", 71, "dBuV/m"),
        ("fcc18-ultrasonic --at 1MHz --operating-frequency 24kHz", 40, "dBuV/m"),
        ("cispr11-g2b-oven-ed4 --at 2450MHz", None, "dBuV/m"),
        ("cispr11-g2b-radiated --at 915MHz --region 2", None, "dBuV/m"),
        ("cispr11-g2b-radiated --at 0Hz --unit dBm --gain 0", None, "dBm"),
    ],
)
def test_the_level_at_one_frequency(cli, arguments, value, unit):
    document = cli("limits", "show", *arguments.split(), "--json").json
    assert (document["value"], document["unit"]) == (pytest.approx(value, abs=0.05), unit)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cispr11-g2b-radiated --unit dBm", "--gain"),
        ("cispr11-g2b-radiated --detector peak", "one of: qp"),
        ("cispr11-g2b-conducted --unit dBuV/m --gain 0", "cannot be shown"),
        ("cispr11-g2b-magnetic --distance 10m", "--scaling"),
        ("cispr11-g2b-radiated --at 100", "--at"),
        ("cispr11-g2b-radiate", "Did you mean"),
    ],
)
def test_bad_input(cli, arguments, message):
    outcome = cli("limits", "show", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_table_is_printed_and_plotted_in_dbm(cli):
    out = cli("limits", "show", "cispr11-g2b-oven-ed4", "--unit", "dBm", "--gain", "0").out
    assert "-34.5 to -34.8" in out and "weighted, dBm" in out
    assert "-60┤" in out


def test_the_whole_table_as_json(cli):
    lines = cli("limits", "show", "cispr11-g2b-radiated", "--magnetron", "--json").json["lines"]
    assert [(line["detector"], line["second_chance"]) for line in lines] == [("qp", False), ("avg", True)]
    assert lines[1]["segments"][-1] == {
        "start_hz": 230e6,
        "stop_hz": 1e9,
        "start_level": 32,
        "stop_level": 32,
    }


def test_text_says_why_there_is_no_limit_and_what_is_in_doubt(cli):
    assert "ISM band" in cli("limits", "show", "cispr11-g2b-radiated", "--at", "40.68MHz").out
    assert (
        "Indicative" in cli("limits", "show", "cispr11-g2b-radiated", "--at", "50MHz", "--distance", "1m").out
    )
    assert "UNVERIFIED" in cli("limits", "show", "cispr11-g2b-oven-ed6", "--at", "2GHz").out
    assert "--unit dBm" in cli("limits", "show", "cispr11-g2b-radiated", "--gain", "0").err


def test_the_list_marks_unverified_tables_and_guides_a_newcomer(cli):
    out = cli("limits", "list").out
    rows = {line.split()[0]: line for line in out.splitlines() if line.startswith("cispr")}
    assert rows["cispr11-g2b-oven-ed6"].endswith("unverified")
    assert rows["cispr11-g2a-magnetic"].endswith("unverified at 30, 3 m")
    assert rows["cispr11-g2b-radiated"].endswith("two-sources")
    assert all(word in out for word in ("Microwave oven", "MRI", "Induction heater", "Laboratory equipment"))


def test_the_list_can_be_searched(cli):
    found = {
        table["id"]: table["verified"]
        for table in cli("limits", "list", "MRI", "situ", "--json").json["limits"]
    }
    assert found == {"cispr11-g2a-in-situ": True, "cispr11-g2a-in-situ-magnetic": True}
    assert "No limit" in cli("limits", "list", "toaster").out
