"""What the shell is offered on Tab."""

import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("liv", {"live"}),
        ("live --limit cispr11-g2b-rad", {"cispr11-g2b-radiated"}),
        ("limits show cispr11-g2b-rad", {"cispr11-g2b-radiated"}),
        ("check on.csv --limit cispr11-g2b-rad", {"cispr11-g2b-radiated"}),
        ("sim --model ds", {"dsa815"}),
        ("demo --model ti", {"tinysa"}),
        ("demo scan", {"scanner"}),
        ("identify sim:fs", {"sim:fsv"}),
        ("live sim:fsv:heater", {"sim:fsv:heater-a", "sim:fsv:heater-b"}),
        ("live TCP", set()),
    ],
)
def test_commands_limits_and_models_are_completed(line, offered, cli, monkeypatch):
    monkeypatch.setenv("_ISMSCOPE_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"ismscope {line}")
    monkeypatch.setenv("COMP_CWORD", str(len(line.split())))
    assert set(cli().out.split()) == offered


def test_completing_a_command_imports_nothing_heavy():
    asking = {"_ISMSCOPE_COMPLETE": "complete_bash", "COMP_WORDS": "ismscope liv", "COMP_CWORD": "1"}
    command = [sys.executable, "-X", "importtime", "-m", "ismscope.cli"]
    done = subprocess.run(command, env=os.environ | asking, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["live"] and "numpy" not in done.stderr and "textual" not in done.stderr
