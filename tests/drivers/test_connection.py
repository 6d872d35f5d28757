import json
import threading
from importlib import metadata

import numpy as np
import pytest

from ismscope.drivers import connect, open_generator, open_switch
from ismscope.drivers.analyzers.fsv import Fsv
from ismscope.drivers.registry import driver_for
from ismscope.emc import InputError, InstrumentError
from ismscope.emc.clock import RealClock, VirtualClock
from ismscope.instrument import Identity, Settings, Sweep, scan
from ismscope.simulator import Fault
from tests.drivers.scenes import MODELS, SURVEY, assert_reads, carrier
from tests.instrument.wire import replying, serving


@pytest.mark.parametrize(
    ("reply", "driver", "top_hz"),
    [
        ("Rohde&Schwarz,FSW-26,1331.5003K26/104358,6.20SP1", "fsv", 26.5e9),
        ("Rohde&Schwarz,FSVA3044,1330.5000K44/101122,1.50SP1", "fsv", 44e9),
        ("Rohde&Schwarz,FSL-18,102695/018,2.50", "fsv", 18e9),
        ("Rohde&Schwarz,FPL1003,1304.0004K03/100000,1.70", "fsv", 3e9),
        ("Rohde&Schwarz,ESR7,1316.3003K07/101234,3.48", "esr", 7e9),
        ("Rohde&Schwarz,ESRP-3,100000/003,3.48", "esr", 3.6e9),
        ("Rohde&Schwarz,ESW-26,100000,2.00", "esr", 26.5e9),
        ("Rohde&Schwarz,FPC1000,1328.6660K02/100000,1.00", "fpc", 1e9),
        ("Rohde&Schwarz,FSH8,106469/028,V1.58", "fpc", 8e9),
        ("Agilent Technologies,N9020A,MY52091380,A.13.50_R0010", "n9020", 3.6e9),
        ("Agilent Technologies,N9918A,MY53103462,A.07.50,2014-05-14.13:27", "fieldfox", 26.5e9),
        ("Rigol Technologies,DSA832E,DSA8G225200243,00.01.04.00.00", "dsa815", 3.2e9),
        ("RIGOL TECHNOLOGIES,RSA3045,RSA3A200100001,00.01.00", "rsa3000", 4.5e9),
        ("Siglent Technologies,SSA3021X,SSA3X000000000,1.3.9.10", "ssa3000", 2.1e9),
        ("Siglent,SSA3032X Plus,SSA3P000000000,3.2.2.6", "ssa3000", 3.2e9),
        ("Siglent Technologies,SSA5083A,SSA5A000000000,1.1.2.1", "ssa5000", 13.6e9),
        ("Hewlett-Packard, E4405B, MY41440490, A.09.02", "e4407", 13.2e9),
        ("Agilent Technologies, E4440A, US00000000, A.11.21", "e4407", 26.5e9),
        ('"Anritsu,MS2720T/31/732/19,1234567,4.80"', "ms2720", 32e9),
        ("SignalHound,SM200B,20000000,8", "spike", 20e9),
    ],
)
def test_real_identities_get_their_driver_and_range(reply, driver, top_hz):
    replies = {"*IDN?": reply, "*OPT?": "0", ":SYST:OPT?": "Meas,", "INST:CAT?": '"SA 1"', ":INST:SEL?": "SA"}
    replies |= {
        ":SENS:BAND:RES?": "9000",
        ":SENS:BAND:RES:AUTO?": "0",
        ":SYST:ERR?": '-113,"Undefined header"',
    }
    replies |= {
        ":SENS:POW:RF:ATT?": "30",
        ":SENS:POW:RF:ATT:AUTO?": "0",
        ":DISP:WINDOW:TRAC:Y:SCAL:RLEV?": "0",
    }
    replies |= {":POW:ATT?": "30", ":POW:ATT:AUTO?": "0", ":POW:GAIN?": "0", ":INST?": "SA"}
    replies |= {"INP:ATT?": "30", "INP:ATT:AUTO?": "0", "*STB?;:INP:GAIN:STAT?": "0;1"}
    replies["SYST:OPT?"] = '"1DR,A4H,B72,1D5"'
    with serving(replying(replies)) as resource, connect(resource, protect=False) as connection:
        analyzer = connection.analyzer
        assert (analyzer.identity.driver, analyzer.capabilities.max_hz) == (driver, top_hz)
        assert not analyzer.identity.simulated
        assert connection.rig is None
        assert isinstance(connection.clock, RealClock)


@pytest.mark.parametrize("model", ["FSWP-26", "ESRX", "SMB100A", "ESCI-3"])
def test_a_lookalike_gets_no_driver(model):
    with pytest.raises(InstrumentError, match="--driver generic"):
        driver_for(Identity("Rohde&Schwarz", model, "1", "1", ""))


class Acme(Fsv):
    name = "acme"

    @classmethod
    def recognises(cls, identity):
        return identity.maker == "Acme"


def test_other_packages_add_drivers_and_a_broken_one_is_named(monkeypatch):
    entries = [("broken", "no_such_module:Driver"), ("acme", f"{__name__}:Acme")]
    points = [metadata.EntryPoint(name, value, "ismscope.drivers") for name, value in entries]
    monkeypatch.setattr(metadata, "entry_points", lambda group: [one for one in points if one.group == group])
    assert driver_for(Identity("Acme", "SA-1", "1", "1", "")).name == "acme"
    with pytest.raises(InstrumentError, match="'broken' cannot be loaded"):
        driver_for(Identity("Other", "SA-1", "1", "1", ""))
    with connect("sim:fsv", driver="acme") as connection:
        assert connection.analyzer.identity.driver == "acme"


def test_a_scene_file_is_found_beside_the_plan(tmp_path):
    (tmp_path / "my scene.toml").write_text(
        '[[signal]]\nsource = "device"\nfrequency = "61 MHz"\nlevel = "-30 dBm"\n', encoding="utf-8"
    )
    for scene in ("my scene.toml", tmp_path / "my scene.toml"):
        with connect(f"sim:fsv:{scene}", base=tmp_path) as connection:
            assert isinstance(connection.clock, VirtualClock)
            connection.rig.switch(True)
            assert_reads(connection.analyzer.sweep(SURVEY), 61e6, -30)


@pytest.mark.parametrize(
    "resource", ["sim:", "sim:fvs", "sim:fsv:mri-z", "sim:fsv:gone.toml", "replay:gone", ""]
)
def test_a_bad_name_is_bad_input_and_leaves_no_thread(resource):
    before = set(threading.enumerate())
    with pytest.raises(InputError):
        connect(resource)
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("transport", ["socket", "vxi11", "hislip", "serial"])
def test_every_transport_carries_a_long_trace(bench, transport):
    if transport == "serial":
        pytest.importorskip("pty")
    made = bench("fsv", carrier(), transport=transport)
    assert_reads(scan(made.analyzer, Sweep(30e6, 1e9, SURVEY.settings)))
    made.connection.close()
    assert made.simulator.local
    assert made.notices == []


def test_connecting_protects_the_input_and_identifying_changes_nothing(bench):
    looked = bench("fsv", protect=False)
    looked.connection.close()
    assert [command for command in looked.simulator.commands if "?" not in command] == ["&GTL"]
    commands = bench("fsv").simulator.commands
    assert commands.index("INP:GAIN:STAT OFF") < commands.index("INP:ATT 30")


def test_another_instrument_at_the_address_is_not_measured(bench):
    made = bench("fsv")
    made.simulator._device.serial = "123456"
    made.simulator.inject(Fault.DROP_IDLE)
    made.analyzer.link.timeout_s = 2
    with pytest.raises(InstrumentError, match="answered in place of"):
        made.analyzer.sweep(SURVEY)


def test_a_closed_connection_says_so(bench):
    made = bench("fsv")
    made.connection.close()
    with pytest.raises(InstrumentError, match="closed"):
        made.analyzer.sweep(SURVEY)


@pytest.mark.parametrize("model", MODELS)
def test_a_transcript_replays_faults_and_all(bench, model, tmp_path):
    held = Sweep(60e6, 68e6, Settings(100e3), hold_s=1)
    made = bench(model, carrier(), transcript=tmp_path / "first.jsonl")
    made.simulator.inject(Fault.GARBAGE)
    recorded = made.analyzer.sweep(held)
    made.connection.close()
    with connect("replay:first.jsonl", base=tmp_path) as connection:
        assert np.array_equal(connection.analyzer.sweep(held).level, recorded.level)
    with connect("replay:first.jsonl", base=tmp_path) as other, pytest.raises(InstrumentError, match="line"):
        other.analyzer.sweep(Sweep(70e6, 78e6, Settings(100e3)))
    events = map(json.loads, (tmp_path / "first.jsonl").read_text(encoding="utf-8").splitlines())
    assert "*IDN?\r\n" in [event.get("send") for event in events]


def test_the_rig_switches_arranges_and_falls_silent_on_closing(bench):
    made = bench("fsv")
    rig, simulator = made.connection.rig, made.simulator
    rig.switch(True)
    rig.arrange({"azimuth": "30"})
    rig.arrange({"position": 'Tür "A"; *RST\nOUTP OFF'})
    assert simulator.device_on
    assert simulator.conditions == {"position": 'Tür "A"; *RST OUTP OFF'}
    rig.arrange({"position": "reference"})
    rig.transmit(63.86e6, -20)
    assert_reads(made.analyzer.sweep(SURVEY), 63.86e6, -20)
    made.connection.close()
    assert not simulator.generator_on


def test_a_switch_and_a_generator_of_ones_own(bench):
    simulator = bench("fsv").simulator
    with (
        open_switch(simulator.switch_resource) as switch,
        open_generator(simulator.generator_resource) as source,
    ):
        for on in (True, False):
            switch.switch(on)
            assert simulator.device_on == on
        source.transmit(64e6, -10)
        assert simulator.generator_on
        source.silence()
        assert not simulator.generator_on


def test_a_switch_that_does_not_follow_is_an_error():
    with serving(replying({"STATE?": "0"})) as resource:
        switch = open_switch(resource, on="CLOSE", off="OPEN", query="STATE?", timeout_s=2)
        with switch, pytest.raises(InstrumentError, match="stayed off after 'CLOSE'"):
            switch.switch(True)


def test_a_generator_that_keeps_a_wrong_level_is_never_switched_on():
    heard, answer = [], replying({"OUTP?": "0", "FREQ?": "64e6", "POW?": "20"})
    with serving(lambda line, connection: heard.append(line) or answer(line, connection)) as resource:
        source = open_generator(resource, timeout_s=2)
        with source, pytest.raises(InstrumentError, match="POW"):
            source.transmit(64e6, -10)
    assert "OUTP ON" not in heard
