"""An oven among ambients, at half power, near its band's edge, and at an analyzer that makes harmonics."""

from dataclasses import replace

import numpy as np
import pytest

from ismscope.emc import Assessment, Detector, Device, InputError, Observation, Role, Trace
from ismscope.procedures import run_plan
from ismscope.procedures.oven.fundamental import fundamental_in
from ismscope.procedures.oven.power_cycle import PowerCycle, power_cycle_in
from ismscope.procedures.oven.readings import Operation, operation
from ismscope.procedures.oven.state import State, with_operation
from tests.procedures.field_work import attended, field_dbuv_m, plan_for
from tests.procedures.test_oven import ED6, magnetron, plan, run

pytestmark = pytest.mark.slow

ED4 = "cispr11-g2b-oven-ed4"
STEADY = {"frequency": "2800 MHz", "level": "-60 dBm"}
EXCESS_DB = field_dbuv_m(-60, 2800e6, 10) - 60
PULSED = {
    "source": "ambient",
    "kind": "keyed",
    "frequency": "2595 MHz",
    "on": "1 ms",
    "period": "10 ms",
    "level": "-53.5 dBm",
}
WI_FI = {
    **{
        "source": "ambient",
        "kind": "noise",
        "frequency": "2600 MHz",
        "width": "16.6 MHz",
        "level": "-60 dBm",
    },
    "during": [{"on": "0.5 ms", "mean_period": "10 ms"}, {"on": "0.5 s", "mean_period": "3 s"}],
}
ONCE = PULSED | {"during": {"on": "62 s", "since": "start", "start": "20 s"}}


def cycling(on, period, start=0):
    return {"during": {"on": f"{on} s", "period": f"{period} s", "start": f"{start} s", "since": "switch-on"}}


def state(result):
    return result.extras["oven"][0]


def run_scene(tmp_path, scene, the_plan, accepts=False):
    with attended("fsv", scene) as attendant:
        attendant.offer = lambda text: accepts
        return run_plan(the_plan, attendant.session, tmp_path / "run"), attendant


@pytest.mark.parametrize("limit", [ED4, ED6])
@pytest.mark.parametrize("model", ["ms2720+ms2090", "fsv+no-options"])
def test_an_analyzer_without_the_6_db_filter_proves_an_excess_through_a_narrower_one(tmp_path, model, limit):
    result = run(tmp_path, magnetron(), STEADY, limit=limit, model=model)
    failing = [row for row in result.emissions if row.verdict == "fail"]
    assert (result.verdict, failing[0].rbw_hz < 707e3) == ("fail", True)
    assert failing[0].level == pytest.approx(field_dbuv_m(-60, 2800e6, 10), abs=1)


@pytest.mark.parametrize("limit", [ED4, ED6])
@pytest.mark.parametrize("ambient", [PULSED, WI_FI, ONCE], ids=["pulsed", "wi-fi", "passing"])
def test_an_ambient_does_not_take_the_weighted_reading(tmp_path, limit, ambient):
    result = run(tmp_path, magnetron(), STEADY, ambient, limit=limit)
    worst = next(row for row in result.emissions if row.verdict == "fail")
    assert (result.verdict, round(worst.frequency_hz, -7)) == ("fail", 2800e6)
    assert min(row["margin_db"] for row in state(result)["finals"]) == pytest.approx(-EXCESS_DB, abs=1)


@pytest.mark.parametrize("limit", [ED4, ED6])
def test_nor_does_it_in_a_precompliance_test(tmp_path, limit):
    band = [{"start": "2.5 GHz", "stop": "3 GHz"}]
    keys = {"limit": limit, "antenna": {"gain": "10 dBi"}, "band": band, "polarizations": ["vertical"]}
    the_plan = plan_for("precompliance", **keys, azimuths=None, heights=None)
    result, _ = run_scene(tmp_path, {"signal": [STEADY, PULSED]}, the_plan)
    assert (result.verdict, round(result.emissions[0].frequency_hz, -7)) == ("fail", 2800e6)


@pytest.mark.parametrize("ambient", [PULSED, WI_FI | {"frequency": "5180 MHz", "level": "-66 dBm"}])
def test_nor_over_the_whole_range_from_a_steady_second_harmonic(tmp_path, ambient):
    harmonic = {"frequency": "4910 MHz", "level": "-66.04 dBm"}
    result = run(tmp_path, magnetron(drift="2 MHz"), harmonic, ambient, band=None)
    assert (result.verdict, result.assessment.worst_margin_db) == ("fail", pytest.approx(60 - 75, abs=0.5))


def test_nor_where_the_oven_cannot_be_switched_off(tmp_path):
    result = run(tmp_path, magnetron(), STEADY, PULSED, device_stays_on=True)
    assert (result.verdict, result.assessment.worst_margin_db) == ("fail", pytest.approx(-EXCESS_DB, abs=1))


def test_a_line_hidden_at_the_edge_of_wi_fi_is_found(tmp_path):
    hidden = {"frequency": "2607 MHz", "level": "-65 dBm"}
    beacons = WI_FI | {"during": {"on": "0.4 ms", "period": "10.24 ms"}}
    assert run(tmp_path, magnetron(), hidden, beacons).verdict != "pass"


def test_each_chosen_peak_is_read_with_the_oven_off(tmp_path):
    result = run(tmp_path, magnetron(), magnetron("2800 MHz", "-60 dBm"), PULSED)
    finals = [item for item in result.record.observations() if item.role is Role.FINAL]

    def places(device, detector):
        chosen = [item.trace for item in finals if (item.device, item.trace.detector) == (device, detector)]
        return {round(float(trace.frequency_hz.mean()), -7) for trace in chosen}

    assert result.verdict == "pass"
    assert places(Device.ON, Detector.WEIGHTED) == places(Device.OFF, Detector.PEAK) >= {2800e6}
    assert {item.trace.dwell_s for item in finals if item.trace.detector is Detector.PEAK} == {15}


@pytest.mark.parametrize(
    ("steady", "verdict", "megahertz"),
    [("-60 dBm", "fail", [2790, 2797.5]), ("-70 dBm", "pass", [2780, 2785, 2790, 2795, 2797.5, 2800])],
)
def test_edition_6_reads_20_mhz_and_the_apd_beside_the_peak(tmp_path, steady, verdict, megahertz):
    """The highest peak is brief. The APD must meet the steady line beside it too."""
    brief = {"kind": "keyed", "frequency": "2790 MHz", "on": "0.2 ms", "period": "5 ms", "level": "-50 dBm"}
    lower = brief | {"frequency": "2900 MHz", "level": "-55 dBm"}
    result = run(tmp_path, magnetron(), brief, lower, {"frequency": "2797.5 MHz", "level": steady}, limit=ED6)
    finals = state(result)["finals"]
    assert {row["stop_hz"] - row["start_hz"] for row in finals if row["part"] == "weighted"} == {20e6}
    apd = [row["start_hz"] / 1e6 for row in finals if row["part"] == "APD"]
    assert (result.verdict, apd) == (verdict, pytest.approx(megahertz, abs=0.6))


@pytest.mark.parametrize(
    ("on", "period", "start"),
    [(12, 24, 0), (6, 20, 3), (9, 30, 0), (27, 30, 9), (3, 30, 0)],
)
@pytest.mark.parametrize(
    "excess", [STEADY, magnetron("2100 MHz", "-36 dBm", "2 MHz", drift="0 Hz")], ids=["weighted", "peak"]
)
def test_a_power_cycle_hides_no_excess(tmp_path, on, period, start, excess):
    timing = cycling(on, period, start)
    result = run(tmp_path, magnetron(**timing), excess | timing)
    cycle = state(result)["power_cycle"]
    assert on - 2.5 <= cycle["on_s"] <= on and period - on <= cycle["pause_s"] <= period - on + 2.5
    assert result.verdict == "fail"


def test_narrow_lines_that_are_on_for_a_tenth_of_the_mains_cycle_are_caught(tmp_path):
    megahertz = [*range(2020, 2290, 30), *range(2710, 3000, 30)]
    gated = {"kind": "keyed", "on": "2 ms", "period": "19.99 ms", "level": "-60 dBm"}
    result = run(tmp_path, magnetron(), *(gated | {"frequency": f"{one} MHz"} for one in megahertz))
    scans = [
        item.trace for item in result.record.observations() if (item.device, item.role) == ("on", "scan")
    ]
    for hertz in np.array(megahertz) * 1e6:
        top = max(scan.between(hertz - 1e6, hertz + 1e6).level.max(initial=-200) for scan in scans)
        assert top == pytest.approx(-60, abs=2)
    assert "sought in 60 passes" in result.assessment.scope


@pytest.mark.parametrize("phase", ["0 ms", "9 ms"])
def test_a_spur_that_is_on_for_a_thousandth_of_the_mains_cycle_fails(phase, tmp_path):
    # -35 dBm at 2.1 GHz is 98.6 dBµV/m behind 10 dBi, and the peak limit is 92.
    spur = {"kind": "keyed", "frequency": "2103 MHz", "on": "0.02 ms", "period": "20 ms", "level": "-35 dBm"}
    result = run(tmp_path, magnetron(), spur | {"phase": phase})
    assert (result.verdict, result.assessment.worst_margin_db) == ("fail", pytest.approx(-6.6, abs=1.5))
    assert "1 orientation, not the method's full turn" in result.assessment.scope


def test_the_oven_at_half_power_beside_wi_fi_passes_and_says_so(tmp_path):
    band = [{"start": "2 GHz", "stop": "5.5 GHz"}]
    result, _ = run_scene(tmp_path, "oven-wifi", plan(band=band))
    assert (result.verdict, result.basis) == ("pass", "indicative")
    assert "not at full power" in result.assessment.scope
    lobe = next(row for row in state(result)["peaks"] if row["part"] == "lower side lobe")
    assert lobe["level"] == pytest.approx(field_dbuv_m(-35, 2350e6, 10), abs=1)


def test_a_band_behind_a_filter_outlasts_the_pauses_too(tmp_path):
    filtered = {"start": "4.8 GHz", "stop": "5 GHz", "antenna": {"name": "filtered horn", "gain": "10 dBi"}}
    timing = cycling(8, 30)
    signals = magnetron(**timing), {"frequency": "4910 MHz", "level": "-66 dBm", **timing}
    result = run(tmp_path, *signals, band=[filtered, {"start": "2.3 GHz", "stop": "2.7 GHz"}])
    assert (result.verdict, result.assessment.worst_margin_db) == ("fail", pytest.approx(60 - 75, abs=0.5))


def test_an_average_that_a_pause_may_have_lowered_cannot_pass(tmp_path):
    timing = cycling(12, 24)
    signals = magnetron(level="-35 dBm", **timing), magnetron("2350 MHz", "-45 dBm", "20 MHz", **timing)
    result = run(tmp_path, *signals, limit="fcc18-ism", rf_power="1000 W", mains="50 Hz")
    assert result.verdict == "inconclusive"
    assert any("full power" in finding.remedy for finding in result.assessment.findings)


def test_a_power_cycle_is_timed_on_the_safe_side():
    looks = [Trace([2.45e9], [0.0], "dBm", instrument_s=1.0, time=1.5 * second) for second in range(20)]
    running = [one == "#" for one in "##....#####...######"]
    assert power_cycle_in(looks, running) == PowerCycle(on_s=6.0, pause_s=7.5)
    assert power_cycle_in(looks, [True] * 12 + [False] * 8) is None


@pytest.mark.parametrize(
    ("source", "verdict"),
    [([], "inconclusive"), ([magnetron("4910 MHz", "-45 dBm", "16 MHz")], "fail")],
    ids=["false", "true"],
)
def test_a_harmonic_is_checked_with_a_step_of_attenuation(tmp_path, source, verdict):
    """The analyzer's own is at -45 dBm without attenuation, 4 dB over the limit. Its cure lifts the noise."""
    scene = {
        "signal": [magnetron(level="-25 dBm"), *source],
        "analyzer": {"second_harmonic_intercept": "-5 dBm"},
    }
    result, _ = run_scene(tmp_path, scene, plan(band=[{"start": "2.3 GHz", "stop": "5 GHz"}]))
    assert result.verdict == verdict
    assert any("high-pass" in one.remedy for one in result.assessment.findings) == (verdict != "fail")
    assert any("did not fall with a step" in one for one in result.assessment.warnings) == (verdict == "fail")


def test_a_passing_transmitter_does_not_fail_the_oven(tmp_path):
    passing = {
        "source": "ambient",
        "frequency": "2100 MHz",
        "level": "-30 dBm",
        "during": {"on": "45 s", "start": "30 s"},
    }
    result = run(tmp_path, magnetron(), passing)
    assert any(abs(row.frequency_hz - 2100e6) < 1e6 and row.margin_db < 0 for row in result.emissions)
    assert result.verdict == "inconclusive"


@pytest.mark.parametrize(("pedestal", "verdict"), [("-69 dBm", "fail"), ("-73 dBm", "pass")])
def test_the_fundamental_must_stay_in_band_down_to_26_db(tmp_path, pedestal, verdict):
    signals = magnetron("2488 MHz", "-45 dBm"), magnetron("2497 MHz", pedestal, "14 MHz")
    result = run(tmp_path, *signals)
    assert (result.verdict, state(result)["in_band"]) == (verdict, True)
    assert ["width of its fundamental" in one for one in result.assessment.failures] == [True] * (
        verdict == "fail"
    )


@pytest.mark.parametrize(
    ("keys", "accepts", "verdict"),
    [({}, False, "pass"), ({}, True, "fail"), ({"follow": "6 min"}, False, "fail")],
)
def test_following_the_frequency_finds_an_oven_that_drifts_out_of_band(tmp_path, keys, accepts, verdict):
    drifting = magnetron("2420 MHz", "-45 dBm", warm_up={"shift": "-40 MHz", "time": "8 min"})
    result, attendant = run_scene(tmp_path, {"signal": [drifting]}, plan(**keys), accepts)
    assert result.verdict == verdict
    assert any("not followed" in one for one in result.assessment.warnings) == (verdict == "pass")
    if accepts:
        assert state(result)["followed_s"] == pytest.approx(4187 * 80 / 1000)
        assert attendant.prompts[-1] == "Switch the device off."


def look(top_dbm, floor_dbm=-80.0):
    level = np.full(201, floor_dbm)
    level[100] = top_dbm
    return Trace(np.linspace(2.4e9, 2.5e9, 201), level, "dBm", "peak", 1e6, "6db")


def test_the_thresholds_by_which_a_signal_is_the_fundamental():
    assert [fundamental_in(look(top), None) is not None for top in (-68.5, -67.5)] == [False, True]
    assert [fundamental_in(look(top), look(-50)) is not None for top in (-44.5, -43.5)] == [False, True]
    assert [fundamental_in(look(top), None).extent is not None for top in (-48.5, -47.5)] == [False, True]


@pytest.mark.parametrize(("later_dbm", "running"), [(-39.5, True), (-40.5, False)])
def test_a_signal_20_db_under_the_fundamental_is_not_the_oven_running(later_dbm, running):
    the_plan = plan()
    frequency = np.linspace(*the_plan.neighbourhood, 201)
    traces = [replace(look(top), frequency_hz=frequency, attenuation_db=10.0) for top in (-20, later_dbm)]
    seen = [Observation(trace, role=Role.RANGING, band=0, conditions={"azimuth": "0"}) for trace in traces]
    assert (not operation(seen, the_plan.setup(), the_plan).not_running_at) == running


@pytest.mark.parametrize(("megahertz", "verdict"), [(2500, "pass"), (2501, "inconclusive"), (2501.5, "fail")])
def test_a_width_that_only_the_filters_skirt_takes_out_of_band_does_not_fail(megahertz, verdict):
    # A Gaussian filter of 1 MHz is 26 dB down 1.04 MHz from its centre. Half a step is 0.25 MHz.
    skirt_hz = fundamental_in(look(-20), None).skirt_hz
    running = Operation(2490e6, True, extent_hz=(2480e6, megahertz * 1e6), skirt_hz=skirt_hz)
    blank = Assessment.without_limit("", "", [], None)
    loaded = State("1000 ml", blank, running, None, [], None, [], [])
    assert with_operation(blank, loaded, plan(), complete=True).verdict == verdict


def test_the_rf_output_comes_from_the_water_that_was_heated():
    heated = plan(limit="fcc18-ism", heating={"water": "1000 ml", "rise": "10 K", "time": "42 s"})
    assert heated.rf_power == pytest.approx(997, abs=0.5)
    # 25 × √(997 / 500) µV/m at 300 m.
    assert heated.load_limit().main.at(3e9) == pytest.approx(
        20 * np.log10(25 * (997 / 500) ** 0.5) + 40, abs=0.01
    )
    with pytest.raises(InputError, match="Keep one"):
        heated.changed(rf_power="900 W")


@pytest.mark.parametrize(
    ("power", "amounts"), [("1000 W", "1000 700 700 300 300"), ("1200 W", "1500 1050 1050 450 450")]
)
def test_the_fcc_loads_grow_with_the_power(power, amounts):
    loads = plan(limit="fcc18-ism", rf_power=power, loads=["FCC"]).each_load
    assert [load.split()[0] for load in loads] == amounts.split()
    assert sum("front right" in load for load in loads) == 2
