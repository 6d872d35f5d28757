import json

import numpy as np
import pytest

from ismscope.emc import Aborted, InputError
from ismscope.procedures import dry_run, open_result, resume_run, run_plan
from ismscope.procedures.monitor import excesses
from ismscope.procedures.monitor.history import waterfall
from tests.procedures.field_work import attended, field_dbuv_m, plan_for
from tests.procedures.plans import measure, signal

BAND = {"start": "60 MHz", "stop": "68 MHz"}


def plan(**changes):
    return plan_for("monitor", **{"duration": "30 s", "baseline": None} | changes)


def keyed(level, on, period, phase, frequency="64 MHz"):
    return {
        "kind": "keyed",
        "frequency": frequency,
        "level": level,
        "on": on,
        "period": period,
        "phase": phase,
    }


def run(tmp_path, *signals, model="fsv", **changes):
    with attended(model, {"signal": list(signals)}) as attendant:
        origin = attendant.connection.clock.now()
        result = run_plan(plan(**changes), attendant.session, tmp_path / "run")
    return result, attendant, origin


def test_the_template_lists_the_two_lines_of_the_scene(cli):
    cli("init", "monitor")
    outcome = cli("run", "monitor.toml", "--yes", "--json")
    result = outcome.json
    assert (outcome.status, result["reasons"]) == (3, ["detector", "bandwidth"])
    assert {event["origin"] for event in result["events"]} == {"device"}
    first, second = result["occupancy"]
    assert (first["frequency_hz"], second["frequency_hz"]) == pytest.approx((63.87e6, 65.2e6), abs=50e3)
    assert (first["share"], second["share"]) == pytest.approx((8 / 30, 3 * 3 / 120), abs=0.025)


@pytest.mark.parametrize("model", ["fsv", "esr", "dsa815", "tinysa"])
def test_events_have_the_times_and_level_of_the_source(tmp_path, model):
    result, attendant, origin = run(
        tmp_path, keyed("-50 dBm", "4 s", "12 s", "6 s"), model=model, duration="26 s"
    )
    started, slack = waterfall(result.record)[0].started - origin, result.extras["sweep_s"]
    events = [event for event in result.extras["events"] if event["ended"]]
    # A slow instrument is still choosing its input as the first burst begins, and sees only its end.
    if 6 <= started < 10:
        events = [event for event in events if started + event["start_s"] > 10 + slack]
    bursts = [start for start in (6, 18, 30) if start > started][:2]
    assert [started + event["start_s"] for event in events] == pytest.approx(bursts, abs=1.01 * slack)
    for event in events:
        assert event["duration_s"] == pytest.approx(4, abs=2 * slack)
        assert event["frequency_hz"] == pytest.approx(64e6, abs=50e3)
        assert event["level"] == pytest.approx(field_dbuv_m(-50, 64e6, 0), abs=1)
        assert event["margin_db"] == pytest.approx(40 - event["level"], abs=0.01)
    assert sum(step.startswith("Excess") for step in attendant.steps) == len(result.extras["events"])
    assert 26 <= result.extras["monitored_s"] < 26 + 1.01 * slack


def test_a_quiet_run_passes_without_a_word(tmp_path):
    result, attendant, _ = run(tmp_path, {"frequency": "64 MHz", "level": "-85 dBm"}, duration=None, sweeps=7)
    assert (result.verdict, result.extras["events"], result.extras["sweeps"]) == ("pass", [], 7)
    assert (attendant.notices, len(attendant.steps)) == ([], 1)


def test_one_burst_breaks_a_peak_limit(tmp_path):
    burst = keyed("-40 dBm", "1 s", "100 s", "5 s", "1.5 GHz")
    band = {"start": "1.4 GHz", "stop": "1.6 GHz", "rbw": "1 MHz", "filter": "6db"}
    result, _, _ = run(tmp_path, burst, limit="cispr11-g2b-microwave-ed4", band=[band], duration="10 s")
    assert (result.verdict, len(result.extras["events"])) == ("fail", 1)


def test_the_baseline_tells_an_ambient_from_the_device(tmp_path):
    ambient = {"source": "ambient", "frequency": "61 MHz", "level": "-55 dBm"}
    own = {"frequency": "66 MHz", "level": "-55 dBm"}
    result, _, _ = run(tmp_path, ambient, own, baseline="1 s", duration="3 s")
    assert [(event["origin"], event["ended"]) for event in result.extras["events"]] == [
        ("ambient", False),
        ("device", False),
    ]
    assert result.tables[0].rows[0][2].startswith("at least")


def test_an_excluded_range_makes_no_events(tmp_path):
    exclude = [{"start": "63.5 MHz", "stop": "64.5 MHz"}]
    result, _, _ = run(tmp_path, {"frequency": "64 MHz", "level": "-50 dBm"}, exclude=exclude, duration="2 s")
    assert (result.verdict, result.extras["events"]) == ("pass", [])


def test_noise_over_the_limit_makes_no_events(tmp_path):
    result, _, _ = run(tmp_path, band=[BAND | {"attenuation": "50 dB"}], duration="10 s")
    assert (result.reasons, result.extras["events"]) == (["noise-floor"], [])


def run_with_visitor(tmp_path, signal, sweeps):
    """A quiet band, with a signal for some of the sweeps."""
    with attended("fsv", "empty") as attendant:

        def come_and_go(_):
            attendant.simulator.scene = {"signal": [signal] if len(attendant.sweeps) in sweeps else []}

        attendant.on_sweep = come_and_go
        return run_plan(plan(duration="8 s"), attendant.session, tmp_path / "run"), attendant


def test_after_an_overload_it_backs_off_and_reads_true(tmp_path):
    result, attendant = run_with_visitor(tmp_path, {"frequency": "64 MHz", "level": "0 dBm"}, range(6, 14))
    (event,) = result.extras["events"]
    assert (event["reading_dbm"], event["overloaded"]) == (pytest.approx(0, abs=0.5), True)
    visited = [item.trace.instrument_s for item in attendant.sweeps if item.trace.level.max() > -40]
    assert (len(visited), event["duration_s"]) == (8, pytest.approx(sum(visited), abs=0.1))
    assert any(step.startswith("Overload") for step in attendant.steps)


def test_a_later_sweep_does_not_vouch_for_the_time_of_an_overload(tmp_path):
    result, attendant = run_with_visitor(tmp_path, {"frequency": "300 MHz", "level": "-15 dBm"}, [6])
    assert sum(bool(item.trace.overloaded) for item in attendant.sweeps) == 1
    assert (result.verdict, result.reasons) == ("inconclusive", ["overload"])


def test_a_cut_list_keeps_the_worst_events_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(excesses, "MOST_EVENTS", 3)
    strong, weak = keyed("-45 dBm", "1 s", "100 s", "20 s", "61 MHz"), keyed("-60 dBm", "1 s", "4 s", "2.5 s")
    result, _, _ = run(tmp_path, strong, weak, duration="28 s")
    assert (result.extras["event_count"], len(result.extras["events"])) == (8, 3)
    assert max(event["reading_dbm"] for event in result.extras["events"]) == pytest.approx(-45, abs=1)
    assert any("Of 8 events, the 3" in warning for warning in result.assessment.warnings)


def test_ctrl_c_keeps_the_events_and_resume_makes_up_the_time(tmp_path):
    with attended("fsv", {"signal": [keyed("-50 dBm", "2 s", "8 s", "3 s")]}) as attendant:
        attendant.stop_at(16, KeyboardInterrupt)
        with pytest.raises(KeyboardInterrupt):
            run_plan(plan(duration="16 s"), attendant.session, tmp_path / "run")
        early = open_result(tmp_path / "run")
        assert (len(early.extras["events"]), "incomplete" in early.reasons) == (1, True)
        attendant.connection.clock.sleep(800)
        result = resume_run(tmp_path / "run", attendant.session)
    first, second = result.extras["events"]
    assert second["start_s"] - first["start_s"] == pytest.approx(808, abs=0.6)
    assert result.extras["monitored_s"] == pytest.approx(16, abs=0.6)
    assert any("broke off once, for 13.3 min" in warning for warning in result.assessment.warnings)
    assert np.isnan(waterfall(result.record)[0].level_dbm[5:-5]).all()


def test_a_run_that_ends_before_its_first_sweep_has_a_result(tmp_path):
    with attended("fsv", "empty") as attendant:
        attendant.stop_at(1)
        with pytest.raises(Aborted):
            run_plan(plan(), attendant.session, tmp_path / "run")
    result = open_result(tmp_path / "run")
    assert (result.verdict, result.extras["events"], waterfall(result.record)) == ("inconclusive", [], [])
    json.dumps(result.to_json(), allow_nan=False)


def test_the_waterfall_loses_no_burst_however_small_it_is(tmp_path):
    bands = [BAND, {"start": "100 MHz", "stop": "140 MHz"}]
    burst = keyed("-50 dBm", "1.5 s", "100 s", "16 s", "125 MHz")
    result, _, _ = run(tmp_path, burst, model="dsa815", band=bands, duration="20 s")
    low, high = waterfall(result.record, rows=4, columns=4)
    assert low.level_dbm.max() < -70
    assert high.frequency_hz.tolist() == [105e6, 115e6, 125e6, 135e6]
    assert np.argwhere(high.level_dbm > -70).tolist() == [[3, 2]]
    assert high.level_dbm[3, 2] == pytest.approx(-50, abs=1)
    assert not np.isnan(waterfall(result.record)[1].level_dbm[1:]).any()


def test_a_dry_run_of_a_whole_day_is_one_sweep():
    assert dry_run(plan(duration="24 h")).instrument_s == pytest.approx(86400, abs=5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sweeps": 5}, "either duration"),
        ({"duration": None}, "either duration"),
        ({"duration": "0 s"}, "duration"),
        ({"baseline": "1 s", "device_stays_on": True}, "needs the device off"),
        ({"band": [BAND, BAND | {"antenna": {"gain": "6 dBi"}}]}, "cannot change antennas"),
    ],
)
def test_a_bad_plan_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        dry_run(plan(**changes))


@pytest.mark.parametrize(("beside", "verdict"), [([], "pass"), ([signal(40.78, 4)], "inconclusive")])
def test_it_looks_beneath_the_skirt_of_a_line_in_an_ism_band(beside, verdict, tmp_path):
    result = measure(tmp_path, [signal(40.68, 25), *beside], "monitor", start=36, stop=46, sweeps=3)
    assert result.verdict == verdict
