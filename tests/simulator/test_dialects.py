"""Each family's commands and quirks, as a client meets them."""

import struct

import numpy as np
import pytest
import pyvisa

from ismscope.emc.errors import InputError
from ismscope.simulator import MODELS, Simulator
from tests.simulator.physics import carrier, keyed, pulses

CARRIER_DBM, CARRIER_DBUV = -34.36, 72.63
SPAN = ":FREQ:STAR 60MHz;STOP 68MHz;:BAND 100kHz"
PULSED = {"signal": [pulses(100e6, -40, 100, width=2e6)]}
SCPI_MODELS = [model for model in MODELS if model not in ("tinysa", "ms2720", "spike", "e4407", "ssa5000")]


def trace(link, query="TRAC? TRACE1"):
    text = link.query(query)
    return np.array((text[11:] if text.startswith("#9") else text).rstrip(",").split(","), float)


def send(link, *commands):
    for command in commands:
        link.write(command)
    assert link.query("*OPC?;:SYST:ERR?").endswith('0,"No error"')


def error(link, command):
    return int(link.query(f"{command};:SYST:ERR?").split(",")[0])


def unanswered(link, query):
    return link.query(f"{query};*TST?") == "0"


@pytest.mark.parametrize("continuous", [True, False])
@pytest.mark.parametrize("model", SCPI_MODELS)
def test_a_fresh_instrument_shows_the_carrier(bench, model, continuous):
    _, link = bench(model)
    link.write(f"INST SAN;{SPAN}" if model == "esr" else SPAN)
    if not continuous:
        link.query("INIT:CONT OFF;:INIT;*OPC?")
    levels = trace(link, {"ssa3000": "TRAC? 1", "fieldfox": "TRAC:DATA?"}.get(model, "TRAC? TRACE1"))
    assert levels.max() == pytest.approx(CARRIER_DBM, abs=1.5)
    assert np.linspace(60e6, 68e6, len(levels))[levels.argmax()] == pytest.approx(63.848e6, abs=50e3)
    assert len(levels) == {
        "fpc": 1183,
        "n9020": 1001,
        "fieldfox": 401,
        "dsa815": 601,
        "rsa3000": 801,
        "ssa3000": 751,
    }.get(model, 691)


@pytest.mark.parametrize("model", SCPI_MODELS)
def test_the_identity_names_the_control_ports(bench, model):
    simulator, link = bench(model)
    fields = link.query("*IDN?").split(",")
    ports = [
        resource.split("::")[2] for resource in (simulator.switch_resource, simulator.generator_resource)
    ]
    assert fields[2] == f"SIMULATED-{ports[0]}-{ports[1]}"
    assert len(fields) == (5 if model == "fieldfox" else 4)


def test_a_trace_is_stale_or_partial_until_the_sweep_ends(bench):
    simulator, link = bench()
    send(link, SPAN, "INIT:CONT OFF", "SWE:TIME 100", "INIT")
    simulator.device_on = False
    assert trace(link).max() > -35
    link.query("INIT;*STB?")
    simulator.clock.sleep(40)
    assert trace(link).max() > -35
    simulator.clock.sleep(20)
    assert trace(link).max() < -65


def test_max_hold_keeps_what_was_there_while_sweeping_freely(bench, connect):
    simulator, link = bench()
    send(link, SPAN, "DISP:TRAC:MODE MAXH")
    assert connect(simulator.switch_resource).query("OUTP OFF;OUTP?") == "0"
    assert not simulator.device_on
    assert trace(link).max() > -35
    send(link, "INIT:CONT OFF", "INIT:CONM")
    assert trace(link).max() > -35
    send(link, "INIT")
    assert trace(link).max() < -65


def test_what_an_earlier_user_left_changes_the_trace(bench):
    _, link = bench()
    send(
        link,
        SPAN,
        "UNIT:POW DBUV",
        "DISP:TRAC:Y:RLEV:OFFS 5",
        "CORR:TRAN:SEL 'Loop'",
        "CORR:TRAN ON",
        "FORM REAL,32",
    )
    assert max(link.query_binary_values("TRAC? TRACE1")) == pytest.approx(CARRIER_DBUV + 5 + 12, abs=0.2)
    assert link.query("CORR:TRAN:ACT?;:DISP:TRAC:Y:RLEV?") == "'Loop';111.989700043"


def test_the_same_commands_give_the_same_data(bench):
    def data(seed):
        _, link = bench(scene={"seed": seed, **PULSED})
        send(link, "INIT:CONT OFF", "FREQ:STAR 90MHz;STOP 110MHz", "SWE:TIME 0.37", "INIT;*WAI", "INIT")
        return link.query("TRAC? TRACE1")

    assert data(1) == data(1) != data(2)


def test_fsv_couples_filter_detector_and_bandwidth(bench):
    _, link = bench()
    assert error(link, "DET QPE") == -221
    assert link.query("BAND 5kHz;:BAND:TYPE CISP;TYPE?;RES?") == "PULS;9000"
    assert error(link, "DET QPE;:BAND 1MHz") == -221
    assert link.query("BAND:TYPE NORM;:DET?;:BAND?") == "POS;10000"
    assert link.query("INP:ATT 13;ATT?;:SWE:POIN?") == "15;691"
    assert error(link, "TRAC2? TRACE1") == -114


def test_options_can_be_left_out(bench):
    assert bench()[1].query("*OPT?") == "B24,K54"
    assert bench(options=["k54"])[1].query("*OPT?") == "K54"
    _, link = bench(options=())
    assert [error(link, one) for one in ("BAND:TYPE PULS", "INP:GAIN:STAT ON", "CALC:MARK:FUNC:FME ON")] == [
        -241,
        -241,
        -113,
    ]
    with pytest.raises(InputError, match="no option 'K99'"):
        Simulator(options=["K99"])


def test_fsv_runs_several_detectors_and_an_emi_marker(bench):
    simulator, link = bench(scene=PULSED)
    send(
        link,
        "INIT:CONT OFF",
        "FREQ:CENT 100MHz;SPAN 0",
        "BAND:TYPE PULS",
        "DET1 POS",
        "DET2 QPE",
        "BAND 120kHz",
    )
    send(
        link,
        "DISP:TRAC2:MODE WRIT",
        "SWE:TIME 1",
        "CALC:MARK:FUNC:FME:STAT ON;PEAK:AUTO OFF",
        "CALC:MARK1:X 100MHz",
    )
    send(link, "CALC:MARK1:FUNC:FME:DET QPE;DWEL 2", "INIT")
    assert simulator.clock.elapsed == pytest.approx(3)
    readings = [
        trace(link, query).max() for query in ("TRAC? TRACE1", "TRAC? TRACE2", "CALC:MARK1:FUNC:FME:RES?")
    ]
    assert readings == pytest.approx([-40, -52, -52], abs=1)


@pytest.mark.parametrize(
    ("model", "register", "attenuator", "bits"),
    [("fsv", "POW", "INP:ATT", (1, 4)), ("n9020", "INT", "POW:ATT", (16, 32))],
)
def test_overloads_are_flagged_and_latched(bench, model, register, attenuator, bits):
    _, link = bench(model, "heater-b")
    status = f"STAT:QUES:{register}:COND?;EVEN?;EVEN?"
    send(link, SPAN, "INIT:CONT OFF", f"{attenuator} 0", "*CLS", "INIT")
    assert link.query(status) == f"{bits[0]};{bits[0]};0"
    send(link, f"{attenuator} 30", "DISP:WIND:TRAC:Y:RLEV 10", "FREQ:STAR 20MHz", "INIT")
    assert link.query(status) == "0;0;0"
    assert trace(link).max() == pytest.approx(9.84, abs=0.2)
    send(link, "DISP:WIND:TRAC:Y:RLEV -20", "INIT")
    assert link.query(status) == f"{bits[1]};{bits[1]};0"


def test_a_keyed_signal_overloads_only_while_it_is_on(bench):
    simulator, link = bench(scene={"signal": [keyed(900e6, 20, 50, 100, phase=5), carrier(64e6, -40)]})
    send(link, SPAN, "INIT:CONT OFF", "SWE:TIME 1", "*CLS", "INIT")
    assert link.query("STAT:QUES:POW:COND?;EVEN?") == "0;0"
    assert trace(link).max() == pytest.approx(-40, abs=0.2)
    simulator.clock.sleep(10)
    assert link.query("INIT;*WAI;:STAT:QUES:POW:COND?;EVEN?") == "1;1"
    assert trace(link).max() < -41.5


def test_esr_scans_in_steps_with_an_extra_last_point(bench):
    simulator, link = bench("esr", "mains")
    send(
        link,
        "INST REC",
        "FREQ:MODE SCAN",
        "SCAN:RANG:COUN 1",
        "SCAN1:STAR 150kHz;STOP 30MHz;STEP 2250;TIME 10ms",
    )
    send(link, "DET1 POS", "DISP:TRAC2:MODE WRIT", "DET2 AVER", "INIT2:CONT OFF", "INIT2")
    assert simulator.clock.elapsed == pytest.approx(132.68)
    peak, average = trace(link), trace(link, "TRAC? TRACE2")
    assert len(peak) == len(average) == 13_268
    at = round((3.2e6 - 150e3) / 2250)
    assert peak[at] == pytest.approx(57, abs=0.5)
    assert average[at] < 25
    send(link, "FORM:DEXP:DSEP POIN", 'MMEM:STOR1:TRAC 1,"a.dat"')
    export = link.query_binary_values('MMEM:DATA? "a.dat"', datatype="s", container=bytes)
    assert export.splitlines()[-1].startswith(b"30000000.0;")


def test_esr_time_domain_scan_and_final_run(bench):
    simulator, link = bench("esr", PULSED)
    send(
        link,
        "FREQ:MODE TDOM",
        "SCAN:RANG:COUN 1",
        "SCAN1:STAR 30MHz;STOP 1GHz;TIME 1s;BAND:RES 9kHz",
        "DET1 QPE",
    )
    assert link.query("SCAN1:STEP?;BAND:RES?") == "30000;120000"
    link.write("INIT2;:TRAC? SCAN")
    block = link.read_binary_values(datatype="s", container=bytes)
    status, count = struct.unpack_from("<II", block)
    assert (simulator.clock.elapsed, status >> 12, len(block)) == (33, 1, 24 + 5 * count)
    assert trace(link).max() == pytest.approx(107 - 52, abs=1)
    send(link, "CALC:PSE:IMM", "DET1:FME POS", "INIT2:FME")
    hertz, level, _ = trace(link, "TRAC? FINAL1")
    assert (hertz, level) == (pytest.approx(100e6, abs=1.1e6), pytest.approx(67, abs=0.3))
    assert error(bench("esr", options=())[1], "FREQ:MODE TDOM") == -241


def test_esr_bargraph_answers_in_its_own_order(bench):
    _, link = bench("esr", PULSED)
    send(
        link, "ABOR", "INIT1:CONT OFF", "DISP:BARG:PHOL OFF;TCO OFF", "DET:REC CAV,QPE,POS", "FREQ:CENT 30MHz"
    )
    assert link.query("BAND?") == "9000"
    send(
        link,
        "FREQ:CENT 100MHz",
        "SWE:TIME 1",
        "INP:ATT:PROT OFF",
        "INP:ATT 0",
        "INP:GAIN:STAT ON",
        "INIT1:IMM",
    )
    peak, quasi_peak, average = trace(link, "TRAC? SINGLE")
    assert (peak, quasi_peak) == pytest.approx((67, 55), abs=1)
    assert average == pytest.approx(67 + 20 * np.log10(100 / 127e3 + 10 ** (-76.5 / 20)), abs=0.5)
    assert trace(link, "TRAC? PHOLD")[:2] == pytest.approx([peak, 100e6])


def test_fpc_has_fixed_points_and_no_quasi_peak(bench):
    _, link = bench("fpc")
    assert [error(link, one) for one in ("SWE:POIN 101", "DET QPE", "BAND:TYPE PULS")] == [-113, -141, -113]


def test_n9020_is_big_endian_and_couples_cispr(bench):
    _, link = bench("n9020")
    send(link, SPAN, "FORM REAL,32")
    assert max(link.query_binary_values("TRAC? TRACE1", is_big_endian=True)) == pytest.approx(
        CARRIER_DBM, abs=0.2
    )
    send(link, "FORM INT,32", "FORM:BORD SWAP")
    assert max(link.query_binary_values("TRAC? TRACE1", datatype="i")) == pytest.approx(-34_360, abs=200)
    assert link.query("DET:TRAC2 EAV;:EMC:STAN?;:TRAC2:UPD?") == "CISP;1"
    assert [error(link, one) for one in ("BAND:TYPE DB3", "BAND:SHAP FLAT")] == [-221, -221]
    assert link.query("FREQ:CISP:BAND CD;:SWE:POIN?;:UNIT:POW?;:BAND?") == "16167;DBUV;+1.20000000000E+05"


def test_n9020_measures_at_a_marker_and_as_a_receiver(bench):
    _, link = bench("n9020", PULSED)
    send(link, "CALC:MARK1:MODE POS;X 100MHz", "CALC:MAM:COUP OFF;DET3 OFF;DET2:DWEL 1")
    assert trace(link, "CALC:MARK1:FUNC:MAM?") == pytest.approx([-40, -52, -999, 100e6], abs=1)
    send(
        link, "INST:SEL EMI", "CONF:FSC", "FSC:SCAN5:STAT 1;STAR 90MHz;STOP 110MHz;TIME 10ms", "INIT2:CONT 0"
    )
    send(link, "FSC:SEQ SCAN", "INIT2:IMM;*WAI", "FREQ:CENT 100MHz", "MET:DET:DWEL 1", "DISP:MET3 0")
    assert trace(link, "TRAC:FSC? TRACE1").max() == pytest.approx(67, abs=0.3)
    assert trace(link, "TRAC:FSC? SING") == pytest.approx([67, 55], abs=1)
    signals = trace(link, "FETC:FSC1?")
    assert len(signals) == 1 + 9 * signals[0]


def test_fieldfox_reports_a_mode_switch_before_it_is_over(bench):
    simulator, link = bench("fieldfox")
    assert error(link, 'INST "sa"') == -224
    assert error(link, "SWE:TIME 1") == -221
    assert link.query('INST "NA";*OPC?;:INST?') == '1;"SA"'
    simulator.clock.sleep(5)
    assert link.query("INST?;:INIT;:SYST:ERR?") == '"NA";-113,"Undefined header;:INIT<Err>"'


def test_dsa815_changes_settings_without_a_word(bench):
    simulator, link = bench("dsa815")
    assert (
        link.query("BAND 9kHz;:BAND?;:POW:ATT 45;ATT?;:DET QPE;:DET?;:SYST:ERR?")
        == '3000;30;POS;0,"No error"'
    )
    assert link.query("BAND:EMIF:STAT ON;:DET QPE;:DET?;:BAND 1MHz;:BAND?") == "QPEAK;120000"
    assert [error(link, one) for one in ("SWE:POIN 601", "DISP:WIND:TRAC:Y:RLEV 0")] == [-113, -113]
    text = link.query("TRAC? TRACE1")
    assert text.startswith(f"#9{len(text) - 11:09} -")
    link.write("SYST:COMM:BRMT OFF")
    assert simulator.local


@pytest.mark.parametrize("model", ["dsa815", "rsa3000"])
def test_an_unknown_query_kills_only_a_rigols_raw_socket(bench, connect, model):
    simulator, link = bench(model)
    link.write("*OPT?")
    assert simulator.commands == ["*OPT?"]
    with pytest.raises(pyvisa.VisaIOError):
        connect(simulator.resource, timeout=100).query("*IDN?")
    assert unanswered(bench(model, transport="vxi11")[1], "*OPT?")


def test_rsa3000_waits_out_a_mode_switch_at_any_time_of_day(bench):
    simulator, link = bench("rsa3000")
    simulator.clock.sleep(1e5 / 3)
    assert link.query("INST RTSA;*OPC?;:STAT:OPER:COND?") == "1;0"
    assert simulator.clock.elapsed == pytest.approx(1e5 / 3 + 8)


def test_ssa3000_keeps_its_errors_to_itself(bench):
    _, link = bench("ssa3000")
    assert all(unanswered(link, query) for query in ("SYST:ERR?", "SWE:POIN?", "*OPT?", "TRAC:SWE:STAT?"))
    assert link.query("BWID 40kHz;:BWID?;*ESR?") == "1.000000000E+05;0"
    assert float(link.query("POW:ATT 10;:DISP:WIND:TRAC:Y:RLEV 0;RLEV?")) == -10
    assert link.query("TRAC:DATA? 1").endswith(",")
    assert link.query("DET:TRAC1 QUAS;TRAC1?;:FILT:TYPE EMI;:DET:TRAC1 QUAS;TRAC1?") == "POS;QUAS"


def shell(link, line, length=0):
    link.write_raw(line.encode() + b"\r")
    reply = b""
    while not (reply.endswith(b"ch> ") and len(reply) > length and line[:40].encode() in reply):
        reply += link.read_bytes(1)
    return reply[reply.index(line[:40].encode()) : -4].split(b"\r\n", 1)[1]


@pytest.mark.parametrize("transport", [None, "socket"])
def test_tinysa_shell(bench, transport):
    simulator, link = bench("tinysa", {"signal": [carrier(64e6, -40)]}, transport=transport)
    assert b"SIMULATED-" in shell(link, "version")
    assert shell(link, "*IDN?") == b"*IDN??\r\n"
    assert shell(link, "rbw 9000").startswith(b"usage: ")
    assert shell(link, "rbw 120") + shell(link, "rbw").split(b"\r\n")[1] == b"300kHz"
    assert shell(link, "scan 1M 2M 451 3") == b"sweep points exceeds range 450\r\n"
    assert shell(link, "zero 160") + shell(link, "rbw 30") == b""
    raw = shell(link, "scanraw 60M 68M 8", length=26)
    assert raw[0::25] + raw[1:-1:3] == b"{}" + b"x" * 8
    levels = [value / 32 - 160 for (value,) in struct.iter_unpack("<xH", raw[1:-1])]
    assert (np.argmax(levels), max(levels)) == (4, pytest.approx(-40, abs=0.2))
    assert shell(link, "scan 64M 65M 2 3").split()[::2][:2] == [b"64000000", b"0.000000000"]
    assert not simulator.local
    shell(link, "resume")
    shell(link, "mode low output")
    assert simulator.local
    assert simulator.generator_on
