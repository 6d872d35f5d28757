"""Signals and sweeps that the driver tests share."""

import pytest

from ismscope.instrument import Settings, Sweep

MODELS = ("fsv", "esr", "fpc", "n9020", "fieldfox", "dsa815", "rsa3000", "ssa3000", "tinysa")
MODELS += ("ms2720", "spike", "e4407", "ssa5000")
SURVEY = Sweep(60e6, 68e6, Settings(100e3, attenuation_db=10))


def carrier(hertz=63.85e6, dbm=-40.0, **more):
    return {"frequency": f"{hertz} Hz", "level": f"{dbm} dBm", **more}


def assert_reads(trace, hertz=63.85e6, dbm=-40.0):
    """A carrier between two points of a 3 dB filter reads up to 0.75 dB low."""
    found_hz, found_dbm = trace.peak()
    assert found_hz == pytest.approx(hertz, abs=trace.rbw_hz / 2)
    assert found_dbm == pytest.approx(dbm, abs=1.0)
