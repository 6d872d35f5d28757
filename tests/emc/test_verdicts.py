from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ismscope.emc import Chain, Correction, Device, Exclusion, Kind, Observation, Role, Site, Trace, assess
from tests.emc.synthetic import MHZ, final, off, setup, trace


def outcome(observations, judged=None, **keywords):
    assessment = assess(observations, judged or setup(), **keywords)
    return str(assessment.verdict), [str(reason) for reason in assessment.reasons]


def test_a_quiet_trace_passes_with_no_emission_but_a_margin():
    assessment = assess([off(), trace()], setup())
    assert (assessment.verdict, assessment.basis, assessment.emissions) == ("pass", "test-site", ())
    assert 16 < assessment.worst_margin_db < 20


def test_one_proven_excess_fails_whatever_else_is_open():
    assert outcome([off(), trace(stop=200, lines=[(100, 30.5)])]) == ("fail", ["coverage"])


@pytest.mark.parametrize(
    ("detector", "level", "expected"),
    [
        ("peak", 29, ("pass", [])),
        ("peak", 35, ("inconclusive", ["detector"])),
        ("qp", 29, ("pass", [])),
        ("qp", 35, ("fail", [])),
        ("avg", 29, ("inconclusive", ["detector"])),
        ("avg", 35, ("fail", ["detector"])),
        ("rms", 35, ("inconclusive", ["detector"])),
        ("sample", 29, ("inconclusive", ["detector"])),
    ],
)
def test_a_higher_detector_only_clears_and_a_lower_one_only_breaks(detector, level, expected):
    assert outcome([trace(lines=[(100, level)], detector=detector)]) == expected


@pytest.mark.parametrize(
    ("rbw_hz", "kind", "under", "over"),
    [
        (100e3, "3db", "pass", "inconclusive"),
        (100e3, "6db", "pass", "fail"),
        (500e3, "6db", "pass", "fail"),
        (1e6, "6db", "pass", "inconclusive"),
        (30e3, "3db", "inconclusive", "fail"),
        (120e3, None, "pass", "inconclusive"),
    ],
)
def test_a_wider_filter_only_clears_and_a_narrower_one_only_breaks(rbw_hz, kind, under, over):
    for level, expected in ((29, under), (35, over)):
        on = trace(90, 110, lines=[(100, level)], step=0.01, rbw_hz=rbw_hz, filter=kind)
        verdict, reasons = outcome([on], setup(90, 110))
        assert verdict == expected
        assert verdict != "inconclusive" or reasons == ["bandwidth"]


@pytest.mark.parametrize(
    ("off_level", "verdict", "origin"),
    [(40, "inconclusive", "ambient"), (34.5, "inconclusive", "unknown"), (33.5, "fail", "device")],
)
def test_an_excess_is_the_devices_from_6_db_above_the_off_trace(off_level, verdict, origin):
    assessment = assess([off(lines=[(100, off_level)]), trace(lines=[(100, 40)])], setup())
    assert (assessment.verdict, assessment.emissions[0].origin) == (verdict, origin)
    assert verdict == "fail" or assessment.reasons == ["ambient"]
    assert assessment.emissions[0].level == pytest.approx(40)


def test_averaged_sweeps_cannot_clear_a_limit():
    assert outcome([trace(detector="peak", averaged=True)]) == ("inconclusive", ["detector"])


def test_without_an_off_trace_an_excess_counts_against_the_device():
    assessment = assess([trace(lines=[(100, 40)])], setup())
    assert (assessment.verdict, assessment.emissions[0].origin) == ("fail", "unknown")


def test_an_ambient_on_another_grid_is_still_found():
    coarse = off(lines=[(100.0, 41)], step=0.5, detector="peak")
    assert outcome([coarse, trace(lines=[(100.2, 40)])]) == ("inconclusive", ["ambient"])


def test_off_and_on_in_dbm_and_dbuv_are_compared_in_one_unit():
    judged = setup(chain=Chain((Correction.constant(Kind.ANTENNA_FACTOR, 0),)))
    quiet = off(floor=10 - 107, lines=[(100, 40 - 107)], unit="dBm")
    assert outcome([quiet, trace(lines=[(100, 40)], unit="dBuV")], judged) == ("inconclusive", ["ambient"])


def test_an_off_trace_with_a_narrower_filter_is_flagged_and_proves_no_origin():
    assessment = assess([off(rbw_hz=9e3), trace(lines=[(100, 40)])], setup())
    assert assessment.emissions[0].origin == "unknown"
    assert any("narrower filter" in warning for warning in assessment.warnings)


@pytest.mark.parametrize("with_off", [True, False])
def test_a_floor_over_the_limit_is_neither_a_fail_nor_an_emission(with_off):
    assessment = assess([trace(floor=33, scatter=2), *[off(floor=33, scatter=2)] * with_off], setup())
    assert (assessment.verdict, assessment.reasons) == ("inconclusive", ["noise-floor"])
    assert not assessment.emissions


@pytest.mark.parametrize(
    ("line_dbm", "repeated"), [(-60, ("pass", [])), (0, ("inconclusive", ["intermittent"]))]
)
def test_an_overloaded_trace_waits_for_a_repeat_which_must_show_its_strong_lines(line_dbm, repeated):
    judged = setup(chain=Chain((Correction.constant(Kind.ANTENNA_FACTOR, 0),)))
    common = {"floor": -100, "unit": "dBm"}
    overloaded = trace(lines=[(100, line_dbm)], overloaded=True, attenuation_db=0, **common)
    assert outcome([overloaded], judged) == ("inconclusive", ["overload"])
    assert outcome([overloaded, trace(attenuation_db=10, **common)], judged) == repeated


@pytest.mark.parametrize(
    ("readings", "reasons"), [((20, 24, 20), ["overload"]), ((20, 10, 20), ["overload"]), ((20, 24, 24), [])]
)
def test_a_step_of_attenuation_shows_overload_unless_the_signal_itself_changed(readings, reasons):
    steps = [
        Observation(Trace([1e8], [level], "dBuV/m", attenuation_db=pad), role=Role.LINEARITY)
        for level, pad in zip(readings, (0, 10, 0), strict=True)
    ]
    assert outcome([trace(attenuation_db=0), *steps])[1] == reasons


def test_points_far_apart_do_for_a_swept_peak_detector_only():
    assert outcome([trace(step=1, detector="peak")]) == ("pass", [])
    assert outcome([trace(step=1)]) == ("inconclusive", ["coverage"])
    assert outcome([trace(step=1, detector="peak", stepped=True)]) == ("inconclusive", ["coverage"])
    assert outcome([trace(step=27, detector="peak")]) == ("inconclusive", ["coverage"])


def test_steps_of_a_whole_bandwidth_need_the_6_db_that_may_lie_between_them():
    assert outcome([trace(step=0.12, lines=[(90, 23)])]) == ("pass", [])
    assert outcome([trace(step=0.12, lines=[(90, 25)])]) == ("inconclusive", ["coverage"])


def test_a_hole_in_a_peak_trace_is_named():
    whole = trace(detector="peak")
    kept = (whole.frequency_hz < 120 * MHZ) | (whole.frequency_hz > 125 * MHZ)
    assessment = assess(
        [replace(whole, frequency_hz=whole.frequency_hz[kept], level=whole.level[kept])], setup()
    )
    assert assessment.reasons == ["coverage"]
    assert np.ravel(assessment.findings[0].ranges) == pytest.approx([120e6, 125e6], abs=0.1e6)


def test_a_table_is_never_extrapolated():
    antenna = Chain((Correction.table(Kind.ANTENNA_FACTOR, [30e6, 200e6], [0, 0]),))
    assessment = assess([trace(lines=[(250, 60)], unit="dBuV")], setup(chain=antenna))
    assert (assessment.verdict, assessment.reasons) == ("inconclusive", ["no-correction"])
    assert np.ravel(assessment.findings[0].ranges) == pytest.approx([200e6, 300e6], abs=0.05e6)


def test_a_field_strength_is_not_corrected_twice():
    antenna = Chain((Correction.constant(Kind.ANTENNA_FACTOR, 20),))
    assert assess([trace(lines=[(100, 25)])], setup(chain=antenna)).emissions[0].level == pytest.approx(25)


@pytest.mark.parametrize("unknown", ["unit", "detector", "rbw_hz"])
def test_what_is_unknown_is_uncalibrated(unknown):
    assert outcome([trace(lines=[(100, 60)], **{unknown: None})]) == ("inconclusive", ["uncalibrated"])


def test_no_limit_is_no_pass():
    assert outcome([trace(10, 20)], setup(10, 20)) == ("inconclusive", ["no-limit"])
    everything = (Exclusion(30e6, 300e6),)
    assert outcome([trace()], setup(excluded=everything)) == ("inconclusive", ["no-limit"])


def test_an_incomplete_run_cannot_pass_but_can_fail():
    assert outcome([trace()], complete=False) == ("inconclusive", ["incomplete"])
    assert outcome([trace(lines=[(100, 40)])], complete=False)[0] == "fail"


def test_every_view_must_be_covered():
    views = [Observation(trace(stop=stop), conditions={"position": str(stop)}) for stop in (300, 200)]
    assert outcome(views) == ("inconclusive", ["coverage"])


@pytest.mark.parametrize("step", [0.01, 0.05, 0.06])
def test_a_strong_line_in_an_ism_band_spoils_no_verdict(step):
    assessment = assess([trace(lines=[(40.68, 90)], step=step)], setup())
    assert assessment.verdict == "pass"
    assert "unrestricted ISM band" in [entry.why for entry in assessment.not_judged]


@pytest.mark.parametrize(
    ("megahertz", "verdict"),
    [(30, "fail"), (40.7, "fail"), (229.95, "fail"), (230, "fail"), (230.05, "inconclusive"), (231, "pass")],
)
def test_the_stricter_limit_holds_at_an_edge(megahertz, verdict):
    assert outcome([trace(lines=[(megahertz, 35)])])[0] == verdict


def test_a_spike_on_the_skirt_of_an_ism_line_is_not_excused():
    on = trace(lines=[(40.68, 80)])
    level = np.where(np.isclose(on.frequency_hz, 40.85e6), 55, on.level)
    assert outcome([replace(on, level=level)])[0] != "pass"
    assert not assess([on], setup()).emissions


def test_a_wide_cell_that_reaches_out_of_an_exclusion_is_not_excluded():
    judged = setup(excluded=(Exclusion(87.5e6, 108.2e6),))
    assert outcome([trace(lines=[(108, 70)], step=2, detector="peak")], judged)[0] == "inconclusive"
    assert outcome([trace(lines=[(106, 70)], step=2, detector="peak")], judged)[0] == "pass"


@pytest.mark.parametrize("hump", [(64, 60, 5), (67, 60, 2)])
def test_a_high_hump_is_a_signal_however_wide(hump):
    assert outcome([trace(60, 68, lines=[hump])], setup(60, 68))[0] == "fail"


def test_a_floor_shaped_by_an_antenna_factor_is_no_emission():
    noise = trace(30, 1000, floor=0)
    bilog = np.interp(noise.frequency_hz, [30e6, 70e6, 1e9], [33, 21, 34])
    assessment = assess([replace(noise, level=noise.level + bilog)], setup(30, 1000))
    assert (assessment.reasons, assessment.emissions) == (["noise-floor"], ())


def test_an_off_trace_that_cannot_have_seen_a_line_proves_no_origin():
    assessment = assess([off(step=0.8), trace(lines=[(100, 40)])], setup())
    assert assessment.emissions[0].origin == "unknown"
    assert any("off trace does not show" in warning for warning in assessment.warnings)


def test_the_worst_margin_may_be_that_of_the_noise():
    assessment = assess([trace(floor=29, scatter=0, lines=[(250, 34)])], setup())
    assert [row.margin_db for row in assessment.emissions] == pytest.approx([3])
    assert assessment.worst_margin_db == pytest.approx(1)


def test_a_wide_cell_across_a_step_cannot_clear_it():
    on = trace(30.3, 300.3, lines=[(230.3, 35)], step=1, detector="peak")
    assert outcome([on], setup(31, 300))[0] == "inconclusive"


def test_an_excluded_range_is_named_and_not_judged():
    judged = setup(excluded=(Exclusion(87.5e6, 108e6, "FM"),))
    assessment = assess([trace(lines=[(96, 70)])], judged)
    assert assessment.verdict == "pass"
    assert any("FM" in entry.why and entry.ranges == ((87.5e6, 108e6),) for entry in assessment.not_judged)


def test_the_guard_margin_withholds_a_pass_without_making_a_fail():
    assert outcome([trace(lines=[(100, 28)])], setup(guard_db=3)) == ("inconclusive", ["guard-margin"])
    assert outcome([trace(lines=[(100, 26)])], setup(guard_db=3)) == ("pass", [])


@pytest.mark.parametrize(("lab_db", "margin_db"), [(5.0, 1.0), (6.3, 1.0), (8.3, -1.0)])
def test_only_the_uncertainty_above_u_cispr_is_added(lab_db, margin_db):
    assessment = assess([trace(lines=[(100, 29)])], setup(uncertainty_db=lab_db))
    assert assessment.emissions[0].margin_db == pytest.approx(margin_db)
    assert assessment.verdict == ("pass" if margin_db > 0 else "fail")


@pytest.mark.parametrize(
    "keywords", [{"site": Site.IN_SITU}, {"site": None}, {"options": {"distance_m": 5}}], ids=str
)
def test_the_basis_is_indicative_away_from_the_standards_conditions(keywords):
    assessment = assess([trace()], setup(**keywords))
    assert assessment.basis == "indicative"
    assert assessment.basis_notes


def test_an_unverified_limit_and_an_expired_calibration_warn():
    cable = Chain((Correction.constant(Kind.CABLE, 1, calibration_due=date(2001, 1, 1)),))
    warnings = " ".join(assess([trace()], setup(limit="cispr11-g1b-anechoic", chain=cable)).warnings)
    assert "unverified" in warnings
    assert "2001-01-01" in warnings


class TestFinals:
    def test_a_final_settles_a_steady_line(self):
        wide = trace(lines=[(100, 30.3)], detector="peak")
        assessment = assess([wide, *final(100, qp=29.8, peak=30.2)], setup())
        assert assessment.verdict == "pass"
        assert [(row.detector, row.level) for row in assessment.emissions] == [("qp", 29.8)]

    def test_a_final_that_missed_the_emission_settles_nothing(self):
        prescan = trace(lines=[(100, 45)], detector="peak")
        assert outcome([prescan, *final(100, qp=8, peak=12)]) == ("inconclusive", ["intermittent"])
        assert outcome([prescan, *final(100, qp=8)]) == ("inconclusive", ["detector"])

    def test_a_repeat_that_missed_the_emission_settles_nothing(self):
        passes = [trace(lines=[(100, 45)], detector="peak"), trace(90, 110, detector="peak")]
        assert outcome(passes) == ("inconclusive", ["detector"])

    @pytest.mark.parametrize(
        ("beneath", "verdict"), [(None, "inconclusive"), ([], "pass"), ([(101, 33)], "inconclusive")]
    )
    def test_a_final_stands_for_a_hump_only_if_a_search_finds_nothing_beneath(self, beneath, verdict):
        seen = [trace(lines=[(100, 45, 4)], detector="peak"), *final(100, qp=25, peak=45)]
        if beneath is not None:
            seen.append(Observation(trace(95, 105, 3, beneath, detector="avg"), role=Role.SEARCH))
        assert outcome(seen)[0] == verdict

    def test_a_repeat_that_missed_the_emission_does_not_lift_the_doubt_of_a_noisy_final(self):
        quick = trace(detector="peak", preamp=True)
        noisy = trace(95, 105, floor=29, scatter=0.1, lines=[(100, 31)])
        assert (
            outcome(
                [quick, trace(lines=[(100, 50)], detector="peak"), noisy, off(95, 105, floor=29, scatter=1)]
            )[0]
            == "inconclusive"
        )

    def test_an_ambient_that_paused_for_its_final_is_not_taken_for_the_device(self):
        scans = [off(lines=[(100, 40)], detector="peak"), trace(lines=[(100, 40)], detector="peak")]
        finals = final(100, qp=40, peak=40) + final(100, Device.OFF, qp=6, peak=11)
        assert outcome(scans + finals) == ("inconclusive", ["ambient"])

    @pytest.mark.parametrize(
        ("magnetron", "average", "verdict"),
        [(False, 20, "fail"), (True, None, "inconclusive"), (True, 24, "pass"), (True, 26, "fail")],
    )
    def test_the_average_limit_is_a_second_chance_for_magnetrons(self, magnetron, average, verdict):
        seen = [trace(lines=[(100, 36)], detector="peak"), *final(100, qp=35, peak=36)]
        if average:
            seen += final(100, avg=average)
            seen.append(Observation(trace(99, 101, 3, [(100, average)], detector="avg"), role=Role.SEARCH))
        assert outcome(seen, setup(options={"magnetron": magnetron}))[0] == verdict

    @pytest.mark.parametrize(
        ("quasi_peak", "average", "verdict"),
        [
            (45, None, "pass"),
            (50, None, "inconclusive"),
            (50, 45, "pass"),
            (50, 47, "fail"),
            (57, 45, "fail"),
        ],
    )
    def test_conducted_limits_need_both_detectors(self, quasi_peak, average, verdict):
        common = {"step": 0.004, "unit": "dBuV", "rbw_hz": 9e3}
        seen = [trace(1, 3, lines=[(2, quasi_peak)], **common)]
        seen += [trace(1, 3, lines=[(2, average)], detector="avg", **common)] if average else []
        assert outcome(seen, setup(1, 3, "cispr11-g2b-conducted"))[0] == verdict

    @pytest.mark.parametrize(
        ("edition", "peak", "weighted", "verdict"),
        [
            ("ed4", 55, None, "pass"),
            ("ed4", 85, None, "inconclusive"),
            ("ed4", 85, 58, "pass"),
            ("ed4", 85, 62, "fail"),
            ("ed4", 93, 58, "fail"),
            ("ed6", 68, None, "pass"),
            ("ed6", 85, None, "inconclusive"),
            ("ed6", 93, 58, "pass"),
            ("ed6", 85, 62, "inconclusive"),
        ],
    )
    def test_the_oven_rules_follow_their_edition(self, edition, peak, weighted, verdict):
        common = {"step": 0.5, "rbw_hz": 1e6}
        seen = [trace(4000, 5500, 40, [(4900, peak), (4500, peak - 5)], detector="peak", **common)]
        if weighted:
            spot = trace(4895, 4905, 30, [(4900, weighted)], detector="weighted", **common)
            seen.append(Observation(spot, role=Role.FINAL))
        assert outcome(seen, setup(4000, 5500, f"cispr11-g2b-oven-{edition}"))[0] == verdict

    def test_where_a_second_chance_sets_no_limit_it_excuses_nothing(self):
        common = {"step": 0.5, "rbw_hz": 1e6}
        peak = trace(11100, 13000, 40, [(12250, 80)], detector="peak", **common)
        spot = Observation(trace(12245, 12255, 30, detector="weighted", **common), role=Role.FINAL)
        assert outcome([peak, spot], setup(11100, 13000, "cispr11-g2b-oven-ed6"))[0] == "fail"


away_from_edges = st.floats(45, 78) | st.floats(140, 225)
spectra = st.lists(st.tuples(away_from_edges, st.floats(15, 50), st.sampled_from([0, 0, 3])), max_size=4)
detectors = st.sampled_from(["peak", "qp", "avg"])


@given(spectra, spectra, spectra, detectors, st.floats(5, 35), st.floats(0, 10))
def test_raising_the_on_trace_never_makes_a_pass(ambient, own, more, detector, floor, lift):
    quiet = off(floor=floor, lines=ambient, detector=detector)
    on = trace(floor=floor, lines=ambient + own, detector=detector)
    raised = trace(floor=floor, lines=ambient + own + more, detector=detector)
    raised = replace(raised, level=raised.level + lift)
    assert outcome([quiet, on])[0] == "pass" or outcome([quiet, raised])[0] != "pass"


@given(spectra, detectors, st.floats(5, 35))
def test_a_pass_has_no_point_over_the_limit_and_the_list_holds_the_worst_margin(lines, detector, floor):
    on = trace(140, 229, floor, lines, detector=detector)
    assessment = assess([on], setup(140, 229))
    assert assessment.verdict != "pass" or on.level.max() <= 30
    if on.level.max() > floor + 8:
        assert assessment.emissions[0].margin_db == pytest.approx(30 - on.level.max())


@given(st.integers(1000, 5400), st.sampled_from([np.nan, np.inf, -np.inf]))
def test_a_missing_value_never_passes(index, missing):
    on = trace(detector="peak")
    level = on.level.copy()
    level[index] = missing
    assert outcome([replace(on, level=level)]) == ("inconclusive", ["coverage"])


@given(st.floats(45, 290), st.floats(0.3, 9))
def test_an_uncovered_range_never_passes(start, width):
    on = trace(detector="peak")
    parts = [on.between(0, start * MHZ), on.between((start + width) * MHZ, 1e9)]
    assert outcome(parts) == ("inconclusive", ["coverage"])


@pytest.mark.parametrize("nothing", [[], [Trace([], [], "dBuV/m", "qp", 120e3, "6db")], [off()]])
def test_nothing_measured_never_passes(nothing):
    assert outcome(nothing) == ("inconclusive", ["coverage"])
