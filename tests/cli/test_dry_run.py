"""A dry run finds a plan's faults, says which verdicts it can reach, and needs little memory."""

import io
import os
import socket
import subprocess
import sys

import pytest
from PIL import Image

from tests.procedures.plans import measure, signal, write_plan

WHOLE_RANGE = {"start": "30 MHz", "stop": "1 GHz"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("procedure", "model", "keys", "reachable"),
    [
        ("precompliance", "fsv", {}, ["pass", "fail"]),
        ("precompliance", "fieldfox", {}, ["pass", "fail"]),
        ("monitor", "fsv", {"sweeps": 2}, ["pass"]),
        ("survey", "fsv", {"antenna": {"gain": "-40 dBi"}}, ["fail"]),
    ],
)
def test_the_verdicts_that_it_calls_reachable_are_those_that_runs_reach(
    procedure, model, keys, reachable, cli, tmp_path
):
    said = cli("run", write_plan(tmp_path, [], procedure, model, **keys), "--dry-run", "--json").json
    assert said["reachable"] == [*reachable, "inconclusive"]
    reached = set()
    for name, over_db in (("quiet", -10), ("loud", 20)):
        (tmp_path / name).mkdir()
        gain_db = -40 if "antenna" in keys else 0
        reached.add(
            measure(tmp_path / name, [signal(64, over_db + gain_db)], procedure, model, **keys).verdict
        )
    assert reached - {"inconclusive"} == set(reachable)


def test_a_long_series_of_watches_is_one_line(cli, tmp_path):
    watch = [f"{megahertz} MHz" for megahertz in range(40, 280, 20)]
    out = cli("run", write_plan(tmp_path, [], start=30, stop=300, watch=watch), "--dry-run").out
    (line,) = (line for line in out.splitlines() if "Watch " in line)
    assert "more like it, ending with: Watch" in line


def test_it_says_why_a_verdict_is_out_of_reach(cli, tmp_path):
    out = cli("run", write_plan(tmp_path, [], "monitor", sweeps=2), "--dry-run").out
    assert "can reach: pass, inconclusive." in out
    assert "would not fail:\n- detector" in out


@pytest.mark.parametrize("kind", ["JPEG", "PNG"])
def test_a_photo_that_is_cut_short_is_refused_before_the_run(kind, cli, tmp_path):
    Image.effect_noise((200, 200), 50).save(whole := io.BytesIO(), kind)
    plan = write_plan(tmp_path, [], report={"photo": [{"file": "set-up"}]})
    (tmp_path / "set-up").write_bytes(whole.getvalue())
    assert cli("run", plan, "--dry-run").status == 0
    (tmp_path / "set-up").write_bytes(whole.getvalue()[:-2000])
    for flag in ("--dry-run", "--yes"):
        outcome = cli("run", plan, flag)
        assert (outcome.status, "damaged" in outcome.err) == (2, True)
    assert not (tmp_path / "runs").exists()


def test_it_finds_a_switch_that_does_not_answer(cli, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        plan = write_plan(tmp_path, [], switch={"resource": f"127.0.0.1:{deaf.getsockname()[1]}"})
        outcome = cli("run", plan, "--dry-run")
    assert (outcome.status, "Cannot reach" in outcome.err) == (4, True)


def test_it_finds_a_folder_that_cannot_be_used_and_a_step_that_yes_cannot_do(cli, tmp_path, monkeypatch):
    plan = write_plan(tmp_path, [])
    assert "not a folder" in cli("run", plan, "--dry-run", "--out", plan / "run").err
    monkeypatch.setattr("ismscope.drivers.connection.rig_ports", lambda identity: None)
    assert cli("run", plan, "--dry-run").status == 0
    assert "needs a person" in cli("run", plan, "--dry-run", "--yes").err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        ({"band": [WHOLE_RANGE | {"rbw": "30 Hz"}]}, 2, "the most is 5,000,000"),
        (
            {"band": [WHOLE_RANGE | {"rbw": "1 kHz"}], "positions": list("abcdefghijklmnopqrst")},
            2,
            "50,000,000",
        ),
        ({"positions": list(map(str, range(5000)))}, 2, "over 1,000 combinations"),
        ({"band": [WHOLE_RANGE | {"rbw": "1 kHz"}], "positions": list("abcd")}, 0, "Expected duration"),
    ],
)
def test_a_huge_plan_is_estimated_or_refused_within_a_gigabyte(keys, status, words, tmp_path):
    import resource

    done = subprocess.run(
        [sys.executable, "-m", "ismscope.cli", "run", write_plan(tmp_path, [], **keys), "--dry-run"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)),
        # Threads reserve address space that they never use.
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, words in done.stdout + done.stderr) == (status, True), done.stderr


def test_an_analyzers_rising_noise_is_not_foreseen_as_an_overload(cli, tmp_path):
    conducted = {"limit": "cispr11-g1b-conducted", "antenna": None, "distance": None, "lines": ["L"]}
    plan = write_plan(tmp_path, [], "precompliance", "ssa3000", 0.15, 30, **conducted)
    assert "overload" not in cli("run", plan, "--dry-run").out
