"""The Anritsu, Spike, Agilent and SSA5000A models, driven as their public clients drive the real ones."""

import numpy as np
import pytest
import pyvisa

from tests.simulator.physics import keyed, pulses
from tests.simulator.talk import CARRIER, block, levels, numbers, refuses, tell, tuned

PULSED = {"signal": [pulses(100e6, -40, 100, width=2e6)]}


@pytest.mark.parametrize(
    ("name", "setup", "points"), [("ms2720", "TRAC1:OPER NORM", 551), ("ms2720+ms2090", "DISP:POIN 401", 401)]
)
def test_an_anritsu_is_polled_and_sends_millidecibels(bench, name, setup, points):
    simulator, link = tuned(bench, name)
    tell(simulator, link, setup, ":INIT:CONT OFF", ":SWE:TIME 2", ":FORM INT,32", ":INIT:IMM")
    assert link.query(":STAT:OPER?;:SWE:TIME:ACT?") == "0;2"
    simulator.clock.sleep(2)
    assert link.query(":STAT:OPER?;:STAT:OPER?") == "256;256"
    millidecibels = np.frombuffer(block(link, "TRAC? 1"), "<i4")
    assert (len(millidecibels), millidecibels.argmax()) == (points, pytest.approx(points // 2, abs=2))
    assert millidecibels.max() == pytest.approx(-40_000, abs=500)


def test_an_ms2720_leaves_three_queries_unanswered_and_sweeps_no_faster_than_it_can(bench):
    simulator, link = tuned(bench, "ms2720")
    assert link.query("TRAC? 1").startswith("#4")
    assert float(link.query("BAND 100;:SWE:TIME 1ms;TIME:ACT?")) > 100
    assert all(refuses(simulator, link, query) for query in ("*OPC?", "SYST:ERR?", "DISP:POIN?"))


@pytest.mark.parametrize(
    ("name", "commands"),
    [
        ("ms2720", "DET QUAS;:BAND 120kHz"),
        ("e4407", "BAND 120kHz;:DET:EMI QPE"),
        ("e4407+psa", "DET QPE"),
        ("ssa5000", "FILT:TYPE EMI;:BWID 120kHz;:DET:TRAC1 QUAS;:QPD:DWEL:TIME 4ms"),
    ],
)
def test_quasi_peak_weights_pulses(bench, name, commands):
    simulator, link = bench(name, PULSED)
    tell(simulator, link, "INIT:CONT OFF", "FREQ:CENT 100MHz;SPAN 0", commands, "SWE:TIME 3", "INIT;*WAI")
    assert float(link.query("BAND?")) == 120e3
    assert levels(simulator, link).max() == pytest.approx(-52, abs=1.5)  # CISPR 16-1-1, band C, 100 Hz


def test_an_esa_spells_its_replies_as_a_real_one_did(bench):
    simulator, link = tuned(bench, "e4407")
    assert link.query("*IDN?").startswith("Hewlett-Packard, E4407B, SIMULATED-")
    assert link.query("FREQ:STOP?;:SWE:POIN?;:AVER?;:AVER:COUN?;TYPE?;:DET?;:SYST:OPT?").split(";") == [
        *("+1.04000000000E+008", "+401", "0", "+100", "VID", "POS", '"1DR,1DS,AYQ"')
    ]
    tell(simulator, link, ":INIT:CONT OFF", "*CLS", "*ESE 1", ":INIT:IMM", "*OPC")
    assert any(int(link.query("*STB?")) & 0x20 for _ in range(10))
    assert numbers(link.query(":TRAC:MATH:PEAK?"))[:2] == pytest.approx([100e6, -40], abs=0.5)
    tell(simulator, link, ":FORM INT,32", ":FORM:BORD NORM")
    assert np.frombuffer(block(link, "TRAC? TRACE1"), ">i4").max() == pytest.approx(-40_000, abs=500)


def test_an_esa_without_options_has_no_narrow_filter_or_quasi_peak(bench):
    simulator, link = bench("e4407+no-options")
    assert float(link.query("BAND 200;BAND?")) == 1e3
    assert refuses(simulator, link, "DET:EMI QPE")
    assert refuses(simulator, link, "POW:GAIN ON")


def test_an_esa_averages_as_many_sweeps_as_it_is_told(bench):
    simulator, link = tuned(bench, "e4407")
    tell(
        simulator,
        link,
        "INIT:CONT OFF",
        "SWE:TIME 1",
        "AVER:COUN 50",
        "AVER ON",
        "TRAC1:MODE WRIT",
        "INIT;*WAI",
    )
    assert simulator.clock.elapsed == pytest.approx(50, rel=0.02)
    assert link.query("DET?") == "SAMP"


def test_an_ssa5000_has_its_own_trace_commands(bench):
    simulator, link = tuned(bench, "ssa5000")
    tell(simulator, link, "SWE:POIN 2001", "TRAC1:TYPE MAXH", "FORM REAL")
    dbm = np.frombuffer(block(link, "TRAC1:DATA?"), "<f8")
    assert (len(dbm), dbm.max()) == (2001, pytest.approx(-40, abs=0.5))
    assert float(link.query("POW:ATT 13;ATT?")) == 14
    assert refuses(simulator, link, "TRAC1:MODE WRIT")


def test_spike_runs_its_makers_sweep_example(bench):
    simulator, link = bench("spike", CARRIER)
    tell(
        simulator,
        link,
        "INSTRUMENT:SELECT SA",
        "INIT:CONT OFF",
        "SENS:BAND:RES:AUTO ON; :BAND:VID:AUTO ON; :BAND:SHAPE FLATTOP",
        "SENS:FREQ:SPAN 20MHZ; CENT 103MHZ",
        "SENS:POW:RF:RLEV -20DBM; PDIV 10",
        "SENS:SWE:DET:FUNC MINMAX; UNIT POWER",
        "TRAC:SEL 1;TYPE WRITE;UPD ON;DISP ON",
    )
    assert link.query(":INIT; *OPC?") == "1"
    dbm = numbers(link.query("TRACE:DATA?"))
    start, step, points = (float(link.query(f"TRAC:{name}?")) for name in ("XSTAR", "XINC", "POIN"))
    assert len(dbm) == points
    assert start <= 93e6 < start + step < float(link.query("BAND?")) / 3 + start
    assert (start + step * dbm.argmax(), dbm.max()) == (
        pytest.approx(100e6, abs=step),
        pytest.approx(-40, abs=0.5),
    )
    assert float(link.query("CALC:MARK:SEL 2;MAX;Y?")) == pytest.approx(dbm.max(), abs=0.01)
    assert refuses(simulator, link, "SWE:POIN 101")


def test_spike_captures_samples_in_zero_span(bench):
    simulator, link = bench("spike", {"signal": [keyed(100e6, -40, 0.01, 0.1, phase=0.05)]})
    tell(
        simulator, link, "INST ZS", "INIT:CONT OFF", "ZS:CAP:CENT 100MHZ;RLEV -30DBM;SRAT 78125;SWE:TIME 0.1"
    )
    assert link.query("INIT;*OPC?;:FETC:ZS? 2") == "1;7812"
    milliwatts = (numbers(link.query("FETC:ZS? 1")).reshape(-1, 2) ** 2).sum(axis=1)
    assert np.mean(milliwatts > 0.5e-4) == pytest.approx(0.1, abs=0.005)
    counts = np.frombuffer(block(link, "FORM:IQ BIN;:FETC:ZS? 1"), "<i2").reshape(-1, 2)
    assert 20 * np.log10(np.hypot(*counts.T).max() / 32768) == pytest.approx(-10, abs=0.2)


def test_spikes_samples_hold_each_impulse_above_rayleigh_noise(bench):
    simulator, link = bench("spike", {"signal": [pulses(100e6, -50, 100, width=2e6)]})
    tell(simulator, link, "INST ZS", "INIT:CONT OFF", "FORM:IQ BIN", "ZS:CAP:CENT 100MHZ;RLEV -30DBM")
    tell(simulator, link, "ZS:CAP:SRAT 156250;SWE:TIME 1", "INIT")
    counts = np.frombuffer(block(link, "FETC:ZS? 1"), "<i2").reshape(-1, 2)
    milliwatts = ((counts / 32768) ** 2).sum(axis=1) * 1e-3
    impulses = milliwatts > 1e-6
    assert np.count_nonzero(impulses[1:] > impulses[:-1]) == pytest.approx(100, abs=1)
    assert impulses.sum() <= 200
    noise = milliwatts[~impulses]
    assert 10 * np.log10(noise.mean()) == pytest.approx(-158 + 10 * np.log10(125e3), abs=0.5)
    assert np.mean(noise > noise.mean()) == pytest.approx(np.exp(-1), abs=0.03)


def test_spike_takes_one_client(bench, connect):
    simulator, link = bench("spike")
    assert link.query("*IDN?").startswith("SignalHound,BB60C,")
    with pytest.raises((OSError, pyvisa.VisaIOError)):
        connect(simulator.resource, timeout=200).query("*IDN?")
