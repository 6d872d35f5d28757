"""Before a pass, every frequency is looked at again: for a mains cycle, with the device started and warm."""

import pytest

from ismscope.emc import Aborted
from ismscope.procedures import Session, resume_run
from ismscope.procedures.running.events import Step
from tests.procedures.plans import measure, plan_data, signal

pytestmark = pytest.mark.slow


def prescan(folder, signals, **keys):
    return measure(folder, signals, "precompliance", **keys)


def with_the_mains(megahertz, over_db, period="20 ms", **keys):
    """Quasi-peak reads such bursts about 3 dB under their peak."""
    return signal(megahertz, over_db, "keyed", on="0.5 ms", period=period, **keys)


def after(seconds):
    return {"on": "9000 s", "start": f"{seconds} s", "since": "switch-on"}


def watched_s(result):
    return min(watch.seconds for watch in result.assessment.watches)


@pytest.mark.parametrize(
    ("model", "megahertz", "period"),
    [
        ("fsv", 45.1, "20 ms"),
        ("fsv", 612.34, "16.7 ms"),
        ("dsa815", 45.1, "20 ms"),
        ("ssa3000", 233.3, "20 ms"),
    ],
)
def test_a_narrow_line_keyed_with_the_mains_fails_without_a_cycle(model, megahertz, period, tmp_path):
    result = prescan(tmp_path, [with_the_mains(megahertz, 27, period)], model=model, start=30, stop=1000)
    assert (result.verdict, result.assessment.worst_margin_db) == ("fail", pytest.approx(-24, abs=3))


@pytest.mark.parametrize(("start", "stop", "seconds"), [(30, 1000, 0.02), (60, 68, 2)])
def test_a_pass_has_watched_for_a_mains_cycle_and_for_longer_where_that_is_cheap(
    start, stop, seconds, tmp_path
):
    result = prescan(tmp_path, [], start=start, stop=stop)
    assert (result.verdict, watched_s(result)) == ("pass", pytest.approx(seconds, rel=0.1))


@pytest.mark.parametrize("phase", ["0 ms", "7 ms", "14 ms"])
def test_a_keyed_line_beneath_pulses_fails(phase, tmp_path):
    # Quasi-peak reads pulses of 20 Hz about 20 dB under their peak.
    pulses = signal(120, 16, "pulses", width="4 MHz", rate="20 Hz")
    result = prescan(tmp_path, [pulses, with_the_mains(121.13, 8, phase=phase)], start=30, stop=300)
    assert (result.verdict, result.emissions[0].frequency_hz) == ("fail", pytest.approx(121.13e6, abs=0.1e6))


def test_a_keyed_line_in_one_azimuth_fails(tmp_path):
    line = with_the_mains(45.1, 15, when={"azimuth": "90"})
    result = prescan(tmp_path, [line, signal(100, -8)], start=30, stop=200, azimuths=[0, 90, 180])
    assert (result.verdict, result.emissions[0].conditions) == ("fail", {"azimuth": "90"})


def test_a_fail_spends_nothing_on_a_last_look(tmp_path):
    result = prescan(tmp_path, [signal(66, 10)], polarizations=["H", "V"])
    assert result.verdict == "fail"
    assert not [item for item in result.record.observations() if item.role == "watch"]


@pytest.mark.parametrize(
    ("procedure", "model"), [("precompliance", "fsv"), ("precompliance", "esr"), ("survey", "fsv")]
)
def test_a_device_that_starts_28_s_late_fails(procedure, model, tmp_path):
    result = measure(tmp_path, [signal(66, 10, during=after(28))], procedure, model)
    assert (result.verdict, result.assessment.worst_margin_db) == ("fail", pytest.approx(-10, abs=0.5))


def test_a_scanner_that_starts_late_fails(tmp_path):
    scanner = signal(63.87, 30, "keyed", on="3 ms", period="2 s", during=after(20))
    assert measure(tmp_path, [scanner]).verdict == "fail"


@pytest.mark.parametrize(
    ("cold_db", "warm_up", "passes"),
    [
        (-8, {"time": "120 s", "change": "12 dB"}, False),
        (-3, {"time": "400 s", "change": "5 dB"}, False),
        (-15, {"time": "90 s", "change": "18 dB", "shift": "-400 kHz"}, False),
        (-1.5, {"time": "900 s", "change": "4 dB"}, False),
        (-10, {"time": "60 s", "change": "6 dB"}, True),
    ],
)
def test_a_rising_level_is_judged_once_it_has_stopped(cold_db, warm_up, passes, tmp_path):
    result = prescan(tmp_path, [signal(66, cold_db, warm_up=warm_up)])
    assert (result.verdict == "pass") is passes
    if passes:
        assert result.assessment.worst_margin_db == pytest.approx(4, abs=1)


def test_steady_lines_nearer_to_the_limit_do_not_hide_one_that_rises(tmp_path):
    steady = [signal(60.3 + 0.5 * index, -7) for index in range(14)]
    rising = signal(67.6, -16, warm_up={"time": "120 s", "change": "21 dB"})
    assert prescan(tmp_path, [*steady, rising]).verdict != "pass"


@pytest.mark.parametrize(("shift", "verdict"), [("-300 kHz", "fail"), ("100 kHz", "pass"), ("0 Hz", "pass")])
def test_a_fundamental_that_drifts_out_of_its_ism_band_fails(shift, verdict, tmp_path):
    """The band reaches 163 kHz to either side, and the limit outside it is 50 dBµV."""
    line = {"frequency": "27.12 MHz", "level": "90 dBuV", "warm_up": {"time": "200 s", "shift": shift}}
    keys = {"limit": "cispr11-g2b-conducted", "lines": ["L"], "distance": None, "antenna": None}
    assert prescan(tmp_path, [line], start=26, stop=28, **keys).verdict == verdict


def test_a_level_that_never_stops_rising_is_reported(tmp_path):
    # It gains 3 dB between the 8th minute and the 16th, and is then still 2.6 dB under the limit.
    line = signal(66, -12, warm_up={"time": "700 s", "change": "12.5 dB"})
    result = prescan(tmp_path, [line])
    assert (result.verdict, result.reasons) == ("inconclusive", ["unconfirmed"])


@pytest.mark.parametrize(("life", "verdict"), [("4 s", "inconclusive"), ("9000 s", "pass")])
def test_a_stop_is_seen_by_a_line_that_rose_less_than_12_db(life, verdict, tmp_path):
    line = signal(66, -22, during={"on": life, "start": "0 s", "since": "switch-on"})
    result = measure(tmp_path, [line], watch_budget="0 s")
    row = result.emissions[0]
    assert 6 < row.reading_dbm - row.off_dbm < 12
    assert result.verdict == verdict


@pytest.mark.parametrize("step", ["Check that the levels", "Check that the device still runs"])
def test_what_was_measured_of_a_dead_device_does_not_pass_it_after_a_resume(step, tmp_path):
    """The first run's device stops after 4 s. Started afresh, it shows the line that it had not reached."""
    stops = {"on": "4 s", "start": "0 s", "since": "switch-on"}

    def abort(event):
        if isinstance(event, Step) and event.text.startswith(step):
            raise Aborted("now")

    with pytest.raises(Aborted):
        prescan(tmp_path, [signal(61, -8, during=stops)], session=Session(listener=abort))
    plan_data(tmp_path, [signal(61, -8), signal(66, 10, during=after(6))])
    assert resume_run(tmp_path / "run").verdict == "fail"


def test_a_tinysa_does_not_lose_impulses_to_its_spur_removal(tmp_path):
    """At 10 Hz, quasi-peak lies 26 dB under the peak, so these are 9 dB over the limit."""
    pulses = signal(967, 35, "pulses", width="4 MHz", rate="10 Hz")
    result = measure(tmp_path, [pulses], "precompliance", "tinysa", 960, 975, cycle="0.1 s")
    assert result.verdict != "pass"
    assert result.emissions[0].frequency_hz == pytest.approx(967e6, abs=3e6)


def test_a_cycle_longer_than_an_fft_analyzers_sweep_is_watched_in_zero_span(tmp_path):
    result = measure(tmp_path, [signal(64, -4)], "survey", "spike", 62, 66, cycle="0.3 s")
    assert (result.verdict, min(each.seconds for each in result.assessment.watches) >= 0.3) == ("pass", True)
