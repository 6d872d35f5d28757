import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ismscope.simulator import noise
from ismscope.simulator.detectors import Detection
from ismscope.simulator.emitters import Gate
from ismscope.simulator.frontend import FrontEnd
from ismscope.simulator.tuning import Filters, fixed, stepped, swept, time_domain
from tests.simulator.physics import QUIET, TYPICAL, carrier, keyed, pulses, read, world_of

CISPR = Filters(120e3)
MIXER = FrontEnd(replace(QUIET.hardware, intercept_dbm=15), 0, False)


def test_a_carrier_shows_the_filter():
    grid = 100e6 + np.array([0, 60e3 / math.sqrt(2), 60e3, 120e3])
    assert read([carrier(100e6, -40)], stepped(grid, 1e-3, CISPR)) == pytest.approx(
        [-40, -43, -46, -64], abs=0.1
    )


def test_only_a_swept_peak_detector_finds_a_carrier_between_points():
    signals, sweep = [carrier(100.4e6, -40)], swept(50e6, 150e6, 101, 1, CISPR)
    assert read(signals, sweep).max() == pytest.approx(-40, abs=0.01)
    assert read(signals, sweep, Detection.SAMPLE).max() < -150
    assert read(signals, stepped(sweep.frequency_hz, 0.01, CISPR)).max() < -150
    # The filter's noise bandwidth is 90 kHz of the point's 1 MHz.
    assert read(signals, sweep, Detection.RMS).max() == pytest.approx(-40 + 10 * math.log10(0.0903), abs=0.1)


def test_a_hasty_sweep_reads_low():
    def level(sweep_s):
        return read([carrier(100e6, -40)], swept(95e6, 105e6, 1001, sweep_s, Filters(14.14e3))).max()

    assert level(0.25) == pytest.approx(-40, abs=0.1)
    assert level(0.01) == pytest.approx(-40 - 5 * math.log10(1 + 4.41**2), abs=0.1)


@pytest.mark.parametrize(
    ("attenuation", "preamp", "density"),
    [(0, False, -152), (20, False, -132), (10, True, -152), (0, True, -162)],
)
def test_the_floor_follows_bandwidth_attenuation_and_preamplifier(attenuation, preamp, density):
    front = replace(TYPICAL, attenuation_db=attenuation, preamp=preamp)
    for width in (9e3, 1e6):
        level = read([], fixed(100e6, 10, Filters(width)), Detection.RMS, front)[0]
        assert level == pytest.approx(density + 10 * math.log10(0.7526 * width), abs=0.1)


def test_noise_obeys_rayleigh():
    def above_rms(detection, dwell, count=1):
        tuning = stepped(np.linspace(1e8, 2e8, 4000), dwell, CISPR)
        return read([], tuning, detection, TYPICAL, count) - (-152 + 10 * math.log10(CISPR.noise_hz))

    assert above_rms(Detection.SAMPLE, 1e-3).std() == pytest.approx(5.57, abs=0.3)
    assert above_rms(Detection.LOG, 1).mean() == pytest.approx(-2.51, abs=0.05)
    assert above_rms(Detection.VOLTAGE, 1).mean() == pytest.approx(-1.05, abs=0.05)
    for samples, count in ((100, 1), (100, 1000)):
        power = 10 ** (above_rms(Detection.PEAK, samples / CISPR.noise_hz, count) / 10)
        assert power.mean() == pytest.approx(math.log(samples * count) + 0.577, rel=0.02)


@pytest.mark.parametrize("looks", [1, 10, 1000])
@pytest.mark.parametrize("signal", [0.5, 3, 10])
def test_the_peak_of_a_signal_in_noise_matches_direct_sampling(signal, looks):
    rng = np.random.default_rng(0)
    direct = np.abs(signal + (rng.normal(size=(1000, looks)) + 1j * rng.normal(size=(1000, looks))) / 2**0.5)
    drawn = noise.highest(np.full(4000, float(signal)), np.ones(4000), looks, rng)
    assert 20 * np.log10(drawn.mean() / direct.max(axis=1).mean()) == pytest.approx(0, abs=0.3)


def test_pulses_scale_by_20_log_of_the_bandwidth_and_noise_by_10():
    for kind, detection, change in (("pulses", Detection.PEAK, 20), ("noise", Detection.RMS, 10)):
        signal = carrier(100e6, -50, kind=kind, width="4 MHz") | (
            {"rate": "50 Hz"} if kind == "pulses" else {}
        )
        for hertz in (98e6, 100e6, 101.9e6):
            assert read([signal], fixed(hertz, 1, CISPR), detection)[0] == pytest.approx(-50, abs=0.1)
        assert read([signal], fixed(1e8, 1, Filters(1.2e6)), detection)[0] == pytest.approx(
            -50 + change, abs=0.1
        )
        assert read([signal], fixed(102.06e6, 1, CISPR), detection)[0] == pytest.approx(-56, abs=0.1)


def test_a_sweep_sees_only_the_pulses_that_come_while_it_is_there():
    signals, sweep = [pulses(100e6, -50, 10, width=100e6)], swept(50e6, 150e6, 1001, 1, CISPR)
    assert np.count_nonzero(read(signals, sweep) > -51) in (10, 11)
    assert np.count_nonzero(read(signals, sweep, count=3000) > -51) == 1001
    assert read([keyed(100e6, -50, 0.2, 5, phase=0.4)], sweep).max() == pytest.approx(-50, abs=0.1)
    assert read([keyed(100e6, -50, 0.2, 5, phase=0.6)], sweep).max() < -150


@given(st.integers(2, 500), st.integers(0, 500), st.lists(st.integers(0, 10_000), min_size=1, max_size=30))
def test_the_nearest_burst_over_many_passes_is_that_of_a_plain_loop(period, start, passes):
    until, since = Gate(period, 1, 0.5).nearest(np.array([float(start)]), np.array(passes, float))
    assert until[0] == min((0.5 - start - one) % period for one in passes)
    assert since[0] == min((start + one - 0.5) % period for one in passes)


def test_a_time_domain_scan_watches_30_mhz_at_a_time():
    tuning = time_domain(np.arange(30e6, 1e9, 30e3), 1.0, CISPR)
    assert tuning.duration_s == 33
    levels = read([pulses(45e6, -50, 1, width=20e6)], tuning)
    assert levels[(tuning.frequency_hz > 35e6) & (tuning.frequency_hz < 55e6)] == pytest.approx(-50, abs=0.01)


def test_zero_span_is_a_time_series():
    levels = read([keyed(100e6, -50, 0.2, 0.5, 0.1)], swept(100e6, 100e6, 100, 1, CISPR), Detection.SAMPLE)
    assert np.flatnonzero(levels > -51).tolist() == [*range(10, 30), *range(60, 80)]


def test_a_logarithmic_video_filter_averages_decibels():
    def level(log_video):
        tuning = swept(2445e6, 2455e6, 201, 20, Filters(1e6, 10, log_video))
        return read([keyed(2450e6, -40, 0.0002, 0.0008)], tuning, front=TYPICAL).max()

    floor = -152 + 10 * math.log10(752.6e3) - 2.51
    assert level(True) == pytest.approx(0.25 * -40 + 0.75 * floor, abs=0.5)
    assert level(False) == pytest.approx(-40 + 20 * math.log10(0.25), abs=0.3)


def test_a_strong_signal_out_of_span_compresses_and_is_flagged_in_time():
    def loss(dbm, front=MIXER):
        return -60 - read([carrier(100e6, -60), carrier(900e6, dbm)], fixed(100e6, 1, CISPR), front=front)[0]

    assert 0 < loss(-10) < 0.3
    assert loss(6.1) == pytest.approx(1, abs=0.05)
    assert loss(16.1, replace(MIXER, attenuation_db=10)) == pytest.approx(1, abs=0.05)
    assert loss(-13.9, replace(MIXER, preamp=True)) == pytest.approx(1, abs=0.05)
    flagged = [MIXER.overloaded(world_of([carrier(900e6, dbm)]).emitters()) for dbm in (-10, 3)]
    assert flagged == [False, True]


def test_third_order_products_follow_the_intercept():
    tones, grid = [carrier(100e6, -20), carrier(101e6, -20)], np.array([99e6, 102e6, 300e6])
    levels = read(tones, stepped(grid, 1, CISPR), front=MIXER)
    assert levels == pytest.approx([-90, -90, -99.5], abs=0.1)
    assert read(tones, stepped(grid, 1, CISPR), front=replace(MIXER, attenuation_db=10)) == pytest.approx(
        levels - 20, abs=0.1
    )


def test_the_if_stage_clips_only_well_above_the_reference_level():
    front = replace(QUIET, reference_dbm=-40)
    levels = [read([carrier(1e8, dbm)], fixed(1e8, 1, CISPR), front=front)[0] for dbm in (-32, -10)]
    assert levels == pytest.approx([-32, -28], abs=0.01)
