"""The rules for brief averages, receivers' scans and computed bounds, on traces drawn by hand."""

import numpy as np
import pytest

from ismscope.emc import Device, Observation, Role, Trace, assess
from tests.emc.synthetic import MHZ, final, off, setup, trace

MAINS = {"unit": "dBuV", "rbw_hz": 9e3, "step": 0.004, "scatter": 0.1}
"""Class B between 1 and 2 MHz: 56 dBµV quasi-peak and 46 average."""


def brief_average(other=(1.6, 40), dwell_s=0.02, peak_dwell_s=0.01, peak=50):
    """Two lines whose peak is over the average limit. A final has found the first to average 10 dB less."""
    lines = [(1.2, 50), (1.6, peak)]
    prescan = trace(1, 2, lines=lines, detector="peak", dwell_s=peak_dwell_s, **MAINS)
    sweep = trace(
        1, 2, lines=[(1.2, 40), *([other] if other else [])], detector="avg", dwell_s=dwell_s, **MAINS
    )
    taken = [
        prescan,
        Observation(sweep, role=Role.SEARCH),
        *final(1.2, rbw_hz=9e3, unit="dBuV", avg=40, peak=50),
    ]
    return assess(taken, setup(1, 2, "cispr11-g1b-conducted")).verdict


def test_a_brief_average_clears_a_line_that_drops_as_a_final_found():
    assert brief_average() == "pass"


@pytest.mark.parametrize(
    "doubt",
    [
        {"other": None},
        {"other": (1.6, 35)},
        {"other": (1.6, 43.6), "peak": 53.6},
        {"dwell_s": 0.015},
        {"peak_dwell_s": 0.2},
    ],
    ids=["missed", "dropped further", "within 3 dB", "under a mains cycle", "slower bursts were promised"],
)
def test_it_clears_nothing_that_it_may_have_read_low(doubt):
    assert brief_average(**doubt) == "inconclusive"


def test_a_line_that_vanished_into_the_noise_is_not_explained_by_pulses_elsewhere():
    prescan = trace(1, 2, lines=[(1.2, 50), (1.6, 50)], detector="peak", dwell_s=0.01, **MAINS)
    sweep = Observation(trace(1, 2, detector="avg", dwell_s=0.02, **MAINS), role=Role.SEARCH)
    taken = [prescan, sweep, *final(1.2, rbw_hz=9e3, unit="dBuV", avg=10, peak=50)]
    assert assess(taken, setup(1, 2, "cispr11-g1b-conducted")).open_ranges()[0][0] == pytest.approx(
        1.59e6, 0.01
    )


@pytest.mark.parametrize(("finals", "verdict"), [(0, "inconclusive"), (2, "inconclusive"), (3, "pass")])
def test_a_receivers_scan_is_believed_once_three_finals_agree_with_it(finals, verdict):
    places = [50, 100, 150, 200]
    peak = trace(lines=[(at, 40) for at in places], detector="peak", step=0.025, time=5.0)
    weighted = trace(lines=[(at, 25) for at in places], step=0.025, time=5.0)
    taken = [item for at in places[:finals] for item in final(at, qp=25, peak=40)]
    assert assess([peak, weighted, *taken], setup()).verdict == verdict


def test_a_later_scan_does_not_clear_what_a_final_missed():
    taken = [trace(lines=[(100, 45)], detector="peak"), *final(100, qp=8, peak=12), trace(90, 110)]
    assert assess(taken, setup()).reasons == ["intermittent"]


def envelope(rbw_hz, top, every=1, wide=1, step_s=2e-4, floor=0.0, detector="peak"):
    """In dBµV/m at 100 MHz, where the limit is 30."""
    level = np.where(np.arange(10_000) % every < wide, float(top), floor)
    made = Trace(np.full(len(level), 100 * MHZ), level, "dBuV/m", detector, rbw_hz, "3db", dwell_s=step_s)
    return Observation(made, role=Role.ENVELOPE, band=0)


def computed(*envelopes):
    wide = {"rbw_hz": 100e3, "filter": "3db"}
    prescan = trace(lines=[(100, envelopes[0].trace.level.max())], detector="peak", **wide)
    search = Observation(trace(99, 101, detector="rms", **wide), role=Role.SEARCH)
    (row,) = assess([prescan, search, *envelopes], setup()).emissions
    return row


@pytest.mark.parametrize(("level", "verdict"), [(30.8, "inconclusive"), (31.3, "fail")])
def test_a_steady_line_fails_from_1_db_over(level, verdict):
    assert computed(envelope(100e3, level), envelope(3e3, level)).verdict == verdict


@pytest.mark.parametrize(("rms", "verdict"), [(None, "inconclusive"), (34, "fail"), (32, "inconclusive")])
def test_energy_shows_that_a_line_stays_on_within_long_points(rms, verdict):
    """2 dB less power is a share of 0.63, and a mean of 4 dB less voltage: on the limit."""
    coarse = [envelope(rbw_hz, 34, step_s=0.02) for rbw_hz in (100e3, 30e3)]
    energy = [envelope(30e3, rms, step_s=0.02, detector="rms")] if rms else []
    assert computed(*coarse, *energy).verdict == verdict


def test_a_steady_peak_that_falls_in_a_narrow_filter_may_be_fast_pulses_and_does_not_fail():
    assert computed(envelope(100e3, 33), envelope(30e3, 22.5), envelope(3e3, 2.5)).verdict == "inconclusive"


def impulses(top, middle_db=-10.5, narrow_db=-30.5, **keywords):
    """At 10 Hz, CISPR 16-1-1 puts quasi-peak 26 dB under the peak in 120 kHz: 27.4 dB under this one."""
    shape = {"every": 500, "floor": -10.0} | keywords
    drops = {100e3: 0, 30e3: middle_db, 3e3: narrow_db}
    return computed(*(envelope(rbw, top + drop, **shape) for rbw, drop in drops.items() if drop is not None))


@pytest.mark.parametrize(
    ("top", "verdict"), [(53, "pass"), (56, "inconclusive"), (59, "inconclusive"), (63, "fail")]
)
def test_impulses_decide_from_2_db_either_side(top, verdict):
    assert impulses(top).verdict == verdict


@pytest.mark.parametrize(
    "unlike",
    [{"middle_db": -7.5}, {"middle_db": None}, {"wide": 3}, {"floor": 45.0}],
    ids=["falls like noise", "may be mistuned", "too long", "barely rises"],
)
def test_what_may_not_be_impulses_is_not_weighted_as_such(unlike):
    assert impulses(53, **unlike).verdict != "pass"


@pytest.mark.parametrize(("narrow_off", "verdict"), [(39, "inconclusive"), (30, "fail")])
def test_a_narrower_off_reading_that_met_the_transmitter_withholds_the_fail(narrow_off, verdict):
    on = [trace(lines=[(100, 40)], detector="peak"), *final(100, qp=40, peak=40)]
    missed_it = [off(detector="peak"), *final(100, Device.OFF, qp=5, peak=10)]
    met_it = final(100, Device.OFF, rbw_hz=30e3, avg=narrow_off)
    assert assess([*on, *missed_it, *met_it], setup()).verdict == verdict


@pytest.mark.parametrize(("again", "verdict"), [(40, "fail"), (10, "inconclusive")])
def test_a_computed_fail_without_its_envelopes_must_come_back_too(again, verdict):
    """As the sum of a TEM cell's three positions is."""
    bound = Trace([100 * MHZ], [40], "dBuV/m", "qp", 30e3, "3db", computed_within_db=1.0)
    recheck = Trace([100 * MHZ], [again], "dBuV/m", "peak", 30e3, "3db")
    taken = [Observation(bound, role=Role.FINAL), Observation(recheck, role=Role.RECHECK)]
    assert assess([trace(lines=[(100, 40)], detector="peak"), *taken], setup()).verdict == verdict
