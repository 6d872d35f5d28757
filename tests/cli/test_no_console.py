import sys

import pytest

from ismscope.cli.app import main


def test_a_command_that_has_no_output_stream_still_exits_as_its_verdict(monkeypatch, tmp_path):
    trace = tmp_path / "trace.csv"
    trace.write_text("Frequency (MHz),QP (dBuV/m)\n144.95,15\n145,60\n145.05,15\n", encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", None)
    with pytest.raises(SystemExit) as ending:
        main(["check", str(trace), "--limit", "cispr11-g1b-radiated", "--rbw", "120kHz", "--filter", "6db"])
    assert ending.value.code == 1
