"""Each test is named for a threshold of the assessment, and fails when that threshold is loosened.

The limit is 30 dBµV/m quasi-peak up to 230 MHz, measured through 120 kHz.
"""

from dataclasses import replace

import numpy as np
import pytest

from ismscope.emc import Chain, Correction, Exclusion, Kind, Observation, Role, Trace, assess
from ismscope.emc.assessment import thresholds
from tests.emc.synthetic import MHZ, final, off, setup, trace


def verdict(observations, judged=None):
    return assess(observations, judged or setup()).verdict


def antenna(factor_db):
    return setup(chain=Chain((Correction.constant(Kind.ANTENNA_FACTOR, factor_db),)))


def prescan(*lines):
    return trace(lines=lines, detector="peak")


def search(*lines):
    return Observation(trace(85, 115, 3, lines, detector="avg"), role=Role.SEARCH)


def with_point(drawn, megahertz, level):
    return replace(drawn, level=np.where(np.isclose(drawn.frequency_hz, megahertz * MHZ), level, drawn.level))


def attenuation_step(*levels, **settings):
    return [
        Observation(Trace([1e8], [level], "dBuV/m", attenuation_db=pad, **settings), role=Role.LINEARITY)
        for level, pad in zip(levels, (0, 10, 0), strict=True)
    ]


def actions(assessment):
    return {str(remedy.action): remedy for remedy in assessment.remedies}


def test_every_threshold_has_a_test():
    names = [name.lower() for name in vars(thresholds) if name.isupper()]
    assert [name for name in names if f"test_{name}" not in globals()] == []


def test_mains_cycle_s():
    notes = " ".join(assess([trace(dwell_s=0.018, stepped=True, step=0.06)], setup()).warnings)
    assert "pulses with the mains" in notes


def test_slow_bursts_s():
    assert "longer-cycle" in actions(assess([trace(dwell_s=1.8, stepped=True, step=0.06)], setup()))


def test_distinct_db():
    assert verdict([off(lines=[(100, 34.3)]), trace(lines=[(100, 40)])]) == "inconclusive"
    assert verdict([off(lines=[(100, 33.7)]), trace(lines=[(100, 40)])]) == "fail"


def test_same_signal_db():
    assessment = assess([off(lines=[(100, 36.5)]), trace(lines=[(100, 40)])], setup())
    assert assessment.emissions[0].origin == "unknown"


def test_off_signal_db():
    noise = {"floor": 31, "scatter": 0, "lines": [(100, 33.5)]}
    assert assess([off(**noise), trace(**noise)], setup()).reasons == ["noise-floor"]


@pytest.mark.parametrize(("ambient", "expected"), [(14.5, "inconclusive"), (8, "fail")])
def test_proof_slack_db(ambient, expected):
    """In phase, an ambient 16 dB down gives 1.5 dB of the reading, and one 22.5 dB down 0.7 dB."""
    live = {"floor": 0, "noise_dbm": -4.5}
    assert verdict([off(lines=[(100, ambient)], **live), trace(lines=[(100, 30.5)], **live)]) == expected


def test_search_margin_db():
    hump = [prescan((100, 45, 4)), *final(100, qp=25, peak=45)]
    assert verdict([*hump, search((101, 25))]) == "inconclusive"
    assert verdict([*hump, search((101, 23))]) == "pass"


def test_same_width():
    """75 kHz at 3 dB is 106 kHz at 6 dB, and reads pulses 1 dB low."""
    assert verdict([trace(rbw_hz=75e3, filter="3db")]) == "inconclusive"


def test_filter_slack():
    """A signal in the ISM band that is half as wide again as the filter spills out of the band itself."""
    wide = trace(lines=[(40.68, 80)], rbw_hz=180e3)
    assert verdict([replace(wide, rbw_hz=120e3)]) != "pass"


def test_standard_step():
    """Steps of 0.7 bandwidths lose up to 2.9 dB."""
    assert verdict([trace(30, 282, step=0.084, lines=[(114, 28)])], setup(30, 282)) == "inconclusive"


def test_widest_step():
    assert verdict([trace(step=0.135)]) == "inconclusive"


def test_fewest_swept_points():
    assert verdict([trace(step=3, detector="peak")]) == "inconclusive"


def test_hole_ratio():
    whole = trace(step=1, detector="peak")
    kept = ~np.isin(whole.frequency_hz, [100e6, 101e6])
    assert verdict([replace(whole, frequency_hz=whole.frequency_hz[kept], level=whole.level[kept])]) != "pass"


def test_final_cell():
    assert verdict(final(100, qp=20), setup(99.96, 100.04)) == "inconclusive"
    assert verdict(final(100, qp=20), setup(99.98, 100.02)) == "pass"


def test_sliver_hz():
    """The cells of the two scans are 100 Hz apart."""
    parts = [trace(30, 100, attenuation_db=0), trace(100.0501, 300.0501, attenuation_db=10)]
    assert verdict(parts) == "inconclusive"


def test_edge_tolerance():
    assert verdict([trace(lines=[(40.696, 35)], step=0.01)]) == "fail"


def test_skirt_reach():
    assert verdict([trace(lines=[(40.68, 110)])]) == "pass"
    assert verdict([trace(lines=[(40.68, 80), (41.1, 35)])]) == "fail"


def test_skirt_ripple_db():
    """At 40.8 MHz the skirt of this line reads 56, and the widest filter allowed for would give 66."""
    assert verdict([with_point(trace(lines=[(40.68, 80)]), 40.8, 68)]) != "pass"


def test_skirt_fall():
    """Level with its inner neighbour, and yet lower than the widest filter allowed for could read."""
    on = trace(lines=[(40.68, 80)])
    assert verdict([with_point(on, 40.85, 50)]) != "pass"


@pytest.mark.parametrize(("rbw_hz", "expected"), [(30e3, "pass"), (50e3, "inconclusive")])
def test_narrow_look(rbw_hz, expected):
    look = trace(229.5, 230.5, lines=[(230.05, 35)], step=0.005, rbw_hz=rbw_hz)
    assert verdict([trace(lines=[(230.05, 35)]), Observation(look, role=Role.ZOOM)]) == expected


@pytest.mark.parametrize(("width", "expected"), [(9, "pass"), (11, "inconclusive")])
def test_final_reach(width, expected):
    assert verdict([prescan((100, 45, width)), *final(100, qp=25, peak=45), search()]) == expected


def test_steady_db():
    """A steady line could lie beneath what is 1.5 dB from steady, so that needs a search."""
    assert verdict([prescan((100, 31, 2)), *final(100, qp=29.5, peak=31)]) == "inconclusive"


def test_comb_gap():
    humps = prescan((100, 38, 1), (102.7, 38, 1))
    still_open = assess([humps, *final(100, qp=28, peak=38), search()], setup()).open_ranges()
    assert any(start < 102.7e6 < stop for start, stop in still_open)


def test_alike_db():
    humps = prescan((100, 38, 1), (101.5, 34, 2))
    assert verdict([humps, *final(100, qp=28, peak=38), search()]) == "inconclusive"


def test_repeat_slack_db():
    assert verdict([prescan((100, 31)), *final(100, qp=29.8, peak=29.8)]) == "inconclusive"


def test_search_slack_db():
    hump = [prescan((100, 45, 4)), *final(100, qp=26, peak=45)]
    assert verdict([*hump, search((100, 25, 4), (101, 27))]) == "inconclusive"
    assert verdict([*hump, search((100, 25, 4), (101, 26))]) == "pass"


def test_slow_pulses_db():
    """Pulses that weigh only 12 dB less than their peak are quick enough for the scan to draw them whole."""
    beside = prescan((100, 40, 1), (101.3, 33))
    assert verdict([beside, *final(100, qp=28, peak=40), search()]) == "inconclusive"


def test_line_reach():
    seen = [prescan((100, 31)), *final(100, qp=29, peak=31)]
    assert verdict([*seen, search((100, 28), (100.55, 27))]) == "inconclusive"
    assert verdict([*seen, search((100, 28))]) == "pass"


def overloaded_then_repeated(first_dbm, repeat_lines, judged, **settings):
    common = {"floor": -100, "unit": "dBm"}
    first = trace(lines=[(100, first_dbm)], overloaded=True, attenuation_db=0, **common, **settings)
    return verdict([first, trace(lines=repeat_lines, attenuation_db=10, **common)], judged)


def test_vanished_db():
    """Behind this factor the limit is -17 dBm."""
    assert overloaded_then_repeated(-10, [(100, -22)], antenna(-60)) == "inconclusive"


def test_preamplifier_db():
    assert overloaded_then_repeated(-52, [], antenna(0), preamp=True) == "inconclusive"


def test_highest_product_dbm():
    assert overloaded_then_repeated(-33, [], antenna(0)) == "inconclusive"


def test_linear_within_db():
    assert verdict([trace(attenuation_db=0), *attenuation_step(20, 21.8, 20)]) == "inconclusive"


def test_clear_of_noise_db():
    step = attenuation_step(20, 24, 20, detector="rms", noise_dbm=4)
    assert verdict([trace(attenuation_db=0), *step]) == "inconclusive"


def test_widest_signal():
    assert verdict([trace(floor=22, lines=[(140, 34, 75)])]) == "fail"


def test_highest_rise_db():
    assert verdict([trace(floor=17, lines=[(150, 34, 140)])]) == "fail"


def test_widest_floor_range_db():
    noise = trace(140, 229, floor=0)
    ramp = replace(noise, level=noise.level + np.linspace(-10, 36, len(noise)))
    assert verdict([ramp], setup(140, 229)) == "fail"


@pytest.mark.parametrize(
    ("start", "stop", "over_db"), [(0.5, 0.9, 43), (2, 4, 26), (20, 22, 16), (3000, 3200, 26)]
)
def test_data_sheet_slack_db(start, stop, over_db):
    """A flat level, 8 dB above the highest floor that the data sheet allows."""
    microwave = start > 1000
    drawn = (
        {"unit": "dBuV/m", "rbw_hz": 1e6, "step": 0.5}
        if microwave
        else {"unit": "dBuV", "rbw_hz": 9e3, "step": 0.004}
    )
    noise_dbm = 90 - over_db + 1 - (0 if microwave else 107)
    level = trace(start, stop, 90, detector="avg", noise_dbm=noise_dbm, **drawn)
    limit = "cispr11-g1b-microwave" if microwave else "cispr11-g1b-conducted"
    assert verdict([level], setup(start, stop, limit)) == "fail"


def test_no_floor_above_dbm_hz():
    """-30 dBm in 120 kHz is -81 dBm/Hz."""
    assert verdict([trace(floor=-30, scatter=0, unit="dBm")], antenna(0)) == "fail"


def test_most_floor_bias_db():
    """Humps 10 dB high that fill most of the scan are not its floor."""
    humps = [(centre, 35, 30) for centre in range(55, 290, 45)]
    assert verdict([trace(floor=25, scatter=0.2, lines=humps)]) == "fail"


def test_crest_deviations():
    assert assess([trace(floor=24, scatter=2.5)], setup()).reasons == ["noise-floor"]
    assert verdict([trace(floor=24, scatter=2.5)]) == "inconclusive"


def test_highest_crest_db():
    assert verdict([trace(floor=13, scatter=4, lines=[(100, 31.5)])]) == "fail"


@pytest.mark.parametrize(("dbm_hz", "listed"), [(-106, True), (-114, False)])
def test_noisiest_usual_dbm_hz(dbm_hz, listed):
    assessment = assess([trace(floor=dbm_hz + 50.8, scatter=0.3, unit="dBm")], antenna(0))
    assert (assessment.reasons, bool(assessment.emissions)) == (["noise-floor"], listed)


def test_swapped_db():
    assert verdict([off(floor=0, lines=[(100, 23)]), trace(floor=0)]) == "inconclusive"


def test_swapped_over_limit_db():
    assert verdict([off(floor=20, lines=[(100, 33)]), trace(floor=20)]) == "inconclusive"


def test_channel_guard():
    """The channel still holds its ambient when modulation has moved that by a bandwidth."""
    first = assess([off(lines=[(100, 50)]), trace(lines=[(100, 50)])], setup())
    excluded = tuple(Exclusion(channel.start_hz, channel.stop_hz) for channel in first.ambients)
    moved = [(99.85, 50), (100.15, 50)]
    assert verdict([off(lines=moved), trace(lines=moved)], setup(excluded=excluded)) == "pass"


def test_remedy_margin_db():
    assert (
        actions(assess([off(floor=33.5, scatter=0), trace(floor=33.5, scatter=0)], setup()))[
            "add-gain"
        ].gain_db
        == 7
    )


@pytest.mark.parametrize(("ambient", "distance_m"), [(46.5, 1.0), (47.5, None)])
def test_closest_m(ambient, distance_m):
    """From 10 m, 1 m gains 20 dB."""
    assessment = assess([off(lines=[(200, ambient)]), trace(lines=[(200, ambient)])], setup())
    remedy = actions(assessment).get("move-closer")
    assert (remedy and remedy.distance_m) == distance_m


def test_adjoining_steps():
    halves = [trace(30, 150, step=1, detector="peak"), trace(152, 300, step=1, detector="peak")]
    assert verdict(halves) == "inconclusive"


def test_exclusion_overhang():
    """The cell of the point at 108 MHz reaches 100 kHz out of the exclusion."""
    on = trace(30, 300, lines=[(108, 70)], step=0.4, detector="peak")
    assert verdict([on], setup(excluded=(Exclusion(87.5e6, 108.1e6),))) == "inconclusive"


def test_repeats_within_db():
    assert verdict([trace(attenuation_db=0), *attenuation_step(20, 24, 20.6)]) == "inconclusive"


def test_floor_overlap():
    """An off scan of three quarters of the range says nothing of the floor in the rest."""
    assert verdict([off(30, 232, floor=40), trace(lines=[(280, 42)])]) == "fail"
