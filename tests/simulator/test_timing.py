"""Nested, random and one-off timing, against the same signals stepped through sample by sample."""

import math

import numpy as np
import pytest

from ismscope.simulator.detectors import Detection
from ismscope.simulator.recorder import Hold, Recorder
from ismscope.simulator.tuning import Filters, fixed, stepped, swept, time_domain
from tests.simulator.physics import QUIET, TYPICAL, carrier, keyed, pulses, read, world_of
from tests.simulator.test_weighting import band_b_detector

CISPR = Filters(120e3)


def window(on, period=None, start=0.0):
    return {"on": f"{on} s", "start": f"{start} s"} | ({"period": f"{period} s"} if period else {})


def series(signals, seconds, points, detection=Detection.SAMPLE, filters=CISPR, hertz=100e6, front=QUIET):
    return read(signals, swept(hertz, hertz, points, seconds, filters), detection, front)


def is_open(time, on, period, start=0.0):
    return (time - start) % period < on


ECHO_TRAIN = keyed(100e6, -40, 0.003, 0.01) | {"during": window(0.16, 2, 0.5)}


def test_an_echo_train_is_true_in_time():
    time = (np.arange(40_000) + 0.5) * 1e-4
    expected = is_open(time, 0.003, 0.01) & is_open(time, 0.16, 2, 0.5)
    assert ((series([ECHO_TRAIN], 4, len(time)) > -41) == expected).all()
    peaks = series([ECHO_TRAIN], 4, 100, Detection.PEAK) > -41
    assert np.flatnonzero(peaks).tolist() == [*range(12, 17), *range(62, 67)]


def test_nested_duties_multiply():
    level = read([ECHO_TRAIN], fixed(100e6, 20, CISPR), Detection.VOLTAGE)[0]
    assert level == pytest.approx(-40 + 20 * math.log10(0.3 * 0.08), abs=0.05)


def test_a_gate_too_quick_to_list_still_counts():
    signal = keyed(100e6, -40, 25e-6, 100e-6) | {"during": window(10, 25)}
    tuning = fixed(100e6, 100, Filters(1e6))
    assert read([signal], tuning, Detection.VOLTAGE)[0] == pytest.approx(-60, abs=0.05)
    assert read([signal], tuning)[0] == pytest.approx(-40, abs=0.05)


@pytest.mark.parametrize(("on", "period", "train"), [(0.0005, 0.01, 0.05), (0.002, 0.05, 0.3)])
def test_the_quasi_peak_of_a_train_is_that_of_a_detector_run_sample_by_sample(on, period, train):
    time = np.arange(60_000) * 2.5e-5
    envelope = is_open(time, on, period) & is_open(time, train, 1, 0.1)
    signal = keyed(1e6, -40, on, period) | {"during": window(train, 1, 0.1)}
    level = read([signal], fixed(1e6, 1.5, Filters(9e3)), Detection.QUASI_PEAK)[0]
    assert level + 40 == pytest.approx(band_b_detector(envelope * 1.0, 2.5e-5), abs=0.3)


def test_one_click_is_weighted_as_cispr_16_weights_an_isolated_pulse():
    tuning = fixed(100e6, 3, CISPR)
    hundred = read([pulses(100e6, -40, 100)], tuning, Detection.QUASI_PEAK)[0]
    click = pulses(100e6, -40, 100, phase="0 s") | {"during": window(0.01, start=1.005)}
    assert hundred - read([click], tuning, Detection.QUASI_PEAK)[0] == pytest.approx(31.5, abs=2)


def test_one_burst_of_a_meter_constant_averages_9_db_down():
    signal = carrier(100e6, -40, during=window(0.1, start=4))
    assert read([signal], fixed(100e6, 6, CISPR), Detection.CISPR_AVERAGE)[0] == pytest.approx(
        -49.04, abs=0.1
    )
    assert read([signal], fixed(100e6, 3.9, CISPR), Detection.CISPR_AVERAGE)[0] < -150


def test_each_step_of_a_scan_meets_only_the_bursts_of_its_own_time():
    signals = [carrier(100e6, -40, kind="noise", width="10 MHz", during=window(0.8, start=2.1))]
    grid = np.linspace(98e6, 102e6, 5)
    for detection in (Detection.PEAK, Detection.QUASI_PEAK, Detection.RMS):
        assert np.flatnonzero(read(signals, stepped(grid, 1, CISPR), detection) > -60).tolist() == [2]
        assert (read(signals, time_domain(grid, 3, CISPR), detection) > -60).all()


def test_a_max_hold_catches_a_rare_burst_only_if_a_pass_is_there_for_it():
    sweep = swept(90e6, 110e6, 201, 0.1, CISPR)
    assert read([carrier(100e6, -40, during=window(0.2, start=50))], sweep, count=600).max() > -40.1
    assert read([carrier(100e6, -40, during=window(0.2, start=50))], sweep, count=400).max() < -150
    assert read([carrier(100e6, -40, during=window(0.01, start=0.01))], sweep, count=400).max() < -150


def test_random_bursts_are_a_poisson_process():
    signals = [carrier(100e6, -40, during={"on": "2 ms", "mean_period": "10 ms"})]
    on = series(signals, 100, 100_000) > -41
    assert on.mean() == pytest.approx(1 - math.exp(-0.2), abs=0.01)
    silent = series(signals, 100, 5000, Detection.PEAK) < -100
    assert silent.mean() == pytest.approx(math.exp(-(20 + 2) / 10), abs=0.02)


def test_random_bursts_are_the_same_however_they_are_watched():
    signals = [carrier(100e6, -40, during={"on": "20 ms", "mean_period": "50 ms"})]
    world = world_of(signals)
    world.clock.sleep(20)
    later = Recorder(world).start(
        [(swept(100e6, 100e6, 1000, 10, CISPR), QUIET)], {1: (Detection.SAMPLE, Hold.WRITE)}
    )
    assert ((later.result[1] > -41) == (series(signals, 30, 3000)[2000:] > -41)).all()


def test_bursts_of_noise_read_as_noise_does():
    signals = [carrier(100e6, -40, kind="noise", width="20 MHz", during=window(0.5, 1))]
    samples = series(signals, 0.5, 20_000)
    assert samples.std() == pytest.approx(5.57, abs=0.2)
    assert read(signals, fixed(100e6, 4, CISPR), Detection.RMS)[0] == pytest.approx(-43.01, abs=0.05)


def test_a_video_filter_follows_irregular_bursts():
    signal, step = keyed(100e6, -40, 0.004, 0.01) | {"during": window(0.05, 0.2, 0.02)}, 1e-5
    output, outputs = 0.0, []
    for time in np.arange(40_000) * step:
        output += (
            step
            * 2
            * math.pi
            * 10
            * ((is_open(time, 0.004, 0.01) and is_open(time, 0.05, 0.2, 0.02)) - output)
        )
        outputs.append(output)
    levels = series([signal], 0.4, 40, Detection.PEAK, Filters(1e6, 10, log_video=False))
    assert 10 ** ((levels + 40) / 20) == pytest.approx(np.reshape(outputs, (40, -1)).max(axis=1), abs=0.005)


def test_a_magnetron_keeps_the_mains_rhythm_inside_its_power_cycle():
    signal = carrier(2450e6, -30, kind="magnetron", drift="0 Hz", during=window(10, 25))
    on = series([signal], 50, 50_000, filters=Filters(10e6), hertz=2450e6) > -31
    assert on.reshape(10, -1).mean(axis=1) == pytest.approx([0.4, 0.4, 0, 0, 0] * 2, abs=0.01)


def test_a_start_up_burst_comes_with_each_switching_on():
    world = world_of([carrier(100e6, -40, during={"on": "1 s", "since": "switch-on"})])

    def level():
        run = Recorder(world).start([(fixed(100e6, 0.5, CISPR), QUIET)], {1: (Detection.PEAK, Hold.WRITE)})
        return round(run.result[1][0]) == -40

    assert level()
    world.clock.sleep(5)
    world.device_on = True
    assert not level()
    world.device_on = False
    world.device_on = True
    assert level()


def test_a_source_dies_in_mid_sweep():
    levels = series([carrier(100e6, -40, dies="6 s")], 10, 10, Detection.NEGATIVE, front=TYPICAL)
    assert (levels > -41).tolist()[:5] == [True] * 5
    assert series([carrier(100e6, -40, dies="6 s")], 10, 10, Detection.PEAK)[7:].max() < -150


def test_a_dead_source_no_longer_overloads():
    (emitter,) = world_of([carrier(100e6, 20, dies="6 s")]).emitters()
    assert [emitter.occurs(start, 1) for start in (0, 5.5, 6.5)] == [True, True, False]
    assert emitter.occurs(2, 0)
