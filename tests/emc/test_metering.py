"""The computed detectors against the tables of CISPR 16-1-1."""

import math

import numpy as np
import pytest

from ismscope.emc.cispr16 import cispr_band
from ismscope.emc.metering import IMPULSE_BANDWIDTH, Envelope, average, quasi_peak

STEP_S = 5e-4


def train(period_s, on_s, seconds=4.0):
    starts = np.arange(round(seconds / STEP_S)) % round(period_s / STEP_S) * STEP_S
    lit_s = (on_s - starts).clip(0, STEP_S)
    return Envelope(STEP_S, np.zeros(len(lit_s)), np.ones(len(lit_s)), lit_s)


def decibels(volts):
    return 20 * math.log10(volts)


@pytest.mark.parametrize("hertz", [50e3, 1e6, 100e6])
@pytest.mark.parametrize("detector", [quasi_peak, average])
def test_a_carrier_reads_its_own_voltage(detector, hertz):
    assert decibels(detector(train(1, 1), cispr_band(hertz))) == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(
    ("hertz", "reference_hz", "rate_hz", "more_needed_db", "tolerance_db"),
    [
        (50e3, 25, 100, -4.0, 1.0),
        (50e3, 25, 5, 7.5, 1.5),
        (1e6, 100, 1000, -4.5, 1.0),
        (1e6, 100, 10, 10.0, 1.5),
        (1e6, 100, 2, 20.5, 2.0),
        (100e6, 100, 1000, -8.0, 1.0),
        (100e6, 100, 20, 9.0, 1.0),
        (100e6, 100, 10, 14.0, 1.5),
        (100e6, 100, 2, 26.0, 2.0),
    ],
)
def test_quasi_peak_follows_the_pulse_response_curve(
    hertz, reference_hz, rate_hz, more_needed_db, tolerance_db
):
    band = cispr_band(hertz)
    pulse_s = 1 / (IMPULSE_BANDWIDTH * band.bandwidth_hz)
    reference, reading = (quasi_peak(train(1 / rate, pulse_s), band) for rate in (reference_hz, rate_hz))
    assert decibels(reference / reading) == pytest.approx(more_needed_db, abs=tolerance_db)


@pytest.mark.parametrize("hertz", [1e6, 100e6])
def test_the_average_of_a_burst_as_long_as_the_meters_time_constant_is_9_db_down(hertz):
    band = cispr_band(hertz)
    assert decibels(average(train(1.6, band.meter_s), band)) == pytest.approx(-9.0, abs=0.2)
