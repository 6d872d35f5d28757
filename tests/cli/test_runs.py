import io
import json
import subprocess
import sys

import pytest

from ismscope.cli import launch
from ismscope.cli.terminal import TerminalOperator
from ismscope.emc import Aborted, Device
from ismscope.instrument import Settings, Sweep
from ismscope.procedures import Candidate, Prompt
from ismscope.procedures.catalog import PROCEDURE_NAMES
from tests.procedures.plans import signal, write_plan


@pytest.mark.slow
@pytest.mark.parametrize("procedure", PROCEDURE_NAMES)
def test_every_template_runs_as_it_is(procedure, cli, tmp_path):
    assert cli("init", procedure).status == 0
    assert "left as it is" in cli("init", procedure).err
    rehearsal = cli("run", f"{procedure}.toml", "--dry-run")
    assert (rehearsal.status, "Expected duration" in rehearsal.out, (tmp_path / "runs").exists()) == (
        0,
        True,
        False,
    )
    outcome = cli("run", f"{procedure}.toml", "--yes", "--json", "--out", "run")
    assert outcome.status == {"pass": 0, "fail": 1, "inconclusive": 3}[outcome.json["verdict"]]
    assert outcome.json["status"] == "complete"
    assert json.loads((tmp_path / "run" / "result.json").read_text(encoding="utf-8")) == outcome.json
    assert all((tmp_path / "run" / name).stat().st_size for name in ("emissions.csv", "report.html"))


def test_without_a_terminal_a_prompt_is_an_error_and_leaves_no_run(cli, tmp_path):
    outcome = cli("run", write_plan(tmp_path, []))
    assert (outcome.status, "--yes" in outcome.err, (tmp_path / "runs").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"distanse": "3 m"}, "Did you mean 'distance'?"),
        ({"distance": 3}, "has no unit"),
        ({"procedure": "survy"}, "Did you mean 'survey'?"),
        ({"antenna": None}, "[antenna]"),
        ({"antenna": {"factor": "absent.csv"}}, "absent.csv"),
        ({"band": [{"start": "68 MHz", "stop": "60 MHz"}]}, "must lie below"),
        ({"finals": {"dwell": "0.1 s"}}, "dwell"),
        ({"report": {"photo": [{"file": "scene.toml"}]}}, "PNG or JPEG"),
        ({"resource": None}, "--resource"),
    ],
)
def test_a_bad_plan_is_refused_with_its_remedy(keys, message, cli, tmp_path):
    outcome = cli("run", write_plan(tmp_path, [], **keys), "--yes")
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err


def test_a_run_is_judged_again_with_a_corrected_table_after_the_old_one_is_gone(cli, tmp_path):
    for name, factor in (("old.csv", 6.35), ("new.csv", 12.35)):
        (tmp_path / name).write_text(f"MHz,dB/m\n30,{factor}\n300,{factor}\n", encoding="utf-8")
    assert (
        cli(
            "run",
            write_plan(tmp_path, [signal(64, -3)], antenna={"factor": "old.csv"}),
            "--yes",
            "--out",
            "a",
        ).status
        == 0
    )
    (tmp_path / "old.csv").unlink()
    again = cli("rejudge", "a", "--antenna", "new.csv", "--json")
    assert (again.status, again.json["worst_margin_db"]) == (1, pytest.approx(-3, abs=0.3))
    assert cli("rejudge", "a", "--distance", "10m", "--json").json["worst_margin_db"] == pytest.approx(
        -7, abs=0.3
    )


def test_a_plain_function_gets_the_store_and_the_report(tmp_path):
    def one_sweep(bench, plan):
        bench.switch(Device.ON)
        bench.scan(Sweep(60e6, 68e6, Settings(100e3, attenuation_db=10)))

    result = launch(
        write_plan(tmp_path, [signal(64, -4)]), procedure=one_sweep, out=tmp_path / "run", yes=True
    )
    assert (result.verdict, (tmp_path / "run" / "report.html").is_file()) == ("pass", True)
    assert result.emissions_frame()["frequency_hz"].tolist() == pytest.approx([64e6], abs=50e3)
    assert set(result.traces_frame()["unit"]) == {"dBm"}


def test_the_terminal_operator_edits_candidates_and_can_stop(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("-9\n-1 +63,85 MHz\n\nq\n"))
    operator = TerminalOperator()
    assert operator.review([Candidate(1e6), Candidate(2e6)]) == [Candidate(2e6), Candidate(63.85e6)]
    with pytest.raises(Aborted):
        operator.confirm(Prompt("Switch the device on."))


def test_help_loads_nothing_heavy():
    probe = "import sys, ismscope.cli.app; print(*{'numpy', 'textual', 'pyvisa'} & sys.modules.keys())"
    assert (
        subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True).stdout
        == "\n"
    )
