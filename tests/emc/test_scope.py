"""What a verdict says of its own reach, and what a saved trace's settings allow."""

from dataclasses import replace

import numpy as np
import pytest

from ismscope.emc import Chain, Correction, Exclusion, Kind, Observation, Role, assess
from tests.emc.synthetic import MHZ, final, off, setup, trace

GROUP_1 = "cispr11-g1b-radiated"


def test_the_scope_names_the_range_only_where_it_is_not_the_limits_whole():
    part = assess([trace(60, 68)], setup(60, 68))
    assert "only 60–68 MHz of 30 MHz–1 GHz" in part.scope
    assert part.unjudged.share == pytest.approx(962 / 970, abs=1e-3)
    whole = assess([trace(30, 1000)], setup(30, 1000))
    assert ("MHz" in whole.scope, whole.unjudged.total_hz) == (False, 0)


def test_the_scope_names_no_range_between_two_bands():
    bands = setup(60, 68).bands + setup(380, 390).bands
    quick = [
        trace(start, stop, step=0.05, stepped=True, dwell_s=0.001) for start, stop in ((60, 68), (380, 390))
    ]
    slow = [trace(start, stop, step=0.04, stepped=True, dwell_s=2) for start, stop in ((66, 68), (380, 390))]
    scope = assess(quick + slow, replace(setup(), bands=bands)).scope
    assert "–68 MHz, 380–390 MHz" in scope.partition("apart")[2]


def test_the_scope_leaves_the_ism_bands_out_of_a_limits_range():
    oven = setup(1000, 3000, "cispr11-g2b-oven-ed4")
    assert "only 1–3 GHz of 1–18 GHz" in assess([trace(1000, 3000, step=0.5, rbw_hz=1e6)], oven).scope


def test_the_scope_says_how_much_was_excluded():
    assessment = assess([trace(30, 1000)], setup(30, 1000, excluded=(Exclusion(88e6, 185e6),)))
    assert "97 MHz (10.0 %) excluded" in assessment.scope


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({}, "time watched unknown"),
        ({"step": 0.06, "dwell_s": 0.05, "stepped": True}, "up to 50 ms apart"),
        # A sweep that takes 10 ms over 600 kHz spends 1 ms in half a bandwidth.
        ({"step": 0.6, "dwell_s": 0.01, "detector": "peak"}, "up to 1 ms apart"),
        ({"step": 0.03, "dwell_s": 1, "instrument_s": 10}, "up to 1 s apart"),
    ],
)
def test_the_scope_says_how_long_each_frequency_was_watched(settings, said):
    assert said in assess([trace(**settings)], setup()).scope


def test_the_longest_watch_counts_within_a_view_and_the_shortest_across_views():
    quick, slow = (trace(step=0.06, stepped=True, dwell_s=s, preamp=s > 1) for s in (0.001, 2))
    assert (
        "2 s apart at 60–120 MHz, 1 ms elsewhere"
        in assess([quick, trace(60.03, 119.97, step=0.06, stepped=True, dwell_s=2)], setup()).scope
    )
    views = [Observation(drawn, conditions={"position": str(drawn.dwell_s)}) for drawn in (quick, slow)]
    assert "up to 1 ms apart" in assess(views, setup()).scope


def test_a_slow_scan_that_could_not_have_shown_a_burst_adds_nothing_to_the_scope():
    quick = trace(step=0.06, stepped=True, dwell_s=0.001)
    for blind in ({"detector": "avg"}, {"floor": 65, "attenuation_db": 30}, {"overloaded": True}):
        assert (
            "2 s"
            not in assess([quick, replace(trace(step=0.06, stepped=True, **blind), dwell_s=2)], setup()).scope
        )


@pytest.mark.parametrize(
    ("off_lines", "on_lines", "seen"),
    [
        ([], [], False),
        ([(100, 25)], [(100, 26)], False),
        ([], [(100, 20)], True),
        ([], [(40.68, 60)], True),
        (None, [(100, 20)], None),
    ],
)
def test_the_device_is_seen_when_something_rises_as_it_comes_on(off_lines, on_lines, seen):
    before = [] if off_lines is None else [off(lines=off_lines)]
    assessment = assess([*before, trace(lines=on_lines)], setup())
    assert (assessment.device_seen, "nothing changed" in assessment.scope) == (seen, seen is False)
    assert "nothing changed" not in assessment.with_device_seen().scope


@pytest.mark.parametrize(
    ("ambient", "own", "verdict", "margin_db"),
    [(60, 32, "fail", -2), (60, 25, "inconclusive", 5), (29, 25, "pass", 5)],
)
def test_the_margin_is_never_an_ambients(ambient, own, verdict, margin_db):
    assessment = assess([off(lines=[(96, ambient)]), trace(lines=[(96, ambient), (150, own)])], setup())
    assert (assessment.verdict, assessment.worst_margin_db) == (verdict, pytest.approx(margin_db))


def test_noise_that_a_quieter_scan_has_cleared_gives_a_pass_no_negative_margin():
    noisy = trace(floor=29, detector="peak", scatter=1.0, attenuation_db=20)
    assessment = assess([noisy, trace(lines=[(100, 25)], detector="peak")], setup())
    assert (assessment.verdict, assessment.worst_margin_db) == ("pass", pytest.approx(5))


def test_a_fails_margin_is_that_of_a_proven_excess():
    scan = trace(lines=[(100, 33), (150, 50)], detector="peak")
    assert assess([scan, *final(100, qp=33, peak=33)], setup()).worst_margin_db == pytest.approx(-3)


@pytest.mark.parametrize("step", [0.01, 0.05])
def test_an_excess_in_an_ism_band_is_listed_with_a_warning_for_group_1(step):
    assessment = assess([off(), trace(lines=[(40.68, 50), (100, 25)], step=step)], setup(limit=GROUP_1))
    row = assessment.emissions[-1]
    assert (assessment.verdict, assessment.worst_margin_db) == ("pass", pytest.approx(5))
    assert (row.exempt, row.frequency_hz, row.margin_db) == (
        True,
        pytest.approx(40.68e6, abs=25e3),
        pytest.approx(-20, abs=1),
    )
    assert "ISM band" in assessment.scope
    assert any("group 1" in warning and "in doubt" in warning for warning in assessment.warnings)


@pytest.mark.parametrize(
    ("limit", "off_lines", "on_lines"),
    [
        ("cispr11-g2b-radiated", [], [(40.68, 50)]),
        (GROUP_1, [], [(40.68, 28)]),
        (GROUP_1, [(40.68, 50)], [(40.68, 50)]),
        (GROUP_1, [], [(40.8, 70)]),
    ],
    ids=["group 2", "under the limit", "an ambient", "the skirt of a line outside"],
)
def test_nothing_else_in_an_ism_band_is_listed(limit, off_lines, on_lines):
    assessment = assess([off(lines=off_lines), trace(lines=on_lines)], setup(limit=limit))
    assert not any(row.exempt for row in assessment.emissions)


@pytest.mark.parametrize("detector", ["peak", "qp"])
@pytest.mark.parametrize(
    ("vbw_hz", "verdict"), [(1e3, "inconclusive"), (100e3, "inconclusive"), (120e3, "pass")]
)
def test_a_narrow_video_filter_clears_no_quasi_peak_limit(detector, vbw_hz, verdict):
    assessment = assess([trace(detector=detector, vbw_hz=vbw_hz)], setup())
    assert assessment.verdict == verdict
    assert verdict == "pass" or "VBW" in assessment.findings[0].cause
    assert ("watched" in assessment.scope) == (verdict == "pass")


def test_a_narrow_video_filter_can_still_break_a_limit_and_is_not_joined_with_a_wide_one():
    assert assess([trace(lines=[(100, 35)], vbw_hz=1e3)], setup()).verdict == "fail"
    halves = [trace(30, 150, vbw_hz=1e3), trace(150, 300, vbw_hz=1e6)]
    assert np.ravel(assess(halves, setup()).open_ranges())[[0, -1]] == pytest.approx([30e6, 150e6], abs=0.1e6)


def test_swapped_traces_are_doubted_unless_that_line_is_excluded():
    swapped = [off(lines=[(100, 38)]), trace()]
    assessment = assess(swapped, setup())
    assert (assessment.verdict, assessment.reasons) == ("inconclusive", ["unconfirmed"])
    assert "swapped" in assessment.findings[0].cause
    assert assess(swapped, setup(excluded=(Exclusion(99e6, 101e6),))).verdict == "pass"


def test_no_swap_is_suspected_of_a_procedure_or_of_an_off_trace_that_reads_higher():
    assert assess([replace(off(lines=[(100, 38)]), band=0), trace()], setup()).verdict == "pass"
    assert assess([off(lines=[(100, 38)], detector="peak"), trace()], setup()).verdict == "pass"


def test_a_broad_rise_with_no_off_trace_is_listed_and_asks_for_one():
    rise = trace(floor=22, lines=[(150, 33, 140), (170, 34)])
    assessment = assess([rise], setup())
    (row,), (finding,) = assessment.emissions, assessment.findings
    assert (assessment.verdict, row.frequency_hz, row.margin_db) == (
        "inconclusive",
        170 * MHZ,
        pytest.approx(-4),
    )
    assert "device's own" in finding.cause
    assert "--off" in finding.remedy
    assert assess([off(floor=22), rise], setup()).verdict == "fail"


@pytest.mark.parametrize(
    ("ambients", "bursts", "seen"),
    [
        ([], [(100, -87)], True),
        ([], [], False),
        ([(100, -99)], [(100, -87)], False),
        ([], [(29.5, -80)], False),
    ],
    ids=["bursts", "noise", "an ambient", "a skirt from outside"],
)
def test_bursts_that_only_a_wide_watch_met_show_the_device_and_set_the_margin(ambients, bursts, seen):
    """-87 dBm is 20 dBµV/m here, and a point of the watch may lose 1.5 dB."""
    peak = {"unit": "dBm", "detector": "peak", "scatter": 0.2}
    scans = [off(floor=-115, lines=ambients, **peak), trace(floor=-115, lines=ambients, **peak)]
    watch = trace(floor=-106, lines=bursts, step=0.5, rbw_hz=1e6, dwell_s=2.1, stepped=True, **peak)
    judged = setup(chain=Chain((Correction.constant(Kind.ANTENNA_FACTOR, 0),)))
    assessment = assess([*scans, Observation(watch, role=Role.WATCH)], judged)
    assert assessment.device_seen is seen
    assert assessment.worst_margin_db == pytest.approx(8.5 if seen else 37.3, abs=0.5)
