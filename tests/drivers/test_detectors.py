"""The pulse responses of CISPR 16-1-1, measured through the drivers."""

import pytest

from ismscope.emc import Detector, Filter
from ismscope.instrument import Settings, Sweep, scan
from tests.drivers.scenes import carrier

ISOLATED = 0.1
_C_AND_D = {1000: (-8, 1), 20: (9, 1), 10: (14, 1.5), 2: (26, 2), 1: (28.5, 2), ISOLATED: (31.5, 2)}
# Frequency, bandwidth, reference rate, then for each rate the fall of the reading and its tolerance, in dB.
BANDS = {
    "A": (
        100e3,
        200,
        25,
        {100: (-4, 1), 60: (-3, 1), 10: (4, 1), 5: (7.5, 1.5), 2: (13, 2), 1: (17, 2), ISOLATED: (19, 2)},
    ),
    "B": (
        10e6,
        9e3,
        100,
        {1000: (-4.5, 1), 20: (6.5, 1), 10: (10, 1.5), 2: (20.5, 2), 1: (22.5, 2), ISOLATED: (23.5, 2)},
    ),
    "C": (120e6, 120e3, 100, _C_AND_D),
    "D": (600e6, 120e3, 100, _C_AND_D),
}


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("model", ["fsv", "esr", "n9020", "dsa815", "rsa3000", "ssa3000"])
def test_quasi_peak_pulse_response(bench, model, band):
    hertz, width, reference_rate, falls = BANDS[band]
    made = bench(model)

    def reading(rate):
        pulses = carrier(
            hertz, -16, source="ambient", kind="pulses", width=f"{10 * width} Hz", rate=f"{rate} Hz"
        )
        made.simulator.scene = {"signal": [pulses]}
        settings = Settings(width, Filter.DB6, Detector.QP, attenuation_db=10)
        return made.analyzer.measure(hertz, settings, max(4, 1.2 / rate))[0].level[0]

    reference = reading(reference_rate)
    for rate, (fall, tolerance) in falls.items():
        assert reference - reading(rate) == pytest.approx(fall, abs=tolerance), rate


@pytest.mark.parametrize(("hertz", "width", "meter"), [(10e6, 9e3, "160 ms"), (120e6, 120e3, "100 ms")])
@pytest.mark.parametrize("model", ["fsv", "esr", "n9020", "fpc", "dsa815", "rsa3000", "ssa3000", "e4407+psa"])
def test_a_carrier_keyed_for_one_meter_constant_averages_9_db_low(bench, model, hertz, width, meter):
    analyzer = bench(model, carrier(hertz, kind="keyed", on=meter, period="1.6 s")).analyzer
    cispr = Settings(width, Filter.DB6, Detector.AVG, 10)
    settings = cispr if analyzer.capabilities.rbw_6db_hz else Settings(10e3, Filter.DB3, Detector.AVG, 10)
    assert analyzer.measure(hertz, settings, 4)[0].level[0] == pytest.approx(-49, abs=1)


@pytest.mark.parametrize("model", ["fsv", "esr", "n9020", "fpc", "fieldfox", "dsa815", "rsa3000", "ssa3000"])
@pytest.mark.parametrize(("on", "exceeds"), [("1 ms", False), ("3 ms", True)])
def test_apd_sees_a_burst_only_above_a_tenth_of_the_time(bench, model, on, exceeds):
    analyzer = bench(model, carrier(1.2e9, -30, kind="keyed", on=on, period="20 ms")).analyzer
    level = analyzer.measure(1.2e9, Settings(1e6, detector=Detector.APD, attenuation_db=10), 30)[0].level[0]
    assert level == pytest.approx(-30, abs=1) if exceeds else level < -50


@pytest.mark.parametrize("model", ["fsv", "esr", "n9020", "dsa815", "rsa3000", "ssa3000", "ms2720"])
def test_the_weighted_level_averages_decibels(bench, model):
    """Keyed half the time, a carrier reads 6 dB low in volts, but halfway to the floor in decibels."""
    analyzer = bench(model, carrier(1.2e9, -20, kind="keyed", on="0.5 ms", period="1 ms")).analyzer
    settings = Settings(1e6, detector=Detector.WEIGHTED, attenuation_db=10)
    trace = scan(analyzer, Sweep(1.195e9, 1.205e9, settings, sweeps=5))
    assert (trace.vbw_hz, trace.max_hold) == (10, True)
    assert trace.level.max() == pytest.approx((-20 + trace.level[0]) / 2, abs=3)
