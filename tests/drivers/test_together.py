"""Several detectors over one range."""

import pytest

from ismscope.emc import Detector, Filter
from ismscope.instrument import Settings, Sweep
from tests.drivers.scenes import assert_reads, carrier

PULSES = carrier(120e6, kind="pulses", width="4 MHz", rate="100 Hz", dbm=-30)
PEAK = Settings(120e3, Filter.DB6, attenuation_db=10)


@pytest.mark.parametrize("time_domain", [False, True])
def test_a_receiver_takes_three_detectors_in_one_scan(bench, time_domain):
    made = bench("esr", PULSES)
    began = made.connection.clock.now()
    sweep = Sweep(119.88e6, 120.12e6, PEAK, time_domain=time_domain)
    peak, qp, average = made.analyzer.sweep_together(sweep, [Detector.QP, Detector.AVG])
    assert [trace.detector for trace in (peak, qp, average)] == [Detector.PEAK, Detector.QP, Detector.AVG]
    assert (qp.instrument_s, average.instrument_s, qp.dwell_s) == (0, 0, 1)
    assert made.connection.clock.now() - began == pytest.approx(peak.instrument_s, rel=0.3)
    # CISPR 16-1-1: at 100 Hz in bands C and D, quasi-peak reads 12 dB under peak.
    assert peak.level.max() == pytest.approx(-30, abs=0.5)
    assert qp.level.max() == pytest.approx(-42, abs=1.5)
    assert average.level.max() < -70
    assert made.analyzer.sweep(sweep).detector is Detector.PEAK


def test_an_analyzer_sweeps_for_each_detector(bench):
    traces = bench("n9020", carrier()).analyzer.sweep_together(Sweep(63.7e6, 64e6, PEAK), [Detector.QP])
    assert [trace.detector for trace in traces] == [Detector.PEAK, Detector.QP]
    for trace in traces:
        assert_reads(trace)
        assert trace.instrument_s > 0
