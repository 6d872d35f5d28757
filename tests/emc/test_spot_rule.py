"""Which peak a weighted or APD reading may stand for."""

from dataclasses import replace

import pytest

from ismscope.emc import Device, Observation, Role, Trace, assess
from tests.emc.synthetic import setup, trace

ED4, ED6 = (setup(4000, 5500, f"cispr11-g2b-oven-{edition}") for edition in ("ed4", "ed6"))
FINE = {"step": 0.5, "rbw_hz": 1e6}
PEAKS = [(4900, 85), (4500, 75)]


def peaks(lines, start=4000, stop=5500, device=Device.ON, role=Role.SCAN, **conditions):
    return Observation(
        trace(start, stop, 40, lines, detector="peak", **FINE), device, role, conditions=conditions
    )


def weighted(megahertz, level=None, **conditions):
    lines = [(megahertz, level)] if level else []
    reading = trace(megahertz - 5, megahertz + 5, 30, lines, detector="weighted", **FINE)
    return Observation(reading, role=Role.FINAL, conditions=conditions)


def apd(megahertz, level):
    return Observation(Trace([megahertz * 1e6], [level], "dBuV/m", "apd", 1e6, "6db"), role=Role.FINAL)


def judged(seen, limit=ED4):
    assessment = assess(seen, limit)
    return assessment.verdict, sorted(round(spot.frequency_hz / 1e6) for spot in assessment.spots)


@pytest.mark.parametrize(("off_level", "expected"), [(78.5, ("pass", [])), (79.5, ("inconclusive", [4500]))])
def test_a_peak_within_6_db_of_the_ambient_stands_for_nothing(off_level, expected):
    assert judged([peaks([(4900, off_level)], device=Device.OFF), peaks(PEAKS), weighted(4900)]) == expected


def test_an_ambient_above_the_own_peak_needs_a_reading_too():
    seen = [peaks([(4900, 85)], device=Device.OFF), peaks(PEAKS)]
    assert judged(seen) == ("inconclusive", [4500, 4900])
    assert judged([*seen, weighted(4500)]) == ("inconclusive", [4900])
    assert judged([*seen, weighted(4500), weighted(4900)]) == ("pass", [])
    assert judged([*seen, weighted(4500, 75), weighted(4900)])[0] == "fail"


def test_an_ambient_under_the_own_peak_needs_none():
    assert judged([peaks([(4500, 75)], device=Device.OFF), peaks(PEAKS), weighted(4900)]) == ("pass", [])


def test_a_wide_ambient_is_read_over_all_its_width():
    hump = [(4890 + step, 85) for step in range(21)]
    seen = [peaks(hump, device=Device.OFF), peaks([*hump, (4500, 75)]), weighted(4500)]
    _, spots = judged(seen)
    assert len(spots) == 3
    assert judged([*seen, weighted(4900)])[0] == "inconclusive"
    assert judged([*seen, *map(weighted, spots)]) == ("pass", [])


@pytest.mark.parametrize(("again", "expected"), [(75.5, ("pass", [])), (74.5, ("inconclusive", [4500]))])
def test_a_peak_that_a_second_look_reads_10_db_lower_stands_for_nothing(again, expected):
    look = peaks([(4900, again)], 4880, 4920, role=Role.ZOOM)
    assert judged([peaks([(4900, 85), (4500, 80)]), weighted(4900), look]) == expected


def test_a_peak_that_has_moved_is_read_where_it_now_is():
    look = peaks([(4888, 85)], 4880, 4920, role=Role.ZOOM)
    assert judged([peaks(PEAKS), weighted(4900), look]) == ("inconclusive", [4888])


@pytest.mark.parametrize(("centre", "verdict"), [(4906, "pass"), (4906.5, "inconclusive")])
def test_the_reading_must_reach_the_peak_within_a_bandwidth(centre, verdict):
    assert judged([peaks(PEAKS), weighted(centre)])[0] == verdict


def test_a_reading_at_another_orientation_does_not_count():
    seen = [peaks(PEAKS, azimuth="0"), peaks([(4900, 65)], azimuth="90")]
    assert judged([*seen, weighted(4900, azimuth="90")]) == ("inconclusive", [4900])
    assert judged([*seen, weighted(4900, azimuth="0")]) == ("pass", [])


@pytest.mark.parametrize(("beside", "verdict"), [(65, "pass"), (72, "fail")])
def test_every_apd_within_10_mhz_of_the_peak_must_pass(beside, verdict):
    seen = [peaks(PEAKS), weighted(4900, 65), apd(4900, 65), apd(4910, beside)]
    assert judged(seen, ED6)[0] == verdict


def test_an_overloaded_reading_settles_nothing():
    reading = weighted(4900)
    assert (
        judged([peaks(PEAKS), replace(reading, trace=replace(reading.trace, overloaded=True))])[0] != "pass"
    )
