"""Level against time, on every model."""

import numpy as np
import pytest

from ismscope.emc import Detector, Filter, UnsupportedError
from ismscope.instrument import Settings
from tests.drivers.scenes import MODELS, SURVEY, assert_reads, carrier


@pytest.mark.parametrize("model", MODELS)
def test_an_envelope_shows_the_length_and_period_of_bursts(bench, model):
    analyzer = bench(model, carrier(kind="keyed", on="50 ms", period="200 ms")).analyzer
    capabilities = analyzer.capabilities
    width = (120e3, Filter.DB6) if capabilities.rbw_6db_hz else (100e3, Filter.DB3)
    for detector in capabilities.detectors & {Detector.PEAK, Detector.AVG, Detector.SAMPLE}:
        trace = analyzer.envelope(63.85e6, Settings(*width, detector, attenuation_db=10), 1.0)
        assert set(trace.frequency_hz) == {63.85e6}
        assert len(trace) * trace.dwell_s == pytest.approx(1.0, rel=0.1)
        assert trace.plain_average == (detector is Detector.AVG)
        assert trace.level.max() == pytest.approx(-40, abs=1)
        on = trace.level > -46
        assert on.mean() == pytest.approx(0.25, abs=0.04)
        starts_s = np.flatnonzero(on[1:] & ~on[:-1]) * trace.dwell_s
        assert np.diff(starts_s) == pytest.approx(0.2, abs=0.005)


@pytest.mark.parametrize("model", MODELS)
def test_a_sweep_after_an_envelope_is_a_sweep(bench, model):
    analyzer = bench(model, carrier()).analyzer
    analyzer.envelope(100e6, SURVEY.settings, 0.1)
    assert_reads(analyzer.sweep(SURVEY))


def test_a_metered_detector_has_no_envelope(bench):
    with pytest.raises(UnsupportedError, match="Use peak"):
        bench("fsv").analyzer.envelope(100e6, Settings(120e3, Filter.DB6, Detector.QP), 1.0)
