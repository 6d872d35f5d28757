"""Where real instruments differ from what one would assume, each as its source reports it."""

import socket
import time

import numpy as np
import pytest

from ismscope.drivers import connect as connect_driver
from ismscope.emc.errors import InputError
from ismscope.simulator import LEFT_OVERS, MODELS, VARIANTS, Simulator
from tests.simulator.physics import keyed, pulses
from tests.simulator.talk import levels, refuses, tell, tuned


def left_with(state):
    return [name for name in LEFT_OVERS if name.endswith(f"+{state}") and not name.startswith("tinysa")]


def test_every_listed_name_can_be_built():
    assert len(MODELS) == 13
    for name in (*VARIANTS, *LEFT_OVERS):
        simulator = Simulator(name, "empty", transport="socket")
        assert (simulator.model, simulator.commands, simulator.local) == (name.split("+")[0], [], True)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("fsv+log-axes", None, "Did you mean 'log-axis'"),
        ("fsw+log-axis", None, "not a simulated model"),
        ("ms2090", None, r"Write 'ms2720\+ms2090'"),
        ("fsv+", None, "no variant or state ''"),
        ("fsv+no-options", ["emi"], "cannot be given options"),
        ("fsv+no-options+emi-filter", None, "lacks what the state 'emi-filter' needs"),
    ],
)
def test_a_wrong_name_is_explained(name, options, message):
    with pytest.raises(InputError, match=message):
        Simulator(name, options=options)


def test_a_resource_names_a_variant():
    with connect_driver("sim:ssa3000+plus+averaging:empty") as connection:
        assert connection.analyzer.identity.model == "SSA3032X Plus"


@pytest.mark.parametrize(
    ("name", "change_db"),
    [
        *((name, -20) for name in left_with("offset") + left_with("external-gain")),
        *((name, 12) for name in left_with("transducer")),
        *((f"{model}+75-ohm", 1.76) for model in ("fsv", "esr", "fpc", "ms2720")),
        ("n9020+75-ohm", 0),
    ],
)
def test_a_left_over_correction_shifts_the_level(bench, name, change_db):
    assert levels(*tuned(bench, name)).max() == pytest.approx(-40 + change_db, abs=0.6)


@pytest.mark.parametrize("name", left_with("generator"))
def test_a_left_over_generator_radiates_and_lifts_the_floor(bench, name):
    simulator, link = tuned(bench, name, "empty")
    assert simulator.generator_on
    assert levels(simulator, link).min() >= -70


@pytest.mark.parametrize("name", left_with("averaging"))
def test_left_over_averaging_hides_a_burst(bench, name):
    simulator, link = tuned(bench, name, {"signal": [keyed(100e6, -40, 0.011, 0.047)]})
    simulator.clock.sleep(10)
    assert levels(simulator, link).max() < -50


@pytest.mark.parametrize("name", [name for name in left_with("trigger") if name != "spike+trigger"])
def test_a_left_over_trigger_holds_the_sweep_back(bench, name):
    simulator, link = tuned(bench, name)
    tell(simulator, link, "INIT:CONT OFF", "INIT")
    simulator.clock.sleep(1000)
    assert int(link.query("STAT:OPER:COND?")) == 8 + 32
    assert levels(simulator, link).max() == -200
    assert link.query("TRIG:SOUR FREE;*TST?" if "fieldfox" in name else "TRIG:SOUR IMM;*TST?")
    link.query("*WAI;*TST?")
    assert levels(simulator, link).max() == pytest.approx(-40, abs=1)


@pytest.mark.parametrize(
    ("name", "seeming_hz"),
    # 100 MHz is 34.3 % of the way from 30 MHz to 1 GHz by ratio.
    [
        *((f"{model}+log-axis", 363e6) for model in ("fsv", "esr", "dsa815", "e4407")),
        ("n9020+log-axis", 100e6),
    ],
)
def test_a_log_axis_moves_the_points(bench, name, seeming_hz):
    simulator, link = tuned(bench, name)
    tell(simulator, link, "FREQ:STAR 30MHz;STOP 1GHz")
    dbm = levels(simulator, link)
    assert np.linspace(30e6, 1e9, len(dbm))[dbm.argmax()] == pytest.approx(seeming_hz, abs=3e6)
    assert dbm.max() == pytest.approx(-40, abs=0.5)


@pytest.mark.parametrize(
    ("name", "query", "reply"),
    [
        ("ssa3000", "SYST:OPT?", "Meas EMI TG "),
        ("ssa3000+plus", "SYST:OPT?", "Meas,EMI,TG,"),
        ("ssa3000+plus", "SWE:POIN 751;POIN?", "1001"),
        (
            "ssa3000+unit-replies",
            "DISP:WIND:TRAC:Y:RLEV?;RLEV:OFFS?",
            "0.000000000E+00 dBm;0.000000000E+00 dB",
        ),
        ("dsa815+na", "BAND:EMIF:STAT?", "N/A"),
        ("rsa3000+na", "POW:GAIN?", "N/A"),
        ("rsa3000+no-options", "POW:GAIN ON;GAIN?", "0"),
        ("dsa815+dsa832", "DET QPE;:BAND:EMIF:STAT OFF;STAT?;:SWE:POIN 3001;POIN?", "1;3001"),
        ("n9020+one-detector", "DET:TRAC1 POS;TRAC2 QPE;TRAC1?", "QPE"),
    ],
)
def test_replies_that_surprise(bench, name, query, reply):
    assert bench(name)[1].query(query) == reply


@pytest.mark.parametrize(
    ("name", "taken", "unknown"),
    [
        ("fsv", "DISP:TRAC:X:SPAC LIN", "SWE:SPAC LIN"),
        ("fpc", "SOUR:TG:STAT OFF", "OUTP OFF"),
        ("rsa3000", "DISP:WINDOW:TRAC:Y:RLEV 0", "DISP:WIN:TRAC:Y:RLEV 0"),
        ("rsa3000", "CORR:SA:RF:GAIN 0", "CORR:CSET:ALL:STAT OFF"),
        ("rsa3000+win", "DISP:WINDOW:TRAC:Y:RLEV 0", "DISP:WIND:TRAC:Y:RLEV 0"),
        ("dsa815+silent-option", "BAND 1kHz", "BAND:EMIF:STAT?"),
        ("n9020+lf-only", "*CLS", "*CLS\r"),
    ],
)
def test_commands_that_are_missing(bench, name, taken, unknown):
    simulator, link = bench(name)
    assert (refuses(simulator, link, taken), refuses(simulator, link, unknown)) == (False, True)


def test_a_plus_may_send_doubles_without_a_header(bench):
    _, link = tuned(bench, "ssa3000+plus+doubles")
    link.write("FORM REAL;:TRAC? 1")
    assert np.frombuffer(link.read_bytes(8 * 1001), "<f8").max() == pytest.approx(-40, abs=0.5)


def test_a_siglents_quasi_peak_may_start_afresh_at_each_point(bench):
    def reading(name):
        simulator, link = bench(name, {"signal": [pulses(100e6, -40, 100, width=2e6)]})
        tell(simulator, link, "INIT:CONT OFF", "FILT:TYPE EMI", "BWID 120kHz", "DET:TRAC1 QUAS")
        tell(simulator, link, "FREQ:CENT 100MHz;SPAN 0", "QPD:DWEL:TIME 5.3ms", "INIT;*WAI")
        assert simulator.clock.elapsed == pytest.approx(751 * 5.3e-3)
        return levels(simulator, link).max()

    assert reading("ssa3000") == pytest.approx(-52, abs=1.5)  # CISPR 16-1-1: 12 dB under the peak
    assert reading("ssa3000+qp-restarts") < -58


def test_a_passing_overload_is_only_latched(bench):
    simulator, link = tuned(bench, "fpc", {"signal": [keyed(900e6, 20, 0.1, 100, phase=0.5)]})
    tell(simulator, link, "INIT:CONT OFF", "SWE:TIME 1", "*CLS", "INIT;*WAI")
    assert link.query("STAT:QUES:POW:COND?;EVEN?") == "0;1"


def test_a_deaf_rigol_answers_only_after_its_sweep(bench):
    simulator, link = bench("dsa815+deaf")
    assert link.query("INIT:CONT OFF;:SWE:TIME 100;:INIT;:ABOR;:STAT:OPER:COND?") == "0"
    assert simulator.clock.elapsed == pytest.approx(100)


def test_a_block_may_end_without_a_line_feed(bench):
    _, link = bench("dsa815+bare-blocks", transport="vxi11")
    link.read_termination = None
    link.write("FORM REAL,32;:TRAC? TRACE1")
    assert len(link.read_raw()) == 11 + 4 * 601


def test_a_dsa815s_levels_have_a_fixed_width(bench):
    _, link = tuned(bench, "dsa815")
    assert link.query("TRAC? TRACE1").startswith("#9000009014 -")
    assert link.query("UNIT:POW DBUV;:TRAC? TRACE1").startswith("#9000009014  ")
    assert tuned(bench, "rsa3000+win")[1].query("TRAC? TRACE1").startswith("-")


@pytest.mark.parametrize("transport", ["socket", "vxi11", "hislip"])
def test_a_reboot_drops_the_link_and_presets(bench, connect, transport):
    simulator, _ = tuned(bench, "fsv+transducer", transport=transport)
    simulator.inject("reboot", delay=40)
    simulator.clock.sleep(39)
    with pytest.raises(Exception, match=r"(?i)link|connection|pipe|timeout|not present"):
        connect(simulator.resource, timeout=200).query("*IDN?")
    simulator.clock.sleep(1)
    assert connect(simulator.resource).query("FREQ:STOP?;:CORR:TRAN?") == "30000000000;0"
    assert simulator.faults_fired == ["reboot"]


def test_a_reboot_in_real_time_refuses_connections(bench):
    def accepts():
        try:
            socket.create_connection(("127.0.0.1", int(simulator.resource.split("::")[2]))).close()
        except ConnectionError as error:
            return False if isinstance(error, ConnectionRefusedError) else None
        return True

    def eventually(wanted):
        deadline = time.monotonic() + 30
        while accepts() is not wanted and time.monotonic() < deadline:
            time.sleep(0.02)
        return time.monotonic() < deadline

    simulator, link = bench(clock=None)
    simulator.inject("reboot", on="INIT", delay=1.5)
    link.write("INIT")
    assert eventually(False)
    assert eventually(True)
