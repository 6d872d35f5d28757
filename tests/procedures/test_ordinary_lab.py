"""Broadcasts, a supply with many lines, clicks, and instruments without quasi-peak."""

import math

import pytest

from tests.procedures.plans import measure, signal
from tests.procedures.test_precompliance import prescan, pulses

pytestmark = pytest.mark.slow

CONDUCTED = {"limit": "cispr11-g1b-conducted", "antenna": None, "distance": None}


def television(over_db):
    return signal(522, over_db, "noise", "ambient", width="7.6 MHz")


def average_limit_dbuv(megahertz):
    """Class B at the mains port."""
    if megahertz < 0.5:
        return 56 - 10 * math.log(megahertz / 0.15) / math.log(0.5 / 0.15)
    return 46 if megahertz <= 5 else 50


def comb(count, raised=None):
    """On for 3 ms in 10, so the average is 10.5 dB under the peak: 6.5 dB under its limit, unless raised."""
    levels = [average_limit_dbuv(0.2 * order) + 4 for order in range(1, count + 1)]
    lines = [{"frequency": "0.2 MHz", "level": f"{levels[0]} dBuV"}]
    lines[0]["harmonics"] = [f"{level} dBuV" for level in levels[1:]]
    lines = [line | {"kind": "keyed", "on": "3 ms", "period": "10 ms"} for line in lines]
    return lines + ([raised] if raised else [])


@pytest.mark.parametrize("model", ["fsv", "dsa815", "ssa3000", "fieldfox"])
def test_a_line_inside_a_television_channel_fails(model, tmp_path):
    result = prescan(tmp_path, [television(3), signal(525.003, 8)], 510, 535, model=model)
    worst = next(row for row in result.emissions if row.verdict == "fail")
    assert (result.verdict, worst.frequency_hz) == ("fail", pytest.approx(525.003e6, abs=5e3))
    assert worst.margin_db == pytest.approx(-8, abs=3 if worst.computed else 1)


def test_a_line_beside_a_broadcast_carrier_fails(tmp_path):
    result = prescan(
        tmp_path, [signal(96.3, 28, source="ambient"), signal(96.34, 6)], 90, 100, model="ssa3000"
    )
    assert result.verdict == "fail"


@pytest.mark.parametrize("megahertz", [99.87, 100.215])
def test_a_stations_own_sidebands_do_not_take_every_final(megahertz, tmp_path):
    station = signal(100, 28, source="ambient", fm={"deviation": "60 kHz", "rate": "900 Hz"})
    result = prescan(tmp_path, [station, signal(megahertz, 4)], 95, 105, model="rsa3000")
    assert (result.verdict, result.assessment.worst_margin_db) == ("fail", pytest.approx(-4, abs=1))


def test_a_carrier_of_the_ambients_own_is_not_held_against_the_device(tmp_path):
    pilot = signal(519, 10, source="ambient")
    result = prescan(tmp_path, [television(3), pilot], 510, 535, model="ssa3000")
    assert (result.verdict, result.reasons) == ("inconclusive", ["ambient"])


def test_the_result_says_how_strong_a_hidden_line_could_be(tmp_path):
    result = prescan(tmp_path, [television(20), signal(525, -3)], 510, 535)
    (note,) = [note for note in result.assessment.warnings if "hidden line" in note]
    bound = float(note.partition("could still reach ")[2].split()[0])
    # 67 dBµV/m in 120 kHz is 47.7 in a 1 kHz filter, and the top of 15,000 points is about 10 dB more.
    assert (result.verdict, bound) == ("inconclusive", pytest.approx(57.7, abs=3))


@pytest.mark.parametrize("model", ["fsv", "dsa815"])
def test_a_broad_emission_is_read_beside_a_narrow_ambient(model, tmp_path):
    signals = [signal(96.3, 30, source="ambient"), pulses(96.3, 5, 1000, "1.2 MHz")]
    result = prescan(tmp_path, signals, 90, 100, model=model)
    assert (result.verdict, result.assessment.worst_margin_db) == ("fail", pytest.approx(-5, abs=1))


@pytest.mark.parametrize("model", ["dsa815", "ssa3000"])
@pytest.mark.parametrize("verdict", ["pass", "fail"])
def test_a_comb_of_150_lines_is_judged_on_both_lines_in_900_s(model, verdict, tmp_path):
    steady = {"frequency": "17.4 MHz", "level": "53 dBuV", "when": {"line": "N"}}
    result = prescan(
        tmp_path, comb(150, steady if verdict == "fail" else None), model=model, band=None, **CONDUCTED
    )
    assert result.verdict == verdict
    # A pass needs the last look as well.
    assert result.instrument_s <= (900 if verdict == "fail" else 1000)


@pytest.mark.parametrize(
    ("extra", "verdict"),
    [
        (None, "pass"),
        ({"frequency": "2.5 MHz", "level": "49 dBuV"}, "fail"),
        (
            {"frequency": "2.5 MHz", "level": "49 dBuV", "kind": "keyed", "on": "9 ms", "period": "10 ms"},
            "fail",
        ),
    ],
)
def test_one_line_among_many_is_found_although_its_peak_is_not_the_highest(extra, verdict, tmp_path):
    result = prescan(
        tmp_path,
        comb(19, extra),
        0.5,
        3.9,
        model="ssa3000",
        lines=["L"],
        finals={"most": 6, "margin": "3 dB"},
        **CONDUCTED,
    )
    assert result.verdict == verdict


@pytest.mark.parametrize("model", ["ssa3000", "fsv"])
def test_clicks_end_in_a_statement_within_minutes(model, tmp_path):
    clicks = {"kind": "noise", "frequency": "5 MHz", "width": "9 MHz", "level": "75 dBuV"}
    clicks["during"] = {"on": "2 ms", "mean_period": "8 s"}
    result = prescan(tmp_path, [clicks], model=model, band=None, lines=["L"], **CONDUCTED)
    assert result.verdict == "fail" or "intermittent" in result.reasons
    assert "overload" not in result.reasons
    assert result.instrument_s < 900


@pytest.mark.parametrize("model", ["fsv", "esr"])
def test_a_burst_that_does_not_come_back_is_never_cleared(model, tmp_path):
    once = signal(64, 20, during={"on": "0.9 s", "since": "switch-on"})
    result = measure(
        tmp_path, [once], "precompliance", model, 63, 65, finals={"settle": "scan"}, cycle="0.1 s"
    )
    assert result.verdict != "pass"


@pytest.mark.parametrize("seconds", [5, 7, 9, 13])
def test_a_reading_that_fluctuates_near_the_limit_is_watched_for_15_s(seconds, tmp_path):
    fading = signal(120, 2, fading={"depth": "7 dB", "period": f"{seconds} s"})
    result = prescan(tmp_path, [fading], 30, 400)
    assert (result.verdict, result.assessment.worst_margin_db < 0) == ("fail", True)


def test_a_steady_reading_near_the_limit_is_not(tmp_path):
    result = prescan(tmp_path, [signal(120, -2)], 100, 140)
    assert result.verdict == "pass"
    assert max(item.trace.dwell_s for item in result.record.observations() if item.role == "final") < 1.5


@pytest.mark.parametrize(("cover_hz", "hidden_hz", "over_db"), [(20, 1000, 3), (20, 1000, 9), (10, 100, 4)])
def test_faster_pulses_beneath_slow_ones_are_found_unasked(cover_hz, hidden_hz, over_db, tmp_path):
    signals = [pulses(120, -6, cover_hz), pulses(121.2, over_db, hidden_hz, "0.5 MHz")]
    assert prescan(tmp_path, signals, 100, 140).verdict == "fail"


class TestWithoutQuasiPeak:
    @pytest.mark.parametrize("model", ["fieldfox", "tinysa"])
    @pytest.mark.parametrize(
        "emission",
        [signal(120.02, 5), signal(120.02, 5, "keyed", on="10 ms", period="20 ms"), pulses(120, 5, 100)],
        ids=["steady", "keyed", "pulses"],
    )
    def test_a_computed_level_fails_a_device_and_is_labelled(self, model, emission, tmp_path):
        result = prescan(tmp_path, [emission], 110, 130, model=model)
        worst = result.to_json()["emissions"][0]
        assert (result.verdict, result.basis, worst["computed"]) == ("fail", "indicative", True)
        assert worst["margin_db"] == pytest.approx(-5, abs=1.5)
        assert result.emissions[0].detector_label == "computed quasi-peak"

    @pytest.mark.parametrize("model", ["fieldfox", "fpc"])
    def test_pulses_whose_peak_is_over_can_pass(self, model, tmp_path):
        result = prescan(tmp_path, [pulses(120, -6, 20)], 110, 130, model=model)
        assert (result.verdict, result.basis) == ("pass", "indicative")
        assert result.emissions[0].margin_db == pytest.approx(6, abs=1.5)

    @pytest.mark.parametrize("emission", [signal(120, 0.6), pulses(120, 1, 100), pulses(120, -1, 100)])
    def test_a_bound_within_its_uncertainty_decides_nothing(self, emission, tmp_path):
        result = prescan(tmp_path, [emission], 110, 130, model="fieldfox")
        assert (result.verdict, result.reasons[0]) == ("inconclusive", "detector")

    @pytest.mark.parametrize("model", ["fieldfox", "tinysa"])
    def test_a_line_beneath_pulses_that_pass_is_not_passed(self, model, tmp_path):
        signals = [pulses(120, -8, 20), signal(121.3, 4)]
        assert prescan(tmp_path, signals, 110, 130, model=model).verdict != "pass"

    def test_an_ambient_is_not_failed(self, tmp_path):
        result = prescan(tmp_path, [signal(120, 15, source="ambient")], 110, 130, model="tinysa")
        assert (result.verdict, result.reasons) == ("inconclusive", ["ambient"])


@pytest.mark.parametrize(("model", "megahertz"), [("tinysa+basic", 64.1), ("fieldfox", 60), ("fieldfox", 68)])
def test_a_line_fails_through_an_odd_filter_or_on_the_very_edge_of_the_band(tmp_path, model, megahertz):
    """The basic tinySA reports 32.2 kHz for its 30 kHz filter."""
    result = measure(tmp_path, [signal(megahertz, 15)], "precompliance", model)
    assert (result.verdict, result.assessment.worst_margin_db) == ("fail", pytest.approx(-15, abs=1.5))


def test_fast_impulses_that_fail_by_a_computed_level_are_seen_to_come_back(tmp_path):
    """At 1 kHz, quasi-peak lies 2 dB under the peak in 9 kHz, and over the peak in 3 kHz."""
    pulses = {
        "kind": "pulses",
        "frequency": "4.9 MHz",
        "width": "300 kHz",
        "rate": "1 kHz",
        "level": "63 dBuV",
    }
    keys = {"limit": "cispr11-g2b-conducted", "distance": None, "antenna": None}
    assert measure(tmp_path, [pulses], "survey", "rsa3000+no-options", 4, 8, **keys).verdict == "fail"
