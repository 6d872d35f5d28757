import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ismscope.emc import Aborted, Detector, Device, InputError
from ismscope.procedures import dry_run, open_result, resume_run, run_plan
from ismscope.procedures.oven.sweeps import PASSES, out_of_step
from tests.procedures.field_work import attended, field_dbuv_m, plan_for

NEAR = [{"start": "2 GHz", "stop": "3 GHz"}]
ED6 = "cispr11-g2b-oven-ed6"


def plan(**changes):
    return plan_for("oven", **{"azimuths": [0], "polarizations": ["vertical"], "band": NEAR} | changes)


def magnetron(frequency="2455 MHz", level="-25 dBm", width="8 MHz", **more):
    return {"kind": "magnetron", "frequency": frequency, "level": level, "width": width} | more


def run(tmp_path, *signals, model="fsv", **changes):
    with attended(model, {"signal": list(signals)} if signals else "oven") as attendant:
        return run_plan(plan(**changes), attendant.session, tmp_path / "run")


def peaks(result, load=0):
    return {row["part"]: row for row in result.extras["oven"][load]["peaks"]}


@pytest.mark.slow
def test_the_template_passes_the_loaded_oven_of_the_scene(cli):
    cli("init", "oven")
    outcome = cli("run", "oven.toml", "--yes", "--json")
    (state,) = outcome.json["oven"]
    assert (outcome.status, outcome.json["verdict"], state["in_band"]) == (0, "pass", True)
    assert state["operating_hz"] == pytest.approx(2455e6, abs=1.5e6)
    rows = {row["part"]: row for row in state["peaks"]}
    truth = {"lower side lobe": (-35, 2350e6), "upper side lobe": (-50, 2560e6), "harmonic 2": (-56, 4910e6)}
    for part, (dbm, hertz) in truth.items():
        assert rows[part]["level"] == pytest.approx(field_dbuv_m(dbm, hertz, 10), abs=1)
        assert rows[part]["conditions"] == {"load": "1000 ml", "polarization": "vertical", "azimuth": "0"}
    assert list(rows)[-1] == "harmonic 7"
    assert [row["part"] for row in state["finals"]] == ["weighted"] * 2
    assert any("not the safety test" in warning for warning in outcome.json["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("model", ["fsv", "esr", "n9020", "rsa3000"])
def test_the_empty_oven_fails_by_its_upper_side_lobe(tmp_path, model):
    result = run(tmp_path, model=model, loads=["1000 ml", "0 ml"])
    verdicts = [(state["load"], state["verdict"]) for state in result.extras["oven"]]
    assert (result.verdict, verdicts) == ("fail", [("1000 ml", "pass"), ("empty", "fail")])
    assert result.assessment.worst_margin_db == pytest.approx(92 - field_dbuv_m(-37, 2620e6, 10), abs=1)


def test_the_oven_is_off_for_each_load_warned_of_and_warm_when_read(tmp_path):
    with attended("fsv", "oven") as attendant:
        log, clock = [], attendant.connection.clock
        attendant.on_prompt = lambda text: log.append((text, attendant.simulator.device_on, clock.now()))
        run_plan(plan(loads=["1000 ml", "empty"]), attendant.session, tmp_path / "run")
    assert [on for text, on, _ in log if "load" in text or "run empty" in text] == [False] * 3
    asked = [text for text, _, _ in log]
    assert "run empty" in asked[asked.index("Set the load: empty.") - 1]
    assert asked[-1] == "Switch the device off."
    starts = [
        item.trace.time - item.trace.instrument_s for item in attendant.sweeps if item.device is Device.ON
    ]
    waits = [
        min(start - at for start in starts if start > at - 0.01) for text, _, at in log if "device on" in text
    ]
    # The empty oven fails, and is switched on once more to see that the line follows it.
    assert waits == pytest.approx([10] * 3, abs=0.1)


def test_each_part_is_found_at_its_own_worst_azimuth(tmp_path):
    lobe = magnetron("2600 MHz", "-48 dBm", "10 MHz", lobe={"azimuth": 120, "depth": "12 dB"})
    result = run(tmp_path, magnetron(lobe={"azimuth": 240}), lobe, azimuths=[0, 120, 240])
    (state,) = result.extras["oven"]
    assert state["conditions"]["azimuth"] == "240"
    assert peaks(result)["upper side lobe"]["conditions"]["azimuth"] == "120"
    assert state["finals"][-1]["conditions"]["azimuth"] == "120"


@pytest.mark.parametrize("model", ["fsv", "fpc"])
@pytest.mark.parametrize("rate", ["50 Hz", "60 Hz"])
def test_a_narrow_gated_line_far_from_the_magnetron_is_caught(tmp_path, model, rate):
    spur = magnetron("2100 MHz", "-36 dBm", "0.2 MHz", rate=rate, drift="0 Hz")
    result = run(tmp_path, magnetron(rate=rate), spur, model=model)
    assert result.verdict == "fail"
    assert result.emissions[0].frequency_hz == pytest.approx(2100e6, abs=1e6)


@given(st.floats(0.12, 30))
def test_passes_leave_no_long_gap_in_a_mains_cycle(least_s):
    pass_s = out_of_step(least_s)
    assert least_s - 1e-9 <= pass_s < least_s + 0.1
    for period_s in (1 / 50, 1 / 60):
        moments = np.arange(PASSES) * pass_s
        for burst in np.linspace(0, period_s, 40):
            assert ((moments - burst) % period_s < period_s / 4).any()


def test_a_steady_line_under_the_peak_limit_breaks_the_weighted_one(tmp_path):
    result = run(tmp_path, magnetron(), {"frequency": "2800 MHz", "level": "-60 dBm"})
    worst = result.emissions[0]
    assert (result.verdict, worst.detector) == ("fail", Detector.WEIGHTED)
    assert worst.margin_db == pytest.approx(60 - field_dbuv_m(-60, 2800e6, 10), abs=1)


def test_edition_6_passes_a_peak_over_the_limit_by_its_weighted_reading(tmp_path):
    result = run(tmp_path, limit=ED6)
    assert (result.verdict, peaks(result)["lower side lobe"]["margin_db"] < -20) == ("pass", True)
    assert {row["part"] for row in result.extras["oven"][0]["finals"]} == {"weighted"}


def test_edition_6_fails_only_once_the_apd_fails_too(tmp_path):
    result = run(tmp_path, magnetron(), {"frequency": "2800 MHz", "level": "-60 dBm"}, limit=ED6)
    finals = {row["part"]: row["level"] for row in result.extras["oven"][0]["finals"]}
    level = pytest.approx(field_dbuv_m(-60, 2800e6, 10), abs=1)
    assert (result.verdict, finals) == ("fail", {"weighted": level, "APD": level})


@pytest.mark.parametrize("model", ["fsv", "esr"])
@pytest.mark.parametrize(("rf_power", "verdict"), [("1000 W", "pass"), ("400 W", "fail")])
def test_the_fcc_limit_is_an_average_that_rises_with_power(tmp_path, model, rf_power, verdict):
    # At 3 m the limit is 71.0 dBµV/m for 1000 W and 68.0 for under 500 W. The line makes 69.5.
    line = {"frequency": "2800 MHz", "level": "-66.6 dBm"}
    lobe = magnetron("2350 MHz", "-45 dBm", "20 MHz")
    signals = magnetron(level="-35 dBm"), lobe, line
    result = run(tmp_path, *signals, model=model, limit="fcc18-ism", rf_power=rf_power, mains="50 Hz")
    assert result.verdict == verdict


def test_the_fcc_range_ends_at_the_tenth_harmonic():
    (band,) = plan(limit="fcc18-ism", band=None).bands()
    assert (band.start, band.stop) == (100e6, 25e9)


def test_an_operating_frequency_outside_the_band_fails_however_weak(tmp_path):
    result = run(tmp_path, magnetron("2385 MHz", "-35 dBm"))
    assert (result.verdict, result.extras["oven"][0]["in_band"]) == ("fail", False)
    assert all(row.verdict == "pass" for row in result.emissions)
    assert "operating frequency, 2.38" in result.assessment.warnings[0]


def test_wi_fi_is_not_a_running_oven(tmp_path):
    wifi = {
        "source": "ambient",
        "kind": "noise",
        "frequency": "2437 MHz",
        "width": "18 MHz",
        "level": "-50 dBm",
    }
    result = run(tmp_path, wifi)
    assert (result.verdict, result.extras["oven"][0]["operating_hz"]) == ("inconclusive", None)
    assert "not seen running" in result.assessment.findings[-1].cause


def test_a_timer_that_runs_out_before_the_weighted_reading_cannot_pass(tmp_path):
    with attended(
        "fsv", {"signal": [magnetron(), {"frequency": "2800 MHz", "level": "-60 dBm"}]}
    ) as attendant:

        def stop_oven(step):
            if step.startswith("Weighted"):
                attendant.simulator.scene = "empty"

        attendant.on_step = stop_oven
        result = run_plan(plan(), attendant.session, tmp_path / "run")
    assert (result.verdict, result.reasons) == ("inconclusive", ["coverage"])


@pytest.mark.parametrize(("model", "reach_hz"), [("rsa3000", 4.5e9), ("dsa815", 1.5e9)])
def test_what_the_instrument_does_not_reach_is_not_covered(tmp_path, model, reach_hz):
    result = run(tmp_path, model=model, band=None)
    assert (result.status, result.verdict, result.reasons) == ("complete", "inconclusive", ["coverage"])
    ranges = result.assessment.findings[0].ranges
    assert (ranges[0][0], ranges[-1][1]) == pytest.approx((reach_hz, 18e9), abs=1e6)
    assert "this instrument reaches" in result.assessment.findings[0].cause
    assert peaks(result)["harmonic 2"]["level"] is None


def test_a_strong_fundamental_is_named_as_the_cause_of_the_noise(tmp_path):
    result = run(tmp_path, magnetron(level="15 dBm"))
    (finding,) = result.assessment.findings
    assert (result.verdict, finding.reason) == ("inconclusive", "noise-floor")
    assert "fundamental, at 15 dBm" in finding.cause and "high-pass" in finding.remedy


def test_a_band_behind_a_filter_is_measured_with_a_sensitive_input(tmp_path):
    filtered = {"start": "4.5 GHz", "stop": "5.5 GHz", "antenna": {"name": "filtered horn", "gain": "9 dBi"}}
    second = magnetron("4910 MHz", "-60 dBm", "16 MHz")
    with attended("fsv", {"signal": [magnetron(), second]}) as attendant:

        def fit_filter(prompt):
            if "filtered horn" in prompt:
                attendant.simulator.scene = {"signal": [second]}

        attendant.on_prompt = fit_filter
        result = run_plan(plan(band=[*NEAR, filtered]), attendant.session, tmp_path / "run")
    assert result.verdict == "pass"
    assert peaks(result)["harmonic 2"]["level"] == pytest.approx(field_dbuv_m(-60, 4910e6, 9), abs=1)
    assert next(item for item in reversed(attendant.sweeps) if item.role == "final").trace.preamp


@pytest.mark.parametrize("count", [1, 9])
def test_a_stopped_run_has_a_result_and_resumes_without_a_repeat(tmp_path, count):
    with attended("fsv", "oven") as attendant:
        attendant.stop_at(count)
        with pytest.raises(Aborted):
            run_plan(plan(), attendant.session, tmp_path / "run")
        assert not attendant.simulator.device_on
        early = open_result(tmp_path / "run")
        assert (early.verdict, "incomplete" in early.reasons) == ("inconclusive", True)
        json.dumps(early.to_json(), allow_nan=False)
        attendant.sweeps.clear()
        result = resume_run(tmp_path / "run", attendant.session)
    assert (result.verdict, result.record.totals()[0]) == ("pass", len(attendant.sweeps))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads": [1000]}, "no unit"),
        ({"loads": ["empty"], "device_stays_on": True}, "switched off"),
        ({"azimuths": [360]}, "azimuths"),
        ({"operating_frequency": "27.12 MHz"}, "ISM bands"),
        ({"operating_frequency": "915 MHz", "region": 1}, "region 2 only"),
    ],
)
def test_a_bad_plan_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        dry_run(plan(**changes))
