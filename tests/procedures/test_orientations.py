"""Prescans all round, and each final where its emission was worst."""

import pytest

from ismscope.procedures import Session, make_plan, run_plan
from ismscope.procedures.catalog import load_plan
from tests.procedures.plans import ScriptedOperator, measure, plan_data, signal

pytestmark = pytest.mark.slow

# Quasi-peak under peak in bands C and D, by pulse rate: CISPR 16-1-1.
WEIGHTING_DB = {1000: 3.9, 100: 11.2, 20: 20.6}
ROUND = {"azimuths": [0, 90, 180, 270], "start": 110, "stop": 150}


def facing(azimuth, depth="12 dB"):
    return {"azimuth": azimuth, "depth": depth}


def pulses(quasi_peak_over_db, rate, **keys):
    return signal(
        120, quasi_peak_over_db + WEIGHTING_DB[rate], "pulses", rate=f"{rate} Hz", width="4 MHz", **keys
    )


def all_round(folder, signals, **keys):
    return measure(folder, signals, "precompliance", **ROUND | keys)


def conditions_of(result, role, device="on"):
    items = [item for item in result.record.observations() if (item.role, item.device) == (role, device)]
    return list({tuple(item.conditions.values()): None for item in items})


def test_each_emission_gets_its_final_only_where_it_was_worst(tmp_path):
    signals = [pulses(-3, 100, lobe=facing(90, "4 dB")), signal(144, -2, lobe=facing(270))]
    result = all_round(tmp_path, signals)
    assert result.verdict == "pass"
    assert [row.margin_db for row in result.emissions] == pytest.approx([2, 3], abs=0.8)
    assert sorted(conditions_of(result, "final")) == [("270",), ("90",)]
    assert conditions_of(result, "scan", "off") == [()]


@pytest.mark.parametrize(
    "other",
    [
        signal(121, 2, lobe=facing(180, "30 dB")),
        signal(121, 4, "keyed", on="2 ms", period="20 ms", lobe=facing(180, "30 dB")),
        pulses(2, 1000, lobe=facing(180, "30 dB")),
    ],
    ids=["carrier", "keyed", "faster pulses"],
)
def test_a_final_does_not_stand_for_a_lower_peak_that_weighs_more(other, tmp_path):
    result = all_round(tmp_path, [pulses(-6, 20, lobe=facing(0, "30 dB")), other])
    assert (result.verdict, result.emissions[0].conditions) == ("fail", {"azimuth": "180"})


def test_a_carrier_beneath_pulses_is_found_in_the_orientation_where_they_are_weaker(tmp_path):
    signals = [pulses(-4, 20, lobe=facing(0, "3 dB")), signal(121.3, 2, lobe=facing(180, "20 dB"))]
    result = all_round(tmp_path, signals)
    assert (result.verdict, result.emissions[0].conditions) == ("fail", {"azimuth": "180"})


def test_a_person_makes_one_move_at_a_time(tmp_path):
    operator = ScriptedOperator()
    keys = {"azimuths": [180, 0, 90], "polarizations": ["H", "V"], "session": Session(operator)}
    all_round(tmp_path, [], **keys)
    assert [text.split(" to ")[-1] for text in operator.prompts][:10] == [
        *("Switch the device off.", "horizontal polarization.", "vertical polarization.", "0°."),
        *("Switch the device on.", "90°.", "180°.", "horizontal polarization.", "90°.", "0°."),
    ]


def test_the_result_holds_each_emission_against_azimuth(tmp_path):
    result = all_round(tmp_path, [signal(144, 2, lobe=facing(180))])
    (pattern,) = result.to_json()["azimuth_patterns"]
    (curve,) = pattern["curves"]
    assert (pattern["worst"], curve["azimuth_deg"]) == ({"azimuth": "180"}, [0, 90, 180, 270])
    # The noise, 15 dB under the weaker one, adds to a peak reading in phase.
    assert (curve["level"][2], curve["level"][0]) == pytest.approx((42, 30), abs=1.5)


def test_a_turntable_and_mast_find_a_lobe_between_the_prescans(tmp_path):
    lobe = {"azimuth": 113, "width": 50, "height": "2.3 m", "depth": "20 dB"}
    machines = {"turntable": {"resource": "sim"}, "mast": {"resource": "sim"}}
    data = plan_data(
        tmp_path, [signal(144, 1.5, lobe=lobe)], "precompliance", start=140, stop=150, **machines
    )
    result = run_plan(make_plan(data | {"heights": ["2 m"]}, tmp_path), out=tmp_path / "run")
    row = result.emissions[0]
    assert (result.verdict, result.reasons, row.margin_db) == ("fail", [], pytest.approx(-1.5, abs=0.4))
    assert float(row.conditions["azimuth"]) == pytest.approx(113, abs=6)


def test_a_refined_orientation_needs_no_prescan_to_pass(tmp_path):
    lobe = {"azimuth": 113, "width": 50, "depth": "20 dB"}
    result = all_round(tmp_path, [signal(144, -2, lobe=lobe)], turntable={"resource": "sim"})
    assert (result.verdict, result.assessment.worst_margin_db) == ("pass", pytest.approx(2, abs=0.4))


def test_eight_azimuths_in_two_polarizations_take_nine_minutes(cli):
    cli("init", "precompliance")
    operator = ScriptedOperator()
    plan = load_plan("precompliance.toml").changed(azimuths=list(range(0, 360, 45)))
    result = run_plan(plan, Session(operator), "run")
    # The scene states each emission's distance from the limit in its worst orientation.
    truth = {48: 4, 72: 5, 125: 4, 144: -5, 168: 6, 200: 5, 250: 4, 320: -4, 375: 6, 500: 5, 625: 5}
    finals = {round(row.frequency_hz / 1e6): row.margin_db for row in result.emissions if row.role == "final"}
    assert (result.verdict, result.reasons, finals) == ("fail", [], pytest.approx(truth, abs=1))
    assert result.instrument_s <= 550
    assert sum(text.startswith("Switch") for text in operator.prompts) <= 6
