"""What other people's programs ask of an analyzer: holds, markers, limit lines, triggers and screenshots."""

import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from ismscope.emc.errors import InputError
from tests.simulator.physics import carrier, keyed
from tests.simulator.talk import block, levels, refuses, tell, tuned

TWO_CARRIERS = {"signal": [carrier(98e6, -30), carrier(101e6, -45)]}


@pytest.mark.parametrize(
    ("model", "hold", "freeze"),
    [
        *((model, "DISP:TRAC:MODE MAXH", "DISP:TRAC:MODE VIEW") for model in ("fsv", "esr", "fpc")),
        *(
            (model, "TRAC1:MODE MAXH", "TRAC1:MODE VIEW")
            for model in ("dsa815", "rsa3000", "ssa3000", "e4407")
        ),
        ("fieldfox", "TRAC1:TYPE MAXH", "TRAC1:TYPE VIEW"),
        ("n9020", "TRAC1:TYPE MAXH", "TRAC1:UPD OFF"),
        ("spike", "TRAC:TYPE MAXHOLD;:SWE:DET:FUNC MAX", "TRAC:UPD OFF"),
    ],
)
def test_a_frozen_max_hold_shows_what_passed_while_it_ran(bench, model, hold, freeze):
    simulator, link = tuned(bench, model, {"signal": [keyed(100e6, -40, 0.5, 100, phase=2)]})
    tell(simulator, link, hold)
    simulator.clock.sleep(5)
    tell(simulator, link, freeze)
    frozen = levels(simulator, link)
    simulator.scene = {"signal": [carrier(98e6, -30)]}
    assert frozen.max() == pytest.approx(-40, abs=0.6)
    assert levels(simulator, link).tolist() == frozen.tolist()


@pytest.mark.parametrize(
    ("commands", "query", "value"),
    [
        ("FREQ:CENT:STEP 3MHz;:FREQ:CENT UP", "FREQ:CENT?", 103e6),
        ("FREQ:CENT DOWN", "FREQ:CENT?", 99.2e6),
        ("FREQ:SPAN UP", "FREQ:SPAN?", 10e6),
        ("BAND DOWN", "BAND?", 50e3),
        ("BAND DEF", "BAND:AUTO?", 1),
        ("INP:ATT 10;ATT UP", "INP:ATT?", 15),
        ("UNIT:POW DBUV;:DISP:TRAC:Y:RLEV DOWN;:UNIT:POW DBM", "DISP:TRAC:Y:RLEV?", -10),
        ("UNIT:POW DBUV;:DISP:TRAC:Y:RLEV 50;RLEV DEFault", "DISP:TRAC:Y:RLEV?", 106.99),
        ("SWE:TIME 20ms;TIME UP", "SWE:TIME?", 0.05),
        ("SWE:POIN 101;POIN DEF", "SWE:POIN?", 691),
        ("SWE:POIN 101", "SWE:POIN? DEF", 691),
        ("FREQ:STOP DEF", "FREQ:STOP?", 30e9),
        ("ADJ:LEV", "DISP:TRAC:Y:RLEV?", -40),
        ("FREQ:CENT 1GHz;:ADJ:ALL", "FREQ:CENT?", 100e6),
        ("INST:CRE SAN,'Second'", "FREQ:STOP?", 30e9),
        ("INST:CRE SAN,'Second';:INST 'Spectrum'", "FREQ:STOP?", 104e6),
        ("INST:CRE SAN,'A';:FREQ:STOP 1GHz;:INST:CRE:REPL 'A',SAN,'A'", "FREQ:STOP?", 30e9),
        ("INST:CRE SAN,'A';DEL 'A'", "FREQ:STOP?", 104e6),
        ("SYST:PRES:CHAN", "FREQ:STOP?", 30e9),
    ],
)
def test_steps_defaults_and_presets(bench, commands, query, value):
    simulator, link = tuned(bench, "fsv")
    tell(simulator, link, commands)
    assert float(link.query(query)) == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize("model", ["n9020", "dsa815", "ssa3000", "fieldfox", "e4407"])
def test_markers_search_and_measure_against_each_other(bench, model):
    simulator, link = tuned(bench, model, TWO_CARRIERS)
    tell(simulator, link, "INIT:CONT OFF", "INIT;*WAI", "CALC:MARK1:MIN")
    assert float(link.query("CALC:MARK1:Y?")) == pytest.approx(levels(simulator, link).min(), abs=0.01)
    tell(simulator, link, "CALC:MARK1:MAX", "CALC:MARK1:MODE DELT", "CALC:MARK1:MAX:NEXT")
    assert float(link.query("CALC:MARK1:X?")) == pytest.approx(3e6, abs=30e3)
    assert float(link.query("CALC:MARK1:Y?")) == pytest.approx(-15, abs=0.6)
    assert float(link.query("CALC:MARK1:SET:CENT;:FREQ:CENT?")) == pytest.approx(101e6, abs=30e3)


def test_rohde_delta_markers_and_band_power(bench):
    simulator, link = tuned(bench, "fsv", TWO_CARRIERS)
    tell(simulator, link, "DET RMS", "SWE:TIME 1", "INIT:CONT OFF", "INIT;*WAI")
    tell(simulator, link, "CALC:MARK1:MAX", "CALC:DELT2:MAX", "CALC:DELT2:MAX:NEXT")
    replies = [float(link.query(f"CALC:DELT2:{name}?")) for name in ("X", "X:REL", "Y")]
    assert replies == pytest.approx([101e6, 3e6, -15], rel=0.01)
    tell(simulator, link, "CALC:MARK1:FUNC:BPOW:STAT ON;SPAN 7MHz")
    assert float(link.query("CALC:MARK1:FUNC:BPOW:RES?")) == pytest.approx(
        10 * np.log10(1e-3 + 10**-4.5), abs=0.1
    )


@pytest.mark.parametrize(("limit_dbuv", "fails"), [(66, True), (68, False)])
@pytest.mark.parametrize(
    ("model", "commands", "query", "verdicts"),
    [
        (
            "fsv",
            "CALC:LIM2:CONT 90MHz,110MHz;UNIT DBUV;UPP {0},{0};UPP:STAT ON;:CALC:LIM2:STAT ON",
            "CALC:LIM2:FAIL?",
            ("0", "1"),
        ),
        ("n9020", "UNIT:POW DBUV;:CALC:LLIN1:DATA 9e7,{0},0,11e7,{0},1", "CALC:LLIN1:FAIL?", ("0", "1")),
        (
            "dsa815",
            "UNIT:POW DBUV;:CONF:PF;:CALC:LLIN2:DATA 9e7,{0},0,11e7,{0},1;STAT ON",
            "CALC:LLIN:FAIL?",
            ("PASS", "FAIL"),
        ),
    ],
)
def test_a_limit_line_is_checked(bench, model, commands, query, verdicts, limit_dbuv, fails):
    simulator, link = tuned(bench, model)  # The carrier has 67 dBµV.
    tell(simulator, link, commands.format(limit_dbuv))
    assert link.query(query) == verdicts[fails]


def test_a_limit_line_slopes_has_gaps_and_may_be_a_floor(bench):
    _, link = tuned(bench, "n9020")
    assert link.query("CALC:LLIN1:DATA 1e6,0,0,1e10,-90,1;FAIL?") == "0"
    assert link.query("CALC:LLIN1:CONT:INT:TYPE LOG;:CALC:LLIN1:FAIL?") == "1"  # -45 dBm at 100 MHz
    assert link.query("CALC:LLIN2:DATA 9e7,-50,0,9.9e7,-50,1,1.01e8,-50,0,2e8,-50,1;FAIL?") == "0"
    assert link.query("CALC:LLIN2:TYPE LOW;FAIL?") == "1"
    assert bench("dsa815")[1].query("CALC:LLIN:FAIL?") == "UNMEAS"


def test_a_level_trigger_waits_for_a_burst_that_is_high_enough(bench):
    simulator, link = tuned(bench, "fsv", {"signal": [keyed(100e6, -40, 0.01, 60, phase=7)]})
    tell(
        simulator, link, "INIT:CONT OFF", "FREQ:SPAN 0", "SWE:TIME 20ms", "TRIG:SOUR IFP;LEV:IFP -30", "INIT"
    )
    assert link.query("STAT:OPER:COND?") == "40"
    assert link.query("TRIG:LEV:IFP -50;*OPC?") == "1"
    high = levels(simulator, link) > -41
    assert simulator.clock.elapsed == pytest.approx(7.02)
    assert high[1:340].all()
    assert not high[350:].any()


def test_an_external_trigger_comes_by_command(bench):
    simulator, link = tuned(bench, "fsv+trigger")
    assert link.query("INIT:CONT OFF;:INIT;*TRG;*OPC?") == "1"
    assert levels(simulator, link).max() == pytest.approx(-40, abs=0.5)


@pytest.mark.parametrize(
    ("model", "start", "done"),
    [
        ("dsa815", "TRAC1:MODE POW;:TRAC:AVER:COUN 16;RES", "TRAC:AVER:COUN:CURR?"),
        ("ssa3000", "TRAC1:MODE AVER;:AVER:TRAC1:COUN 16;CLE", "AVER:TRAC1?"),
    ],
)
def test_averaging_counts_up_and_smooths_the_noise(bench, model, start, done):
    simulator, link = tuned(bench, model, "empty")
    scatter = levels(simulator, link).std()
    tell(simulator, link, start)
    assert [int(link.query(done)) for _ in range(3)] == [1, 2, 3]
    simulator.clock.sleep(10)
    assert int(link.query(done)) == 16
    tell(simulator, link, "TRAC1:MODE VIEW")
    assert levels(simulator, link).std() < scatter / 1.5


@pytest.mark.parametrize(
    ("model", "query"),
    [
        ("fsv", "HCOP:DEV:LANG PNG;:HCOP:DEST 'MMEM';:MMEM:NAME 'C:\\a.png';:HCOP;:MMEM:DATA? 'C:\\a.png'"),
        ("n9020", 'MMEM:STOR:SCR "a.png";:MMEM:DATA? "a.png"'),
        ("ssa3000", "HCOP:SDUM:DATA?"),
        ("dsa815", "PRIV:SNAP? BMP"),
    ],
)
def test_a_screenshot_shows_the_trace(bench, model, query):
    simulator, link = tuned(bench, model)
    tell(simulator, link, f"DISP:{'WIN' if model == 'dsa815' else 'WIND'}:TRAC:Y:RLEV -10")
    data = block(link, query)
    image = imread(io.BytesIO(data), "png" if data.startswith(b"\x89PNG") else "bmp")
    rows, columns = np.nonzero((image[..., 0] > 0) & (image[..., 2] == 0))
    assert rows.min() / len(image) == pytest.approx(0.3, abs=0.01)  # three divisions down
    assert columns[rows.argmin()] / image.shape[1] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("model", "commands"),
    [
        ("esr", 'SCAN1:BARS ON;NAME "Band B";INP:GAIN:LNA:AUTO ON'),
        ("n9020", "INST:NSEL 141;:CONF:FSC;:INST:NSEL 1"),
        ("dsa815", ":CAL:ALL;:SOUR:POW:LEV:IMM:AMPL -10;:SENS:SWE:TIME:AUTO:RUL SPE"),
        ("rsa3000", ":INST:NSEL 1;:CONF:SAN;:SENS:CORR:IMP 50"),
        ("ssa3000", ":INIT:REST"),
    ],
)
def test_commands_that_public_scripts_send(bench, model, commands):
    assert not refuses(*bench(model), commands)


def test_a_client_that_polls_on_virtual_time_sees_the_sweep_end(bench):
    simulator, link = bench()
    tell(simulator, link, "INIT:CONT OFF", "SWE:TIME 100", "INIT")
    assert [link.query("STAT:OPER:COND?") for _ in range(7)] == ["8"] * 5 + ["0"] * 2


def test_a_client_that_polls_only_the_trace_sees_it_fill(bench):
    simulator, link = bench()
    tell(simulator, link, "INIT:CONT OFF", "SWE:POIN 101", "SWE:TIME 100", "INIT")
    last_points = [float(link.query("TRAC? TRACE1").split(",")[-1]) for _ in range(7)]
    assert [level > -200 for level in last_points] == [False] * 5 + [True] * 2


def test_a_test_adds_and_overrides_commands(bench):
    simulator, link = bench()
    heard = []
    simulator.on("SYSTem:TEMPerature?", 41.5)
    simulator.on("FREQ:CENT?", "5")
    simulator.on("CALC:MARK2:Y?", lambda: -12 if simulator.device_on else -90)
    simulator.on("[:SOURce]:BEEP", lambda *words: heard.append(words))
    simulator.on("diag:port3?", b"raw")
    assert link.query("syst:temp?;:SENSe:FREQuency:CENTer?;:CALC:MARKER2:Y?;:DIAG:PORT3?") == "41.5;5;-12;raw"
    assert float(link.query("BEEP 1,'a';:CALC:MARK1:Y?")) < -30
    assert (heard, simulator.refused) == ([("1", "'a'")], [])


def test_a_broken_override_is_reported(bench):
    simulator, link = bench()
    simulator.on("TRAC?", lambda: 1 / 0)
    assert link.query("TRAC?;:SYST:ERR?").startswith("-200")
    assert simulator.refused == ["TRAC? (its function raised ZeroDivisionError('division by zero'))"]
    for command, reply in (("FREQ:CENT 5", None), ("FREQ:CENT?", None), ("", 1)):
        with pytest.raises(InputError):
            simulator.on(command, reply)


def test_a_refusal_shows_how_a_compound_line_was_read(bench):
    simulator, link = bench()
    link.write("FREQ:CENT 1MHz;BAND 1kHz")
    assert simulator.refused == ["BAND 1kHz (Undefined header; read as FREQ:BAND 1kHz)"]


@pytest.mark.slow
def test_a_failed_test_shows_what_was_refused(tmp_path):
    (tmp_path / "test_it.py").write_text(
        "import socket\n"
        "def test_it(mock_analyzer):\n"
        "    _, host, port, _ = mock_analyzer.resource.split('::')\n"
        "    with socket.create_connection((host, int(port))) as link:\n"
        "        link.sendall(b'SYST:TEMP?\\n' * 2)\n"
        "    assert False\n"
    )
    command = [sys.executable, "-m", "pytest", "-q"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "Commands that the mock fsv refused" in printed
    assert "SYST:TEMP? (Undefined header), 2 times" in printed
