"""Runs that a release stored open whole, keep their JSON keys, and resume without measuring again."""

import json
import shutil
from pathlib import Path

import pytest

from ismscope.procedures import open_result, resume_run

HERE = Path(__file__).parent
RUNS = sorted(HERE.glob("*/runs/*"))
CORRECTED = {}
"""For a run whose released result was wrong: the right values, each with its reason."""


def given(run):
    results = json.loads((run.parents[1] / "results.json").read_text(encoding="utf-8"))
    return results[run.name] | CORRECTED.get((run.parents[1].name, run.name), {})


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)
def test_a_stored_run_opens_whole(run, tmp_path, cli):
    then, copy = given(run), shutil.copytree(run, tmp_path / "run")
    result = open_result(copy)
    now = result.to_json()
    assert (now["status"], now["verdict"]) == (then["status"], then["verdict"])
    assert now["worst_margin_db"] == pytest.approx(then["worst_margin_db"], abs=0.01)
    assert now["instrument_s"] == pytest.approx(then["instrument_s"])
    assert len(list(result.record.observations())) == then["sweeps"]
    assert set(then["keys"]) <= set(now)
    assert bool(now["emissions"]) >= bool(then["emission_keys"])
    assert all(set(then["emission_keys"]) <= set(emission) for emission in now["emissions"])
    assert cli("report", copy).status in (0, 1, 3)
    assert (copy / "report.html").stat().st_size


@pytest.mark.parametrize("run", [run for run in RUNS if run.name == "aborted"], ids=lambda run: run.name)
def test_an_aborted_run_resumes_without_measuring_its_steps_again(run, tmp_path):
    """The release stopped after the device-off scan, so any new device-off scan is a repeat."""
    copy = shutil.copytree(run, tmp_path / "run")

    def off_scans(result):
        items = result.record.observations()
        return [item.trace.time for item in items if (item.device, item.role) == ("off", "scan")]

    before = off_scans(open_result(copy))
    result = resume_run(copy)
    assert (result.status, result.verdict) == ("complete", "fail")
    assert before
    assert off_scans(result) == before
