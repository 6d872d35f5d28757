"""Bursts that pulses hide from a peak reading, and devices that drift or stop."""

import pytest

from tests.procedures.plans import measure, signal
from tests.procedures.test_tem import run as run_in_cell
from tests.procedures.test_tem import wire

pytestmark = pytest.mark.slow


def survey(folder, signals, **keys):
    return measure(folder, signals, hold="5 s", **keys)


def keyed(megahertz, over_db, on, period, **keys):
    return signal(megahertz, over_db, "keyed", on=on, period=period, **keys)


def hump(over_db, width="2 MHz"):
    """Quasi-peak reads 100 Hz pulses about 12 dB under their peak."""
    return signal(64, over_db, "pulses", width=width, rate="100 Hz")


def watched_s(result, megahertz):
    watches = result.assessment.watches
    return min(each.seconds for each in watches if each.start_hz <= megahertz * 1e6 <= each.stop_hz)


@pytest.mark.parametrize("model", ["fsv", "esr"])
@pytest.mark.parametrize("phase", ["0 s", "1 s"])
def test_a_long_burst_among_brief_ones_of_the_same_height_fails(model, phase, tmp_path):
    # The meter reaches within 3 dB of a 50 ms burst. The brief ones alone are under the limit.
    bursts = [keyed(64, 8, "0.02 ms", "20 ms"), keyed(64, 8, "50 ms", "2 s", phase=phase)]
    result = survey(tmp_path, bursts, model=model)
    assert (result.verdict, result.assessment.worst_margin_db) == ("fail", pytest.approx(-6, abs=2))


def test_broadband_pulses_under_the_limit_pass_for_the_whole_watch(tmp_path):
    result = survey(tmp_path, [hump(9)])
    assert (result.verdict, watched_s(result, 64.5)) == ("pass", pytest.approx(2, abs=0.6))


@pytest.mark.parametrize(("on", "period"), [("2 ms", "20 ms"), ("200 ms", "1.9 s")])
def test_a_keyed_line_beneath_broadband_pulses_fails(on, period, tmp_path):
    result = survey(tmp_path, [hump(10), keyed(64.6, 4, on, period)])
    assert (result.verdict, result.emissions[0].frequency_hz) == ("fail", pytest.approx(64.6e6, abs=0.1e6))


def test_pulses_too_broad_to_scan_are_not_said_to_have_been_watched(tmp_path):
    result = survey(tmp_path, [hump(9, "14 MHz")], start=54, stop=74)
    assert result.verdict == "pass"
    assert watched_s(result, 61.01) < 0.01 or watched_s(result, 66.01) < 0.01


@pytest.mark.parametrize("keys", [{}, {"procedure": "precompliance", "azimuths": [0, 90]}])
def test_a_device_that_stops_in_mid_run_cannot_pass(keys, tmp_path):
    line = signal(61, -8, during={"on": "3.5 s", "start": "0 s", "since": "switch-on"})
    result = measure(tmp_path, [line], **keys)
    assert (result.verdict, result.reasons) == ("inconclusive", ["unconfirmed"])


@pytest.mark.parametrize(
    "line",
    [
        signal(64, -8, warm_up={"time": "60 s", "shift": "-500 kHz"}),
        keyed(64, -8, "3 s", "12 s"),
    ],
)
def test_a_device_that_drifts_or_pauses_is_not_taken_to_have_stopped(line, tmp_path):
    assert survey(tmp_path, [line]).verdict == "pass"


def test_a_line_that_starts_from_cold_again_still_fails(tmp_path):
    line = signal(64, 15, warm_up={"time": "200 s", "shift": "-600 kHz"})
    result = measure(tmp_path, [line], start=50, stop=80, hold="40 s")
    assert (result.verdict, result.assessment.worst_margin_db) == ("fail", pytest.approx(-15, abs=1.5))


@pytest.mark.parametrize("phase", ["4 s", "9 s", "14 s"])
def test_a_periodic_transmitter_does_not_fail_a_device_by_a_computed_level(phase, tmp_path):
    transmitter = keyed(66, 20, "12 s", "40 s", source="ambient", phase=phase)
    result = survey(tmp_path, [transmitter], model="fieldfox", watch_budget="0 s")
    assert (result.verdict, result.reasons) == ("inconclusive", ["ambient"])


def test_slow_pulses_under_the_limit_are_not_taken_for_a_burst_at_their_edge(tmp_path):
    # Quasi-peak reads 1 Hz pulses about 40 dB under their peak.
    assert survey(tmp_path, [signal(64, 37, "pulses", width="4 MHz", rate="1 Hz")]).verdict == "pass"


@pytest.mark.parametrize(("life", "verdict"), [("45 s", "inconclusive"), ("9999 s", "pass")])
def test_a_battery_that_runs_down_in_the_cell_cannot_pass(life, verdict, tmp_path):
    result, _ = run_in_cell(tmp_path, wire(5, dies=life))
    assert result.verdict == verdict
