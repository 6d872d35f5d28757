import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ismscope.emc.clock import VirtualClock
from ismscope.simulator import MODELS, load_scene, scpi
from ismscope.simulator.dialects import build
from ismscope.simulator.world import World


@pytest.mark.parametrize(
    "command",
    [
        "FREQ:CENT 63850000",
        ":SENSe:FREQuency:CENTer 63.85MHz",
        "sens1:freq:center\t+6.385e+1 mhz\r",
        "FREQ:SPAN 1 kHz;CENT .06385 GHZ",
        "BAND 1kHz; :FREQ:SPAN 1MHz;*WAI;CENT 63850 KHZ;",
    ],
)
def test_spellings_of_one_setting(bench, command):
    _, link = bench()
    link.write(command)
    assert link.query("FREQ:CENT?;:SYST:ERR?") == '63850000;0,"No error"'


def test_a_query_for_a_limit_gives_it_and_changes_nothing(bench):
    _, link = bench()
    link.write("FREQ:STOP 68 MHz")
    assert link.query("FREQ:STOP? MAX;STOP?;:SWE:POIN? minimum") == "30000000000;68000000;101"
    assert link.query("INIT:CONT? MAX;CONT?;:SYST:ERR:COUN?") == "1;1"


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("FREQU:CENT 1", -113),
        ("FREQ:CENT 1 MHz;BAND 1kHz", -113),
        ("FREQ::CENT", -102),
        ("FREQ:CENT", -109),
        ("FREQ:CENT soon", -104),
        ("FREQ:CENT 1 V", -131),
        ("FREQ:CENT 1e999", -222),
        ("FREQ:CENT 31 GHz", -222),
        ("DET7 POS", -114),
        ("DET LOUD", -141),
    ],
)
def test_errors_reach_the_queue_and_the_registers(bench, command, code):
    _, link = bench()
    link.write(command)
    assert link.query("*STB?;*ESR?;*ESR?") == f"4;{32 if code > -200 else 16};0"
    assert link.query("SYST:ERR?").startswith(f'{code},"')
    assert link.query("SYST:ERR?;*STB?") == '0,"No error";0'


def test_the_error_queue_overflows(bench):
    _, link = bench()
    link.write("NO;" * 100)
    assert [link.query("SYST:ERR?")[:4] for _ in range(33)] == ["-113"] * 31 + ["-350", '0,"N']


def test_completion_is_polled_through_the_status_byte(bench):
    simulator, link = bench()
    assert link.query("*ESE 1;*SRE 32;:INIT:CONT OFF;:SWE:TIME 50;:INIT;*OPC;*STB?;:STAT:OPER:COND?") == "0;8"
    simulator.clock.sleep(49.9)
    assert link.query("*STB?") == "0"
    simulator.clock.sleep(0.1)
    assert link.query("*STB?;*ESR?;*STB?;:STAT:OPER:COND?") == "96;1;0;0"


class _Client:
    raw_socket = False

    def interrupted(self):
        """It leaves rather than wait for a trigger that never comes."""
        return True

    def queued(self):
        return []

    def send_ahead(self, data):
        pass


ARGUMENTS = st.sampled_from(
    [
        *(
            "",
            "0",
            "1",
            "2",
            "-1",
            "1e-9",
            "0.5",
            "120e3",
            "1e9",
            "1e99",
            "MAX",
            "MIN",
            "ON",
            "OFF",
            "'x'",
            "1,'x'",
        ),
        *(
            "TRACE1",
            "TRACE2",
            "SINGLE",
            "SCAN",
            "FINAL1",
            "PHOLD",
            "QPE",
            "CAV",
            "EAV",
            "AVER",
            "MAXH",
            "VIEW",
        ),
        *("PULS", "EMI", "SAN", "TDOM", "LOG", "REAL,32", "INT,32", "V", "W", "CD", "\xff\x00"),
        *("DEF", "UP", "DOWN", "EXT", "VID", "DELT", "ZS", "1,2,1,3e9,4,1", "SAN,'x'"),
    ]
)


@pytest.mark.parametrize("model", [model for model in MODELS if model != "tinysa"])
def test_no_command_with_any_argument_crashes_an_instrument(model):
    device = build(model, World(load_scene("mri-b"), VirtualClock()), None)
    headers = [scpi.canonical(pattern) for pattern in device._handlers]

    @settings(max_examples=20)
    @given(st.lists(st.tuples(st.sampled_from(headers), ARGUMENTS), min_size=20, max_size=40))
    def run(commands):
        device.handle(b"*RST", _Client())
        for header, argument in commands:
            device.handle(f"{header} {argument}".encode("latin-1"), _Client())
        assert device.handle(b"*TST?", _Client()).data == b"0\n"

    run()


@pytest.mark.parametrize("model", ["fsv", "tinysa"])
@given(junk=st.binary(max_size=60))
def test_junk_leaves_an_instrument_working(model, junk):
    device = build(model, World(load_scene("empty"), VirtualClock()), None)
    device.handle(junk, _Client())
    assert b"SIMULATED" in device.handle(b"version" if model == "tinysa" else b"*IDN?", _Client()).data


@pytest.mark.parametrize("model", ["tinysa", "tinysa+basic"])
def test_no_command_with_any_words_crashes_a_tinysa(model):
    device = build(model, World(load_scene("empty"), VirtualClock()), None)
    names = device.handle(b"help", _Client()).data.decode().split()[2:-1]
    words = st.sampled_from(
        [
            "0",
            "1",
            "2",
            "-1",
            "0.5",
            "50",
            "1M",
            "9G",
            "?",
            "on",
            "auto",
            "low",
            "output",
            "start",
            "span",
            "cw",
            "peak",
            "value",
            "maxh",
            "V",
        ]
    )

    @settings(max_examples=10)
    @given(st.lists(st.tuples(st.sampled_from(names), st.lists(words, max_size=2)), min_size=20, max_size=40))
    def run(commands):
        for name, arguments in commands:
            device.handle(" ".join([name, *arguments]).encode(), _Client())
        assert b"SIMULATED" in device.handle(b"version", _Client()).data

    run()
