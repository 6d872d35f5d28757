"""Bursts, read from trains whose timing is known."""

import numpy as np
import pytest

from ismscope.emc.pulses import find_bursts

NOISE_DBM = -90.0


def record(pulses, seconds, points, samples=20, seed=1):
    """What a peak detector shows of (start, length, dBm) pulses in Gaussian noise, and a point's time."""
    power = np.random.default_rng(seed).exponential(size=(points, samples)).max(axis=1)
    level, edges = NOISE_DBM + 10 * np.log10(power), np.linspace(0, seconds, points + 1)
    for start, length, dbm in pulses:
        lit = (edges[1:] > start) & (edges[:-1] < start + length)
        level[lit] = np.maximum(level[lit], dbm)
    return level, seconds / points


def train(length, period, seconds, first=0.0037, dbm=-40.0):
    return [(start, length, dbm) for start in np.arange(first, seconds, period)]


@pytest.mark.parametrize(
    ("length", "period", "seconds", "points"),
    [(0.003, 2.0, 5.0, 32001), (0.008, 0.02, 0.2, 601), (0.9, 1.0, 5.0, 1001), (0.001, 1 / 120, 0.1, 751)],
)
def test_length_period_and_duty_are_right_to_one_point(length, period, seconds, points):
    level, point_s = record(train(length, period, seconds), seconds, points)
    found = find_bursts(level, point_s)
    assert found.is_resolved and found.level == -40
    assert found.length_s == pytest.approx(length, abs=point_s)
    assert found.period_s == found.cycle_s == pytest.approx(period, abs=point_s)
    assert found.duty == pytest.approx(length / period, abs=1.1 * point_s / period)


def test_a_burst_shorter_than_a_point_gives_upper_bounds_and_the_right_period():
    found = find_bursts(*record(train(0.003, 2.0, 5.0), 5.0, 601))
    assert not found.is_resolved and 0.003 <= found.length_s <= 2 * 5 / 601
    assert found.duty >= 0.0015 and found.period_s == pytest.approx(2.0, abs=5 / 601)


@pytest.mark.parametrize("samples", [1, 3, 20, 100])
@pytest.mark.parametrize("points", [101, 601, 32001])
def test_noise_holds_no_burst(samples, points):
    assert [find_bursts(*record([], 1.0, points, samples, seed)) for seed in range(3)] == [None] * 3


def test_a_carrier_and_an_empty_record_hold_no_burst():
    assert find_bursts(*record([(0, 1, -40)], 1.0, 601)) is None
    assert find_bursts([], 1.0) is None and find_bursts([np.nan] * 5, 1.0) is None


@pytest.mark.parametrize(("samples", "dbm"), [(1, -70.0), (100, -72.0)])
def test_a_weak_burst_is_found_and_the_noise_adds_none(samples, dbm):
    found = find_bursts(*record(train(0.01, 0.25, 1.0, dbm=dbm), 1.0, 10001, samples))
    assert len(found.bursts) == 4 and found.period_s == pytest.approx(0.25, abs=1e-4)


def test_one_burst_has_a_length_but_no_cycle():
    found = find_bursts(*record([(1.0, 0.05, -40)], 5.0, 5001))
    assert found.length_s == pytest.approx(0.05, abs=0.001)
    assert (found.period_s, found.cycle_s, found.duty) == (None, None, None)


def test_a_burst_cut_by_the_record_gives_neither_length_nor_start():
    found = find_bursts(*record(train(0.4, 1.0, 3.0, first=-0.3), 3.0, 3001))
    assert [burst.is_whole for burst in found.bursts] == [False, True, True, False]
    assert (found.length_s, found.period_s) == pytest.approx((0.4, 1.0), abs=0.001)


def test_the_cycle_of_echo_trains_is_the_wait_between_trains():
    """Eight echoes 10 ms apart, every 1.5 s, after a pulse 6 dB weaker."""
    pulses = []
    for start in (0.5, 2.0, 3.5):
        pulses += [(start, 0.002, -46), *((start + 0.01 * echo, 0.002, -40) for echo in range(1, 9))]
    found = find_bursts(*record(pulses, 4.5, 32001))
    assert len(found.bursts) == 27 and found.period_s is None
    assert found.cycle_s == pytest.approx(1.5 - 0.08, abs=0.001)
    assert found.duty == pytest.approx(27 * 0.002 / 4.5, rel=0.1)


def test_one_train_in_a_record_does_not_pass_for_a_fast_period():
    found = find_bursts(*record(train(0.002, 0.01, 1.1, first=1.0), 5.0, 32001))
    assert found.period_s is None and found.cycle_s is None


def test_a_far_weaker_signal_does_not_shorten_the_period():
    pulses = train(0.003, 2.0, 5.0) + train(0.003, 0.1, 5.0, first=0.05, dbm=-55)
    assert find_bursts(*record(pulses, 5.0, 32001)).period_s == pytest.approx(2.0, abs=0.001)
