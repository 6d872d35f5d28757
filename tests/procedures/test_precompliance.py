import random

import pytest

from ismscope.procedures import Candidate, Session
from tests.procedures.plans import ScriptedOperator, at_limit_dbm, measure, signal

# Quasi-peak under peak in bands C and D, by pulse rate: CISPR 16-1-1.
WEIGHTING_DB = {1000: 3.9, 100: 11.2, 20: 20.6, 10: 25.6, 2: 37.5}


def prescan(folder, signals, start=30, stop=300, **keys):
    return measure(folder, signals, "precompliance", start=start, stop=stop, **keys)


def pulses(megahertz, quasi_peak_over_db, rate, width="4 MHz", **keys):
    return signal(
        megahertz, quasi_peak_over_db + WEIGHTING_DB[rate], "pulses", rate=f"{rate} Hz", width=width, **keys
    )


@pytest.mark.parametrize("model", ["fsv", "esr"])
@pytest.mark.parametrize(
    ("lowest", "highest", "verdict"), [(-5, -2, "pass"), (-5, 8, "fail"), (3, 9, "fail")]
)
def test_twenty_emissions_take_a_two_hundredth_of_a_full_scan(model, lowest, highest, verdict, tmp_path):
    dice = random.Random(highest)
    truth = {
        round(50 + 48 * index + dice.uniform(0, 3), 3): dice.uniform(lowest, highest) for index in range(20)
    }
    signals = [
        pulses(megahertz, over, dice.choice([10, 20, 100, 1000])) if index % 2 else signal(megahertz, over)
        for index, (megahertz, over) in enumerate(truth.items())
    ]
    result = prescan(tmp_path, signals, stop=1000, model=model)
    assert result.verdict == verdict
    # A pass this near to the limit also waits up to five minutes to see that nothing is rising.
    assert result.instrument_s <= {"fsv": 97, "esr": 55}[model] + (300 if verdict == "pass" else 0)
    assert len(result.emissions) == 20
    for row, (megahertz, over) in zip(
        sorted(result.emissions, key=lambda row: row.frequency_hz), truth.items(), strict=True
    ):
        assert (row.detector, row.frequency_hz) == ("qp", pytest.approx(megahertz * 1e6, abs=2.1e6))
        assert row.reading_dbm == pytest.approx(at_limit_dbm(megahertz) + over, abs=1)


@pytest.mark.parametrize("model", ["fsv", "esr", "dsa815"])
def test_a_carrier_beneath_pulses_is_found(model, tmp_path):
    result = prescan(tmp_path, [pulses(120, -8, 100), signal(121.3, 2)], model=model)
    assert result.verdict == "fail"
    assert result.emissions[0].frequency_hz == pytest.approx(121.3e6, abs=30e3)


@pytest.mark.parametrize(("megahertz", "verdict"), [(13.553, "fail"), (13.56, "pass"), (13.567, "fail")])
def test_an_ism_band_exempts_a_line_inside_it_but_not_on_its_edge(megahertz, verdict, tmp_path):
    conducted = {"limit": "cispr11-g2b-conducted", "antenna": None, "distance": None, "lines": ["L"]}
    line = {"frequency": f"{megahertz} MHz", "level": "-45 dBm"}
    assert prescan(tmp_path, [line], 10, 30, **conducted).verdict == verdict


def test_a_hump_is_held_to_the_stricter_side_of_a_step(tmp_path):
    assert prescan(tmp_path, [pulses(231, -3, 100)]).verdict == "fail"


def test_settling_by_scan_finds_faster_pulses_beneath_slow_ones(tmp_path):
    signals = [pulses(120, -6, 20), pulses(121.2, 3, 1000, "0.3 MHz")]
    assert prescan(tmp_path, signals, finals={"settle": "scan"}, prescan_dwell="50 ms").verdict == "fail"


def test_slow_pulses_get_a_longer_dwell(tmp_path):
    result = prescan(tmp_path, [pulses(120, 2, 2)], model="esr")
    assert result.emissions[0].margin_db == pytest.approx(-2, abs=1)


def test_the_stated_cycle_catches_a_keyed_line_and_the_result_says_what_was_watched(tmp_path):
    keyed = signal(64.013, 5, "keyed", on="0.4 s", period="2 s")
    result = prescan(tmp_path, [keyed], 60, 68, cycle="2 s")
    assert (result.verdict, result.extras["watched_s"]) == ("fail", pytest.approx(2, rel=0.02))
    assert any("could have been missed" in warning for warning in result.assessment.warnings)


@pytest.mark.parametrize("phase", ["0 ms", "5 ms", "10 ms", "15 ms"])
def test_a_line_keyed_by_the_mains_is_caught_and_read_on_tune_without_a_cycle(phase, tmp_path):
    keyed = signal(120.02, 4, "keyed", on="10 ms", period="20 ms", phase=phase)
    (row,) = prescan(tmp_path, [keyed]).emissions
    assert (row.verdict, row.margin_db) == ("fail", pytest.approx(-4, abs=0.5))


def test_a_cap_on_finals_is_inconclusive(tmp_path):
    result = prescan(
        tmp_path, [pulses(megahertz, -5, 100) for megahertz in (60, 120, 180)], finals={"most": 2}
    )
    assert (result.verdict, result.reasons) == ("inconclusive", ["detector"])
    assert any("cap of 2" in warning for warning in result.assessment.warnings)


@pytest.mark.parametrize("model", ["fsv", "esr"])
def test_a_candidate_that_the_operator_drops_stays_open(model, tmp_path):
    operator = ScriptedOperator(lambda candidates: [Candidate(200e6)])
    result = prescan(
        tmp_path,
        [pulses(120, -5, 1000, "1 MHz"), pulses(60, -3, 100)],
        model=model,
        session=Session(operator),
    )
    finals = {
        round(item.trace.frequency_hz[0] / 1e6)
        for item in result.record.observations()
        if item.role == "final"
    }
    assert (result.verdict, finals) == ("inconclusive", {200})


def test_the_worst_azimuth_decides(tmp_path):
    lobed = signal(144, 2, lobe={"azimuth": 180, "depth": "12 dB"})
    result = prescan(tmp_path, [lobed], azimuths=[0, 90, 180], heights=["1 m"])
    assert (result.verdict, result.emissions[0].conditions) == ("fail", {"height": "1 m", "azimuth": "180"})


def test_each_lisn_line_is_held_to_both_detectors(tmp_path):
    # 46 dBµV average at 1 MHz is -61 dBm; quasi-peak allows 10 dB more.
    line = {"frequency": "1 MHz", "level": "-64 dBm", "offsets": {"N": "6 dB"}}
    conducted = {"limit": "cispr11-g1b-conducted", "antenna": None, "distance": None, "band": None}
    (row,) = prescan(tmp_path, [line], **conducted).emissions
    assert (row.verdict, row.conditions, row.detector) == ("fail", {"line": "N"}, "avg")
    assert row.margin_db == pytest.approx(-3, abs=0.3)


def test_an_instrument_without_quasi_peak_says_what_remains_open(tmp_path):
    result = prescan(tmp_path, [pulses(120, -0.5, 100)], model="fpc")
    assert (result.verdict, result.reasons[0]) == ("inconclusive", "detector")
    assert any("no quasi-peak detector" in warning for warning in result.assessment.warnings)


@pytest.mark.parametrize(("fixed", "reason"), [({"attenuation": "0 dB"}, "overload"), ({}, "noise-floor")])
def test_a_product_of_the_analyzers_own_mixer_is_not_held_against_the_device(fixed, reason, tmp_path):
    strong = [{"frequency": f"{megahertz} MHz", "level": "-13 dBm"} for megahertz in (400, 510)]
    band = [{"start": "280 MHz", "stop": "300 MHz"} | fixed]
    result = prescan(tmp_path, strong, model="rsa3000", band=band)
    assert (result.verdict, result.reasons) == ("inconclusive", [reason])


def test_a_receiver_uses_its_time_domain_scan(tmp_path):
    result = prescan(tmp_path, [], stop=1000, model="esr")
    assert result.extras["watched_s"] == pytest.approx(1)
    assert result.instrument_s < 45
