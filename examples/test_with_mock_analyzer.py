"""Test your own pyvisa code against the mock analyzer. Run it with pytest; it imports nothing of ismscope."""

# ruff: noqa: ANN001, ANN201

import pytest
import pyvisa


def strongest_line(resource, start_hz, stop_hz, timeout_ms=5000):
    """The code under test: the frequency in Hz and the level in dBm of the highest point of one sweep."""
    manager = pyvisa.ResourceManager("@py")
    with manager.open_resource(resource, read_termination="\n", write_termination="\n") as analyzer:
        analyzer.timeout = timeout_ms
        analyzer.write(f"INIT:CONT OFF;:FREQ:STAR {start_hz};STOP {stop_hz};:BAND 100 kHz")
        analyzer.query("INIT;*OPC?")
        levels = analyzer.query_ascii_values("TRAC? TRACE1")
    highest = levels.index(max(levels))
    return start_hz + (stop_hz - start_hz) * highest / (len(levels) - 1), levels[highest]


def test_finds_the_carrier(mock_analyzer):
    mock_analyzer.scene = {"signal": [{"frequency": "433.92 MHz", "level": "-30 dBm"}]}
    frequency, level = strongest_line(mock_analyzer.resource, 430e6, 440e6)
    assert frequency == pytest.approx(433.92e6, abs=50e3)
    assert level == pytest.approx(-30, abs=0.5)
    assert "INIT:CONT OFF" in mock_analyzer.commands


@pytest.mark.mock_analyzer(model="n9020", scene="mri-b", transport="hislip")
def test_sees_little_with_the_device_off(mock_analyzer):
    mock_analyzer.device_on = False
    _, level = strongest_line(mock_analyzer.resource, 60e6, 68e6)
    assert level < -70


def test_a_late_trace_is_a_timeout(mock_analyzer):
    mock_analyzer.inject("late-reply", on="TRAC")
    with pytest.raises(pyvisa.VisaIOError, match="Timeout"):
        strongest_line(mock_analyzer.resource, 60e6, 68e6, timeout_ms=500)
