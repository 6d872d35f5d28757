"""Bursts that are seconds apart. A 3 ms burst every 2 s reads 5.1 dB under its peak with quasi-peak."""

import shutil
from pathlib import Path

import pytest

from ismscope.emc import InputError
from ismscope.procedures import Session, dry_run, load_plan, make_plan, run_plan
from ismscope.procedures.demo import demo_plan
from ismscope.procedures.measuring.cycle import short_of_cycle
from ismscope.procedures.plans.larmor import larmor_span
from tests.procedures.plans import measure, plan_data, signal, toml

pytestmark = pytest.mark.slow

MODELS = ["fsv", "esr", "fpc", "n9020", "fieldfox", "dsa815", "rsa3000", "ssa3000", "tinysa"]
RELEASED_PLAN = Path(__file__).parents[1] / "released/c11bae6/plans/survey.toml"
WEIGHTING_DB = 5.1


def burst(megahertz=63.87, over_db=40, period="2 s", **keys):
    return signal(megahertz, over_db, "keyed", on="3 ms", period=period, **keys)


def failing(result):
    return [row for row in result.emissions if row.verdict == "fail"]


def least_watched_s(result):
    return min(watch.seconds for watch in result.assessment.watches)


def run_released_plan(folder, model, signals):
    (folder / "scene.toml").write_text(toml({"seed": 1, "signal": signals}), encoding="utf-8")
    plan = load_plan(shutil.copy(RELEASED_PLAN, folder)).changed(resource=f"sim:{model}:scene.toml")
    return run_plan(plan, out=folder / "run")


@pytest.mark.parametrize(
    ("model", "period"),
    [
        ("fsv", "0.5 s"),
        ("dsa815", "0.5 s"),
        *((model, "2 s") for model in MODELS),
    ],
)
def test_the_released_plan_fails_a_pulsed_scanner_on_every_model(model, period, tmp_path):
    result = run_released_plan(tmp_path, model, [burst(period=period)])
    assert [row.frequency_hz for row in failing(result)] == [pytest.approx(63.87e6, abs=30e3)]
    assert result.instrument_s <= 150


def test_the_mri_template_fails_the_scanner_with_its_level(cli):
    assert cli("init", "mri").status == 0
    plan = load_plan("mri.toml")
    assert [(band.start, band.stop) for band in plan.bands()] == [(30e6, 1e9)]
    assert dry_run(plan).instrument_s <= 3 * 3600
    result = run_plan(plan.changed(band=[{"start": "60 MHz", "stop": "130 MHz"}]), out="run")
    (row,) = failing(result)
    assert (row.detector, row.level) == ("qp", pytest.approx(80 - WEIGHTING_DB, abs=0.3))


def test_a_pass_says_for_what_it_watched(tmp_path):
    result = measure(tmp_path, [signal(62, -4), signal(64.4, -4), signal(66, -4)])
    assert (result.verdict, least_watched_s(result)) == ("pass", pytest.approx(2))
    assert "2 s apart" in result.assessment.scope


def test_what_was_not_affordable_is_named(tmp_path):
    result = measure(tmp_path, [], start=30, stop=300, model="dsa815", watch_budget="20 s")
    first, *_, last = result.assessment.watches
    assert (first.start_hz, first.seconds) == (30e6, pytest.approx(2))
    assert last.seconds < 0.1
    assert "2 s apart at 30" in result.assessment.scope


@pytest.mark.parametrize(
    "steady", [[signal(66, 25, source="ambient")], [signal(62, -4), signal(64.4, -4), signal(66, -4)]]
)
def test_steady_lines_in_the_same_wide_filter_do_not_mask_a_burst(steady, tmp_path):
    (row,) = failing(measure(tmp_path, [burst(over_db=8), *steady]))
    assert row.margin_db == pytest.approx(WEIGHTING_DB - 8, abs=0.3)


def test_bursts_that_are_there_with_the_device_off_are_an_ambient(tmp_path):
    result = measure(tmp_path, [burst(source="ambient")])
    assert (result.verdict, result.reasons) == ("inconclusive", ["ambient"])


def test_a_burst_that_overloads_an_input_without_a_flag_is_read_true(tmp_path):
    (row,) = failing(measure(tmp_path, [burst(over_db=80)], model="rsa3000"))
    assert row.margin_db == pytest.approx(WEIGHTING_DB - 80, abs=0.3)


def test_a_burst_that_overloads_a_fixed_input_bars_a_pass(tmp_path):
    band = [{"start": "60 MHz", "stop": "68 MHz", "attenuation": "0 dB"}]
    result = measure(tmp_path, [burst(400, 95)], band=band)
    assert (result.verdict, result.reasons) == ("inconclusive", ["overload"])


def test_a_burst_just_under_the_limit_sets_the_margin(tmp_path):
    result = measure(tmp_path, [burst(over_db=-2)])
    assert result.verdict == "pass"
    assert result.assessment.worst_margin_db == pytest.approx(2 + WEIGHTING_DB, abs=1)


@pytest.mark.parametrize("over_db", [4, 20])
def test_what_only_the_watch_saw_stays_open(over_db, tmp_path):
    once = [{"on": "3 ms", "start": "7.5 s", "since": "switch-on"}]
    result = measure(tmp_path, [signal(65, over_db, during=once)])
    assert (result.verdict, result.reasons) == ("inconclusive", ["intermittent"])


@pytest.mark.parametrize("outside", [signal(70, 40, source="ambient"), burst(58.5)])
def test_what_the_wide_filter_hears_from_outside_the_band_is_not_held_against_it(outside, tmp_path):
    assert measure(tmp_path, [outside]).verdict == "pass"


def test_slow_pulses_under_the_limit_still_pass(tmp_path):
    assert measure(tmp_path, [signal(64, 20, "pulses", rate="10 Hz", width="4 MHz")]).verdict == "pass"


@pytest.mark.parametrize("procedure", ["survey", "precompliance"])
@pytest.mark.parametrize(("gain", "most_s"), [("20 dBi", 20 * 60), ("0 dBi", 2 * 3600)])
def test_a_cycle_of_two_seconds_is_affordable_over_the_whole_range(procedure, gain, most_s, tmp_path):
    keys = {"start": 30, "stop": 1000, "cycle": "2 s", "antenna": {"gain": gain}}
    assert dry_run(make_plan(plan_data(tmp_path, [], procedure, **keys), tmp_path)).instrument_s <= most_s


def test_a_cycle_of_two_seconds_finds_a_burst_anywhere(tmp_path):
    keys = {"start": 30, "stop": 1000, "cycle": "2 s", "antenna": {"gain": "20 dBi"}}
    result = measure(tmp_path, [burst(937.3, 20 + 8)], "precompliance", **keys)
    assert (result.verdict, least_watched_s(result)) == ("fail", pytest.approx(2))
    assert result.assessment.worst_margin_db == pytest.approx(WEIGHTING_DB - 8, abs=0.5)
    assert result.instrument_s <= 20 * 60


def test_a_stated_cycle_that_was_not_watched_for_is_no_pass(tmp_path):
    assessment = measure(tmp_path, []).assessment
    assert short_of_cycle(assessment, 2.0).verdict == "pass"
    assert short_of_cycle(assessment, 2.5).reasons == ["coverage"]


@pytest.mark.parametrize(
    ("megahertz", "keys"),
    [
        (123.2, {"field_strength": "3 T"}),
        (127.74, {"field_strength": "3 T"}),
        (3 * 63.6, {"field_strength": "1.5 T"}),
        (3 * 63.87, {"larmor": "63.87 MHz"}),
        (150, {"watch": ["150 MHz"]}),
    ],
)
def test_parking_catches_bursts_ten_seconds_apart(megahertz, keys, tmp_path):
    result = measure(
        tmp_path, [burst(megahertz, 20, "10 s")], start=120, stop=200, watch_budget="0 s", **keys
    )
    assert [row.frequency_hz for row in failing(result)] == [pytest.approx(megahertz * 1e6, abs=30e3)]


def test_a_longer_cycle_lengthens_the_parking(tmp_path):
    result = measure(tmp_path, [], watch=["64 MHz"], cycle="20 s")
    assert least_watched_s(result) == pytest.approx(20)


@pytest.mark.parametrize(("tesla", "megahertz"), [(0.55, 23.6), (1.5, 63.6), (3, 123), (3, 128), (7, 297.2)])
def test_a_field_strength_covers_the_magnets_sold_under_it(tesla, megahertz):
    low, high = larmor_span(tesla)
    assert low <= megahertz * 1e6 <= high


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"watch": ["80 MHz"]}, "80 MHz, which lies outside"),
        ({"field_strength": "3 T"}, "Neither that nor a harmonic"),
        ({"field_strength": "1.5 T", "larmor": "63.87 MHz"}, "not both"),
    ],
)
def test_a_frequency_that_would_never_be_parked_on_is_refused(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        dry_run(make_plan(plan_data(tmp_path, [], **keys), tmp_path), Session())


def test_the_demo_is_quick(tmp_path):
    assert run_plan(demo_plan(), out=tmp_path / "run").instrument_s <= 16.5


@pytest.mark.parametrize(("megahertz", "verdict"), [(40.68, "pass"), (40.73, "fail")])
def test_a_burst_is_judged_on_its_own_side_of_an_ism_bands_edge(megahertz, verdict, tmp_path):
    assert measure(tmp_path, [burst(megahertz)], start=35, stop=45).verdict == verdict


def test_a_rare_burst_that_the_watch_met_is_waited_for(tmp_path):
    rare = signal(65, 20, during=[{"on": "3 ms", "period": "14 s", "start": "7.5 s", "since": "switch-on"}])
    assert measure(tmp_path, [rare]).verdict == "fail"
