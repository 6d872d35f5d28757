"""No mishap ends in exit 1, which means "fail", and none leaves the device on without a word."""

import io
import json
import os
import re
import signal as signals
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ismscope.cli import launch
from ismscope.cli.progress import ProgressPrinter
from ismscope.procedures import Progress
from ismscope.simulator import Simulator
from tests.procedures.plans import signal, write_plan

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and terminals")
COMMAND = [sys.executable, "-m", "ismscope.cli"]
QUIET = [signal(64, -12)]


def with_usual_signals():
    for number in (signals.SIGHUP, signals.SIGQUIT):
        signals.signal(number, signals.SIG_DFL)


def owning_its_terminal():
    import fcntl
    import termios

    with_usual_signals()
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)


@posix
@pytest.mark.slow
@pytest.mark.parametrize("ending", ["closed terminal", "closed pipe", "SIGQUIT"])
def test_a_mishap_ends_a_run_as_ctrl_c_does(ending, tmp_path):
    with Simulator("fsv", {"signal": QUIET}) as simulator:
        simulator.device_on = False
        switch = {"resource": simulator.switch_resource, "settle": "2 s"}
        plan = write_plan(tmp_path, [], resource=simulator.resource, hold="1 s", switch=switch)
        ours, theirs = os.openpty() if ending == "closed terminal" else os.pipe()
        with subprocess.Popen(
            [*COMMAND, "run", plan, "--yes", "--out", tmp_path / "run"],
            stdin=theirs if ending == "closed terminal" else subprocess.DEVNULL,
            stdout=theirs,
            stderr=theirs,
            start_new_session=True,
            preexec_fn=owning_its_terminal if ending == "closed terminal" else with_usual_signals,
        ) as process:
            os.close(theirs)
            os.set_blocking(ours, False)
            try:
                while not simulator.device_on and process.poll() is None:
                    time.sleep(0.05)
                if ending == "SIGQUIT":
                    process.send_signal(signals.SIGQUIT)
                else:
                    os.close(ours)
                assert process.wait(120) == 130
            finally:
                process.kill()
                if ending == "SIGQUIT":
                    os.close(ours)
        assert not simulator.device_on
    assert (tmp_path / "run" / "report.html").is_file()
    assert json.loads((tmp_path / "run" / "result.json").read_text())["status"] == "aborted"


@posix
@pytest.mark.parametrize("arguments", [["--help"], ["limits", "list"]])
def test_a_closed_pipe_is_no_fail_for_any_command(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *arguments], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.parametrize("error", [ZeroDivisionError("two\nlines"), EOFError(), MemoryError()])
def test_an_error_of_our_own_exits_70_with_one_line_and_saves_the_details(error, cli, monkeypatch, tmp_path):
    def broken(name):
        raise error

    monkeypatch.setattr("ismscope.procedures.catalog.template", broken)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    outcome = cli("init", "survey")
    line = outcome.err.strip().splitlines()[-1]
    assert (outcome.status, type(error).__name__ in line, "Traceback" in outcome.err) == (70, True, False)
    assert "in broken" in Path(re.search(r"details are in (.+\.txt)", line)[1]).read_text()


class Keyboard(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("typed", "status"), [("\n" * 9, 0), ("\nq\n", 130)])
def test_a_device_that_was_switched_by_hand_is_the_last_thing_shown(
    typed, status, cli, tmp_path, monkeypatch
):
    monkeypatch.setattr("ismscope.drivers.connection.rig_ports", lambda identity: None)
    monkeypatch.setattr("sys.stdin", Keyboard(typed))
    outcome = cli("run", write_plan(tmp_path, QUIET, hold="1 s"))
    assert outcome.status == status
    assert outcome.err.splitlines()[-1] == "The device may still be on: switch it off by hand."


def test_so_is_one_whose_switch_function_raised(tmp_path, capsys):
    def relay(on):
        raise RuntimeError("no relay")

    with pytest.raises(RuntimeError) as raised:
        launch(write_plan(tmp_path, QUIET), switch=relay, out=tmp_path / "run", yes=True)
    assert "may still be on" in capsys.readouterr().err.splitlines()[-1]
    assert "may still be on" in raised.value.__notes__[-1]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such names")
def test_files_and_folders_may_be_named_in_a_foreign_encoding(cli, tmp_path):
    folder = tmp_path / os.fsdecode(b"Pr\xfcfung")
    folder.mkdir()
    trace = folder / os.fsdecode(b"Me\xdfung.csv")
    rows = (f"{60e6 + 5e4 * n},{-95 - n * 7 % 11 / 10}\n" for n in range(161))
    trace.write_text("Frequency (Hz),Level (dBm)\n" + "".join(rows))
    flags = "--limit cispr11-g2b-radiated --gain 0 --distance 3m --detector qp --rbw 120kHz --filter 6db"
    checked = cli("check", trace, *flags.split(), "--out", folder / "checked", "--json")
    assert (checked.status, checked.json["title"]) == (0, "Me\ufffdung.csv")
    assert cli("run", write_plan(folder, QUIET, hold="1 s"), "--yes", "--out", folder / "run").status == 0
    assert cli("rejudge", folder / "run", "--gain", "1", "--out", folder / "again").status == 0
    assert (folder / "again" / "report.html").is_file()


def test_a_long_step_logs_its_progress_and_the_time_left_now_and_then(capsys):
    printer = ProgressPrinter()
    for done_s in range(0, 3600, 2):
        printer(Progress(done_s, 2.0, 3600.0))
    lines = capsys.readouterr().err.splitlines()
    assert (len(lines), lines[9].strip()) == (19, "50 % done, about 30 min left")


def test_at_a_terminal_the_time_left_is_shown_during_a_sweep(monkeypatch):
    monkeypatch.setattr("sys.stderr", screen := Keyboard())
    printer = ProgressPrinter()
    printer(Progress(300.0, 0.1, 1200.0))
    deadline = time.monotonic() + 30
    while "25 % done, about 15 min left" not in screen.getvalue():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    printer.close()
    assert screen.getvalue().endswith(" \r")
