"""A final that was tuned beside its line, or that met no burst, must not have the last word."""

import pytest

from ismscope.procedures import make_plan, run_plan
from tests.procedures.plans import measure, plan_data, signal, toml
from tests.procedures.test_ordinary_lab import CONDUCTED
from tests.procedures.test_precompliance import pulses

pytestmark = pytest.mark.slow


def failing(result):
    return [row for row in result.emissions if row.verdict == "fail"]


def bursts(folder, procedure, model, megahertz, over_db, on_s, period_s, on_a_line=False):
    """`on_a_line` puts a steady line 7 dB under the limit beneath them, as an oscillator's leakage does."""
    signals = [signal(megahertz, over_db, "keyed", on=f"{on_s} s", period=f"{period_s} s")]
    signals += [signal(megahertz, -7)] if on_a_line else []
    return measure(folder, signals, procedure, model=model, start=120, stop=132)


@pytest.mark.parametrize(
    ("model", "megahertz", "period_s"),
    [
        ("ssa3000", 123.772, 5.54),
        ("ssa3000", 127.571, 6.7),
        ("fpc", 123.772, 5.053),
        ("fieldfox", 127.571, 6.7),
        ("ms2720", 123.772, 9.3),
    ],
)
def test_a_scanner_slower_than_the_watch_fails_at_its_own_frequency(model, megahertz, period_s, tmp_path):
    (row,) = failing(bursts(tmp_path, "survey", model, megahertz, 35, 0.003, period_s))
    assert row.frequency_hz == pytest.approx(megahertz * 1e6, abs=5e3)
    # A lone 3 ms burst reads 5.1 dB under its peak with quasi-peak. A computed level is a lower bound.
    assert 0 < -row.margin_db < 31 if row.computed else row.margin_db == pytest.approx(-29.9, abs=1)


def test_a_burst_that_was_met_far_down_its_skirt_is_measured_at_its_top(tmp_path):
    (row,) = failing(bursts(tmp_path, "survey", "fieldfox", 123.5553, 35, 0.05, 4.069))
    assert row.frequency_hz == pytest.approx(123.5553e6, abs=5e3)


def test_energy_bounds_a_burst_that_is_shorter_than_a_point_of_zero_span(tmp_path):
    (row,) = failing(bursts(tmp_path, "survey", "fpc", 128.6016, 25, 0.003, 1.322))
    assert row.computed
    assert 10 < -row.margin_db < 25 - 5.1 + 1


def test_a_line_that_pauses_during_the_quasi_peak_reading_fails(tmp_path):
    result = bursts(tmp_path, "precompliance", "dsa815", 121.1228, 12, 1.92, 2.97, on_a_line=True)
    # Both lines add, and a burst of seconds reads its peak.
    assert [row.margin_db for row in failing(result)] == [pytest.approx(-12.5, abs=1)]


@pytest.mark.parametrize(
    "scene",
    [
        pytest.param(("dsa815", 130.9337, 18, 5.15, 21.6), id="a pause longer than the longest final"),
        pytest.param(("ssa5000", 123.7906, 35, 3.28, 20.37), id="the same with another driver"),
        pytest.param(("dsa815", 128.3304, 35, 0.05, 6.98, True), id="met by a final and not by its repeat"),
        pytest.param(("ssa5000", 130.015, 9, 0.05, 7.262, True), id="met by a search alone"),
        pytest.param(("ssa3000", 130.5603, 9, 0.003, 17.86, True), id="met while time was let pass"),
        pytest.param(("esr", 130.3426, 25, 0.01, 25.418, True), id="met while a level was followed"),
    ],
)
def test_a_burst_that_any_reading_has_met_is_no_pass(scene, tmp_path):
    result = bursts(tmp_path, "survey", *scene)
    assert result.verdict == "fail" or "intermittent" in result.reasons


@pytest.mark.parametrize("rate", [2, 10])
def test_slow_pulses_that_weigh_little_still_pass_with_detectors_in_turn(rate, tmp_path):
    result = measure(tmp_path, [pulses(64, -10, rate)], "precompliance", model="ssa3000")
    assert result.verdict == "pass"


@pytest.mark.parametrize(("megahertz", "over_db"), [(52.3, 4), (53.087, 4), (53.087, -8)])
def test_a_line_beneath_pulses_is_read_in_tune(megahertz, over_db, tmp_path):
    signals = [pulses(52.44, -8, 100, "2.1 MHz"), signal(megahertz, over_db)]
    result = measure(tmp_path, signals, model="ms2720", start=48, stop=58)
    found = [row.frequency_hz for row in failing(result)]
    assert found == ([pytest.approx(megahertz * 1e6, abs=15e3)] if over_db > 0 else [])


def with_seed(seed, folder, signals, *arguments, **keys):
    plan = plan_data(folder, signals, *arguments, **keys)
    (folder / "scene.toml").write_text(toml({"seed": seed, "signal": signals}), encoding="utf-8")
    return run_plan(make_plan(plan, folder), out=folder / "run")


def test_a_line_beneath_slow_pulses_is_not_lost_to_one_of_them_while_tuning(tmp_path):
    signals = [signal(64, 2), signal(64, 22, "pulses", width="1 MHz", rate="2 Hz")]
    row = with_seed(1, tmp_path, signals, "precompliance", "fieldfox").emissions[0]
    assert (row.frequency_hz, row.margin_db) == (pytest.approx(64e6, abs=1e3), pytest.approx(-2, abs=0.5))


def test_a_burst_beneath_pulses_that_only_an_average_sweep_met_is_no_pass(tmp_path):
    # Half a second in every four reads 53.4 dBµV on average, against 46.
    signals = [
        {"frequency": "2 MHz", "level": "62 dBuV", "kind": "pulses", "width": "200 kHz", "rate": "10 Hz"},
        {"frequency": "2 MHz", "level": "55 dBuV", "kind": "keyed", "on": "0.5 s", "period": "4 s"},
    ]
    # With this seed the average final falls in a pause, and the sweep after it does not.
    result = with_seed(2, tmp_path, signals, "precompliance", "ssa3000", 1, 3, lines=["L"], **CONDUCTED)
    assert result.verdict == "fail" or "intermittent" in result.reasons


def test_pulses_that_a_wide_scan_reads_higher_are_not_taken_for_a_burst(tmp_path):
    # Their peak is 21 dB higher through the survey's 100 kHz than through 9 kHz, and 6.6 dB over quasi-peak.
    hump = {
        "frequency": "21.3 MHz",
        "level": "50 dBuV",
        "kind": "pulses",
        "width": "400 kHz",
        "rate": "100 Hz",
    }
    assert measure(tmp_path, [hump], model="esr", start=20, stop=23, **CONDUCTED).verdict == "pass"
