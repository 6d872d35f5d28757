"""What watches, rechecks and other orientations may prove, on traces that are drawn by hand."""

import numpy as np
import pytest

from ismscope.emc import Band, Device, Observation, Role, Setup, Trace, assess, load_limit
from ismscope.emc.corrections import Chain, Correction, Kind

LIMIT_DBM = 40 - 10 - 106.99
"""40 dBµV/m behind an antenna factor of 10 dB/m."""
NOISE_DBM_HZ = -175
CHAIN = Chain((Correction.constant(Kind.ANTENNA_FACTOR, 10.0),))
SETUP = Setup((Band(60e6, 68e6, load_limit("cispr11-g2b-radiated", distance_m=3), CHAIN),))


def peak_noise_dbm(width_hz, seconds, density=NOISE_DBM_HZ):
    """The typical highest of so many independent samples of noise."""
    return density + 10 * np.log10(0.753 * width_hz * (np.log(1 + width_hz * seconds) + 0.69))


def trace(hertz, width_hz, seconds, lines=(), detector="peak", stepped=True, density=NOISE_DBM_HZ):
    """Lines are pairs of megahertz and decibels over the limit, seen through a Gaussian filter."""
    hertz = np.atleast_1d(np.asarray(hertz, float))
    level = np.full(len(hertz), peak_noise_dbm(width_hz, seconds, density) - 8 * (detector != "peak"))
    for megahertz, over_db in lines:
        level = np.maximum(
            level, LIMIT_DBM + over_db - 6.02 * (2 * (hertz - megahertz * 1e6) / width_hz) ** 2
        )
    facts = {"stepped": stepped, "dwell_s": seconds, "instrument_s": seconds * len(hertz), "time": 0.0}
    noise_dbm = density + 10 * np.log10(0.753 * width_hz)
    return Trace(hertz, level, "dBm", detector, width_hz, "6db", noise_dbm=noise_dbm, **facts)


def scan(*lines, conditions=(), density=NOISE_DBM_HZ):
    swept = trace(np.arange(60e6, 68.01e6, 60e3), 120e3, 1e-3, lines, stepped=False, density=density)
    return Observation(swept, conditions=dict(conditions))


def watch(width_hz, *lines, step=0.5, seconds=2.1, density=NOISE_DBM_HZ):
    centres = np.arange(58e6, 70e6, step * width_hz)
    return [
        Observation(trace(at, width_hz, seconds, lines, density=density), role=Role.WATCH) for at in centres
    ]


def sure_s(assessment):
    return min(each.seconds for each in assessment.watches)


def test_a_wide_watch_is_sure_of_a_little_less_than_its_dwell():
    assessment = assess([scan(), *watch(2e6)], SETUP)
    assert (assessment.verdict, sure_s(assessment)) == ("pass", pytest.approx(2.0))


def test_readings_more_than_half_a_width_apart_leave_gaps():
    assert sure_s(assess([scan(), *watch(2e6, step=0.54)], SETUP)) < 0.01


@pytest.mark.parametrize(("over_db", "reasons"), [(0.1, ["intermittent"]), (-0.2, [])])
def test_a_burst_between_two_readings_is_allowed_what_it_lost(over_db, reasons):
    assert assess([scan(), *watch(2e6, (64.5, over_db))], SETUP).reasons == reasons


@pytest.mark.parametrize(("burst_db", "reasons"), [(-4, []), (3, ["intermittent"])])
def test_a_steady_line_accounts_for_little_more_than_itself(burst_db, reasons):
    assert assess([scan((64, -4)), *watch(2e6, (64, burst_db))], SETUP).reasons == reasons


def test_lines_that_add_up_in_a_wide_filter_are_accounted_for_but_mask_it():
    lines = [(63.7, -4), (64, -4), (64.3, -4)]
    assessment = assess([scan(*lines), *watch(2e6, (64, 5))], SETUP)
    assert (assessment.verdict, sure_s(assessment) < 0.01) == ("pass", True)


@pytest.mark.parametrize(("burst_db", "is_open"), [(15, False), (25, True)])
def test_a_transmitter_that_another_view_heard_with_the_device_off_accounts_for_itself(burst_db, is_open):
    heard = Observation(scan((64, 15)).trace, Device.OFF, conditions={"polarization": "vertical"})
    assessment = assess([heard, scan(), *watch(2e6, (64, burst_db))], SETUP)
    assert ("intermittent" in assessment.reasons, sure_s(assessment) < 0.01) == (is_open, True)


def test_a_closer_watch_that_missed_a_burst_does_not_settle_it():
    assert assess([scan(), *watch(2e6, (64, 10)), *watch(600e3)], SETUP).reasons == ["intermittent"]


@pytest.mark.parametrize(
    ("width_hz", "seconds", "reasons"),
    [(600e3, 2.1, []), (600e3, 0.1, ["intermittent"]), (400e3, 2.1, ["intermittent"])],
)
def test_only_the_noise_of_the_next_filter_can_hold_weak_pulses(width_hz, seconds, reasons):
    density = LIMIT_DBM - 6.5 - peak_noise_dbm(2e6, 2.1, 0)
    traces = [*watch(2e6, (64, -0.5), density=density), *watch(width_hz, seconds=seconds, density=density)]
    assert assess([scan(density=density), *traces], SETUP).reasons == reasons


@pytest.mark.parametrize(("width_hz", "listed"), [(250e3, 1), (283e3, 0)])
def test_only_a_watch_near_the_limits_bandwidth_lists_an_emission(width_hz, listed):
    assessment = assess([scan(), *watch(width_hz, (64, 10))], SETUP)
    assert (assessment.verdict, len(assessment.emissions)) == ("inconclusive", listed)


def reading(over_db, role, detector="qp", device=Device.ON, conditions=(), seconds=1.0):
    return Observation(
        trace(64.02e6, 120e3, seconds, [(64.02, over_db)], detector), device, role, None, dict(conditions)
    )


@pytest.mark.parametrize(("again_db", "verdict"), [(None, "fail"), (7.5, "fail"), (6.5, "inconclusive")])
def test_a_fail_is_withdrawn_only_by_a_recheck_that_reads_lower(again_db, verdict):
    rechecks = [] if again_db is None else [reading(again_db, Role.RECHECK, "peak")]
    assert assess([scan((64.02, 10)), reading(10, Role.FINAL), *rechecks], SETUP).verdict == verdict


def two_orientations(final_db, peak_db=10, brief_db=0, searched=True):
    """Pulses whose peak is 10 dB over at 0°. The other two levels are at 90°, the second against 0°."""
    worst, other = {"azimuth": "0"}, {"azimuth": "90"}
    search = trace(np.arange(63e6, 65e6, 50e3), 120e3, 1e-3, detector="avg", stepped=False)
    items = [
        scan((64.02, 10), conditions=worst),
        reading(final_db - 2, Role.COMPARISON, conditions=worst, seconds=0.25),
        Observation(search, role=Role.SEARCH, conditions=worst),
        reading(final_db, Role.FINAL, conditions=worst),
        reading(10, Role.FINAL, "peak", conditions=worst),
        scan((64.02, peak_db), conditions=other),
        reading(final_db - 2 + brief_db, Role.COMPARISON, conditions=other, seconds=0.25),
    ]
    return assess(
        [*items, *[Observation(search, role=Role.SEARCH, conditions=other)] * searched], SETUP
    ).verdict


def test_a_final_stands_for_an_orientation_that_reads_no_higher():
    assert two_orientations(-5) == two_orientations(-5, peak_db=11, brief_db=1) == "pass"


@pytest.mark.parametrize(
    "keys",
    [
        {"final_db": -5, "peak_db": 12},
        {"final_db": -5, "brief_db": 2},
        {"final_db": -0.5, "brief_db": 1},
        {"final_db": -5, "brief_db": -8},
        {"final_db": -5, "searched": False},
    ],
    ids=["higher peak", "weighs more", "no margin", "brief reading missed it", "not searched"],
)
def test_a_final_stands_for_no_other(keys):
    assert two_orientations(**keys) == "inconclusive"
