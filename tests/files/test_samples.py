"""Real exports, read in place, against values that a separate script computed from them."""

import json

import pytest

from tests.conftest import SAMPLES

MANIFEST = SAMPLES / "manifest.json"
ENTRIES = json.loads(MANIFEST.read_text(encoding="utf-8")) if MANIFEST.exists() else []
DETECTORS = {
    **dict.fromkeys(["MAX PEAK", "MAXPEAK", "Max Peak", "Peak", "Pos Peak", "CISPRPk", "CISPRPeak"], "peak"),
    **{"RMS": "rms", "Normal": "sample", None: None},
}


def entries(*kinds):
    return [pytest.param(entry, id=entry["path"]) for entry in ENTRIES if entry["kind"] in kinds]


@pytest.mark.parametrize("entry", entries("traces"))
def test_a_real_trace_file_gives_its_known_values(cli, samples, entry):
    outcome, expected = cli("inspect", samples / entry["path"], "--json"), entry["expected"]
    assert outcome.status == 0, outcome.err
    found, trace = outcome.json, outcome.json["traces"][0]
    assert (found["format"], len(found["traces"])) == (entry["format"], expected["traces"])
    assert trace["rbw_hz"] == expected["rbw_hz"]
    for key in ("points", "first_hz", "last_hz", "max_level"):
        assert trace[key] == pytest.approx(expected[key], rel=1e-10, abs=1e-6), key
    assert trace["max_hz"] == pytest.approx(expected["max_level_hz"], rel=1e-10)
    assert (trace["unit"], trace["stated_detector"]) == (expected["level_unit"], expected["detector"])
    assert trace["detector"] == DETECTORS[expected["detector"]]
    # Only the Siglent sweeps were taken with trace averaging.
    assert trace["averaged"] == ("siglent" in entry["path"])
    if "trace_names" in expected:
        assert [trace["name"] for trace in found["traces"]] == expected["trace_names"]
    if "max_level_all_sweeps" in expected:
        held = cli("inspect", samples / entry["path"], "--column", "max", "--json").json["traces"]
        assert [trace["max_level"] for trace in held] == [expected["max_level_all_sweeps"]]


@pytest.mark.parametrize("entry", entries("corrections", "limits"))
def test_a_real_table_gives_its_known_values(cli, samples, entry):
    expected, flags = entry["expected"], ["--as", entry["kind"].removesuffix("s")]
    if not expected["frequency_unit_stated"]:
        flags += ["--frequency-unit", expected["frequency_unit"]]
    if "emco3141" in entry["path"]:
        flags += ["--column", "V_AF"]
    outcome = cli("inspect", samples / entry["path"], "--json", *flags)
    assert outcome.status == 0, outcome.err
    found = outcome.json
    assert (found["format"], found["unit"]) == (entry["format"], expected["value_unit"])
    for key in ("rows", "first_hz", "last_hz", "first_value", "last_value"):
        assert found[key] == pytest.approx(expected[key], rel=1e-7, abs=1e-6), key
