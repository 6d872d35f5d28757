from dataclasses import replace

import pytest

from ismscope.files.store import Status
from ismscope.report import compare_runs, write_comparison
from tests.report.runs import SIMULATOR, Page, store, sweep


@pytest.fixture
def compare(tmp_path):
    def run(before, after, **keys):
        return compare_runs(store(tmp_path / "a", [before]), store(tmp_path / "b", [after], **keys))

    return run


def test_an_emission_that_drifted_within_the_bandwidth_is_the_same_one(compare):
    comparison = compare(sweep({62: -50}), sweep({62.1: -80}))
    (change,) = comparison.changes
    assert change.change_db == pytest.approx(-30)
    assert (change.before.verdict, change.after.verdict) == ("fail", "pass")
    assert comparison.warnings == ()


def test_an_emission_that_is_gone_or_new_has_no_change_but_the_level_there(compare):
    gone, new = compare(sweep({62: -50}), sweep({62.4: -60}, floor=-105)).changes
    assert (gone.change_db, new.change_db) == (None, None)
    assert str(gone.after) == "not seen (12.0 dBµV/m quasi-peak)"
    assert str(new.before) == "not seen (17.0 dBµV/m quasi-peak)"
    assert str(new.after) == "57.0 dBµV/m quasi-peak"


def test_a_frequency_that_was_not_swept_is_not_called_clean(compare):
    half = replace(sweep(), trace=sweep().trace.between(64e6, 68e6))
    comparison = compare(sweep({62: -50}), half, status=Status.ABORTED)
    assert str(comparison.changes[0].after) == "not measured"
    assert "incomplete" in comparison.warnings[0]


def test_an_emission_is_matched_once_and_with_the_nearest(compare):
    changes = compare(sweep({62: -40, 62.8: -50}, rbw_hz=1e5), sweep({62.7: -55}, rbw_hz=1e6)).changes
    assert {row.frequency_hz: row.change_db for row in changes} == {62e6: None, 62.8e6: pytest.approx(-5)}


@pytest.mark.parametrize(
    ("settings", "keys", "difference"),
    [
        ({}, {"limit": "cispr11-g1b-radiated"}, "limit"),
        ({}, {"distance": "10 m"}, "distance"),
        ({"detector": "peak"}, {}, "detector"),
        ({"rbw_hz": 100e3}, {}, "bandwidth"),
        ({}, {"correction": [{"kind": "cable", "value": "1 dB"}]}, "corrections"),
        ({}, {"uncertainty": "9 dB"}, "corrections"),
        ({}, {"instrument": SIMULATOR}, "source"),
    ],
)
def test_unlike_runs_get_a_warning(compare, settings, keys, difference):
    (warning,) = compare(sweep({62: -50}), sweep({62: -50}, **settings), **keys).warnings
    assert warning.startswith(f"The runs differ in {difference}")


def test_levels_in_different_units_are_not_subtracted(compare, tmp_path):
    (tmp_path / "loop.csv").write_text("Frequency (MHz),Limit (dBuA/m)\n60,0\n68,0\n", encoding="utf-8")
    keys = {"limit": "loop.csv", "limit_file": {"detector": "qp"}, "antenna": {"loop_factor": "-40 dB S/m"}}
    comparison = compare(sweep({62: -50}), sweep({62: -50}), **keys)
    assert [(row.change_db, row.note) for row in comparison.changes] == [(None, "units differ")]
    assert any("differ in unit" in warning for warning in comparison.warnings)


def test_the_page_overlays_both_runs(compare, tmp_path):
    comparison = compare(sweep({62: -50}), sweep({62: -80}), title="<i>Fixed", instrument=SIMULATOR)
    page = Page(write_comparison(comparison, tmp_path / "both.html"))
    expected = {"Heater → <i>Fixed", "SIMULATED", "Before, quasi-peak", "After, quasi-peak", "-30.0 dB"}
    assert expected <= set(page.texts)
