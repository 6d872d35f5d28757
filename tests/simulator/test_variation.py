"""Modulation, fading, warm-up, slopes, patterns and the analyzer's own harmonics."""

import math

import numpy as np
import pytest

from ismscope.emc.clock import VirtualClock
from ismscope.emc.documents import validate
from ismscope.emc.errors import InputError
from ismscope.simulator import Scene, load_scene
from ismscope.simulator.detectors import Detection
from ismscope.simulator.frontend import FrontEnd
from ismscope.simulator.recorder import Hold, Recorder
from ismscope.simulator.tuning import Filters, fixed, stepped, swept
from ismscope.simulator.world import World
from tests.simulator.physics import QUIET, TYPICAL, carrier, pulses, read, world_of

CISPR = Filters(120e3)
AM = carrier(100e6, -40, am={"depth": "80 %", "rate": "1 kHz"})


def db(ratio):
    return 20 * np.log10(ratio)


def test_am_has_its_crest_its_mean_and_its_sidebands():
    expected = {Detection.PEAK: 1.8, Detection.VOLTAGE: 1, Detection.RMS: 1.32**0.5, Detection.NEGATIVE: 0.2}
    for detection, ratio in (expected | {Detection.CISPR_AVERAGE: 1}).items():
        assert read([AM], fixed(100e6, 1, CISPR), detection)[0] == pytest.approx(-40 + db(ratio), abs=0.05)
    lines = read([AM], stepped(100e6 + np.array([-1e3, 0, 500, 1e3]), 1, Filters(100)))
    assert lines[[0, 1, 3]] == pytest.approx(-40 + db([0.4, 1, 0.4]), abs=0.05)
    assert lines[2] < -150


def test_am_is_true_in_time():
    levels = read([AM], swept(100e6, 100e6, 64, 2e-3, CISPR), Detection.SAMPLE)
    time = (np.arange(64) + 0.5) * 2e-3 / 64
    assert 10 ** ((levels + 40) / 20) == pytest.approx(1 + 0.8 * np.cos(2e3 * np.pi * time), abs=0.09)


def test_fm_sidebands_follow_the_bessel_functions():
    signal = carrier(100e6, -40, fm={"deviation": "24.048 kHz", "rate": "10 kHz"})
    lines = read([signal], stepped(100e6 + 10e3 * np.arange(4), 1, Filters(1e3)))
    assert lines[0] < -110
    assert lines[1:] == pytest.approx(-40 + db([0.5191, 0.4318, 0.1990]), abs=0.02)


@pytest.mark.parametrize("width", [9e3, 120e3, 1e6])
def test_a_dithered_clock_reads_as_its_waveform_does_through_a_filter(width):
    rate, spread, count = 32e3, 2e6, 2048
    time = np.arange(count) / count / rate
    frequency = -spread * np.abs(2 * time * rate - 1)
    wave = np.exp(2j * np.pi * np.cumsum(frequency + spread / 2) / count / rate)
    signal = carrier(400e6, -40, dither={"spread": "0.5 %"})
    for tuned in (0, 10 * rate, 30 * rate):
        gain = 2 ** -((2 * (np.fft.fftfreq(count, 1 / count / rate) - tuned) / width) ** 2)
        envelope = np.abs(np.fft.ifft(np.fft.fft(wave) * gain))
        tuning = fixed(399e6 + tuned, 1, Filters(width))
        assert read([signal], tuning)[0] == pytest.approx(-40 + db(envelope.max()), abs=0.25)
        average = read([signal], tuning, Detection.CISPR_AVERAGE)[0]
        assert average == pytest.approx(-40 + db(envelope.mean()), abs=0.25)


def test_a_sweep_with_few_points_finds_the_top_and_the_power_of_a_dithered_clock():
    signals = [carrier(400e6, -40, dither={"spread": "0.5 %"})]
    finely = read(signals, stepped(np.linspace(397e6, 401e6, 801), 0.01, CISPR)).max()
    sweep = swept(300e6, 500e6, 101, 1, CISPR)
    assert read(signals, sweep).max() == pytest.approx(finely, abs=0.1)
    power = (10 ** (read(signals, sweep, Detection.RMS) / 10)).sum() * 2e6 / CISPR.noise_hz
    assert 10 * math.log10(power) == pytest.approx(-40, abs=0.1)


def test_fading_is_the_sum_of_two_paths():
    signals = [carrier(100e6, -40, fading={"depth": "12 dB", "period": "4 s"})]
    levels = read(signals, swept(100e6, 100e6, 800, 8, CISPR), Detection.SAMPLE)
    assert (levels.max(), levels.min()) == pytest.approx((-40, -52), abs=0.05)
    assert levels[:400] == pytest.approx(levels[400:], abs=0.01)
    direct, echo = (1 + 10**-0.6) / 2, (1 - 10**-0.6) / 2
    rms = read(signals, fixed(100e6, 40, CISPR), Detection.RMS)[0]
    assert rms == pytest.approx(-40 + db(math.hypot(direct, echo)), abs=0.05)
    assert read(signals, swept(99e6, 101e6, 101, 0.05, CISPR), count=100).max() == pytest.approx(-40, abs=0.1)


def test_warm_up_moves_frequency_and_level_and_starts_again_when_switched_on():
    world = world_of(
        [
            carrier(
                100e6,
                -40,
                harmonics=["-50 dBm"],
                warm_up={"shift": "-1 MHz", "change": "3 dB", "time": "60 s"},
            )
        ]
    )

    def top(start):
        sweep = swept(start, start + 4e6, 4001, 0.02, Filters(100e3))
        levels = Recorder(world).start([(sweep, QUIET)], {1: (Detection.PEAK, Hold.WRITE)}).result[1]
        return sweep.frequency_hz[levels.argmax()] / 1e6, levels.max()

    world.clock.sleep(60)
    assert top(97e6) == pytest.approx((100 - 0.632, -40 + 3 * 0.632), abs=0.01)
    assert top(197e6)[0] == pytest.approx(200 - 2 * 0.632, abs=0.01)
    world.device_on = False
    world.device_on = True
    assert top(97e6) == pytest.approx((100, -40), abs=0.01)


def test_a_sloped_spectrum_falls_by_the_decade():
    signal = pulses(150e3, -40, 100) | {"up_to": "30 MHz", "slope": "-20 dB"}
    del signal["width"]
    levels = read([signal], stepped(np.array([100e3, 150e3, 1.5e6, 15e6, 31e6]), 0.1, Filters(9e3)))
    assert levels[1:4] == pytest.approx([-40, -60, -80], abs=0.05)
    assert max(levels[0], levels[4]) < -150
    (emitter,) = world_of([signal]).emitters()
    assert emitter.power_mw == pytest.approx(1e-4 * 150e3 * (1 - 150e3 / 30e6) / 9e3, rel=0.01)


@pytest.mark.parametrize(("attenuation", "expected"), [(0, -85), (10, -95)])
def test_the_analyzer_makes_a_second_harmonic_that_attenuation_removes(attenuation, expected):
    scene = {"signal": [carrier(100e6, -20)], "analyzer": {"second_harmonic_intercept": "45 dBm"}}
    recorder = Recorder(World(validate(Scene, scene, "test"), VirtualClock()))
    leg = fixed(200e6, 1, CISPR), FrontEnd(QUIET.hardware, attenuation, False)
    level = recorder.start([leg], {1: (Detection.PEAK, Hold.WRITE)}).result[1][0]
    assert level == pytest.approx(expected, abs=0.01)


def level(signal, **conditions):
    return db(world_of([signal], **conditions).emitters()[0].amplitude)


def test_a_lobe_has_a_width_and_a_height():
    signal = carrier(1e8, -40, lobe={"azimuth": 350, "width": 40, "height": "2.2 m", "depth": "20 dB"})
    assert [level(signal, azimuth=one) for one in ("350", "10", "-30.0", "170")] == pytest.approx(
        [-40, -43, -43, -60]
    )
    assert [level(signal, height=one) for one in ("220 cm", "1.45 m", "4 m")] == pytest.approx(
        [-40, -50, -60]
    )


def test_the_ground_cancels_a_horizontal_source_where_the_paths_differ_by_a_wavelength():
    wavelength = math.hypot(3, 2 + 0.8) - math.hypot(3, 2 - 0.8)
    signal = carrier(299_792_458 / wavelength, -40, ground={"height": "0.8 m", "distance": "3 m"})
    heights = np.linspace(1, 4, 61)
    levels = np.array([level(signal, height=f"{one:.2f} m", polarization="horizontal") for one in heights])
    assert heights[levels.argmin()] == pytest.approx(2, abs=0.06)
    assert levels.max() == pytest.approx(-40, abs=0.01)
    assert level(signal, height="2 m", polarization="vertical") > levels.min() + 10


def test_the_city_is_10_to_30_db_over_class_b_and_its_device_8_db_under():
    for signal in load_scene("city").signal:
        grid = signal.frequency * np.linspace(0.995, 1, 21)[-1 if signal.dither is None else 0 :]
        dbm = read("city", stepped(grid, 12, CISPR), Detection.QUASI_PEAK).max()
        excess = dbm + db(signal.frequency / 1e6) + 77.216 - (40 if signal.frequency < 230e6 else 47)
        assert 10 <= excess <= 30 if signal.source == "ambient" else -12 < excess < -7.9


@pytest.mark.parametrize(("line", "fails"), [("L", True), ("N", False)])
def test_the_supply_fails_class_b_at_its_third_harmonic_on_one_line(line, fails):
    grid = np.concatenate([np.arange(150e3, 1.3e6, 4.5e3), [18e6]])
    limit = np.interp(np.log10(grid), np.log10([150e3, 500e3, 5e6, 5.001e6]), [66, 56, 56, 60])
    for detection, lower in ((Detection.QUASI_PEAK, 0), (Detection.CISPR_AVERAGE, 10)):
        levels = read("supply", stepped(np.append(1e5, grid), 1, Filters(9e3)), detection, TYPICAL, line=line)
        over = grid[levels[1:] + 107 > limit - lower]
        assert bool(len(over)) == fails
        assert (abs(over - 396e3) < 20e3).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"am": {"depth": 0.3}}, "no unit"),
        ({"am": {"depth": "30 %"}, "fm": {"deviation": "1 kHz"}}, "Keep one"),
        ({"fm": {"deviation": "10 MHz", "rate": "10 Hz"}}, "use drift"),
        ({"slope": "-20 dB"}, "has no slope"),
        ({"kind": "noise", "up_to": "1 MHz"}, "above frequency"),
        ({"during": {"on": "2 s", "period": "1 s"}}, "longer than the period"),
        ({"during": {"on": "1 s", "period": "2 s", "mean_period": "2 s"}}, "Remove period"),
        ({"during": {"on": "1 s", "perod": "2 s"}}, "Did you mean 'period'"),
        ({"lobe": {"depth": "3 dB"}}, "azimuth is missing"),
        ({"level": None}, "level is missing"),
        ({"level": None, "dipole": {"current": "1 mA", "length": "1 cm"}}, "needs a cell"),
    ],
)
def test_a_bad_key_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        validate(Scene, {"signal": [carrier(1e8, -40) | keys]}, "here")
