"""Known signals, read through each driver from whatever state the instrument was left in."""

import time
from dataclasses import replace

import pytest
import pyvisa

from ismscope.emc import Detector, Filter, InstrumentError, UnsupportedError
from ismscope.instrument import Settings, Sweep, scan, segments
from tests.drivers.scenes import MODELS, SURVEY, assert_reads, carrier

every_model = pytest.mark.parametrize("model", MODELS)
CISPR = Settings(120e3, Filter.DB6, attenuation_db=10)


@every_model
def test_the_driver_is_chosen_from_the_identity(bench, model):
    identity = bench(model).analyzer.identity
    assert (identity.driver, identity.serial, identity.simulated) == (model, "SIMULATED", True)


@every_model
def test_carriers_on_the_ends_and_on_a_seam_read_true(bench, model):
    wide = Sweep(30e6, 330e6, Settings(10e3, attenuation_db=10))
    seam = segments(bench(model).analyzer.capabilities, wide)[0].stop_hz
    trace = scan(bench(model, carrier(30e6), carrier(seam), carrier(330e6)).analyzer, wide)
    for hertz in (30e6, seam, 330e6):
        assert_reads(trace.between(hertz - 1e6, hertz + 1e6), hertz)


@every_model
def test_the_highest_linear_level_reads_true_at_every_input(bench, model):
    made = bench(model)
    capabilities = made.analyzer.capabilities
    for attenuation, preamp in ((0, False), (0, True), (10, False), (30, False), (0, True)):
        preamp = preamp and capabilities.preamp_gain_db is not None
        dbm = (
            capabilities.linear_mixer_dbm
            + attenuation
            - (capabilities.preamp_gain_db if preamp else 0)
            - 0.16
        )
        made.simulator.scene = {"signal": [carrier(dbm=dbm, source="ambient")]}
        settings = Settings(100e3, attenuation_db=attenuation, preamp=preamp)
        (trace,) = made.analyzer.measure(63.85e6, settings, 0.1)
        assert trace.level[0] == pytest.approx(dbm, abs=0.5)
        assert not trace.overloaded
    assert made.notices == []


@pytest.mark.parametrize("model", ["fsv", "esr", "fpc", "n9020"])
def test_an_overload_is_flagged_while_it_lasts(bench, model):
    analyzer = bench(model, carrier(dbm=15)).analyzer
    bare = replace(SURVEY, settings=Settings(100e3, attenuation_db=0))
    assert analyzer.sweep(bare).overloaded
    assert analyzer.sweep(bare).overloaded
    assert analyzer.sweep(replace(SURVEY, settings=Settings(100e3))).overloaded is False


@every_model
def test_every_detector_reads_a_carrier_alike(bench, model):
    made = bench(model, carrier())
    capabilities = made.analyzer.capabilities
    settings = CISPR if capabilities.rbw_6db_hz else SURVEY.settings
    for detector in sorted(capabilities.detectors - {Detector.WEIGHTED}):
        each = replace(settings, detector=detector)
        assert made.analyzer.measure(63.85e6, each, 1.0)[0].level[0] == pytest.approx(-40, abs=0.6), detector
        if detector is not Detector.APD:
            assert_reads(scan(made.analyzer, Sweep(63.61e6, 64.09e6, each)))
    assert_reads(made.analyzer.sweep(SURVEY))
    assert made.notices == []


@every_model
def test_a_dwell_catches_a_burst_wherever_it_falls(bench, model):
    analyzer = bench(model, carrier(kind="keyed", on="2 ms", period="50 ms")).analyzer
    for _ in range(3):
        assert_reads(scan(analyzer, replace(SURVEY, dwell_s=0.06)))


@every_model
def test_a_hold_does_not_outlive_its_sweep(bench, model):
    made = bench(model, carrier(source="device"))
    held = replace(SURVEY, hold_s=1)
    made.connection.rig.switch(True)
    assert_reads(made.analyzer.sweep(held))
    made.connection.rig.switch(False)
    assert made.analyzer.sweep(held).level.max() < -55


@pytest.mark.parametrize("model", ["fsv", "esr", "n9020"])
def test_detectors_share_one_dwell(bench, model):
    analyzer = bench(model, carrier(120e6, kind="pulses", width="4 MHz", rate="100 Hz", dbm=-30)).analyzer
    qp, average, peak = analyzer.measure(
        120e6, replace(CISPR, detector=Detector.QP), 2, [Detector.AVG, Detector.PEAK]
    )
    assert [trace.instrument_s for trace in (qp, average, peak)] == [2, 0, 0]
    assert peak.level[0] == pytest.approx(-30, abs=0.5)
    assert peak.level[0] - 10 > qp.level[0] > average.level[0] + 10


@pytest.mark.parametrize("time_domain", [False, True])
def test_a_receiver_steps_and_ends_on_the_stop(bench, time_domain):
    made = bench("esr", carrier(30e6))
    trace = scan(made.analyzer, Sweep(150e3, 30e6, Settings(9e3, Filter.DB6), time_domain=time_domain))
    # A real ESRP exports 13,268 values for this range in steps of 2,250 Hz.
    assert (len(trace), trace.stepped) == (13268 if time_domain else 6635, True)
    assert trace.peak() == (30e6, pytest.approx(-40, abs=1.0))


def test_a_receiver_that_ends_on_its_last_whole_step_still_measures_the_stop(bench, monkeypatch):
    analyzer = bench("esr", carrier(60.25e6)).analyzer
    fetch = analyzer.fetch
    monkeypatch.setattr(analyzer, "fetch", lambda trace, count: fetch(trace, count)[:-1])
    trace = analyzer.sweep(Sweep(60e6, 60.25e6, CISPR))
    assert trace.frequency_hz.tolist() == [60e6, 60.06e6, 60.12e6, 60.18e6, 60.24e6, 60.25e6]
    assert trace.level[-1] == pytest.approx(-40, abs=0.5)


def test_a_time_domain_scan_is_far_quicker_than_stepping(bench):
    made = bench("esr", carrier(433.92e6))
    began = made.connection.clock.now()
    trace = scan(made.analyzer, Sweep(30e6, 1e9, replace(CISPR, detector=Detector.QP), time_domain=True))
    assert_reads(trace, 433.92e6)
    assert trace.instrument_s == pytest.approx(made.connection.clock.now() - began, rel=0.3)
    assert trace.instrument_s < 60


@pytest.mark.parametrize("model", ["fsv", "n9020", "dsa815", "rsa3000", "ssa3000"])
def test_without_its_emi_option_an_analyzer_refuses_quasi_peak_and_still_surveys(bench, model):
    made = bench(model, carrier(), options=())
    with pytest.raises(UnsupportedError, match="no quasi-peak"):
        made.analyzer.measure(63.85e6, replace(CISPR, detector=Detector.QP), 1)
    assert_reads(made.analyzer.sweep(SURVEY))
    assert made.analyzer.measure(63.85e6, Settings(100e3, detector=Detector.AVG), 1)[0].plain_average


_ROHDE = (
    "UNIT:POW DBUV|DISP:TRAC:Y:RLEV:OFFS 20|CORR:TRAN ON|INP:ATT 0|INP:GAIN:STAT ON|DISP:TRAC1:MODE VIEW|"
    "FORM:BORD NORM"
)
_RIGOL = (
    ":UNIT:POW DBUV|:DISP:WINDOW:TRAC:Y:SCAL:RLEV:OFFS 20|:SENS:CORR:CSET:ALL:STAT ON|:FORM:BORD NORM|"
    ":OUTP ON|"
    ":SENS:BAND:EMIF:STAT ON|:SENS:DET:FUNC QPE|:TRAC1:MODE VIEW|:SENS:SWE:COUN 50|:SENS:BAND:VID 10"
)
LEFT_BEHIND = {
    "fsv": f"{_ROHDE}|OUTP ON|BAND:TYPE PULS|DET QPE|SWE:COUN 50|BAND:VID 10|FREQ:OFFS 1e6",
    "esr": f"{_ROHDE}|INST REC|{_ROHDE}|INIT2:CONT ON",
    "fpc": f"{_ROHDE}|OUTP ON|FORM REAL,32|DET SAMP|BAND:VID 10Hz",
    "n9020": "UNIT:POW DBUV|DISP:WIND:TRAC:Y:RLEV:OFFS 20|CORR:CSET:ALL ON|FREQ:CISP:BAND B|DET:TRAC2 EAV|"
    "FORM INT,32|TRAC1:TYPE MINH|POW:ATT 0",
    "fieldfox": 'INST "SA"|AMPL:UNIT DBUV|POW:EXTG 20|FORM REAL,64|TRAC1:TYPE VIEW|INST "NA"',
    "dsa815": _RIGOL,
    "rsa3000": f"{_RIGOL}|:INST:SEL RTSA",
    "ssa3000": ":UNIT:POW DBUV|:DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS 20|:CORR:CSET:ALL ON|:FORM:TRAC:DATA REAL|"
    ":OUTP ON|:FILT:TYPE EMI|:DET:TRAC1 QUAS|:TRAC1:MODE VIEW",
    "tinysa": "zero 100|lna on|rbw 3|calc maxh|mode low output",
}


def leave_a_mess(simulator):
    end = "\r" if simulator.model == "tinysa" else "\n"
    with pyvisa.ResourceManager("@py").open_resource(simulator.resource, write_termination=end) as other:
        commands = LEFT_BEHIND[simulator.model].split("|")
        other.write(end.join(commands))
        while commands[-1] not in simulator.commands:
            time.sleep(0.01)
    simulator.clock.sleep(60)


@pytest.mark.parametrize("model", LEFT_BEHIND)
def test_what_the_last_user_left_changes_nothing(bench, model):
    made = bench(model, carrier(), before=leave_a_mess)
    assert not made.simulator.generator_on
    assert_reads(made.analyzer.sweep(SURVEY))
    if made.analyzer.capabilities.rbw_6db_hz:
        assert_reads(made.analyzer.sweep(replace(SURVEY, settings=CISPR)))
    assert made.notices == []


@every_model
def test_closing_frees_the_panel(bench, model):
    has_command = model in ("fsv", "esr", "fpc", "dsa815", "rsa3000", "tinysa")
    made = bench(model, transport=None if has_command else "vxi11")
    made.analyzer.sweep(SURVEY)
    assert not made.simulator.local
    made.connection.close()
    made.connection.close()
    assert made.simulator.local


@pytest.mark.parametrize("model", ["fsv", "n9020", "dsa815", "rsa3000"])
def test_the_generic_driver_reads_a_carrier(bench, model):
    made = bench(model, carrier(), driver="generic", transport="vxi11", timeout_s=0.8)
    assert made.analyzer.capabilities.detectors == {Detector.PEAK}
    assert_reads(scan(made.analyzer, SURVEY))


def test_the_generic_driver_gives_up_on_another_dialect(bench):
    with pytest.raises(InstrumentError, match="a driver of its own"):
        bench("ssa3000", driver="generic", timeout_s=0.8)
