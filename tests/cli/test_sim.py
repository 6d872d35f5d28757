import json
import signal
import subprocess
import sys

import pytest
import pyvisa

from ismscope.simulator import MODELS


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("ending", "flags"), [(signal.SIGTERM, ["--json"]), (signal.SIGINT, [])])
def test_serves_until_it_is_told_to_stop(ending, flags):
    command = [sys.executable, "-m", "ismscope.cli", "sim", "--model", "n9020", "--virtual-time", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = process.stdout.readline().strip()
            resource = json.loads(line)["resource"] if flags else line
            with pyvisa.ResourceManager("@py").open_resource(resource, read_termination="\n") as link:
                link.timeout = 20_000
                assert "N9020B" in link.query("INIT:CONT 0;:SWE:TIME 3000;:INIT;*WAI;*IDN?")
                process.send_signal(ending)
                out, err = process.communicate(timeout=30)
        finally:
            process.kill()
    assert (process.returncode, out) == (0, "")
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("flag", "value", "message"),
    [("--model", "dsa851", "'dsa815'"), ("--scene", "mri", "Did you mean"), ("--port", "-1", "not a port")],
)
def test_bad_input(cli, flag, value, message):
    outcome = cli("sim", flag, value)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_help_names_every_model(cli):
    text = cli("sim", "--help").out
    assert [model for model in MODELS if model not in text] == []
