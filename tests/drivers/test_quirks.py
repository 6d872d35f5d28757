"""Where real instruments are reported to differ from what a first reading of their manuals suggests."""

import threading
from dataclasses import replace

import pytest

from ismscope.drivers import connect, flag, left_over, number
from ismscope.drivers.analyzers.fsv import Fsv
from ismscope.drivers.shell import ask_shell
from ismscope.emc import Aborted, Detector, Filter, InstrumentError
from ismscope.instrument import LinkState, Settings, Sweep, choose_input, scan
from ismscope.procedures import Session, make_plan, run_plan
from tests.drivers.scenes import SURVEY, assert_reads, carrier

QUASI_PEAK = Settings(120e3, Filter.DB6, Detector.QP, attenuation_db=10)


def test_a_siglent_that_separates_its_options_by_blanks_has_quasi_peak(bench):
    analyzer = bench("ssa3000").analyzer
    assert "EMI" in analyzer.identity.options
    assert Detector.QP in analyzer.capabilities.detectors


@pytest.mark.parametrize("name", ["ssa3000+qp-restarts", "ssa5000+qp-restarts"])
def test_quasi_peak_weights_pulses_though_it_starts_afresh_at_each_point(bench, name):
    analyzer = bench(name, carrier(120e6, -30, kind="pulses", width="4 MHz", rate="10 Hz")).analyzer
    # CISPR 16-1-1, bands C and D: 12 dB under the peak at 100 Hz, and 14 dB more at 10 Hz.
    assert analyzer.measure(120e6, QUASI_PEAK, 4)[0].level[0] == pytest.approx(-56, abs=2)


def test_a_siglent_s_points_are_counted(bench):
    analyzer = bench("ssa3000+plus", carrier()).analyzer
    trace = analyzer.sweep(replace(SURVEY, dwell_s=0.01))
    assert (len(trace), analyzer.capabilities.max_points) == (1001, 1001)
    assert trace.dwell_s >= 0.0099


def test_an_overload_that_has_passed_is_still_flagged_on_an_fpc(bench):
    analyzer = bench("fpc", carrier(900e6, 15, kind="keyed", on="5 ms", period="700 ms")).analyzer
    assert analyzer.measure(63.85e6, Settings(100e3, attenuation_db=0), 1)[0].overloaded
    assert analyzer.link.query("STAT:QUES:POW:COND?") == "0"


def test_a_rigol_is_never_asked_about_an_option_that_it_lacks(bench):
    made = bench("dsa815+silent-option")
    made.analyzer.sweep(SURVEY)
    assert [command for command in made.simulator.commands if "EMIF" in command and "?" in command] == []


@pytest.mark.parametrize("name", ["rsa3000", "dsa815+dsa832", "esr"])
def test_the_preamplifier_is_offered_only_where_it_is_fitted(bench, name):
    assert bench(name).analyzer.capabilities.preamp_gain_db == 20
    assert bench(f"{name}+no-options").analyzer.capabilities.preamp_gain_db is None


def test_an_esa_s_preamplifier_is_not_claimed_above_its_band(bench):
    analyzer = bench("e4407", carrier(4.9e9, -50)).analyzer
    trace = analyzer.sweep(Sweep(4.89e9, 4.91e9, Settings(1e6, attenuation_db=0, preamp=True)))
    assert trace.preamp is False
    assert_reads(trace, 4.9e9, -50)


class Misspelt(Fsv):
    def left_overs(self):
        return [
            left_over("the external gain", number("INP:NOSUCH", 0)),
            left_over("the mixer", flag("MIX:NOSUCH", False), optional=True),
        ]


def test_an_unknown_tidying_command_costs_one_warning_and_is_named_in_the_result(bench, tmp_path):
    made = bench("fsv", carrier(dbm=-90), driver=Misspelt)
    made.analyzer.protect()
    assert [(notice.state, "INP:NOSUCH 0" in notice) for notice in made.notices] == [
        (LinkState.WARNING, True)
    ]
    result = survey(made, tmp_path, hold="1 s")
    assert any("Not read back" in note and "the external gain" in note for note in result.assessment.warnings)
    assert made.analyzer.unconfirmed == ("the external gain", "the mixer")


def test_a_left_over_that_stays_on_stops_the_run():
    class Stuck(Fsv):
        def left_overs(self):
            return [left_over("the frequency offset", replace(number("FREQ:OFFS", 0), command="*WAI"))]

    with pytest.raises(InstrumentError, match=r"FREQ:OFFS\? answered"):
        connect("sim:fsv+frequency-offset", driver=Stuck, timeout_s=1)


def survey(made, folder, hold):
    plan = {"procedure": "survey", "limit": "cispr11-g2b-radiated", "distance": "3 m", "hold": hold}
    plan |= {"antenna": {"gain": "0 dBi"}, "band": [{"start": "60 MHz", "stop": "68 MHz", "rbw": "100 kHz"}]}
    return run_plan(make_plan(plan), Session(connection=made.connection), folder)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["ms2720", "spike", "e4407", "ssa5000", "tinysa"])
def test_a_survey_catches_the_pulsed_scanner(bench, model, tmp_path):
    made = bench(model)
    made.simulator.scene = "scanner"
    assessment = survey(made, tmp_path, hold="5 s").assessment
    assert assessment.verdict != "pass"
    assert any(abs(row.frequency_hz - 63.87e6) < 150e3 for row in assessment.emissions)


@pytest.mark.timeout(60)
@pytest.mark.parametrize("name", ["tinysa", "tinysa+old-firmware"])
def test_a_stopped_tinysa_is_left_protected(bench, name):
    made = bench(name, real_time=True)
    bare = Sweep(10e6, 6e9, Settings(100e3, attenuation_db=0, preamp=True), step_hz=60e6)

    def stop_once_it_scans():
        while not any(command.startswith("scanraw") for command in made.simulator.commands):
            threading.Event().wait(0.01)
        made.analyzer.interrupt()

    threading.Thread(target=stop_once_it_scans, daemon=True).start()
    with pytest.raises(Aborted), made.connection:
        made.analyzer.sweep(bare)
    with connect(made.simulator.resource, protect=False, timeout_s=30) as again:
        assert float(ask_shell(again.analyzer.link, "attenuate", catch_up=True).split()[-1]) == 30
        assert ask_shell(again.analyzer.link, "status") == "Resumed"


@pytest.mark.slow
def test_a_slow_tinysa_s_first_look_is_waited_for(bench):
    made = bench("tinysa+slow", carrier(dbm=-10), real_time=True)
    assert choose_input(made.analyzer, 60e6, 68e6).attenuation_db >= 24
    assert made.notices == []


@pytest.mark.timeout(60)
def test_stop_does_not_wait_for_a_rigol_that_is_deaf_while_it_sweeps(bench):
    made = bench("dsa815+deaf", real_time=True)
    threading.Timer(0.5, made.analyzer.interrupt).start()
    with pytest.raises(Aborted):
        scan(made.analyzer, replace(SURVEY, hold_s=1000))


def test_a_psa_averages_though_its_emi_average_detector_only_samples(bench):
    analyzer = bench("e4407+psa", carrier(10e6, kind="keyed", on="1 ms", period="10 ms")).analyzer
    settings = Settings(9e3, Filter.DB6, Detector.AVG, 10)
    sweep = scan(analyzer, Sweep(9.9e6, 10.1e6, settings, dwell_s=0.1))
    for trace in (sweep, analyzer.measure(10e6, settings, 2)[0]):
        assert trace.level.max() == pytest.approx(-60, abs=1)  # A tenth of the voltage.
        assert trace.plain_average


@pytest.mark.parametrize("width_hz", [200, 9e3, 120e3, 1e6])
def test_the_filter_behind_a_psa_s_average_is_as_wide_as_cispr_s(bench, width_hz):
    analyzer = bench("e4407+psa").analyzer
    analyzer.measure(100e6, Settings(width_hz, Filter.DB6, Detector.AVG), 0.1)
    # A Gaussian filter is 6 dB down at the square root of 2 times its 3 dB width.
    assert 1 <= float(analyzer.link.query("BAND?")) * 2**0.5 / width_hz < 1.1


def test_a_field_master_whose_input_relay_has_opened_is_not_believed(bench):
    made = bench("ms2720+ms2090", timeout_s=2)
    made.simulator.on("INP:OPOW:REL?", "OPEN")
    with pytest.raises(InstrumentError, match="input has been cut off"):
        made.analyzer.sweep(SURVEY)


def test_an_anritsu_that_ignores_its_sweep_time_is_not_credited_with_it(bench):
    made = bench("ms2720", carrier(), timeout_s=1)
    wishes = ["1"]
    made.simulator.on("SWE:TIME", wishes.append)
    made.simulator.on("SWE:TIME?", lambda: wishes[-1])
    trace = made.analyzer.sweep(replace(SURVEY, dwell_s=2e-4))
    assert trace.dwell_s * len(trace) <= float(made.analyzer.link.query("SWE:TIME:ACT?"))
    with pytest.raises(InstrumentError, match="zero-span sweep ended early"):
        made.analyzer.measure(63.85e6, SURVEY.settings, 1)


def test_the_user_is_asked_to_switch_off_an_ms2720_s_generator(bench):
    made = bench("ms2720", before=lambda simulator: simulator.on("*IDN?", "Anritsu,MS2720T/720/820,1,4.80"))
    assert ["switch it off" in notice for notice in made.notices] == [True]
    assert made.analyzer.unconfirmed == ("the tracking generator",)


def test_a_siglent_that_blanks_its_trace_during_a_sweep_gives_no_quasi_peak_reading(bench, monkeypatch):
    made = bench("ssa3000", carrier(), timeout_s=1)
    fetch = made.analyzer.text_numbers

    def blank_during_quasi_peak(query):
        last = [command for command in made.simulator.commands if "INIT:IMM" in command or "QPD" in command]
        started = len(last) > 1 and "QPD" in last[-2] and "INIT" in last[-1]
        return fetch(query) * 0 - 200 if started else fetch(query)

    monkeypatch.setattr(made.analyzer, "text_numbers", blank_during_quasi_peak)
    with pytest.raises(InstrumentError, match="did not end"):
        made.analyzer.measure(63.85e6, QUASI_PEAK, 1)


@pytest.mark.parametrize(
    ("name", "unconfirmed"),
    [("fsv", ()), ("rsa3000", ("the corrections",)), ("e4407+psa", ("the frequency axis",))],
)
def test_a_feature_that_may_be_absent_costs_no_warning_but_is_named(bench, name, unconfirmed):
    made = bench(name)
    assert (made.analyzer.unconfirmed, made.notices) == (unconfirmed, [])
