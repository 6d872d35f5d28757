"""The commands that open the interface, without a terminal and in a real one."""

import json
import os
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

from ismscope.files.store import open_run
from ismscope.simulator import Simulator

in_a_terminal = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
LEAVE_FULL_SCREEN = "\x1b[?1049l"


def test_without_a_terminal_the_demo_prints_and_exits_0_although_it_fails(cli):
    outcome = cli("demo", "--out", "run")
    assert outcome.status == 0 and "Verdict: FAIL" in outcome.out

    refused = cli("view", "run")
    assert refused.status == 2 and "needs a terminal" in refused.err and "ismscope report" in refused.err
    assert cli("view", "run", "--json").json["verdict"] == "fail"


def test_without_a_terminal_there_is_help_or_a_pointer(cli):
    assert "Usage: ismscope" in cli().out
    outcome = cli("live", "sim:fsv")
    assert outcome.status == 2 and "needs a terminal" in outcome.err and "ismscope sweep" in outcome.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--start", "63.85"], "--start: '63.85' has no unit"),
        (["--limit", "cispr11-g2b"], "--limit: "),
        (["--gain", "high"], "--gain: "),
        (["--limit", "cispr11-g1b-conducted", "--gain", "2"], "--gain: "),
        (["--antenna", "missing.csv"], "--antenna: "),
        (["--gain", "2", "--antenna", "12"], "with --gain or with --antenna"),
        (["--cable", "1 dB", "--cable", "missing.csv"], "--cable: "),
        (["--preamplifier", "-20 dB"], "--preamplifier: "),
        (["--gain", "2", "--correction", "lisn=10 dB"], "--correction: "),
        (["--cycle", "2"], "--cycle: "),
    ],
)
def test_live_names_the_flag_that_is_wrong(cli, flags, message):
    outcome = cli("live", "sim:fsv", *flags)
    assert outcome.status == 2 and message in outcome.err


class Terminal:
    def __init__(self, process, master):
        self.process, self.master, self.output = process, master, ""

    def read_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, self.output[-2000:]
            self._read(0.05)

    def _read(self, wait_s):
        if select.select([self.master], [], [], wait_s)[0]:
            with suppress(OSError):
                self.output += os.read(self.master, 2**16).decode(errors="replace")
                return True
        return False

    def sees(self, text):
        self.read_until(lambda: text in self.output)

    def status(self):
        self.read_until(lambda: self.process.poll() is not None)
        while self._read(0):
            pass
        assert "Traceback" not in self.output and LEAVE_FULL_SCREEN in self.output
        return self.process.returncode


@contextmanager
def terminal(folder, *arguments, **streams):
    master, slave = os.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "ismscope.cli", *arguments],
        cwd=folder,
        env=os.environ | {"TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24"},
        **dict.fromkeys(("stdin", "stdout", "stderr"), slave) | streams,
    )
    try:
        yield Terminal(process, master)
    finally:
        process.kill()
        process.wait()
        os.close(master)
        os.close(slave)


@pytest.mark.slow
@in_a_terminal
def test_quitting_the_demo_early_keeps_the_run_and_exits_0(tmp_path):
    with terminal(tmp_path, "demo", "lab", "--out", "run") as screen:
        screen.sees("RUNNING")
        os.write(screen.master, b"q")
        assert screen.status() == 0
    assert open_run(tmp_path / "run").status == "aborted"


@pytest.mark.slow
@in_a_terminal
def test_being_told_to_end_restores_the_terminal_frees_the_instrument_and_switches_off(tmp_path):
    with Simulator("fsv", "mri-b") as simulator, terminal(tmp_path, "live", simulator.resource) as screen:
        screen.sees("Max hold")
        assert simulator.device_on and not simulator.local
        screen.process.send_signal(signal.SIGTERM)
        assert screen.status() == 130
        assert simulator.local and not simulator.device_on


@pytest.mark.slow
@in_a_terminal
def test_an_error_before_the_start_is_printed_after_the_interface_has_gone(tmp_path):
    with terminal(tmp_path, "demo", "--model", "nothing") as screen:
        assert screen.status() == 2
    assert "'nothing' is not a simulated model" in screen.output.partition(LEAVE_FULL_SCREEN)[2]


@pytest.mark.slow
@in_a_terminal
def test_live_draws_on_the_terminal_and_lists_its_saved_runs_as_json_elsewhere(tmp_path):
    arguments = ("live", "sim:fsv:mri-b", "--start", "60MHz", "--stop", "68MHz", "--json")
    with (tmp_path / "out.json").open("wb") as out, terminal(tmp_path, *arguments, stdout=out) as screen:
        for shown, keys in (("Max hold", b"\x13"), ("Save as a run", b"\r"), ("Saved in", b"\x03")):
            screen.sees(shown)
            os.write(screen.master, keys)
        assert screen.status() == 0
    (run,) = json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))["runs"]
    assert open_run(tmp_path / run).header.title == "Live 60–68 MHz"


@pytest.mark.slow
@in_a_terminal
def test_a_screen_that_can_no_longer_be_written_to_ends_the_view_with_the_device_off(tmp_path):
    """No signal comes here, so nothing but the failed write can end it."""
    master, slave = os.openpty()
    with (
        Simulator("fsv", "mri-b") as simulator,
        terminal(tmp_path, "live", simulator.resource, stderr=slave) as keyboard,
    ):
        os.close(slave)
        Terminal(keyboard.process, master).sees("Max hold")
        os.close(master)
        assert keyboard.process.wait(60) == 130
        assert simulator.local and not simulator.device_on


def test_live_without_an_instrument_asks_for_one(cli):
    outcome = cli("live")
    assert outcome.status == 2 and "Name the instrument" in outcome.err


@pytest.mark.slow
@in_a_terminal
def test_a_run_from_the_first_screen_gets_its_report_when_the_interface_is_told_to_quit(tmp_path):
    with terminal(tmp_path) as screen:
        screen.sees("Recent runs")
        os.write(screen.master, b"\r")
        screen.sees("RUNNING")
        screen.process.send_signal(signal.SIGQUIT)
        assert screen.status() == 130
    (page,) = tmp_path.glob("runs/*/report.html")
    assert open_run(page.parent).status == "aborted"
