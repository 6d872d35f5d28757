"""The CISPR detectors against CISPR 16-1-1's tables, and against a sample-by-sample detector."""

import math

import numpy as np
import pytest

from ismscope.simulator.detectors import Detection
from ismscope.simulator.tuning import Filters, fixed, stepped, swept, time_domain
from tests.simulator.physics import QUIET, TYPICAL, carrier, keyed, pulses, read

QP, AVERAGE = Detection.QUASI_PEAK, Detection.CISPR_AVERAGE
BANDS = {"A": (50e3, 200), "B": (1e6, 9e3), "C": (100e6, 120e3), "D": (500e6, 120e3)}
ISOLATED = 0.1
C_AND_D = {1000: (-8, 1), 20: (9, 1), 10: (14, 1.5), 2: (26, 2), 1: (28.5, 2), ISOLATED: (31.5, 2)}
RESPONSE = {
    "A": {100: (-4, 1), 60: (-3, 1), 10: (4, 1), 5: (7.5, 1.5), 2: (13, 2), 1: (17, 2), ISOLATED: (19, 2)},
    "B": {1000: (-4.5, 1), 20: (6.5, 1), 10: (10, 1.5), 2: (20.5, 2), 1: (22.5, 2), ISOLATED: (23.5, 2)},
    "C": C_AND_D,
    "D": C_AND_D,
}
REFERENCE_HZ = {"A": 25, "B": 100, "C": 100, "D": 100}


def reading(band, signals, detection=QP, dwell=12.0, front=QUIET):
    hertz, width = BANDS[band]
    return read(signals, fixed(hertz, dwell, Filters(width)), detection, front)[0]


@pytest.mark.parametrize(("band", "rate"), [(band, rate) for band in RESPONSE for rate in RESPONSE[band]])
def test_pulse_response(band, rate):
    reference, level = (
        reading(band, [pulses(BANDS[band][0], -40, one)]) for one in (REFERENCE_HZ[band], rate)
    )
    expected, tolerance = RESPONSE[band][rate]
    assert reference - level == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(("band", "area_uvs"), [("A", 13.5), ("B", 0.316), ("C", 0.044), ("D", 0.044)])
def test_the_calibration_pulse_reads_like_a_66_dbuv_sine(band, area_uvs):
    hertz, width = BANDS[band]
    peak_dbuv = 20 * math.log10(math.sqrt(2) * area_uvs * 1.05 * width)
    assert reading(band, [pulses(hertz, peak_dbuv - 107, REFERENCE_HZ[band])]) + 107 == pytest.approx(
        66, abs=1.5
    )


@pytest.mark.parametrize(("band", "meter_s"), [("A", 0.16), ("B", 0.16), ("C", 0.1), ("D", 0.1)])
def test_a_carrier_keyed_for_one_meter_constant_averages_9_db_down(band, meter_s):
    signal = keyed(BANDS[band][0], -40, meter_s, 1.6, phase=0.3)
    assert reading(band, [signal], AVERAGE) == pytest.approx(-40 + 20 * math.log10(0.353), abs=0.2)
    assert reading(band, [signal], Detection.VOLTAGE, 16) == pytest.approx(
        -40 + 20 * math.log10(meter_s / 1.6), abs=0.1
    )


@pytest.mark.parametrize("detection", list(Detection))
def test_every_detector_shows_a_steady_carrier_at_its_level(detection):
    assert reading("C", [carrier(100e6, -40)], detection, 0.05, TYPICAL) == pytest.approx(-40, abs=0.1)


def test_rms_average_falls_10_db_a_decade_above_its_corner_and_20_below():
    level = {rate: reading("C", [pulses(100e6, -40, rate)], Detection.CISPR_RMS) for rate in (10, 100, 1000)}
    assert level[1000] - level[100] == pytest.approx(10, abs=0.5)
    assert level[100] - level[10] == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("band", ["B", "C"])
@pytest.mark.parametrize("rate", [5, 10, 100])
def test_one_second_weights_pulses_down_to_5_hz(band, rate):
    signals = [pulses(BANDS[band][0], -40, rate, phase=f"{0.99 / rate} s")]
    assert reading(band, signals, dwell=1) == pytest.approx(reading(band, signals), abs=0.5)
    assert reading(band, signals, dwell=0.1) < reading(band, signals) - 3


def test_a_dwell_that_ends_before_the_pulse_misses_it():
    signals = [pulses(100e6, -40, 0.5, phase="1.2 s")]
    assert reading("C", signals, dwell=1) < -150
    assert reading("C", signals, dwell=1.25) < reading("C", signals, dwell=2) - 6


def test_scans_read_as_a_single_dwell_does():
    signals, filters = [pulses(100e6, -40, 20, width=1e6), keyed(103e6, -50, 0.01, 0.25)], Filters(120e3)
    grid = np.arange(99e6, 104.01e6, 50e3)
    expected = [read(signals, fixed(hertz, 3, filters), QP)[0] for hertz in (100e6, 103e6)]
    for tuning in (
        stepped(grid, 2, filters),
        time_domain(grid, 2, filters),
        swept(99e6, 104e6, 101, 100, filters),
    ):
        assert read(signals, tuning, QP)[[20, 80]] == pytest.approx(expected, abs=0.3)
    assert read(signals, swept(99e6, 104e6, 101, 2, filters), QP)[80] < expected[1] - 6


def band_b_detector(envelope, step_s):
    """The diode, the capacitor and the meter, one sample at a time, relative to a steady sine."""

    def charged(samples, rate):
        held, out = 0.0, []
        for a in samples:
            current = math.sqrt(a * a - held * held) - held * math.acos(held / a) if a > held else 0
            held += step_s * (rate * current - held / 0.16)
            out.append(held)
        return out

    low, high = 100.0, 1e4
    for _ in range(16):
        rate = math.sqrt(low * high)
        sine = charged([1.0] * round(0.02 / step_s), rate)
        low, high = (rate, high) if sine[round(1e-3 / step_s) - 1] < 0.632 * sine[-1] else (low, rate)
    first = second = highest = 0.0
    for held in charged(envelope.tolist(), rate):
        first += step_s * (held - first) / 0.16
        second += step_s * (first - second) / 0.16
        highest = max(highest, second)
    return 20 * math.log10(highest / sine[-1])


@pytest.mark.parametrize(
    ("rate", "carrier_db", "noise_db"),
    [(0, None, 0), (0, 0, -6), (100, -8, None), (5, -16, None), (20, None, -18)],
)
def test_mixtures_agree_with_a_detector_run_sample_by_sample(rate, carrier_db, noise_db):
    step, rng = 1e-5, np.random.default_rng(1)
    time = np.arange(150_000) * step
    voltage, signals = np.zeros(len(time), complex), []
    if rate:
        x = math.pi * 9e3 / math.sqrt(2) * (time % (1 / rate))
        shape = np.exp(-x) * (np.sin(x) - x * np.cos(x))
        voltage += shape / shape.max() * np.exp(2.4j * np.floor(time * rate + 1e-9))
        signals.append(pulses(1e6, -40, rate, phase="0 s"))
    if carrier_db is not None:
        voltage += 10 ** (carrier_db / 20)
        signals.append(carrier(1e6, -40 + carrier_db))
    if noise_db is not None:
        gain = 2 ** -((2 * np.fft.fftfreq(len(time), step) / 9e3) ** 2)
        noise = np.fft.ifft(gain * (rng.standard_normal(len(time)) + 1j * rng.standard_normal(len(time))))
        voltage += noise / noise.std() * 10 ** (noise_db / 20)
        signals.append(carrier(1e6, -40 + noise_db, kind="noise", width="1 MHz"))
    assert reading("B", signals, dwell=1.5) + 40 == pytest.approx(
        band_b_detector(np.abs(voltage), step), abs=1
    )
