"""However a run ends, what it measured opens, cannot pass, and can be resumed. These use real processes."""

import json
import signal as signals
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from ismscope.emc import Aborted, InputError
from ismscope.files.store import open_run
from ismscope.procedures import Control, Session, open_result, resume_run
from ismscope.procedures.running.events import Measured
from ismscope.simulator import Simulator
from tests.procedures.plans import ScriptedOperator, measure, signal, write_plan

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
QUIET = [signal(64, -12)]


@contextmanager
def running(plan, *flags, **keywords):
    command = [
        sys.executable,
        "-m",
        "ismscope.cli",
        "run",
        plan,
        "--out",
        plan.parent / "run",
        "--yes",
        "--json",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, *flags], **pipes, **keywords) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for_an_on_sweep(folder):
    for _ in range(1200):
        if (folder / "run.sqlite").exists() and any(
            item.device == "on" for item in open_run(folder).observations()
        ):
            return
        time.sleep(0.05)
    pytest.fail("the run never reached the device-on sweep")


def assert_resumes(folder, status, **keywords):
    before = open_result(folder)
    kept = [item.trace.level.tobytes() for item in before.record.observations()]
    assert (before.status, before.verdict, "incomplete" in before.reasons) == (status, "inconclusive", True)
    assert kept
    after = resume_run(folder, **keywords)
    sweeps = list(after.record.observations())
    assert (after.status, after.verdict) == ("complete", "pass")
    assert [item.trace.level.tobytes() for item in sweeps[: len(kept)]] == kept
    return sweeps[len(kept) :]


@pytest.mark.slow
@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_loses_nothing(name, tmp_path):
    with Simulator("fsv", {"signal": QUIET}) as simulator:
        plan = write_plan(tmp_path, [], resource=simulator.resource, hold="2.5 s")
        with running(plan, preexec_fn=lambda: signals.signal(signals.SIGINT, signals.SIG_DFL)) as process:
            wait_for_an_on_sweep(tmp_path / "run")
            with pytest.raises(InputError, match="Another process"):
                resume_run(tmp_path / "run")
            process.send_signal(getattr(signals, name))
            out, err = process.communicate(timeout=60)
        if name != "SIGKILL":
            assert (process.returncode, json.loads(out)["status"]) == (130, "aborted")
            assert "Traceback" not in err
            assert (simulator.device_on, simulator.local) == (False, True)
            assert (tmp_path / "run" / "report.html").is_file()
    added = assert_resumes(tmp_path / "run", "aborted", resource="sim:fsv:empty")
    assert {item.device for item in added} == {"on"}


@posix
def test_a_full_disk_loses_nothing(tmp_path):
    import resource

    plan = write_plan(tmp_path, QUIET, start=30, stop=230, hold="9 s")
    with running(
        plan, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000,) * 2)
    ) as process:
        _, err = process.communicate(timeout=120)
    assert process.returncode == 2
    assert "disk space" in err
    assert "Traceback" not in err
    assert_resumes(tmp_path / "run", open_run(tmp_path / "run").status)


@pytest.mark.slow
def test_a_lost_instrument_loses_nothing(tmp_path):
    with (
        Simulator("fsv", {"signal": QUIET}) as simulator,
        running(write_plan(tmp_path, [], resource=simulator.resource, hold="2.5 s")) as process,
    ):
        wait_for_an_on_sweep(tmp_path / "run")
        simulator.close()
        out, err = process.communicate(timeout=120)
    assert (process.returncode, json.loads(out)["status"]) == (4, "error")
    assert "switch it off by hand" in err
    with pytest.raises(InputError, match="same instrument"):
        resume_run(tmp_path / "run", resource="sim:n9020:empty")
    assert_resumes(tmp_path / "run", "error", resource="sim:fsv:empty")


@pytest.mark.parametrize("stop_after", [1, 7, 9, 11])
def test_a_resumed_run_repeats_no_step_and_asks_for_the_devices_state(stop_after, tmp_path):
    signals_on = [signal(62, 3), signal(66, -3)]
    (tmp_path / "whole").mkdir()
    whole = measure(tmp_path / "whole", signals_on, "precompliance")
    control, seen = Control(), []

    def listener(event):
        if isinstance(event, Measured):
            seen.append(event)
            if len(seen) >= stop_after:
                control.abort()

    with pytest.raises(Aborted):
        measure(tmp_path, signals_on, "precompliance", session=Session(listener=listener, control=control))
    operator = ScriptedOperator()
    resumed = resume_run(tmp_path / "run", Session(operator))
    steps = [[(item.device, item.role) for item in run.record.observations()] for run in (whole, resumed)]
    assert steps[0] == steps[1]
    assert operator.prompts[0] == f"Switch the device {steps[1][len(seen)][0]}."
    assert [row.margin_db for row in resumed.emissions] == pytest.approx([-3, 3], abs=0.3)
    with pytest.raises(InputError, match="nothing left"):
        resume_run(tmp_path / "run")


def test_a_failing_procedure_leaves_the_device_off(tmp_path):
    states = []

    def broken(bench, plan):
        bench.choose_input(60e6, 68e6)
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        measure(tmp_path, [], session=Session(procedure=broken, switch=states.append))
    assert states == [True, False]
    assert open_result(tmp_path / "run").status == "error"
