import pytest

from tests.files.helpers import FORMATS, saved


def test_a_trace_is_summed_up(cli):
    found = cli("inspect", FORMATS / "rs-ascii.dat", "--json").json
    expected = {"points": 4, "first_hz": 30e6, "last_hz": 60e6, "max_level": -40.5, "max_hz": 40e6}
    expected |= {"unit": "dBm", "rbw_hz": 100e3, "detector": "peak", "name": "Trace 2", "column": 2}
    assert (found["format"], found["missing"]) == ("rs-ascii", ["--filter"])
    assert expected.items() <= found["traces"][0].items()


def test_the_unknown_is_null_until_a_flag_supplies_it(cli):
    path = FORMATS / "qttinysa-csv.csv"
    flags = ["--unit", "dBm", "--detector", "peak", "--rbw", "300 kHz", "--filter", "3db"]
    keys = ("unit", "detector", "rbw_hz", "filter")
    bare, told = (cli("inspect", path, "--json", *more).json["traces"][0] for more in ([], flags))
    assert [bare[key] for key in keys] == [None] * 4
    assert [told[key] for key in keys] == ["dBm", "peak", 300e3, "3db"]


@pytest.mark.parametrize(
    ("name", "kind", "rows"),
    [
        ("touchstone.s2p", "correction", 3),
        ("generic-table.csv", "correction", 4),
        ("rs-limit-csv.csv", "limit", 4),
    ],
)
def test_an_obvious_table_needs_no_flag(cli, name, kind, rows):
    found = cli("inspect", FORMATS / name, "--json").json
    assert (found["format"], found["kind"], found["rows"]) == (name.split(".")[0], kind, rows)


def test_a_tables_ends_are_those_of_the_file(cli, tmp_path):
    path = saved(tmp_path, "30,-1\n1000,-3\n300,-2\n")
    found = cli("inspect", path, "--as", "correction", "--frequency-unit", "MHz", "--json").json
    assert [found[key] for key in ("first_hz", "first_value", "last_hz", "last_value")] == [
        30e6,
        -1,
        300e6,
        -2,
    ]
    assert "out of frequency order" in found["notes"][0]


def test_the_text_says_what_is_applied_and_what_is_missing(cli):
    out = cli("inspect", FORMATS / "rs-ascii.dat").out
    for part in ("30–60 MHz", "-40.5 dBm at 40 MHz", "transducer Bicon", "--filter", "Trace 1 is blank"):
        assert part in out
    assert "Last row: -2.5 dB at 1 GHz" in cli("inspect", FORMATS / "touchstone.s2p").out


def test_bad_input_is_one_line_and_status_2(cli, tmp_path):
    for path, remedy in (
        (saved(tmp_path, "30,1\n40,2\n"), "--frequency-unit"),
        ("absent.csv", "Check the path"),
    ):
        outcome = cli("inspect", path, "--json")
        assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
        assert remedy in outcome.err
